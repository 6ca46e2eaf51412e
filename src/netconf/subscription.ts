// Event notifications (RFC 5277).
import { DataError } from '../data/errors.js';
import { applyFilter, type Filter } from '../data/filter.js';
import { nodeAt } from '../data/tree.js';
import { TreeView } from '../data/view.js';
import type { WorkLimits } from '../data/work.js';
import { encodeXml } from '../data/xml-encode.js';
import { evaluate } from '../data/xpath/evaluate.js';
import { toBoolean } from '../data/xpath/values.js';
import { LONGEST_TIMER_MS } from '../datastore/running.js';
import type { Session } from '../datastore/session.js';
import type { Notification } from '../datastore/stream.js';
import { ownerOf } from '../datastore/user.js';
import type { Holding } from '../limits/quota.js';
import { chargeable, type Resources } from '../limits/resources.js';
import type { Parameters } from './parameters.js';

export const STREAM_NAME = 'NETCONF';
const NAMESPACE = 'urn:ietf:params:xml:ns:netconf:notification:1.0';
const MARKER_NAMESPACE = 'urn:ietf:params:xml:ns:netmod:notification';
/** How long one subscription may work before other sessions get a turn. */
const TURN_MS = 5;
/** Notifications that wait for a filter which is slower than they come. */
const MAX_WAITING = 10_000;
/** The most that a parsed filter takes for each character of its text. */
const FILTER_BYTES_PER_CHARACTER = 32;

type Marker = 'replayComplete' | 'notificationComplete';

export interface Subscriber {
  readonly session: Session;
  readonly resources: Resources;
  readonly workLimits: WorkLimits;
  notify(message: string): void;
  /** Notifications would be lost, which must not go unnoticed. */
  fail(error: unknown): void;
}

/** Notifications are filtered and sent after the event's own request is answered, and so after the `<ok/>` too. */
export class Subscription {
  /** False once the stop time has been announced, when the session may subscribe again. */
  isActive = true;
  readonly #subscriber: Subscriber;
  readonly #filter: Filter | undefined;
  readonly #unsubscribe: () => void;
  readonly #waiting: (Notification | Marker)[] = [];
  readonly #holding: Holding;
  #heldBytes: number;
  #awaitsTurn = false;
  #stopTimer: NodeJS.Timeout | undefined;

  constructor(parameters: Parameters, subscriber: Subscriber) {
    if ((parameters.text('stream') ?? STREAM_NAME) !== STREAM_NAME)
      throw parameters.fault('invalid-value', 'stream', `the only stream is ${STREAM_NAME}`);
    const { start, stop } = periodOf(parameters);
    this.#subscriber = subscriber;
    this.#filter = parameters.filter();
    const { buffers, shortOfBuffers } = subscriber.resources;
    this.#holding = buffers.open(ownerOf(subscriber.session.user), () => subscriber.fail(shortOfBuffers));
    this.#heldBytes = this.#filter ? parameters.messageLength * FILTER_BYTES_PER_CHARACTER : 0;
    subscriber.session.authorize('notifications:create-subscription');
    if (!this.#holding.resize(chargeable(this.#heldBytes)))
      throw new DataError('resource-denied', shortOfBuffers, { type: 'protocol' });
    this.#unsubscribe = subscriber.session.subscribe((notification) => {
      if (!stop || notification.time <= stop) this.#enqueue(notification);
    }, start);
    if (start) this.#enqueue('replayComplete');
    if (stop) this.#stopAt(stop);
  }

  cancel(): void {
    this.isActive = false;
    this.#unsubscribe();
    this.#waiting.length = 0;
    this.#holding.resize(0);
    clearTimeout(this.#stopTimer);
  }

  #stopAt(stop: Date): void {
    const remainingMs = stop.getTime() - Date.now();
    if (remainingMs < 0) this.#enqueue('notificationComplete');
    else this.#stopTimer = setTimeout(() => this.#stopAt(stop), Math.min(remainingMs + 1, LONGEST_TIMER_MS));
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
    if (typeof item === 'string') subscriber.notify(envelope(new Date(), `<${item} xmlns="${MARKER_NAMESPACE}"/>`));
    else if (this.#passes(item))
      subscriber.notify(envelope(item.time, encodeXml(subscriber.session.schema, item.tree)));
  }

  /** A filter decides whether a notification is sent, and never cuts one down (RFC 5277, 3.6). */
  #passes({ tree, path }: Notification): boolean {
    const filter = this.#filter;
    if (!filter) return true;
    const { session, workLimits: limits } = this.#subscriber;
    if (filter.kind === 'subtree')
      return nodeAt(applyFilter(session.schema, tree, filter, { limits }), path) !== undefined;
    const view = new TreeView(session.schema, tree, { withImplicit: false, limits });
    return toBoolean(evaluate(filter.expression, view.root, view));
  }
}

const bytesOf = (item: Notification | Marker): number => (typeof item === 'string' ? 0 : item.bytes);

function envelope(time: Date, content: string): string {
  return `<notification xmlns="${NAMESPACE}"><eventTime>${time.toISOString()}</eventTime>${content}</notification>`;
}

/** RFC 5277, 2.1.1. */
function periodOf(parameters: Parameters): { start: Date | undefined; stop: Date | undefined } {
  const [start, stop] = ['startTime', 'stopTime'].map((name) => {
    // A Date has no leap second.
    const text = parameters.text(name)?.replace(/(T\d\d:\d\d):60/, '$1:59');
    if (text && Number.isNaN(Date.parse(text))) throw parameters.fault('bad-element', name, `${name} is not a time`);
    return text ? new Date(text) : undefined;
  });
  if (stop && !start) throw parameters.fault('missing-element', 'startTime', 'stopTime needs a startTime');
  if (start && start > new Date()) throw parameters.fault('bad-element', 'startTime', 'startTime is in the future');
  if (start && stop && stop < start) throw parameters.fault('bad-element', 'stopTime', 'stopTime is before startTime');
  return { start, stop };
}
