// One NETCONF session: the hellos, then requests and notifications, to its end.

import type { Duplex } from 'node:stream';
import { syntaxFault } from '../data/document.js';
import { DataError, faultsOf } from '../data/errors.js';
import { FilterTimeout } from '../data/filter.js';
import type { Session } from '../datastore/session.js';
import type { EndReason } from '../datastore/stream.js';
import type { Actor, User } from '../datastore/user.js';
import { ownerOf } from '../datastore/user.js';
import type { Resources } from '../limits/resources.js';
import { EventFeed } from '../telemetry/event-feed.js';
import { contentOf, encodeNotification, markerOf } from '../telemetry/messages.js';
import type { Publisher } from '../telemetry/publisher.js';
import { TextError } from '../text/source.js';
import { messageOf } from '../text/wording.js';
import type { XmlOptions } from '../xml/parse.js';
import { dispatch } from './dispatch.js';
import { FramingError } from './framing.js';
import { readHello } from './hello.js';
import { type Attempt, MessageChannel } from './message-channel.js';
import type { Monitor } from './monitoring.js';
import type { Caller } from './operations.js';

import type { Parameters } from './parameters.js';
import { type Content, rpcError, rpcReply } from './reply.js';
import { Request } from './request.js';
import { feedTermsOf } from './subscription.js';

export interface SessionLimits {
  readonly messageBytes: number;
  readonly messageElements: number;
  readonly nesting: number;
  readonly filterSteps: number;
  readonly workMilliseconds: number;
  /** For one reply with data, and for the notifications that a client has not taken. */
  readonly queuedOutputBytes: number;
  readonly helloSeconds: number;
}

export interface SessionHost {
  readonly monitor: Monitor;
  readonly limits: SessionLimits;
  readonly resources: Resources;
  readonly publisher?: Publisher | undefined;
  open(user: User, onKill: () => void): Session;
  ended(session: NetconfSession, reason: EndReason, detail: string | undefined): void;
  /** Something was thrown that is no fault of the request. */
  failed(actor: Actor, error: unknown): void;
}

/** How long a filter may run while other requests wait, before it goes to the back to start again. */
const FIRST_ATTEMPT_MS = 10;
const FRAMING_TAGS = {
  'too-big': 'too-big',
  'no-room': 'resource-denied',
  malformed: 'malformed-message',
  'not-utf8': 'malformed-message',
} as const;

export class NetconfSession implements Caller {
  readonly session: Session;
  readonly maxReplyBytes: number;
  filterMilliseconds: number | undefined;
  readonly #host: SessionHost;
  readonly #channel: MessageChannel;
  readonly #xmlLimits: XmlOptions;
  readonly #helloTimer: NodeJS.Timeout;
  #state: 'hello' | 'open' | 'leaving' | 'ended' = 'hello';
  #subscription: EventFeed | undefined;

