import { type Change, diff } from '../data/diff.js';
import { applyEdit, type EditOptions } from '../data/edit.js';
import { DataError, DataErrors, faultsOf } from '../data/errors.js';
import { dropUnmetWhens } from '../data/prune.js';
import type { DataNode, Interior } from '../data/tree.js';
import { timeLimit } from '../data/work.js';
import type { Configurations } from './configurations.js';
import type { ConfigName } from './locks.js';
import type { Guard } from './nacm-guard.js';
import { ORIGIN } from './read.js';
import { type CommitOptions, MAX_ERRORS, type ReviewOptions } from './running.js';
import { requireRoom } from './size.js';
import type { Actor } from './user.js';

export interface Edit {
  /** A tree from the root, read as `edit` content. */
  readonly tree: Interior;
  readonly defaultOperation?: EditOptions['defaultOperation'];
}

export interface WriteOptions extends CommitOptions {
  /** Checks everything, and changes nothing. */
  readonly testOnly?: boolean | undefined;
  /** Leaves out the parts that cannot be applied. What remains must still be permitted and valid as a whole. */
  readonly continueOnError?: boolean | undefined;
}

export interface WriteResult {
  /** The parts that `continueOnError` left out. */
  readonly errors: readonly DataError[];
  /** The change, as far as the user may read it. */
  changes(): Change[];
  /** For a change that was only tested. Rejects if it should not be made, or if running has changed meanwhile. */
  review(options: ReviewOptions): Promise<string[]>;
}

/** One change to one configuration, by one user: built up, checked, and then stored whole or not at all. */
export class Transaction {
  readonly #guard: Guard;
  readonly #before: Interior;
  #after: Interior;
  /** The user must not learn whether anything changed, so it counts as a change either way. */
  #hidesOutcome = false;
  readonly #requests: Interior[] = [];
  readonly #skipped: DataError[] = [];
  #requireTime: (() => void) | undefined;

  constructor(
    private readonly store: Configurations,
    private readonly actor: Actor,
    private readonly target: ConfigName,
    private readonly options: WriteOptions,
  ) {
    this.#guard = store.guardFor(actor);
    this.#before = store.config(target);
    this.#after = this.#before;
    store.locks.requireWritable(target, actor);
    if (actor.user.savesToStartup && target === 'running') store.locks.requireWritable('startup', actor);
  }

  /** What the user may read of the configuration as edited so far. */
  get readable(): Interior {
    return this.#guard.readable(this.#after);
  }

