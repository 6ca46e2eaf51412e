import { addDefaults } from '../data/defaults.js';
import { type Change, diff } from '../data/diff.js';
import { CONFIRMATION_PENDING, DataError, throwIfAny } from '../data/errors.js';
import { fromObject } from '../data/json-decode.js';
import { encodeJson } from '../data/json-encode.js';
import { mergeTrees } from '../data/merge.js';
import { type Interior, interior, nodeAt, rooted } from '../data/tree.js';
import { validate, validateMessage } from '../data/validate.js';
import { timeLimit } from '../data/work.js';
import type { JsonObject } from '../text/json.js';
import type { InstancePath } from '../yang/instance-path.js';
import type { InteriorSchema, OperationSchema, Schema } from '../yang/schema.js';
import type { Configurations } from './configurations.js';
import type { CommitInfo } from './journal.js';
import { type ConfigName, lockDenied } from './locks.js';
import type { Guard } from './nacm-guard.js';
import { compose, type ReadOptions } from './read.js';
import type { CommitOptions } from './running.js';
import { MAX_ERRORS } from './running.js';
import type { EndReason, Notification } from './stream.js';
import type { Actor, User } from './user.js';
import { describeSession } from './user.js';
import { redacting, Transaction, type WriteOptions, type WriteResult } from './write.js';

/** `running-and-state` is what `<get>` and RESTCONF read; `operational` adds the defaults in use (RFC 8342). */
export type ReadSource = ConfigName | 'intended' | 'running-and-state' | 'operational';

export interface OperationCall {
  /** As RFC 7951 JSON, validated, with its defaults. */
  readonly input: JsonObject;
  /** As it was read, without defaults, and with the anydata that JSON may not hold. */
  readonly tree: Interior;
  /** Leads to the operation, with the keys of the entry that an action is on. */
  readonly path: InstancePath;
  readonly session: Session;
}

export type OperationHandler = (call: OperationCall) => JsonObject | undefined | Promise<JsonObject | undefined>;

/** What all sessions have in common. */
interface Shared extends Configurations {
  readonly sessions: Map<number, Session>;
  readonly operations: ReadonlyMap<InteriorSchema, OperationHandler>;
}

/** The operation whose NACM right is needed, as `module:name`, where it is not the usual one. */
interface As {
  readonly as?: string | undefined;
}

/**
 * One user's door to the data. Each method applies NACM itself: the right to the protocol operation, and
 * the rights to the data. Refusals are thrown as `DataError` or `DataErrors`.
 */
export class Session implements Actor {
  readonly schema: Schema;
  readonly since = new Date();
  /** For a RESTCONF request: what the URIs in its reply start with, and its encoding. */
  restconf: { readonly origin: string; readonly format: 'json' | 'xml' } | undefined;
  readonly #store: Shared;
  readonly #onKill: (() => void) | undefined;
  readonly #subscriptions = new Set<() => void>();
  #isClosed = false;

  constructor(
    store: Shared,
    readonly id: number,
    readonly user: User,
    onKill: (() => void) | undefined,
  ) {
    this.#store = store;
    this.#onKill = onKill;
    this.schema = store.schema;
  }

  /** The commit that running is at. */
  get version(): Pick<CommitInfo, 'id' | 'time'> {
    const { id, time } = this.#store.running.current;
    return { id, time };
  }