  constructor(stream: Duplex, user: User, host: SessionHost) {
    const { limits, monitor } = host;
    this.#host = host;
    this.maxReplyBytes = limits.queuedOutputBytes;
    this.#xmlLimits = { maxDepth: limits.nesting, maxElements: limits.messageElements };
    this.session = host.open(user, () => this.#abort('killed'));
    this.#channel = new MessageChannel(stream, limits.messageBytes, host.resources, ownerOf(user), {
      message: (text, attempt) => (this.#state === 'hello' ? void this.#greet(text) : this.#answer(text, attempt)),
      broken: (error) => this.#broken(error),
      ended: (detail) => this.#end('dropped', detail),
    });
    this.#helloTimer = setTimeout(
      () => this.#end('timeout', 'no hello within the time limit'),
      limits.helloSeconds * 1000,
    );
    host.publisher?.attach(this.session, this);
    monitor.started(this.session);
    this.#channel.send(monitor.hello(this.session.id));
  }

  subscribe(parameters: Parameters): void {
    if (this.#subscription?.isActive)
      throw new DataError('operation-failed', 'this session has a subscription already', { type: 'protocol' });
    const { limits, resources, publisher } = this.#host;
    if (publisher?.hasAny(this.session))
      throw new DataError('operation-not-supported', 'this session has a subscription from establish-subscription');
    this.#subscription = new EventFeed(feedTermsOf(parameters), {
      session: this.session,
      resources,
      workLimits: { steps: limits.filterSteps, milliseconds: limits.workMilliseconds },
      deliver: (item) =>
        this.send(
          typeof item === 'string'
            ? encodeNotification('xml', markerOf(item))
            : encodeNotification('xml', contentOf(this.session.schema, item.tree), item.time),
        ),
      fail: (error) => this.#end('other', messageOf(error)),
    });
  }

  leave(): void {
    this.#state = 'leaving';
  }

  /** Takes no more requests, and resolves when the one under way is answered. */
  drain(): Promise<void> {
    return this.#channel.stop();
  }

  stop(detail: string): void {
    this.#end('other', detail);
  }

  #greet(text: string): void {
    this.#channel.framing = readHello(text.replace(/^\uFEFF/, ''), this.#xmlLimits);
    clearTimeout(this.#helloTimer);
    this.#state = 'open';
  }

  #answer(text: string, attempt: Attempt): Promise<void> | 'again' | undefined {
    this.filterMilliseconds = attempt === 'first' ? FIRST_ATTEMPT_MS : undefined;
    const request = new Request(this.session.schema, text);
    let counter: 'in-rpcs' | 'in-bad-rpcs' = 'in-bad-rpcs';
    try {
      const operation = request.open(this.#xmlLimits);
      counter = 'in-rpcs';
      if (attempt !== 'again') this.#host.monitor.count(this.session, counter);
      const body = dispatch(request, operation, this);
      if (body instanceof Promise) {
        return body
          .then(
            (output) => this.#reply(request, output),
            (error) => this.#refuse(request, error),
          )
          .catch((error) => this.#broken(error));
      }
      this.#reply(request, body);
    } catch (error) {
      if (attempt === 'first' && error instanceof FilterTimeout) return 'again';
      if (counter === 'in-bad-rpcs') this.#host.monitor.count(this.session, counter);
      this.#refuse(request, error);
    }
    return undefined;
  }

  #reply(request: Request, body: Content): void {
    if (!this.#channel.send(rpcReply(request.rpc, body))) {
      const error = new DataError('resource-denied', this.#host.resources.shortOfBuffers, { type: 'rpc' });
      if (!this.#channel.send(rpcReply(request.rpc, rpcError(request.schema, error, true))))
        this.#abort('other', error.message);
    }
    if (this.#state === 'leaving') this.#end('closed');
  }

  #refuse(request: Request, thrown: unknown): void {
    const faults = faultsOf(thrown);
    if (!faults) this.#host.failed(this.session, thrown);
    // What was thrown may quote anything, so it goes to the log alone.
    const errors = faults ?? [
      new DataError('operation-failed', 'the agent failed unexpectedly; its log has the cause'),
    ];
    const isBase11 = this.#channel.framing === 'chunked';
    this.#host.monitor.count(this.session, 'out-rpc-errors');
    this.#reply(request, errors.map((error) => rpcError(request.schema, request.place(error), isBase11)).join(''));
  }

  /** A bad hello gets no answer (RFC 6241, 8.1). Bad framing gets one, but nothing after it can be read. */
  #broken(error: unknown): void {
    if (!(error instanceof FramingError || error instanceof TextError)) {
      this.#host.failed(this.session, error);
      this.#end('other', 'the agent failed unexpectedly');
    } else if (this.#state === 'hello')
      this.#end('bad-hello', error instanceof TextError ? syntaxFault(error).message : error.message);
    else {
      const tag = error instanceof FramingError ? FRAMING_TAGS[error.code] : 'malformed-message';
      this.#host.monitor.count(this.session, 'in-bad-rpcs');
      this.#refuse(new Request(this.session.schema, ''), new DataError(tag, error.message, { type: 'rpc' }));
      this.#end('other', error.message);
    }
  }

  get unsentBytes(): number {
    return this.#channel.unsentBytes;
  }

  get hasCreatedSubscription(): boolean {
    return this.#subscription?.isActive ?? false;
  }

  /** A notification. */
  send(message: string): void {
    const { limits, resources, monitor } = this.#host;
    if (this.#channel.unsentBytes + message.length > limits.queuedOutputBytes)
      this.#abort('other', `more than ${limits.queuedOutputBytes} bytes of notifications are unread`);
    else if (this.#channel.send(message)) monitor.count(this.session, 'out-notifications');
    else this.#abort('other', resources.shortOfBuffers);
  }

  /** Ends without sending what is queued. */
  #abort(reason: EndReason, detail?: string): void {
    this.#channel.destroy();
    this.#end(reason, detail);
  }

  #end(reason: EndReason, detail?: string): void {
    if (this.#state === 'ended') return;
    this.#state = 'ended';
    clearTimeout(this.#helloTimer);
    this.#subscription?.cancel();
    this.#channel.close();
    this.#host.monitor.ended(this.session, reason);
    try {
      this.session.close(reason);
    } catch (error) {
      this.#host.failed(this.session, error);
    }
    this.#host.ended(this, reason, detail);
  }
}
