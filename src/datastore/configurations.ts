import { EventEmitter } from 'node:events';
import { type Change, diff } from '../data/diff.js';
import { DataError } from '../data/errors.js';
import { fromObject } from '../data/json-decode.js';
import type { Interior } from '../data/tree.js';
import type { WorkLimits } from '../data/work.js';
import type { InstancePath } from '../yang/instance-path.js';
import type { InteriorSchema, Schema } from '../yang/schema.js';
import type { Commit, Journal } from './journal.js';
import { UncertainCommit } from './journal.js';
import { type ConfigName, Locks } from './locks.js';
import { type Denial, Guard } from './nacm-guard.js';
import { Policies } from './nacm-policy.js';
import type { StateProvider } from './read.js';
import { type Backend, type ConfirmEvent, Running } from './running.js';

import { type EndReason, EventStream } from './stream.js';
import { type Actor, authorOf } from './user.js';

export interface DatastoreOptions {
  readonly schema: Schema;
  readonly backend: Backend;
  /** With at least one commit. */
  readonly journal: Journal;
  /** Gives the agent a startup datastore (RFC 6241, 8.7). With at least one commit. */
  readonly startup?: Journal | undefined;
  /** For one filter. The time also bounds the other work that a request cannot be trusted to keep short. */
  readonly workLimits: WorkLimits;
  /** The size past which no configuration may grow. */
  readonly maxBytes: number;
}

interface Events {
  commit: [event: { datastore: 'running' | 'startup'; commit: Commit; changes: readonly Change[]; actor: Actor }];
  /** It is not in effect, but a restart may find it. */
  uncertain: [event: { datastore: 'running' | 'startup'; changes: readonly Change[]; actor: Actor }];
  confirmation: [event: ConfirmEvent, actor: Actor, seconds: number | undefined];
  /** A lasting session began, or ended. */
  login: [actor: Actor];
  logout: [actor: Actor, reason: EndReason];
  denied: [event: { denial: Denial; path: InstancePath; actor: Actor }];
  /** Something failed that no request was waiting for. */
  fault: [error: unknown];
}

const NACM = '/ietf-netconf-acm:nacm';

/** Running, the candidate and startup, with their locks, access rules and events. */
export class Configurations extends EventEmitter<Events> {
  readonly schema: Schema;
  readonly running: Running;
  readonly stream: EventStream;
  readonly locks = new Locks();

  readonly providers: StateProvider[] = [];

  /** Absent while the candidate has no changes of its own, and so follows running. */
  candidate: Interior | undefined;
  readonly #denials: Record<Denial, number> = { operation: 0, write: 0, notification: 0 };
  #policies: Policies | undefined;
  readonly #nacmSlot: number;

  constructor(readonly options: DatastoreOptions) {
    super();
    const { schema, journal, backend } = options;
    this.schema = schema;
    this.#nacmSlot = this.find(NACM).slot;
    this.stream = new EventStream(schema, (error) => this.emit('fault', error));
    this.running = new Running(schema, journal, backend, {
      committed: (commit, changes, actor) => this.#committed('running', commit, changes, actor),
      confirmEvent: (event, actor, seconds) => {
        this.emit('confirmation', event, actor, seconds);
        this.stream.confirmEvent(event, actor, seconds);
      },
      failed: (error) => this.emit('fault', error),
    });
    this.providers.push({
      under: ['operations', 'data-writes', 'notifications'].map((name) => `${NACM}/denied-${name}`),
      read: () => this.#denialCounters(),
    });
  }

  /** Puts the stored configuration into effect. Throws `DataErrors` if it cannot be used. Only a boot loads startup. */
  start({ resumes = false } = {}): void {
    const { commits, isLatestUnacknowledged } = this.options.journal;
    const [previous, commit] = commits.slice(-2);
    if (isLatestUnacknowledged && previous && commit) {
      const actor = { id: 0, user: { name: commit.user, via: commit.via } };
      this.emit('commit', { datastore: 'running', commit, changes: diff(previous.tree, commit.tree), actor });
    }
    this.running.start(resumes ? undefined : this.options.startup?.latest?.tree);
  }

  stop(): void {
    this.running.stop();
    this.settle();
  }

  config(name: ConfigName): Interior {
    if (name !== 'startup') return (name === 'candidate' && this.candidate) || this.running.current.tree;
    const tree = this.options.startup?.latest?.tree;
    if (!tree)
      throw new DataError('invalid-value', 'this agent has no startup datastore: running is durable', {
        type: 'protocol',
      });
    return tree;
  }

  storeStartup(tree: Interior, actor: Actor): void {
    const changes = diff(this.config('startup'), tree);
    const { startup } = this.options;
    startup?.settle();
    const commit =
      changes.length > 0 &&
      this.auditingUncertain('startup', changes, actor, () => startup?.append(tree, authorOf(actor)));
    if (commit) this.#committed('startup', commit, changes, actor);
  }

  auditingUncertain<Result>(
    datastore: 'running' | 'startup',
    changes: readonly Change[],
    actor: Actor,
    store: () => Result,
  ): Result {
    try {
      return store();
    } catch (error) {
      if (error instanceof UncertainCommit) this.emit('uncertain', { datastore, changes, actor });
      throw error;
    }
  }

  /** Drops an uncertain commit from each store, if the disk allows it by now. */
  settle(): void {
    for (const journal of [this.options.journal, this.options.startup]) {
      try {
        journal?.settle();
      } catch {
        // Whoever tries a change is told.
      }
    }
  }

  /** Ends a change that has to last (RFC 8040, 1.4). What is not confirmed must not outlive a restart. */
  saveRunning(actor: Actor): void {
    if (!this.options.startup || this.running.pending) return;
    try {
      this.storeStartup(this.running.current.tree, actor);
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      throw new DataError(error.tag, 'the change is in effect, but a restart may undo it', {
        hint: `in startup, ${error.message}`,
      });
    }
  }

  /** Access control under the rules that are running now, so a change of rules binds open sessions. */
  guardFor(actor: Actor): Guard {
    const nacm = this.running.current.tree.children[this.#nacmSlot] as Interior | undefined;
    if (!this.#policies || this.#policies.nacm !== nacm) this.#policies = new Policies(this.schema, nacm);
    return new Guard(this.#policies.of(actor.user), (denial, path) => {
      this.#denials[denial] = (this.#denials[denial] + 1) >>> 0;
      this.emit('denied', { denial, path, actor });
    });
  }

  #committed(datastore: 'running' | 'startup', commit: Commit, changes: readonly Change[], actor: Actor): void {
    try {
      this.emit('commit', { datastore, commit, changes, actor });
      if (changes.length > 0) this.stream.configChanged(datastore, changes, actor);
    } catch (error) {
      // The commit stands, so its request must not be answered with an error.
      this.emit('fault', error);
    }
  }

  #denialCounters(): Interior {
    const { operation, write, notification } = this.#denials;
    return fromObject(this.schema, {
      [NACM.slice(1)]: {
        'denied-operations': operation,
        'denied-data-writes': write,
        'denied-notifications': notification,
      },
    });
  }

  find(path: string): InteriorSchema {
    const node = this.schema.find(path);
    if (!node) throw new Error(`the modules in use lack ${path}`);
    return node as InteriorSchema;
  }
}
