import { aborted, GivenUp } from '../errors.js';
import { Fault } from '../fault.js';
import { encodeContinue } from '../packet/authentication.js';
import { EMPTY, type Family, type ReplyFields } from '../packet/body.js';
import { LAST_SEQUENCE } from '../packet/frame.js';
import { timeoutOf } from '../table.js';
import { displayText } from '../text.js';
import type { Connection } from './connection.js';
import type { Pool } from './pool.js';

/** A timer that fires this late shows that the process was busy, and could not have read a reply. */
const STALL_MS = 100;
const GRACE_MS = 1000;

/** The signals of the requests that have had any reply. */
export const answered = new WeakSet<AbortSignal>();

function errorReply({ message, data }: ReplyFields): Fault {
  const said = displayText(message.length > 0 ? message : data)
    .slice(0, 200)
    .replace(/\s+/g, ' ')
    .trim();
  const text = `the server answered with an error${said && `: ${said}`}`;
  return new Fault('exchange', text, "See the server's log.", { alive: true });
}

/** One TACACS+ session. It ends by itself on a verdict or a fault; after a question it must be answered or abandoned. */
export class Session<Reply extends ReplyFields = ReplyFields> {
  connection: Connection | undefined;
  id = 0;
  /** The number of the last packet sent or received. */
  sequence = 0;
  /** The body that awaits a reply. */
  body: Buffer | undefined;
  sentAt = 0;
  /** It is not the first on its connection. */
  isReusing = false;
  #timer: NodeJS.Timeout | undefined;
  #settle: { resolve(reply: Reply): void; reject(error: Error): void } | undefined;
  #failure: Error | undefined;
  #onAbort: (() => void) | undefined;

  constructor(
    private readonly pool: Pool,
    readonly family: Family<Reply>,
    readonly version: number,
    private readonly signal?: AbortSignal,
  ) {}

  /** Sends a packet and waits for its reply. Rejects with a `Fault` if another server should be tried. */
  send(body: Buffer): Promise<Reply> {
    if (this.#failure) return Promise.reject(this.#failure);
    if (this.sequence + 1 >= LAST_SEQUENCE) {
      this.abandon('too many questions');
      const fault = new Fault('exchange', 'the server never stops asking', "See the server's log.", { alive: true });
      return Promise.reject(fault);
    }
    return this.#wait<Reply>((resolve, reject) => {
      this.#settle = { resolve, reject };
      this.body = body;
      this.restartTimer();
      if (this.connection) this.connection.transmit(this, body);
      else this.pool.dispatch(this);
    });
  }

  /** Waits for the answer to a question, with no deadline. Whatever goes wrong abandons the session. */
  async ask<T>(answer: () => T | Promise<T>): Promise<T> {
    try {
      return await this.#wait<T>((resolve, reject) => Promise.resolve().then(answer).then(resolve, reject));
    } catch (error) {
      this.abandon('aborted');
      throw error;
    } finally {
      this.#stopWaiting();
    }
  }

  /** Declines to answer a question (RFC 8907, 5.4.3). */
  abandon(reason: string): void {
    this.connection?.abandon(this, encodeContinue({ answer: EMPTY, data: Buffer.from(reason), abort: true }));
  }

  /** Grants the whole timeout again, after a wait that was not this session's doing. */
  restartTimer(): void {
    clearTimeout(this.#timer);
    const timeoutMs = timeoutOf(this.pool.target.settings);
    this.#timer = setTimeout(Session.#expire, timeoutMs, this, performance.now() + timeoutMs);
  }

  /** The server is not blamed for our own delay: it gets some more time, once. */
  static #expire(session: Session, dueAt: number): void {
    if (performance.now() - dueAt < STALL_MS) session.connection?.timeOut(session);
    else session.#timer = setTimeout(Session.#expire, GRACE_MS, session, Number.POSITIVE_INFINITY);
  }

  #wait<T>(start: (resolve: (value: T) => void, reject: (error: Error) => void) => void): Promise<T> {
    const { signal } = this;
    if (!signal) return new Promise(start);
    return new Promise((resolve, reject) => {
      if (signal.aborted) {
        this.abandon('aborted');
        return reject(aborted());
      }
      const since = performance.now();
      this.#onAbort = () => {
        const error = this.body ? new GivenUp(performance.now() - since) : undefined;
        if (error) this.connection?.cancel(this, error.waitedMs);
        this.#stopWaiting();
        reject(error ?? aborted());
      };
      signal.addEventListener('abort', this.#onAbort);
      start(resolve, reject);
    });
  }

  #stopWaiting(): void {
    clearTimeout(this.#timer);
    this.body = undefined;
    if (this.#onAbort) this.signal?.removeEventListener('abort', this.#onAbort);
  }

  deliver(reply: Reply, isError: boolean): void {
    if (this.signal) answered.add(this.signal);
    this.#stopWaiting();
    if (isError) this.#settle?.reject(errorReply(reply));
    else this.#settle?.resolve(reply);
  }

  /** Ends the session. If it is waiting for a person, the fault is kept for the next `send`. */
  fail(fault: Fault): void {
    this.connection = undefined;
    if (!this.body) {
      this.#failure = fault.with({ inconclusive: true });
      return;
    }
    this.#stopWaiting();
    this.#settle?.reject(fault);
  }
}
