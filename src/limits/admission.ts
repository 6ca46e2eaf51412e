import { addressOctets } from '../text/ip-address.js';
import { Quota } from './quota.js';

/** Whoever has one IPv6 address usually has the whole /64. */
export function networkOf(address: string): string {
  return (address.includes(':') && addressOctets(address)?.toString('hex', 0, 8)) || address;
}

/** An IPv4 peer of a socket that listens on IPv6 goes by its IPv4 address. */
export function sourceOf({ remoteAddress = '' }: { readonly remoteAddress?: string | undefined }): string {
  return remoteAddress.replace(/^::ffff:(?=\d+\.)/, '');
}

export interface Ticket {
  /** From now on the connection counts against a user, instead of against its address. */
  loggedIn(owner: string): void;
  release(): void;
}

/** The limits on the connections of one listener. When they are reached, whoever holds most gives way. */
export class Admission {
  readonly #all: Quota;
  /** The oldest goes, so that idle connections cannot shut out a user who comes from the same address. */
  readonly #unauthenticated: Quota;

  constructor(connections: number, unauthenticated: number) {
    this.#all = new Quota(connections);
    this.#unauthenticated = new Quota(Math.min(connections, unauthenticated), 'oldest');
  }

  /** `drop` must close the connection. It may be called at once. */
  admit(address: string, drop: (reason: string) => void): Ticket {
    const giveWay =
      (what: string, { capacity }: Quota) =>
      (): void => {
        release();
        drop(`the limit of ${capacity} ${what} is reached`);
      };
    const release = (): void => {
      for (const holding of [waiting, counted]) holding.resize(0);
    };
    const [source, onFull] = [`from ${networkOf(address)}`, giveWay('connections', this.#all)];
    const waiting = this.#unauthenticated.open(source, giveWay('unauthenticated connections', this.#unauthenticated));
    let counted = this.#all.open(source, onFull);
    if (!(waiting.resize(1) && counted.resize(1))) onFull();
    return {
      release,
      loggedIn: (owner) => {
        release();
        counted = this.#all.open(owner, onFull);
        if (!counted.resize(1)) onFull();
      },
    };
  }
}
