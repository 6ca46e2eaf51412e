import { type Change, diff } from '../data/diff.js';
import { CONFIRMATION_PENDING, DataError, throwIfAny } from '../data/errors.js';
import type { Interior } from '../data/tree.js';
import { validate } from '../data/validate.js';
import type { Schema } from '../yang/schema.js';
import type { Commit, Journal } from './journal.js';
import { type Actor, AGENT, authorOf, describeSession } from './user.js';

/**
 * A `restore` puts back what was in effect before, so a part of it that no longer works must not hold up the rest.
 * A `trial` is for a user who may not read every secret, and leaves no trace: it must not compare them.
 * A commit that is `forced` may go back to older CRLs.
 */
export type Purpose = 'commit' | 'forced' | 'restore' | 'trial';

export interface ReviewOptions {
  /** Refuses the change unless what it touches works. */
  readonly verify: boolean;
  /** Refuses a change that is valid, but most likely not meant. */
  readonly stopOnWarning: boolean;
}

/** What the configuration is for. */
export interface Backend {
  /** Rewrites what must never be held as it was given, such as a password in clear text. */
  normalise(before: Interior, after: Interior): Interior;
  /** Resolves a valid configuration, or throws `DataErrors`. It changes nothing; the function it returns does, and cannot fail. */
  prepare(tree: Interior, purpose: Purpose): () => void;
  /** Throws what those two would, for a valid configuration that is not ours, and keeps nothing of it. */
  check(tree: Interior, purpose: Purpose, requireTime: () => void): void;
  /** For a configuration that `prepare` has accepted. Gives the names of what was verified. */
  review(tree: Interior, options: ReviewOptions): Promise<string[]>;
}

/** The parameters of RFC 6241, 8.4.5.1. */
export interface CommitOptions {
  /** Makes it a confirmed commit, which is undone after this many seconds. */
  readonly confirmWithin?: number | undefined;
  readonly persist?: string | undefined;
  readonly persistId?: string | undefined;
  readonly comment?: string | undefined;
  readonly force?: boolean | undefined;
}

/** What running is to become. */
interface Proposal {
  readonly tree: Interior;
  /** From what is running now. */
  readonly changes: readonly Change[];
  /** Unless it is itself a confirmed commit, it settles the one that is waiting. */
  readonly confirms: boolean;
  /** It is a commit even without changes. */
  readonly hidesOutcome: boolean;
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
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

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
      this.#restore(
        { ...this.#current, tree: startup, revertTo: undefined },
        'loaded the startup configuration',
        AGENT,
      );
    else if (base) this.#revert(base, 'the agent restarted', AGENT);
    else this.prepare(tree, 'restore')();
  }

  stop(): void {
    clearTimeout(this.#timer);
  }

  prepare(tree: Interior, purpose: Purpose): () => void {
    throwIfAny(validate(this.schema, tree, { content: 'config', maxErrors: MAX_ERRORS }));
    return this.backend.prepare(tree, purpose);
  }

  /** While a commit awaits confirmation, a change by anyone else would be lost with it, and is refused. */
  requireNoOtherPending(actor: Actor, persistId: string | undefined, settles: boolean): void {
    const pending = this.#pending;
    if (persistId !== undefined) {
      if (persistId === pending?.persist) return;
      throw new DataError('invalid-value', 'no confirmed commit is waiting under that persist-id', {
        type: 'protocol',
        info: { badElement: 'persist-id' },
      });
    }
    if (!pending || (pending.owner === actor && !(settles && pending.persist !== undefined))) return;
    const remedy = pending.persist === undefined ? `by ${describeSession(pending.owner)}` : 'with its persist-id';
    throw new DataError('in-use', `a confirmed commit is waiting, and must first be confirmed or cancelled ${remedy}`, {
      type: 'protocol',
      appTag: CONFIRMATION_PENDING,
    });
  }

  requirePending(): Pending {
    if (this.#pending) return this.#pending;
    throw new DataError('operation-failed', 'no confirmed commit is waiting', { type: 'protocol' });
  }

  commit({ tree, changes, confirms, hidesOutcome }: Proposal, actor: Actor, options: CommitOptions): void {
    const { confirmWithin, comment } = options;
    const pending = this.#pending;
    // Even "nothing to change" says what a restart will find.
    this.journal.settle();
    const completes = pending !== undefined && confirms && confirmWithin === undefined;
    const base = completes ? undefined : (pending?.base ?? (confirmWithin === undefined ? undefined : this.#stored()));
    if (pending && base && this.journal.isOverfull)
      throw new DataError('resource-denied', 'too much is waiting to be confirmed; confirm or cancel it first');
    if (changes.length > 0 || hidesOutcome || (completes && this.#current.revertTo !== undefined))
      this.#install(
        tree,
        changes,
        actor,
        { ...options, comment: comment ?? (completes ? 'confirmed' : undefined) },
        base,
      );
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
    this.#revert(this.requirePending().base, reason, actor);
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

  /** The commit to return to. If the disk refused to restore it, it has to be stored first. */
  #stored(): Commit {
    if (this.#current !== this.journal.latest)
      this.#install(this.#current.tree, [], AGENT, { comment: 'stored what was in effect' });
    return this.#current;
  }

  #install(
    tree: Interior,
    changes: readonly Change[],
    actor: Actor,
    { comment, force }: CommitOptions,
    base?: Commit,
  ): void {
    const apply = this.prepare(tree, force ? 'forced' : 'commit');
    this.#current = this.journal.append(tree, { ...authorOf(actor), comment, revertTo: base?.id });
    apply();
    this.listener.committed(this.#current, changes, actor);
  }

  #revert(base: Commit, reason: string, actor: Actor): void {
    if (this.#current !== base) this.#restore(base, `returned to commit ${base.id}: ${reason}`, actor);
  }

  /** A full disk does not hold this up: what is stored already leads to the same configuration at a restart. */
  #restore(known: Commit, comment: string, actor: Actor): void {
    const changes = diff(this.#current.tree, known.tree);
    const apply = this.prepare(known.tree, 'restore');
    try {
      this.#current = this.journal.append(known.tree, { ...authorOf(actor), comment });
    } catch (error) {
      this.#current = known;
      this.listener.failed(error);
    }
    apply();
    this.listener.committed(this.#current, changes, actor);
  }
}
