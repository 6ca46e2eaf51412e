// One NETCONF session: the hellos, then requests and notifications, to its end.

import type { Duplex } from 'node:stream';
import { syntaxFault } from '../data/document.js';
import { DataError, faultsOf } from '../data/errors.js';
import type { Session } from '../datastore/session.js';
import type { EndReason } from '../datastore/stream.js';
import type { Actor, User } from '../datastore/user.js';
import { TextError } from '../text/source.js';
import { messageOf } from '../text/wording.js';
import type { XmlOptions } from '../xml/parse.js';
import { dispatch } from './dispatch.js';
import { FramingError } from './framing.js';
import { readHello } from './hello.js';
import { MessageChannel } from './message-channel.js';
import type { Monitor } from './monitoring.js';
import type { Caller } from './operations.js';
import type { Pacer } from './pacer.js';
import type { Parameters } from './parameters.js';
import { type Content, rpcError, rpcReply } from './reply.js';
import { Request } from './request.js';
import { Subscription } from './subscription.js';

export interface SessionLimits {
  readonly messageBytes: number;
  readonly messageElements: number;
  readonly nesting: number;
  readonly filterSteps: number;
  /** For one reply with data, and for the notifications that a client has not taken. */
  readonly queuedOutputBytes: number;
  readonly helloSeconds: number;
}

export interface SessionHost {
  readonly monitor: Monitor;
  readonly limits: SessionLimits;
  readonly pacer: Pacer;
  open(user: User, onKill: () => void): Session;
  ended(session: NetconfSession, reason: EndReason, detail: string | undefined): void;
  /** Something was thrown that is no fault of the request. */
  failed(actor: Actor, error: unknown): void;
}

export class NetconfSession implements Caller {
  readonly session: Session;
  readonly maxReplyBytes: number;
  readonly #host: SessionHost;
  readonly #channel: MessageChannel;
  readonly #xmlLimits: XmlOptions;
  readonly #helloTimer: NodeJS.Timeout;
  #state: 'hello' | 'open' | 'leaving' | 'ended' = 'hello';
  #subscription: Subscription | undefined;
  #untakenNotificationBytes = 0;

  constructor(stream: Duplex, user: User, host: SessionHost) {
    const { limits, monitor } = host;
    this.#host = host;
    this.maxReplyBytes = limits.queuedOutputBytes;
    this.#xmlLimits = { maxDepth: limits.nesting, maxElements: limits.messageElements };
    this.session = host.open(user, () => this.#abort('killed'));
    this.#channel = new MessageChannel(stream, limits.messageBytes, host.pacer, {
      message: (text) => (this.#state === 'hello' ? void this.#greet(text) : this.#answer(text)),
      broken: (error) => this.#broken(error),
      ended: (detail) => this.#end('dropped', detail),
    });
    this.#helloTimer = setTimeout(
      () => this.#end('timeout', 'no hello within the time limit'),
      limits.helloSeconds * 1000,
    );
    monitor.started(this.session);
    this.#channel.send(monitor.hello(this.session.id));
  }

  subscribe(parameters: Parameters): void {
    if (this.#subscription?.isActive)
      throw new DataError('operation-failed', 'this session has a subscription already', { type: 'protocol' });
    this.#subscription = new Subscription(parameters, {
      session: this.session,
      maxFilterWork: this.#host.limits.filterSteps,
      notify: (message) => this.#notify(message),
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

  stop(): void {
    this.#end('other', 'the agent is stopping');
  }

  #greet(text: string): void {
    this.#channel.framing = readHello(text.replace(/^\uFEFF/, ''), this.#xmlLimits);
    clearTimeout(this.#helloTimer);
    this.#state = 'open';
  }

  #answer(text: string): Promise<void> | undefined {
    const request = new Request(this.session.schema, text);
    let counter: 'in-rpcs' | 'in-bad-rpcs' = 'in-bad-rpcs';
    try {
      const operation = request.open(this.#xmlLimits);
      counter = 'in-rpcs';
      this.#host.monitor.count(this.session, counter);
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
      if (counter === 'in-bad-rpcs') this.#host.monitor.count(this.session, counter);
      this.#refuse(request, error);
    }
    return undefined;
  }

  #reply(request: Request, body: Content): void {
    this.#channel.send(rpcReply(request.rpc, body));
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
      const tag = error instanceof FramingError && error.code === 'too-big' ? 'too-big' : 'malformed-message';
      this.#host.monitor.count(this.session, 'in-bad-rpcs');
      this.#refuse(new Request(this.session.schema, ''), new DataError(tag, error.message, { type: 'rpc' }));
      this.#end('other', error.message);
    }
  }

  #notify(message: string): void {
    const bytes = Buffer.byteLength(message);
    const { queuedOutputBytes } = this.#host.limits;
    this.#untakenNotificationBytes += bytes;
    if (this.#untakenNotificationBytes > queuedOutputBytes) {
      this.#abort('other', `more than ${queuedOutputBytes} bytes of notifications are unread`);
      return;
    }
    this.#host.monitor.count(this.session, 'out-notifications');
    this.#channel.send(message, () => {
      this.#untakenNotificationBytes -= bytes;
    });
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
