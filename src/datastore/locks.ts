import { DataError, type ErrorTag } from '../data/errors.js';
import type { Actor } from './user.js';
import { describeSession } from './user.js';

export type ConfigName = 'running' | 'candidate' | 'startup';

export interface Lock {
  readonly holder: Actor;
  readonly since: Date;
}

/** `holder` is absent where no session is to blame. */
export function lockDenied(message: string, holder?: Actor, tag: ErrorTag = 'lock-denied'): DataError {
  const hint = holder && `to end that session, run: tacacs-agent session kill ${holder.id}`;
  return new DataError(tag, message, { type: 'protocol', hint, info: { sessionId: holder?.id ?? 0 } });
}

/** The global locks of RFC 6241, 7.5 and 7.6. */
export class Locks {
  readonly #held = new Map<ConfigName, Lock>();

  get(name: ConfigName): Lock | undefined {
    return this.#held.get(name);
  }

  heldBy(actor: Actor): ConfigName[] {
    return [...this.#held].filter(([, { holder }]) => holder === actor).map(([name]) => name);
  }

  requireFree(name: ConfigName): void {
    const holder = this.#held.get(name)?.holder;
    if (holder) throw lockDenied(`${name} is locked already, by ${describeSession(holder)}`, holder);
  }

  /** After `requireFree`. */
  take(name: ConfigName, holder: Actor): void {
    this.#held.set(name, { holder, since: new Date() });
  }

  release(name: ConfigName, actor: Actor): void {
    const holder = this.#held.get(name)?.holder;
    if (holder !== actor) {
      const message = holder
        ? `${name} is locked by ${describeSession(holder)}, which alone can unlock it`
        : `${name} is not locked`;
      throw new DataError('operation-failed', message, { type: 'protocol' });
    }
    this.#held.delete(name);
  }

  requireWritable(name: ConfigName, actor: Actor): void {
    const holder = this.#held.get(name)?.holder;
    if (holder && holder !== actor)
      throw lockDenied(`${name} is locked by NETCONF ${describeSession(holder)}`, holder, 'in-use');
  }
}