  /** For an rpc, given as `module:name`, that a front end answers by itself. */
  authorize(operation: string): void {
    if (this.#isClosed) throw new DataError('operation-failed', 'the session has ended', { type: 'protocol' });
    const schema = this.schema.find(operation);
    if (!schema)
      throw new DataError('operation-not-supported', `the operation ${operation} is not supported`, {
        type: 'protocol',
      });
    this.#guard.requireExec([{ schema }]);
  }

  read(source: ReadSource, options: ReadOptions & As = {}): Interior {
    const store = this.#store;
    const hasState = source === 'running-and-state' || source === 'operational';
    this.authorize(
      options.as ?? (hasState && options.content !== 'config' ? 'ietf-netconf:get' : 'ietf-netconf:get-config'),
    );
    return compose(store.config(hasState || source === 'intended' ? 'running' : source), options, {
      schema: this.schema,
      guard: this.#guard,
      providers: hasState ? store.providers : [],
      isOperational: source === 'operational',
      origin: this.restconf?.origin,
      workLimits: store.options.workLimits,
    });
  }

  /** `build` applies any number of edits; they take effect together, or not at all if it throws. */
  edit(
    target: ConfigName,
    build: (transaction: Pick<Transaction, 'apply' | 'readable'>) => void,
    options: WriteOptions & As = {},
  ): WriteResult {
    this.authorize(options.as ?? 'ietf-netconf:edit-config');
    const transaction = new Transaction(this.#store, this, target, options);
    build(transaction);
    return transaction.finish();
  }

  /** RFC 6241, 7.3; RFC 8341, 3.2.6. A tree is a whole configuration, read as `config` content. */
  copy(source: ConfigName | Interior, target: ConfigName): void {
    const store = this.#store;
    this.authorize('ietf-netconf:copy-config');
    if (source === target)
      throw new DataError('invalid-value', 'the source and the target are the same datastore', { type: 'protocol' });
    const transaction = new Transaction(store, this, target, {});
    // What is not confirmed must not outlive a restart, and the candidate holds it too.
    if (target === 'startup' && typeof source === 'string' && store.running.pending)
      throw new DataError('in-use', 'a confirmed commit is waiting; confirm it before saving', {
        type: 'protocol',
        appTag: CONFIRMATION_PENDING,
      });
    if (source === 'running' && target === 'startup') {
      this.#guard.requireWriter();
      store.storeStartup(store.config('running'), this);
      return;
    }
    if (typeof source === 'string') transaction.adopt(this.#guard.readable(store.config(source)));
    else transaction.apply({ tree: source, defaultOperation: 'replace' });
    transaction.finish();
    if (target !== 'startup' && store.candidate === store.config('running') && this.#guard.policy.writesAnything)
      store.candidate = undefined;
  }

  deleteStartup(): void {
    this.authorize('ietf-netconf:delete-config');
    const transaction = new Transaction(this.#store, this, 'startup', {});
    transaction.adopt(interior(this.schema.root));
    transaction.finish();
  }

  /** Whether the agent would commit it. */
  validate(source: ConfigName | Interior): void {
    const { running, options } = this.#store;
    this.authorize('ietf-netconf:validate');
    if (typeof source === 'string')
      redacting(this.#guard, [], () => running.prepare(this.#store.config(source), this.#guard.trialPurpose));
    else {
      throwIfAny(validate(this.schema, source, { content: 'config', maxErrors: MAX_ERRORS }));
      const hint = 'edit the candidate, and validate that';
      options.backend.check(
        source,
        this.#guard.trialPurpose,
        timeLimit(options.workLimits, 'checking so many keys and certificates', hint),
      );
    }
  }

  /** Makes the candidate running (RFC 6241, 8.3.4.1 and 8.4). */
  commit(options: CommitOptions = {}): void {
    const store = this.#store;
    this.authorize('ietf-netconf:commit');
    store.locks.requireWritable('candidate', this);
    if (store.candidate) this.#guard.requireWriter();
    const transaction = new Transaction(store, this, 'running', options);
    transaction.adopt(store.config('candidate'), store.candidate !== undefined && !this.#guard.readsAll);
    transaction.finish(true);
    store.candidate = undefined;
  }

  /** Confirms the commit that is waiting, and leaves the candidate alone. The recovery user needs no persist-id. */
  confirm(persistId: string | undefined): void {
    const store = this.#store;
    const { running } = store;
    this.authorize('ietf-netconf:commit');
    running.requirePending();
    if (!this.user.recovery || persistId !== undefined) running.requireNoOtherPending(this, persistId, true);
    this.#guard.requireWriter();
    if (this.user.savesToStartup) store.locks.requireWritable('startup', this);
    const proposal = { tree: running.current.tree, changes: [], confirms: true, hidesOutcome: false };
    store.auditingUncertain('running', [], this, () => running.commit(proposal, this, {}));
    if (this.user.savesToStartup) store.saveRunning(this);
  }

  /** RFC 6241, 8.4.4.1. */
  cancelCommit(persistId: string | undefined): void {
    this.#cancel(persistId, this.user.recovery === true);
  }

  /** Like `cancelCommit`, and the way out for whoever may kill sessions, since a persistent commit outlives its own. */
  revert(persistId: string | undefined): void {
    const schema = this.schema.find('ietf-netconf:kill-session');
    this.#cancel(persistId, schema !== undefined && this.#guard.canExec([{ schema }]));
  }

  discardChanges(): void {
    this.authorize('ietf-netconf:discard-changes');
    this.#store.locks.requireWritable('candidate', this);
    if (this.#store.candidate) this.#guard.requireWriter();
    this.#store.candidate = undefined;
  }

  lock(name: ConfigName): void {
    const store = this.#store;
    this.authorize('ietf-netconf:lock');
    if (!this.#onKill)
      throw new DataError('operation-not-supported', 'only a NETCONF session can hold a lock', { type: 'protocol' });
    store.config(name);
    store.locks.requireFree(name);
    const owner = store.running.pending?.owner;
    if (name === 'candidate' && store.candidate)
      throw lockDenied('the candidate has changes that are neither committed nor discarded');
    if (name === 'running' && owner && owner !== this)
      throw store.sessions.has(owner.id)
        ? lockDenied(`${describeSession(owner)} has a confirmed commit waiting`, owner)
        : lockDenied('another session has a confirmed commit waiting');
    store.locks.take(name, this);
  }

  unlock(name: ConfigName): void {
    this.authorize('ietf-netconf:unlock');
    this.#release(name);
  }

  kill(id: number): void {
    this.authorize('ietf-netconf:kill-session');
    const victim = this.#store.sessions.get(id);
    if (!victim || victim === this) {
      throw new DataError(
        'invalid-value',
        victim ? 'a session cannot kill itself; use close-session' : `there is no session ${id}`,
        { type: 'protocol' },
      );
    }
    victim.#end('killed', this.id);
    victim.#onKill?.();
  }

  /** Runs an rpc or action of the agent. The path ends at its input; the result is its output. */
  async invoke(path: InstancePath, input: Interior): Promise<Interior> {
    const { schema } = this;
    this.#guard.requireExec(path);
    const handler = this.#store.operations.get(input.schema);
    if (!handler)
      throw new DataError('operation-not-supported', `the operation "${input.schema.name}" is not supported here`, {
        type: 'protocol',
      });
    const parentPath = path.slice(0, -1);
    const config = this.#guard.readable(this.#store.config('running'));
    const entryPath = parentPath.slice(0, parentPath.findLastIndex(({ keys }) => keys) + 1);
    if (!nodeAt(config, entryPath))
      throw new DataError('data-missing', 'the entry that the action is on does not exist', { path: entryPath });
    throwIfAny(validateMessage(schema, mergeTrees(config, rooted(parentPath, input)), path));
    const tree = addDefaults(schema, input, 'data', undefined);
    const output = await handler({
      get input() {
        return encodeJson(schema, tree);
      },
      tree: input,
      path,
      session: this,
    });
    const [, outputSchema] = (input.schema.parent as OperationSchema).children;
    return fromObject(schema, output ?? {}, 'output', [...parentPath, { schema: outputSchema }]);
  }

  /** The rpcs that `invoke` can run. */
  get operations(): InteriorSchema[] {
    return [...this.#store.operations.keys()].filter(({ dataParent }) => dataParent === this.schema.root);
  }

  /** The differences between two recent commits, as far as the user may read them. */
  compare(from: number, to: number): Change[] {
    this.authorize('ietf-netconf:get-config');
    return diff(this.#guard.readable(this.#commitTree(from)), this.#guard.readable(this.#commitTree(to)));
  }

  /** Makes a recent commit running again, as a new commit. */
  rollback(id: number, options: WriteOptions = {}): WriteResult {
    this.authorize('ietf-netconf:edit-config');
    const transaction = new Transaction(this.#store, this, 'running', {
      ...options,
      comment: options.comment ?? `returned to commit ${id}`,
    });
    transaction.adopt(this.#commitTree(id));
    return transaction.finish();
  }

  /** Delivers the notifications that the user may receive, first those logged from `since` on. Returns the way to stop. */
  subscribe(
    deliver: (notification: Notification) => void,
    since?: Date,
    { as, onHidden }: As & { onHidden?(): void } = {},
  ): () => void {
    this.authorize(as ?? 'notifications:create-subscription');
    const stop = this.#store.stream.subscribe(() => this.#guard, deliver, since, onHidden);
    this.#subscriptions.add(stop);
    return () => {
      this.#subscriptions.delete(stop);
      stop();
    };
  }

  /** Releases the locks, and undoes a confirmed commit that does not persist. */
  close(reason: EndReason): void {
    this.#end(reason, undefined);
  }

  get #guard(): Guard {
    return this.#store.guardFor(this);
  }

  #end(reason: EndReason, killedBy: number | undefined): void {
    const store = this.#store;
    if (this.#isClosed) return;
    this.#isClosed = true;
    for (const stop of this.#subscriptions) stop();
    for (const name of store.locks.heldBy(this)) this.#release(name);
    store.running.sessionEnded(this);
    if (!store.sessions.delete(this.id)) return;
    store.stream.sessionEnded(this, reason, killedBy);
    store.emit('logout', this, reason);
  }

  /** RFC 6241, 8.3.5.2: the changes in the candidate go with its lock. */
  #release(name: ConfigName): void {
    this.#store.locks.release(name, this);
    if (name === 'candidate') this.#store.candidate = undefined;
  }

  #cancel(persistId: string | undefined, overrules: boolean): void {
    const { running, locks } = this.#store;
    this.authorize('ietf-netconf:cancel-commit');
    if (!overrules || persistId !== undefined) running.requireNoOtherPending(this, persistId, false);
    if (!overrules) locks.requireWritable('running', this);
    if (!overrules && running.pending && running.pending.owner !== this) this.#guard.requireWriter();
    running.cancel(this, 'cancel', 'it was cancelled');
  }

  #commitTree(id: number): Interior {
    const { commits } = this.#store.options.journal;
    const commit = commits.find((candidate) => candidate.id === id);
    if (!commit)
      throw new DataError(
        'invalid-value',
        `there is no commit ${id}; the history has ${commits[0]?.id} to ${commits.at(-1)?.id}`,
      );
    return commit.tree;
  }
}
