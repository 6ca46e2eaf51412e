// One connection and the sessions on it: RFC 8907, 4.3 and 4.4.

import { randomInt } from 'node:crypto';
import { messageOf } from '../errors.js';
import { PROBE_BODY } from '../exchange/probe.js';
import { Fault } from '../fault.js';
import { authorization } from '../packet/authorization.js';
import {
  encodePacket,
  type Packet,
  PacketReader,
  PacketType,
  SINGLE_CONNECT,
  VERSION_DEFAULT,
} from '../packet/frame.js';
import { momentOf } from '../table.js';
import { lateRefusal, refusedIdentity } from '../tls/alerts.js';
import type { Link, Opening } from './dialer.js';
import type { Pool } from './pool.js';
import { closedEarly, readReply, requireExpectedFlag, timedOut, unreadable } from './replies.js';
import { Session } from './session.js';
import { SilenceWatch } from './silence.js';

type Ending = 'connectionCloses' | 'connectionAborts' | 'connectionFailures';

const STALE = { stale: true, inconclusive: true };
/** How long each session gets a connection of its own: for those that are repeated, or as the server's habit. */
const [BRIEF_PAUSE_MS, LONG_PAUSE_MS] = [100, 600_000];

export class Connection {
  /** Until the first reply settles the mode, one session is on the wire and the others wait. */
  mode: 'unsettled' | 'exclusive' | 'shared' | 'closed' = 'unsettled';
  link: Link | undefined;
  readonly #opening: Opening = { step: 'lookup', cancelled: false };
  readonly #sessions = new Map<number, Session>();
  readonly #waiting = new Set<Session>();
  readonly #reader = new PacketReader();
  readonly #watch = new SilenceWatch(
    () => Math.max(momentOf(this.pool.target.settings), 4 * (this.pool.statistics.latencyMs ?? 0)),
    () => this.#sendProbe(),
    () => this.#giveUpAsDead(),
  );
  #probe: Session | undefined;
  #completed = 0;
  #isDead = false;
  #retired = false;
  #timedOut = false;
  #heardAt = 0;
  #idleTimer: NodeJS.Timeout | undefined;
  #lagTimer: NodeJS.Timeout | undefined;

  constructor(private readonly pool: Pool) {
    pool.dialer.open(pool.target, this.#opening).then(
      (link) => this.#opened(link),
      (error: unknown) => {
        const { step } = this.#opening;
        const fault =
          error instanceof Fault ? error : new Fault(step, messageOf(error), "Check the server's settings.");
        this.#break('connectionFailures', fault);
      },
    );
  }

  add(session: Session): void {
    session.connection = this;
    session.sequence = 0;

    if (this.mode === 'shared') this.#begin(session);
    else this.#waiting.add(session);
  }

  transmit(session: Session, body: Buffer): void {
    const { target, secret, statistics } = this.pool;
    const stream = this.link?.stream;
    if (!stream) return;
    const flags = target.settings.singleConnection ? SINGLE_CONNECT : 0;
    const { version, family, id: sessionId } = session;
    const packet = encodePacket(
      { version, type: family.type, sequence: ++session.sequence, flags, sessionId },
      body,
      secret,
    );
    // Sessions that start in one turn of the event loop share a system call.
    if (secret && this.#sessions.size > 1 && !stream.writableCorked) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    statistics.counters.messagesSent++;
    session.sentAt = performance.now();
    if (session.isReusing && session !== this.#probe) this.#watch.awaitReply(session.sentAt);
    stream.write(packet);
  }

  /** Ends a session with a last packet that gets no reply. */
  abandon(session: Session, body: Buffer): void {
    this.transmit(session, body);
    this.pool.statistics.counters.sessions++;
    this.#release(session);
  }

  /** Forgets a session whose caller has lost interest before the reply. */
  cancel(session: Session, waitedMs: number): void {
    session.connection = undefined;
    if (waitedMs >= momentOf(this.pool.target.settings)) {
      // Whoever comes next is not put behind the same silence.
      this.pool.withdraw(this);
      this.#retired = true;
      this.pool.dialer.addresses.lagged(this.#opening.address);
    }
    if (this.mode === 'shared') this.#release(session);
    else if (this.#waiting.delete(session) && this.#waiting.size + this.#sessions.size > 0) return;
    else {
      this.#end('connectionAborts');
      this.#moveWaiting();
    }
  }

  timeOut(session: Session): void {
    const { statistics, target } = this.pool;
    const fault = timedOut(this.link ? 'exchange' : this.#opening.step, target);
    statistics.counters.connectionTimeouts++;
    this.#timedOut = true;
    if (this.mode !== 'shared') {
      this.#break('connectionAborts', fault);
      return;
    }
    // Other sessions may still finish, but no new one is risked here.
    this.retire();
    this.#release(session);
    session.fail(fault.with({ maybeDelivered: true, inconclusive: this.#heardAt > session.sentAt || this.#isDead }));
  }

  /** Takes no more sessions, and closes once those it has are over. */
  retire(): void {
    this.#retired = true;
    this.pool.withdraw(this);
    if (this.#sessions.size + this.#waiting.size === 0)
      this.#end(this.#isDead ? 'connectionAborts' : 'connectionCloses');
  }

  #opened(link: Link): void {
    const [first] = this.#waiting;
    if (this.mode === 'closed' || !first) {
      link.stream.destroy();
      return;
    }
    this.link = link;
    this.pool.statistics.openConnections++;
    const { addresses } = this.pool.dialer;
    const noteLag = (): void => addresses.lagged(this.#opening.address);
    if (addresses.hasSeveral) this.#lagTimer = setTimeout(noteLag, momentOf(this.pool.target.settings) / 2).unref();
    link.stream.on('data', (chunk: Buffer) => this.#read(chunk));
    link.stream.on('error', (error) => this.#lost(error));
    link.stream.on('end', () => this.#lost()).on('close', () => this.#lost());
    this.#waiting.delete(first);
    this.#begin(first);
  }

  #begin(session: Session): void {
    session.isReusing = this.mode === 'shared';
    do session.id = randomInt(2 ** 32);
    while (this.#sessions.has(session.id));
    this.#sessions.set(session.id, session);
    if (session.body) this.transmit(session, session.body);
  }

  #read(chunk: Buffer): void {
    this.#heardAt = performance.now();
    clearTimeout(this.#lagTimer);
    this.#watch.heard();
    this.#reader.push(chunk);
    try {
      while (this.mode !== 'closed') {
        const packet = this.#reader.next();
        if (!packet) return;
        this.#receive(packet);
      }
    } catch (error) {
      this.pool.statistics.counters.errorsReceived++;
      this.#break('connectionAborts', error instanceof Fault ? error : unreadable(messageOf(error)));
    }
  }

  #receive(packet: Packet): void {
    const { statistics, secret } = this.pool;
    statistics.counters.messagesReceived++;
    const session = this.#sessions.get(packet.sessionId);
    if (!session && this.mode !== 'shared') throw unreadable('it belongs to another session');
    // A late reply to a session that was aborted or timed out.
    if (!session) return void this.#readFor(undefined, () => requireExpectedFlag(packet, secret));
    const reply = this.#readFor(session, () => readReply(packet, session, secret));
    session.sequence = packet.sequence;
    const latency = this.#heardAt - session.sentAt;
    statistics.latencyMs =
      statistics.latencyMs === undefined ? latency : statistics.latencyMs + (latency - statistics.latencyMs) / 8;
    // A late answer will do for a caller that has waited for it, but does not clear an address that is being probed.
    if (session.body !== PROBE_BODY || latency < momentOf(this.pool.target.settings))
      this.pool.dialer.addresses.answered(this.#opening.address);
    if (this.mode === 'unsettled') this.#settle((packet.flags & SINGLE_CONNECT) !== 0);
    const outcome = session.family.outcome(reply);
    if (outcome === 'error') statistics.counters.errorsReceived++;
    if (outcome !== 'question') {
      statistics.counters.sessions++;
      this.#completed++;
      this.#release(session);
    }
    session.deliver(reply, outcome === 'error');
    // The connection may die between one reply and the next.
    if (session !== this.#probe && this.#sessions.values().next().value?.body) this.#watch.awaitReply(this.#heardAt);
  }

  /** A reply that counts as a refusal does so for its own session only. */
  #readFor<Result>(session: Session | undefined, read: () => Result): Result {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof Fault && error.traits.refusal)) throw error;
      if (session) this.#sessions.delete(session.id);
      session?.fail(error.with({ maybeDelivered: true }));
      throw error.with({ refusal: false });
    }
  }

  #sendProbe(): void {
    if (![...this.#sessions.values()].some(({ body, isReusing }) => body && isReusing)) return void this.#watch.heard();
    this.#probe = new Session(this.pool, authorization, VERSION_DEFAULT);
    this.add(this.#probe);
    this.#probe.send(PROBE_BODY).catch(() => undefined);
  }

  /** An accounting record cannot be repeated, and so waits on for its timeout. */
  #giveUpAsDead(): void {
    const fault = new Fault('exchange', 'the kept connection has died', 'Check any firewall or NAT on the way.', STALE);
    this.#isDead = true;
    this.pool.pauseSharing(BRIEF_PAUSE_MS);
    for (const session of this.#sessions.values()) {
      if (session.family.type === PacketType.accounting) continue;
      this.#sessions.delete(session.id);
      session.fail(fault);
    }
    this.retire();
  }

  #settle(serverShares: boolean): void {
    this.mode = serverShares && this.pool.target.settings.singleConnection ? 'shared' : 'exclusive';
    if (!this.pool.settled(this)) this.#retired = true;
    if (this.mode === 'exclusive') this.#moveWaiting();
    for (const session of this.#waiting) {
      session.restartTimer();
      this.#begin(session);
    }
    this.#waiting.clear();
  }

  #moveWaiting(): void {
    for (const session of this.#waiting) this.#move(session);
    this.#waiting.clear();
  }

  #move(session: Session): void {
    session.restartTimer();
    this.pool.dispatch(session);
  }

  #release(session: Session): void {
    session.connection = undefined;
    this.#sessions.delete(session.id);
    if (this.#sessions.size > 0) return;
    if (this.#retired) this.retire();
    else if (this.#idleTimer) this.#idleTimer.refresh();
    else {
      const closeIfIdle = (): void => void (this.#sessions.size === 0 && this.retire());
      this.#idleTimer = setTimeout(closeIfIdle, this.pool.policy.options.idleTimeoutMs).unref();
    }
  }

  /** The server closed or reset the connection. */
  #lost(error?: Error): void {
    if (this.mode === 'closed') return;
    if (this.#sessions.size === 0 && !this.#reader.midPacket) {
      this.#end(error ? 'connectionAborts' : 'connectionCloses');
      return;
    }
    const { target, hasAnswered } = this.pool;
    const judging = this.#heardAt === 0 && this.link?.awaitsJudgement ? target.credentials?.material : undefined;
    const refusal = judging && lateRefusal(error, judging);
    if (refusal) this.#break('connectionFailures', refusal.with({ maybeDelivered: false }));
    else if (judging && !hasAnswered)
      this.#break('connectionFailures', refusedIdentity(judging, 'it seems: it hung up right after the handshake'));
    else if (this.mode !== 'shared') this.#break('connectionAborts', closedEarly(target, this.#heardAt === 0));
    else {
      // RFC 8907, 4.3 lets a server agree to a single connection and then close it after each session.
      this.pool.pauseSharing(this.#completed === 1 ? LONG_PAUSE_MS : BRIEF_PAUSE_MS);
      const isShared = this.#completed > 0 || this.#sessions.size > 1;
      this.#break('connectionAborts', closedEarly(target, false).with(isShared ? STALE : {}));
    }
  }

  #break(ending: Ending, cause: Fault): void {
    if (this.mode === 'closed') return;
    const address = cause.traits.stale ? undefined : this.#opening.address;
    const fault = cause.with({ address });
    this.pool.dialer.addresses.failed(address);
    this.#end(ending);
    if (fault.traits.counter) this.pool.statistics.counters[fault.traits.counter]++;
    const afterSending = fault.with({ maybeDelivered: fault.traits.maybeDelivered ?? true });
    for (const session of this.#sessions.values()) session.fail(afterSending);
    for (const session of this.#waiting) session.fail(fault);
    this.#sessions.clear();
    this.#waiting.clear();
  }

  #end(how: Ending): void {
    if (this.mode === 'closed') return;
    // A connection that has met a timeout is counted already.
    const ending = this.#timedOut ? undefined : how;
    this.mode = 'closed';
    this.#opening.cancelled = true;
    clearTimeout(this.#idleTimer);
    this.#watch.stop();
    this.pool.withdraw(this);
    const { statistics } = this.pool;
    if (ending) statistics.counters[ending]++;
    const stream = this.link?.stream;
    if (stream) statistics.openConnections--;
    if (stream?.writable && ending === 'connectionCloses') stream.end(() => stream.destroy());
    else (stream ?? this.#opening.socket)?.destroy();
  }
}
