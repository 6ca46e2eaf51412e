// One dynamic subscription, and the states that it goes through (RFC 8639, 2.4.1).

import { isSameInstance } from '../data/diff.js';
import { faultsOf } from '../data/errors.js';
import { extentOfPath } from '../data/extent.js';
import { FilterError, NotANodeSet } from '../data/filter.js';
import { fromObject } from '../data/json-decode.js';
import { type DataNode, type Instance, type Interior, rooted } from '../data/tree.js';
import type { WorkLimits } from '../data/work.js';
import { LONGEST_TIMER_MS } from '../datastore/running.js';
import type { Session } from '../datastore/session.js';
import { describeSession, ownerOf } from '../datastore/user.js';
import type { Holding } from '../limits/quota.js';
import { chargeable, type Resources } from '../limits/resources.js';
import type { JsonObject } from '../text/json.js';
import { printable } from '../text/wording.js';
import type { InteriorSchema } from '../yang/schema.js';
import { DatastoreFeed, ESTABLISH, select } from './datastore-feed.js';
import { filterUnsupported, PUSH, SUBSCRIBED, SubscriptionError } from './errors.js';
import { EventFeed } from './event-feed.js';
import { type Content, contentOf, type Encoding, encodeNotification } from './messages.js';
import { compileFilter, filterNodeIn, type SourcedFilter, type Terms, withAnchor } from './terms.js';

/** With more than this unread, a receiver has fallen behind. */
const MAX_BACKLOG_BYTES = 1024 * 1024;
const MAX_UPDATE_BYTES = 16 * 1024 * 1024;
const [RETRY_MS, MAX_SUSPENSION_MS] = [250, 600_000];
export const NO_SUCH_SUBSCRIPTION = `${SUBSCRIBED}:no-such-subscription`;
export const URI = 'ietf-restconf-subscribed-notifications:uri';

export interface Receiver {
  readonly unsentBytes: number;
  readonly omitsSecrets?: boolean;
  send(message: string): void;
  /** For a connection that carries only this subscription. */
  end?(): void;
}

export interface PublisherContext {
  readonly resources: Resources;
  readonly workLimits: WorkLimits;
  running(): Interior;
  ended(subscription: Subscription): void;
  /** A fault of the agent itself. */
  failed(error: unknown): void;
}

export class Subscription {
  receiver: Receiver | undefined;
  #terms!: Terms;
  #filterNode: DataNode | undefined | null;
  #filter: SourcedFilter | undefined;
  #feed: DatastoreFeed | EventFeed | undefined;
  #suspension: { readonly since: number; readonly isForBacklog: boolean } | undefined;
  #timer: NodeJS.Timeout | undefined;
  #hasEnded = false;
  readonly #counts = { sent: 0, excluded: 0 };
  /** What an on-change subscription keeps, to compare with. */
  readonly #holding: Holding;

  constructor(
    readonly id: number,
    readonly session: Session,
    readonly encoding: Encoding,
    /** Over RESTCONF. */
    readonly uri: string | undefined,
    private readonly context: PublisherContext,
  ) {
    this.#holding = context.resources.buffers.open(ownerOf(session.user), () => this.terminate(NO_SUCH_SUBSCRIPTION));
  }

  get terms(): Terms {
    return this.#terms;
  }

