// The updates of one subscription to a datastore, periodic or on change (RFC 8641, 3).

import { diff } from '../data/diff.js';
import { without } from '../data/prune.js';
import type { Interior } from '../data/tree.js';
import { isSecret } from '../datastore/describe.js';
import { LONGEST_TIMER_MS } from '../datastore/running.js';
import type { Session } from '../datastore/session.js';
import { ownerOf } from '../datastore/user.js';
import type { Resources } from '../limits/resources.js';
import { Churn } from './churn.js';
import { SUBSCRIBED } from './errors.js';
import type { Content } from './messages.js';
import type { OnChange, SourcedFilter, Terms } from './terms.js';
import { editsOf, pushChangeUpdate, pushUpdate } from './updates.js';

export const ESTABLISH = `${SUBSCRIBED}:establish-subscription`;
/** State announces few of its changes, so it is also looked at this often. */
const POLL_MS = 1000;
const HEAVY_MS = 20;
/** They change by the clock, or by the sending of an update itself. */
const NOT_ON_CHANGE = new Set(['current-datetime', 'boot-datetime', 'out-notifications', 'sent-event-records']);

export interface DatastoreSubscriber {
  readonly id: number;
  readonly session: Session;
  readonly resources: Resources;
  readonly omitsSecrets: boolean;
  /** False if the subscription is suspended, and nothing was sent. */
  send(content: Content): boolean;
  /** There was nothing to send, which also ends a suspension. */
  caughtUp(): void;
  fail(error: unknown): void;
}

/** What the subscriber may read now. */
export function select(
  session: Session,
  { datastore = 'running', onChange }: Terms,
  filter: SourcedFilter | undefined,
): Interior {
  const tree = session.read(datastore, { filter, as: ESTABLISH });
  return onChange && datastore === 'operational' ? without(tree, ({ name }) => NOT_ON_CHANGE.has(name)) : tree;
}

/** One reading serves the like subscriptions of a user that fall due within a tenth of their period, and this at most. */
const SHARED_MS = 100;
const recent = new Map<string, { readonly at: number; readonly tree: Interior }>();

function selectShared(session: Session, terms: Terms, filter: SourcedFilter | undefined): Interior {
  const { user, version, restconf } = session;
  // The version covers NACM, which is a part of running.
  const key = JSON.stringify([
    ownerOf(user),
    user.externalGroups,
    version.id,
    restconf?.origin,
    terms.datastore,
    filter?.kind,
    filter?.source,
  ]);
  const known = recent.get(key);
  if (known && performance.now() - known.at < (terms.periodic?.periodMs ?? 0) / 10) return known.tree;
  const tree = select(session, terms, filter);
  recent.set(key, { at: performance.now(), tree });
  if (!known) setTimeout(() => recent.delete(key), SHARED_MS).unref();
  return tree;
}

export class DatastoreFeed {
  /** What the receiver has, and what was last looked at. */
  #sent: Interior | undefined;
  #seen: Interior | undefined;
  readonly #churn = new Churn();
  #patchId = 0;
  #sentAt = -Infinity;
  #timer: NodeJS.Timeout | undefined;
  #state: 'idle' | 'waiting' | 'cancelled' = 'idle';
  #isHeavy = false;
  readonly startedAt = new Date();

  constructor(
    private terms: Terms,
    private filter: SourcedFilter | undefined,
    private readonly subscriber: DatastoreSubscriber,
  ) {
    if (terms.onChange?.syncOnStart === false) this.#sent = this.#seen = this.#select();
    this.#readIn(terms.periodic?.anchor ? this.#untilNextPeriod() : 0);
  }

  modify(terms: Terms, filter: SourcedFilter | undefined): void {
    [this.terms, this.filter] = [terms, filter];
    this.#readIn(this.#untilNextPeriod());
  }

  /** The datastore may have changed. */
  changed(): void {
    if (this.terms.onChange) this.#askForTurn();
  }

  resync(): void {
    this.#sent = undefined;
    this.#readIn(0);
  }

  cancel(): void {
    this.#state = 'cancelled';
    clearTimeout(this.#timer);
  }

  #select(): Interior {
    const tree = (this.terms.periodic ? selectShared : select)(this.subscriber.session, this.terms, this.filter);
    return this.subscriber.omitsSecrets ? without(tree, isSecret) : tree;
  }

  #untilNextPeriod(): number {
    const { periodMs = 0, anchor = this.startedAt } = this.terms.periodic ?? {};
    const elapsed = Date.now() - anchor.getTime();
    const remaining = periodMs - (((elapsed % periodMs) + periodMs) % periodMs) || 0;
    // A timer may fire a millisecond early.
    return remaining < 3 ? remaining + periodMs : remaining;
  }

  #readIn(ms: number): void {
    clearTimeout(this.#timer);
    if (this.#state === 'cancelled' || ms === Infinity) return;
    const isFar = ms > LONGEST_TIMER_MS;
    this.#timer = setTimeout(
      () => (isFar ? this.#readIn(ms - LONGEST_TIMER_MS) : this.#askForTurn()),
      isFar ? LONGEST_TIMER_MS : ms,
    );
  }

  #askForTurn(): void {
    if (this.#state !== 'idle') return;
    this.#state = 'waiting';
    const task = {
      owner: ownerOf(this.subscriber.session.user),
      session: this,
      isHeavy: this.#isHeavy,
      run: () => this.#takeTurn(),
    };
    queueMicrotask(() => this.subscriber.resources.scheduler.submit(task));
  }

  #takeTurn(): void {
    if (this.#state === 'cancelled') return;
    this.#state = 'idle';
    const [{ onChange, datastore }, { session, id }, start] = [this.terms, this.subscriber, performance.now()];
    let nextMs = onChange ? POLL_MS : undefined;
    try {
      if (!onChange) this.subscriber.send(pushUpdate(session.schema, id, this.#select()));
      else nextMs = Math.min(this.#sendChanges(onChange), datastore === 'operational' ? POLL_MS : Infinity);
    } catch (error) {
      this.subscriber.fail(error);
    }
    this.#isHeavy = performance.now() - start > HEAVY_MS;
    this.#readIn(nextMs ?? this.#untilNextPeriod());
  }

  /** Gives the time after which there is something to send. */
  #sendChanges({ dampeningMs, excluded }: OnChange): number {
    const [{ session, id }, current] = [this.subscriber, this.#select()];
    if (this.#sent) {
      this.#churn.record(diff(this.#seen ?? current, current));
      this.#seen = current;
      const changes = this.#churn.addTo(diff(this.#sent, current), current);
      const edits = editsOf(changes, current).filter(({ operation }) => !excluded.includes(operation));
      if (edits.length > 0) {
        const waitMs = this.#sentAt + dampeningMs - performance.now();
        if (waitMs > 0) return waitMs;
        if (!this.subscriber.send(pushChangeUpdate(session.schema, id, this.#patchId, edits))) {
          this.#churn.clear();
          return POLL_MS;
        }
        [this.#patchId, this.#sentAt] = [(this.#patchId + 1) >>> 0, performance.now()];
      }
    } else if (this.subscriber.send(pushUpdate(session.schema, id, current)))
      [this.#patchId, this.#sentAt] = [0, performance.now()];
    else return POLL_MS;
    this.subscriber.caughtUp();
    [this.#sent, this.#seen] = [current, current];
    this.#churn.clear();
    return Infinity;
  }
}
