import { type Change, diff } from '../data/diff.js';
import { DataError, throwIfAny } from '../data/errors.js';
import type { Interior } from '../data/tree.js';
import { validate } from '../data/validate.js';
import type { Schema } from '../yang/schema.js';
import type { Commit, Journal } from './journal.js';
import { type Actor, AGENT } from './user.js';

/** What the configuration is for. */
export interface Backend {
  /** Rewrites what must never be held as it was given, such as a password in clear text. */
  normalise(before: Interior, after: Interior): Interior;
  /** Resolves a valid configuration, or throws `DataErrors`. It changes nothing; the function it returns does, and cannot fail. */
  prepare(tree: Interior): () => void;
}

/** The parameters of RFC 6241, 8.4.5.1. */
export interface CommitOptions {
  /** Makes it a confirmed commit, which is undone after this many seconds. */
  readonly confirmWithin?: number | undefined;
  readonly persist?: string | undefined;
  readonly persistId?: string | undefined;
  readonly comment?: string | undefined;
}

export type ConfirmEvent = 'start' | 'extend' | 'complete' | 'cancel' | 'timeout';

export interface RunningListener {
  committed(commit: Commit, changes: readonly Change[], actor: Actor): void;
  confirmEvent(event: ConfirmEvent, actor: Actor, seconds?: number): void;
  failed(error: unknown): void;
}

interface Pending {
  readonly base: Commit;
  readonly owner: Actor;
  readonly persist: string | undefined;
  readonly deadline: number;
}

export const MAX_ERRORS = 100;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The running configuration: prepare, store, apply; and the confirmed commit, which can undo that. */
export class Running {
  #current: Commit;
  #pending: Pending | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly schema: Schema,
    private readonly journal: Journal,
    private readonly backend: Backend,
    private readonly listener: RunningListener,
  ) {
    const { latest } = journal;
    if (!latest) throw new Error('the journal has no commit');
    this.#current = latest;
  }

  get current(): Commit {
    return this.#current;
  }

  get pending(): Pick<Pending, 'owner' | 'deadline' | 'base'> | undefined {
    return this.#pending;
  }

  /** Puts the stored configuration into effect, or `startup` if given. What was not confirmed is undone (RFC 6241, 8.4.1). */
  start(startup: Interior | undefined): void {
    const { tree, revertTo } = this.#current;
    const base = this.journal.commits.find(({ id }) => id === revertTo);
    if (startup && (base || diff(tree, startup).length > 0))
      this.#install(startup, AGENT, 'loaded the startup configuration');
    else if (base) this.#revert(base, 'the agent restarted');
    else this.prepare(tree)();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  prepare(tree: Interior): () => void {
    throwIfAny(validate(this.schema, tree, { content: 'config', maxErrors: MAX_ERRORS }));
    return this.backend.prepare(tree);
  }

  /** While a commit awaits confirmation, a change by anyone else would be lost with it, and is refused. */
  requireSay(actor: Actor, persistId: string | undefined, settles: boolean): void {
    const pending = this.#pending;
    if (persistId !== undefined) {
      if (persistId === pending?.persist) return;
      throw new DataError('invalid-value', 'no confirmed commit is waiting under that persist-id', {
        type: 'protocol',
        info: { badElement: 'persist-id' },
      });
    }
    if (!pending || (pending.owner === actor && !(settles && pending.persist !== undefined))) return;
    const remedy = pending.persist === undefined ? `by session ${pending.owner.id}` : 'with its persist-id';
    throw new DataError('in-use', `a confirmed commit is waiting, and must first be confirmed or cancelled ${remedy}`, {
      type: 'protocol',
    });
  }

  /** With `confirms`, a commit that is not itself a confirmed one settles the one that is waiting. */
  commit(tree: Interior, actor: Actor, options: CommitOptions, confirms: boolean): void {
    const { confirmWithin, comment } = options;
    const pending = this.#pending;
    const completes = pending !== undefined && confirms && confirmWithin === undefined;
    const base = completes ? undefined : (pending?.base ?? (confirmWithin === undefined ? undefined : this.#stored()));
    const changes = diff(this.#current.tree, tree);
    if (changes.length > 0 || completes)
      this.#install(tree, actor, comment ?? (completes ? 'confirmed' : undefined), base, changes);
    if (completes) this.#settle('complete', actor);
    else if (base && confirmWithin !== undefined) {
      this.#pending = {
        base,
        owner: actor,
        persist: options.persist ?? pending?.persist,
        deadline: Date.now() + confirmWithin * 1000,
      };
      this.#arm(confirmWithin * 1000);
      this.listener.confirmEvent(pending ? 'extend' : 'start', actor, confirmWithin);
    }
  }

  cancel(actor: Actor, event: 'cancel' | 'timeout', reason: string): void {
    if (!this.#pending) throw new DataError('operation-failed', 'no confirmed commit is waiting', { type: 'protocol' });
    this.#revert(this.#pending.base, reason, actor);
    this.#settle(event, actor);
  }

  sessionEnded(actor: Actor): void {
    if (this.#pending?.owner === actor && this.#pending.persist === undefined)
      this.#cancelUnasked(actor, 'cancel', 'its session ended');
  }

  #cancelUnasked(actor: Actor, event: 'cancel' | 'timeout', reason: string): void {
    try {
      this.cancel(actor, event, reason);
    } catch (error) {
      this.listener.failed(error);
    }
  }

  #arm(remainingMs: number): void {
    clearTimeout(this.#timer);
    const expire = (): void =>
      remainingMs > LONGEST_TIMER_MS
        ? this.#arm(remainingMs - LONGEST_TIMER_MS)
        : this.#cancelUnasked(AGENT, 'timeout', 'it was not confirmed in time');
    this.#timer = setTimeout(expire, Math.min(remainingMs, LONGEST_TIMER_MS)).unref();
  }

  #settle(event: ConfirmEvent, actor: Actor): void {
    clearTimeout(this.#timer);
    this.#pending = undefined;
    this.listener.confirmEvent(event, actor);
  }

  /** The commit to return to. After an undo that the disk refused, it has to be stored first. */
  #stored(): Commit {
    if (this.#current !== this.journal.latest)
      this.#install(this.#current.tree, AGENT, `returned to commit ${this.#current.id}`);
    return this.#current;
  }

  #install(
    tree: Interior,
    actor: Actor,
    comment: string | undefined,
    base?: Commit,
    changes = diff(this.#current.tree, tree),
  ): void {
    const apply = this.prepare(tree);
    this.#current = this.journal.append(tree, {
      user: actor.user.name,
      via: actor.user.via,
      comment,
      revertTo: base?.id,
    });
    apply();
    this.listener.committed(this.#current, changes, actor);
  }

  /** A full disk does not hold up an undo: what is stored already says to return to `base`. */
  #revert(base: Commit, reason: string, actor = AGENT): void {
    const changes = diff(this.#current.tree, base.tree);
    if (changes.length === 0 && this.#current.revertTo === undefined) return;
    const apply = this.prepare(base.tree);
    try {
      this.#current = this.journal.append(base.tree, {
        user: actor.user.name,
        via: actor.user.via,
        comment: `returned to commit ${base.id}: ${reason}`,
      });
    } catch (error) {
      this.#current = base;
      this.listener.failed(error);
    }
    apply();
    this.listener.committed(this.#current, changes, actor);
  }
}