  get state(): JsonObject {
    const { id, user } = this.session;
    const receiver = {
      name: printable(id ? describeSession(this.session) : `${user.via} user ${user.name}`),
      'sent-event-records': String(this.#counts.sent),
      'excluded-event-records': String(this.#counts.excluded),
      state: this.#suspension || !this.receiver ? 'suspended' : 'active',
    };
    return { id: this.id, ...this.#policy, receivers: { receiver: [receiver] } };
  }

  /** Throws, and changes nothing, if the terms cannot be met. */
  setTerms(terms: Terms): void {
    const node = filterNodeIn(terms, this.context.running());
    const filter = compileFilter(this.session.schema, node);
    if (terms.datastore) this.#checkSize(terms, filter);
    [this.#terms, this.#filterNode, this.#filter] = [terms, node, filter];
    if (this.#feed instanceof DatastoreFeed) this.#feed.modify(terms, filter);
    else if (this.#feed) {
      this.#feed.filter = filter;
      this.#feed.stopAt(terms.replayStart && terms.stop);
    }
    // No subscription-resumed: that would say that the terms are unchanged (RFC 8639, 2.4.3 and 2.7.5).
    this.#suspension = undefined;
    if (this.#feed) this.#setTimer();
  }

  start(receiver: Receiver): void {
    const [{ id, session }, { resources, workLimits }, terms] = [this, this.context, this.#terms];
    const fail = (error: unknown): void => this.#fail(error);
    this.#feed = terms.datastore
      ? new DatastoreFeed(terms, this.#filter, {
          id,
          session,
          resources,
          omitsSecrets: receiver.omitsSecrets ?? false,
          send: (content) => this.#send(content),
          caughtUp: () => void (this.#suspension?.isForBacklog || this.#resume()),
          fail,
        })
      : new EventFeed(
          {
            filter: this.#filter,
            filterLength: 0,
            start: terms.replayStart,
            stop: terms.replayStart && terms.stop,
            as: ESTABLISH,
          },
          {
            session,
            resources,
            workLimits,
            fail,
            excluded: () => void this.#counts.excluded++,
            deliver: (item) => {
              if (item === 'replayComplete') this.#notify('replay-completed');
              else if (item === 'notificationComplete') this.end();
              else this.#send(contentOf(session.schema, item.tree), item.time);
            },
          },
        );
    this.receiver = receiver;
    this.#setTimer();
  }

  /** After a commit, or a change of state. */
  changed(): void {
    if (!this.#isAuthorized())
      return void this.terminate(
        this.#terms.datastore ? `${PUSH}:unchanging-selection` : `${SUBSCRIBED}:stream-unavailable`,
      );
    const [old, node] = [this.#filterNode, filterNodeIn(this.#terms, this.context.running())];
    try {
      if (!this.#canReadFilter()) return void this.terminate(`${SUBSCRIBED}:filter-unavailable`);
      if (node !== old && !(node && old && isSameInstance(node as Instance, old as Instance))) {
        this.setTerms(this.#terms);
        this.notifyModified();
      }
      if (this.#feed instanceof DatastoreFeed) this.#feed.changed();
    } catch {
      this.terminate(`${SUBSCRIBED}:filter-unavailable`);
    }
  }

  notifyModified(): void {
    this.#notify('subscription-modified', this.#policy);
  }

  resync(): void {
    // With sync-on-start false, the whole selection is never pushed (RFC 8641, 5).
    if (!this.#terms.onChange?.syncOnStart)
      throw new SubscriptionError(
        'on-change-sync-unsupported',
        'only an on-change subscription with sync-on-start can be resynchronized',
      );
    if (this.#feed instanceof DatastoreFeed) this.#feed.resync();
  }

  terminate(reason: string): void {
    this.#notify('subscription-terminated', { reason });
    this.end();
  }

  end(): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#feed?.cancel();
    clearTimeout(this.#timer);
    this.#holding.resize(0);
    this.context.ended(this);
    this.receiver?.end?.();
  }

  get #policy(): JsonObject {
    return {
      ...(this.#feed instanceof DatastoreFeed ? withAnchor(this.#terms, this.#feed.startedAt) : this.#terms.members),
      encoding: `${SUBSCRIBED}:encode-${this.encoding}`,
      [URI]: this.uri,
    };
  }

  /** The right to subscribe must last as long as the subscription (RFC 8639, 2.1; RFC 8641, 3.9). */
  #isAuthorized(): boolean {
    try {
      this.session.authorize(ESTABLISH);
      return true;
    } catch {
      return false;
    }
  }

  /** A configured filter that is hidden counts as gone (RFC 8639, 2.7.3). */
  #canReadFilter(): boolean {
    if (typeof this.#terms.filter !== 'string') return true;
    const within = extentOfPath([{ schema: this.session.schema.find(`/${SUBSCRIBED}:filters`) as InteriorSchema }]);
    return filterNodeIn(this.#terms, this.session.read('running', { within, as: ESTABLISH })) !== null;
  }

  #checkSize(terms: Terms, filter: SourcedFilter | undefined): void {
    let size: number;
    try {
      size = contentOf(this.session.schema, select(this.session, terms, filter)).xml().length;
    } catch (error) {
      // Such an expression is sound, but selects nothing (RFC 8641, 3.9 and 5).
      if (error instanceof NotANodeSet)
        throw new SubscriptionError('unchanging-selection', error.message, { 'filter-failure-hint': error.message });
      throw error instanceof FilterError ? filterUnsupported(error.message) : error;
    }
    const hints = { 'kilobytes-estimate': size >> 10, 'kilobytes-limit': MAX_UPDATE_BYTES >> 10 };
    if (size > MAX_UPDATE_BYTES)
      throw new SubscriptionError(
        terms.onChange ? 'sync-too-big' : 'update-too-big',
        'the selection is too large; narrow the filter',
        hints,
      );
    if (!this.#holding.resize(terms.onChange ? chargeable(size) : 0))
      throw new SubscriptionError('insufficient-resources', this.context.resources.shortOfBuffers);
  }

  #send(content: Content, time?: Date): boolean {
    if (this.#hasEnded || !this.receiver || this.#suspension?.isForBacklog) return false;
    if (this.receiver.unsentBytes > MAX_BACKLOG_BYTES) return this.#suspend(`${SUBSCRIBED}:unsupportable-volume`, true);
    const message = encodeNotification(this.encoding, content, time);
    if (message.length > MAX_UPDATE_BYTES) return this.#suspend(`${PUSH}:update-too-big`, false);
    this.#resume();
    this.#counts.sent++;
    this.receiver.send(message);
    return true;
  }

  #suspend(reason: string, isForBacklog: boolean): false {
    if (!this.#suspension) this.#notify('subscription-suspended', { reason });
    this.#suspension = { since: this.#suspension?.since ?? Date.now(), isForBacklog };
    this.#setTimer();
    return false;
  }

  #resume(): void {
    if (this.#suspension) this.#notify('subscription-resumed');
    this.#suspension = undefined;
  }

  #fail(error: unknown): void {
    const [fault] = faultsOf(error) ?? [];
    if (error instanceof Error && !fault) this.context.failed(error);
    if (fault?.tag === 'resource-denied' && this.#terms.datastore)
      this.#suspend(`${SUBSCRIBED}:insufficient-resources`, false);
    else this.terminate(NO_SUCH_SUBSCRIPTION);
  }

  /** One timer, for the stop time and for the end of a suspension. A replay ends by its own feed, after its events. */
  #setTimer(): void {
    clearTimeout(this.#timer);
    if (this.#hasEnded) return;
    const { stop, replayStart } = this.#terms;
    const stopMs = stop && (!replayStart || stop > new Date()) ? stop.getTime() - Date.now() : Infinity;
    const look = (): void => {
      if (this.#suspension?.isForBacklog && this.receiver?.unsentBytes === 0) this.#resume();
      if (stopMs !== Infinity && stop && stop <= new Date()) this.end();
      else if (Date.now() - (this.#suspension?.since ?? Infinity) > MAX_SUSPENSION_MS)
        this.terminate(`${SUBSCRIBED}:suspension-timeout`);
      this.#setTimer();
    };
    this.#timer = setTimeout(look, Math.min(stopMs, this.#suspension ? RETRY_MS : LONGEST_TIMER_MS)).unref();
  }

  /** A state notification passes every filter, and NACM (RFC 8639, 2.7). */
  #notify(name: string, members: JsonObject = {}): void {
    const { schema } = this.session;
    const path = [{ schema: schema.find(`/${SUBSCRIBED}:${name}`) as InteriorSchema }];
    const tree = rooted([], fromObject(schema, { id: this.id, ...members }, 'notification', path));
    if (!this.#hasEnded) this.receiver?.send(encodeNotification(this.encoding, contentOf(schema, tree)));
  }
}
