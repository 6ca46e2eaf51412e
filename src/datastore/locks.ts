import { DataError } from '../data/errors.js';
import type { Actor } from './user.js';

export type ConfigName = 'running' | 'candidate' | 'startup';

export interface Lock {
  readonly holder: Actor;
  readonly since: Date;
}

export function lockDenied(message: string, sessionId: number): DataError {
  return new DataError('lock-denied', message, { type: 'protocol', info: { sessionId } });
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
    if (holder) throw lockDenied(`${name} is locked already, by session ${holder.id}`, holder.id);
  }

  /** After `requireFree`. */
  take(name: ConfigName, holder: Actor): void {
    this.#held.set(name, { holder, since: new Date() });
  }

  release(name: ConfigName, actor: Actor): void {
    const holder = this.#held.get(name)?.holder;
    if (holder !== actor) {
      const message = holder
        ? `${name} is locked by session ${holder.id}, which alone can unlock it`
        : `${name} is not locked`;
      throw new DataError('operation-failed', message, { type: 'protocol' });
    }
    this.#held.delete(name);
  }

  requireWritable(name: ConfigName, actor: Actor): void {
    const holder = this.#held.get(name)?.holder;
    if (holder && holder !== actor) {
      throw new DataError('in-use', `${name} is locked by NETCONF session ${holder.id}`, {
        type: 'protocol',
        info: { sessionId: holder.id },
      });
    }
  }
}
