// One subscriber's share of the event stream, whichever protocol asked for it.
import { DataError } from '../data/errors.js';
import { applyFilter, type Filter } from '../data/filter.js';
import { nodeAt } from '../data/tree.js';
import { TreeView } from '../data/view.js';
import type { WorkLimits } from '../data/work.js';
import { evaluate } from '../data/xpath/evaluate.js';
import { toBoolean } from '../data/xpath/values.js';
import { LONGEST_TIMER_MS } from '../datastore/running.js';
import type { Session } from '../datastore/session.js';
import type { Notification } from '../datastore/stream.js';
import { ownerOf } from '../datastore/user.js';
import type { Holding } from '../limits/quota.js';
import { chargeable, type Resources } from '../limits/resources.js';
import type { Marker } from './messages.js';

/** How long one subscription may work before other sessions get a turn. */
const TURN_MS = 5;
/** Notifications that wait for a filter which is slower than they come. */
const MAX_WAITING = 10_000;
/** The most that a parsed filter takes for each character of its text. */
const FILTER_BYTES_PER_CHARACTER = 32;

export const CREATE_SUBSCRIPTION = 'notifications:create-subscription';

export interface FeedTerms {
  readonly filter: Filter | undefined;
  /** Of the message that the filter came in, which is held with it. */
  readonly filterLength: number;
  readonly start: Date | undefined;
  readonly stop: Date | undefined;
  /** The operation whose NACM right is needed. */
  readonly as: string;
}

export interface Subscriber {
  readonly session: Session;
  readonly resources: Resources;
  readonly workLimits: WorkLimits;
  deliver(item: Notification | Marker): void;
  /** An event was kept back, by the filter or by access control. */
  excluded?(): void;
  /** Notifications would be lost, which must not go unnoticed. */
  fail(error: unknown): void;
}

/** Notifications are filtered and sent after the event's own request is answered, and so after the `<ok/>` too. */
export class EventFeed {
  /** False once the stop time has been announced, when the session may subscribe again. */
  isActive = true;
  readonly #subscriber: Subscriber;
  filter: Filter | undefined;
  readonly #unsubscribe: () => void;
  readonly #waiting: (Notification | Marker)[] = [];
  readonly #holding: Holding;
  #heldBytes: number;
  #awaitsTurn = false;
  #stop: Date | undefined;
  #stopTimer: NodeJS.Timeout | undefined;

  constructor({ filter, filterLength, start, stop, as }: FeedTerms, subscriber: Subscriber) {
    this.#subscriber = subscriber;
    this.filter = filter;
    this.#stop = stop;

    const { buffers, shortOfBuffers } = subscriber.resources;
    this.#holding = buffers.open(ownerOf(subscriber.session.user), () => subscriber.fail(shortOfBuffers));
    this.#heldBytes = filter ? filterLength * FILTER_BYTES_PER_CHARACTER : 0;
    subscriber.session.authorize(as);
    if (!this.#holding.resize(chargeable(this.#heldBytes)))
      throw new DataError('resource-denied', shortOfBuffers, { type: 'protocol' });
    this.#unsubscribe = subscriber.session.subscribe(
      (notification) => {
        if (!this.#stop || notification.time <= this.#stop) this.#enqueue(notification);
      },
      start,
      { as, onHidden: subscriber.excluded },
    );
    if (start) this.#enqueue('replayComplete');
    this.stopAt(stop);
  }

  cancel(): void {
    this.isActive = false;
    this.#unsubscribe();
    this.#waiting.length = 0;
    this.#holding.resize(0);
    clearTimeout(this.#stopTimer);
  }

  stopAt(stop: Date | undefined): void {
    clearTimeout(this.#stopTimer);
    this.#stop = stop;
    if (!stop) return;

    const remainingMs = stop.getTime() - Date.now();
    if (remainingMs < 0) this.#enqueue('notificationComplete');
    else this.#stopTimer = setTimeout(() => this.stopAt(stop), Math.min(remainingMs + 1, LONGEST_TIMER_MS));
  }

  #enqueue(item: Notification | Marker): void {
    this.#waiting.push(item);
    this.#heldBytes += bytesOf(item);
    // While the reply to the subscription is still to be sent, or an event is being published, nothing may end here.
    const hasRoom = this.#waiting.length <= MAX_WAITING && this.#holding.resize(chargeable(this.#heldBytes));
    if (!hasRoom) {
      this.#waiting.length = 0;
      queueMicrotask(() => this.#subscriber.fail('the filter cannot keep up with the notifications'));
    } else if (!this.#awaitsTurn) this.#askForTurn();
  }

  #askForTurn(): void {
    const { resources, session } = this.#subscriber;
    const task = { owner: ownerOf(session.user), session: this, isHeavy: false, run: () => this.#takeTurn() };
    this.#awaitsTurn = true;
    queueMicrotask(() => resources.scheduler.submit(task));
  }

  #takeTurn(): void {
    const deadline = performance.now() + TURN_MS;
    this.#awaitsTurn = false;
    try {
      for (let item = this.#waiting.shift(); item; item = this.#waiting.shift()) {
        this.#heldBytes -= bytesOf(item);
        this.#holding.resize(chargeable(this.#heldBytes));
        this.#send(item);
        if (performance.now() > deadline) break;
      }
      if (this.#waiting.length > 0) this.#askForTurn();
    } catch (error) {
      this.#subscriber.fail(error);
    }
  }

  #send(item: Notification | Marker): void {
    const subscriber = this.#subscriber;
    if (item === 'notificationComplete') this.cancel();
    if (typeof item === 'string' || this.#passes(item)) subscriber.deliver(item);
    else subscriber.excluded?.();
  }

  /** A filter decides whether a notification is sent, and never cuts one down (RFC 5277, 3.6). */
  #passes({ tree, path }: Notification): boolean {
    const { filter } = this;
    if (!filter) return true;
    const { session, workLimits: limits } = this.#subscriber;
    if (filter.kind === 'subtree')
      return nodeAt(applyFilter(session.schema, tree, filter, { limits }), path) !== undefined;
    const view = new TreeView(session.schema, tree, { withImplicit: false, limits });
    return toBoolean(evaluate(filter.expression, view.root, view));
  }
}

const bytesOf = (item: Notification | Marker): number => (typeof item === 'string' ? 0 : item.bytes);
