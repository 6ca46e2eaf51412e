import type { Step } from './status.js';

export interface FaultTraits {
  /** The credential counter that moves along with `connectionFailures`. */
  readonly counter?: 'certErrors' | 'rpkErrors';
  /** The server may have acted on the request. */
  readonly maybeDelivered?: boolean;
  /** The server replied, so it is up. */
  readonly alive?: boolean;
  /** The fault says nothing about the server's health now. */
  readonly inconclusive?: boolean;
  /** Only the kept connection is to blame, so a new one is worth a try. */
  readonly stale?: boolean;
  /** The server's address at which it was met. */
  readonly address?: string | undefined;
  /** The request counts as refused, and goes to no other server (RFC 8907, 10.5.2). */
  readonly refusal?: boolean;
  /** What the server asked, in a login that has no place for an answer. */
  readonly question?: string;
}

/** Why one server gave no verdict. It never leaves the library: failover turns it into a `TacacsError`. */
export class Fault extends Error {
  constructor(
    readonly step: Step,
    message: string,
    readonly advice: string,
    readonly traits: FaultTraits = {},
  ) {
    super(message);
  }

  with(traits: FaultTraits): Fault {
    return new Fault(this.step, this.message, this.advice, { ...this.traits, ...traits });
  }
}
