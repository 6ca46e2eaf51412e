// Event notifications (RFC 5277).
import { applyFilter, type Filter } from '../data/filter.js';
import { nodeAt } from '../data/tree.js';
import { TreeView } from '../data/view.js';
import { encodeXml } from '../data/xml-encode.js';
import { evaluate } from '../data/xpath/evaluate.js';
import { toBoolean } from '../data/xpath/values.js';
import { LONGEST_TIMER_MS } from '../datastore/running.js';
import type { Session } from '../datastore/session.js';
import type { Notification } from '../datastore/stream.js';
import type { Parameters } from './parameters.js';

export const STREAM_NAME = 'NETCONF';
const NAMESPACE = 'urn:ietf:params:xml:ns:netconf:notification:1.0';
const MARKER_NAMESPACE = 'urn:ietf:params:xml:ns:netmod:notification';
/** How long one subscription may work before other sessions and logins get a turn. */
const TURN_MS = 5;
/** Notifications that wait for a filter which is slower than they come. */
const MAX_WAITING = 10_000;

type Marker = 'replayComplete' | 'notificationComplete';

export interface Subscriber {
  readonly session: Session;
  readonly maxFilterWork: number;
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
  #turn: NodeJS.Immediate | undefined;
  #stopTimer: NodeJS.Timeout | undefined;

  constructor(parameters: Parameters, subscriber: Subscriber) {
    if ((parameters.text('stream') ?? STREAM_NAME) !== STREAM_NAME)
      throw parameters.fault('invalid-value', 'stream', `the only stream is ${STREAM_NAME}`);
    const { start, stop } = periodOf(parameters);
    this.#subscriber = subscriber;
    this.#filter = parameters.filter();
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
    clearImmediate(this.#turn);
    clearTimeout(this.#stopTimer);
  }

  #stopAt(stop: Date): void {
    const remainingMs = stop.getTime() - Date.now();
    if (remainingMs < 0) this.#enqueue('notificationComplete');
    else this.#stopTimer = setTimeout(() => this.#stopAt(stop), Math.min(remainingMs + 1, LONGEST_TIMER_MS));
  }

  #enqueue(item: Notification | Marker): void {
    this.#waiting.push(item);
    this.#turn ??= setImmediate(() => this.#takeTurn());
  }

  #takeTurn(): void {
    const deadline = performance.now() + TURN_MS;
    try {
      for (let item = this.#waiting.shift(); item; item = this.#waiting.shift()) {
        this.#send(item);
        if (performance.now() > deadline) break;
      }
      if (this.#waiting.length > MAX_WAITING) throw new Error('the filter cannot keep up with the notifications');
      this.#turn = this.#waiting.length > 0 ? setImmediate(() => this.#takeTurn()) : undefined;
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
    const { session, maxFilterWork: maxWork } = this.#subscriber;
    if (filter.kind === 'subtree')
      return nodeAt(applyFilter(session.schema, tree, filter, { maxWork }), path) !== undefined;
    const view = new TreeView(session.schema, tree, { withImplicit: false, maxWork });
    return toBoolean(evaluate(filter.expression, view.root, view));
  }
}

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