  apply({ tree, defaultOperation = 'merge' }: Edit): void {
    const skip = (error: DataError): void => {
      if (this.#skipped.length < MAX_ERRORS) this.#skipped.push(error);
    };
    // Each edit copies the lists that it touches, so many of them can take far longer than their size suggests.
    this.#requireTime?.();
    this.#requireTime ??= timeLimit(
      this.store.options.workLimits,
      'applying so many separate edits',
      'send fewer at a time',
    );
    refuseOrigins(tree);
    this.#requests.push(tree);
    const compared = [this.#after, this.#before, this.store.config('running')];
    const namesHidden = this.#guard.requireHiddenTargets(tree, compared, defaultOperation);
    this.#hidesOutcome ||= namesHidden;
    this.#after = applyEdit(this.#after, tree, {
      defaultOperation,
      rewrites: namesHidden,
      onError: this.options.continueOnError ? skip : undefined,
    });
  }

  /** Takes a whole configuration that the agent holds already. */
  adopt(tree: Interior, hidesOutcome = false): void {
    this.#after = tree;
    this.#hidesOutcome = hidesOutcome;
  }

  /** `confirms` is for `<commit>`, which also settles a confirmed commit. */
  finish(confirms = false): WriteResult {
    const { store, actor, target, options } = this;
    const [guard, before] = [this.#guard, this.#before];
    if (options.confirmWithin !== undefined || options.persistId !== undefined) {
      guard.requireExec([{ schema: store.find('ietf-netconf:commit') }]);
      guard.requireWriter();
    }
    if (target === 'running' && !options.testOnly)
      store.running.requireNoOtherPending(actor, options.persistId, confirms || options.confirmWithin !== undefined);
    const edited = dropUnmetWhens(store.schema, before, this.#after);
    const { isFixed, isHidden } = guard.comparison;
    const apparent = diff(before, edited, { isFixed, isHidden });
    guard.requireChanges(apparent);
    const changes = isHidden ? diff(before, edited, { isFixed }) : apparent;
    this.#hidesOutcome ||= changes.length < apparent.length;
    requireRoom(before, edited, changes, store.options.maxBytes);
    const after = redacting(guard, this.#requests, () => {
      const tree = store.options.backend.normalise(before, edited);
      this.#store(tree, tree === edited ? changes : diff(before, tree, { isFixed }), confirms);
      return tree;
    });
    return {
      errors: this.#skipped,
      changes: () => diff(guard.readable(before), guard.readable(after), { isFixed }),
      review: (asked) => this.#review(after, asked),
    };
  }

  /** It leaves no trace, and so must not let anyone send a secret that they cannot read to a server of their choosing. */
  async #review(tree: Interior, options: ReviewOptions): Promise<string[]> {
    if (!this.#guard.readsAll)
      throw new DataError('access-denied', 'only a user who may read everything can have a change tried first');
    const verified = await this.store.options.backend.review(tree, options);
    if (this.store.config(this.target) !== this.#before)
      throw new DataError('in-use', 'the configuration changed while the servers were being tested; try again');
    return verified;
  }

  #store(tree: Interior, changes: readonly Change[], confirms: boolean): void {
    const { store, actor, target, options } = this;
    // The candidate may be invalid until it is committed (RFC 7950, 8.3.3).
    if (options.testOnly || target === 'startup') {
      const purpose = options.testOnly ? this.#guard.trialPurpose : 'commit';
      store.running.prepare(tree, purpose === 'commit' && options.force ? 'forced' : purpose);
    }
    if (options.testOnly) return;
    if (target === 'running') {
      const hidesOutcome = this.#hidesOutcome;
      store.auditingUncertain('running', changes, actor, () =>
        store.running.commit({ tree, changes, confirms, hidesOutcome }, actor, options),
      );
      // Saving takes along what others left unsaved, so an edit without a change needs the right to save.
      const maySave = (): boolean =>
        this.#guard.policy.writesAnything && this.#guard.canExec([{ schema: store.find('ietf-netconf:copy-config') }]);
      if (actor.user.savesToStartup && (changes.length > 0 || hidesOutcome || maySave())) store.saveRunning(actor);
    } else if (target === 'startup') store.storeStartup(tree, actor);
    // An edit without a change needs no right, so it must not stop the candidate from following running.
    else if (store.candidate || changes.length > 0 || this.#hidesOutcome) store.candidate = tree;
  }
}

/** An origin is the agent's to report, in the operational datastore (RFC 8342, 5.3.4). */
function refuseOrigins(node: DataNode | undefined): void {
  if (!node) return;
  if (node.kind === 'entries') node.entries.forEach(refuseOrigins);
  else if (node.meta?.annotations?.has(ORIGIN)) {
    const badElement = node.schema.name;
    throw new DataError('unknown-attribute', `the attribute "origin" of "${badElement}" cannot be configured`, {
      info: { badAttribute: 'origin', badElement },
    });
  } else if (node.kind === 'interior') node.children.forEach(refuseOrigins);
}

/** Runs a check whose faults may lie anywhere in the configuration. */
export function redacting<Result>(guard: Guard, requests: readonly Interior[], check: () => Result): Result {
  try {
    return check();
  } catch (error) {
    const faults = faultsOf(error);
    throw faults ? new DataErrors(faults.map((fault) => guard.redact(fault, requests))) : error;
  }
}
