// The running state of one server: counters, health and connections. It exists only once the server has been used.

import type { EventEmitter } from 'node:events';
import { PROBE_BODY } from './exchange/probe.js';
import { Fault } from './fault.js';
import type { Policy, ServerStatistics } from './net/dialer.js';
import { type Exchange, Pool } from './net/pool.js';
import { Session } from './net/session.js';
import { authorization } from './packet/authorization.js';
import { VERSION_DEFAULT } from './packet/frame.js';
import {
  type ClientEvents,
  type ServerStatus,
  STEPS,
  type Step,
  type TestReport,
  type TestStep,
  zeroCounters,
} from './status.js';
import type { Target } from './table.js';
import { momentOf } from './table.js';

/** The settings that a connection, once open, depends on. */
const CONNECTION_SETTINGS = [
  'secret',
  'domainName',
  'sni',
  'sourceAddress',
  'sourceInterface',
  'vrf',
  'singleConnection',
] as const;

/** The most addresses of one name that a request tries after it has connected. */
const MAX_ADDRESSES = 4;
/** A server that was too slow for a caller is asked so many times to be quicker, and then taken as it is. */
const MAX_TIMED_PROBES = 20;

const probe: Exchange<unknown> = (pool, signal) =>
  new Session(pool, authorization, VERSION_DEFAULT, signal).send(PROBE_BODY);

export interface RunOptions {
  readonly signal?: AbortSignal | undefined;
  /** It must not be repeated once it may have arrived. */
  readonly isOnceOnly?: boolean;
}

export function unusedStatus({ settings, credentials, since }: Target): ServerStatus {
  return {
    name: settings.name,
    address: settings.address,
    port: settings.port,
    transport: credentials ? 'tls' : 'shared-secret',
    counters: zeroCounters(),
    discontinuityTime: new Date(since),
    reachability: 'unknown',
    openConnections: 0,
    outstandingRequests: 0,
    expiry: { ...credentials?.expiry },
  };
}

export class Server {
  readonly #statistics: ServerStatistics = { counters: zeroCounters(), openConnections: 0 };
  #pool: Pool;
  #since: number;
  #outstanding = 0;
  #reachability: ServerStatus['reachability'] = 'unknown';
  #reportedDown: 'failing' | 'refusing' | undefined;
  #lastError: ServerStatus['lastError'];
  #probe: { readonly timer: NodeJS.Timeout; readonly controller: AbortController } | undefined;
  /** Set while it is held down for being too slow, rather than for failing. */
  #mustAnswer: { readonly withinMs: number; probesLeft: number } | undefined;
  #check: Promise<void> | undefined;
  #afresh: Promise<boolean> | undefined;
  #checkedAfreshAt = 0;
  readonly #lifetime = new AbortController();
  #retired = false;

  constructor(
    target: Target,
    private readonly policy: Policy,
    private readonly events: EventEmitter<ClientEvents>,
  ) {
    this.#pool = new Pool(target, this.#statistics, policy);
    this.#since = target.since;
  }

  get target(): Target {
    return this.#pool.target;
  }

  /** The other servers are to be tried first. */
  get isAvoided(): boolean {
    return this.#probe !== undefined || (this.#check !== undefined && this.policy.options.holdDownMs > 0);
  }

  get isDown(): boolean {
    return this.#reachability === 'down';
  }

  get hasSeveralAddresses(): boolean {
    return this.#pool.dialer.addresses.hasSeveral;
  }

  async run<T>(exchange: Exchange<T>, options: RunOptions = {}, pool = this.#pool): Promise<T> {
    // A probe may be waiting on a connection that was made before the server came back.
    if (this.isAvoided && exchange !== probe) pool.withdrawUnsettled();
    const [current, start, mustAnswer] = [this.#pool, performance.now(), this.#mustAnswer];
    this.#outstanding++;
    try {
      const result = await this.#runAtEachAddress(exchange, options, pool);
      if (current === this.#pool) this.#markUp();
      if (mustAnswer && exchange !== probe && performance.now() - start < mustAnswer.withinMs) this.release();
      return result;
    } catch (error) {
      if (error instanceof Fault && current === this.#pool) this.#note(error);
      throw error;
    } finally {
      this.#outstanding--;
    }
  }

  async #runAtEachAddress<T>(exchange: Exchange<T>, { signal, isOnceOnly }: RunOptions, pool: Pool): Promise<T> {
    const start = performance.now();
    for (let tries = 1, wasStale = false; ; tries++) {
      try {
        return await exchange(pool, signal);
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        const { stale = false, address, maybeDelivered, refusal } = error.traits;
        const hasOther = address !== undefined && tries < MAX_ADDRESSES && pool.dialer.addresses.hasUntried(start);
        if (refusal || (isOnceOnly && maybeDelivered)) throw hasOther ? error.with({ inconclusive: true }) : error;
        if (!hasOther && (wasStale || !stale)) throw error;
        wasStale ||= stale;
      }
    }
  }

  /** Probes, and is avoided until that is answered; or for longer, if the answer is too late for a caller with this patience. */
  check(patienceMs: number): void {
    const start = performance.now();
    const check = this.checkAfresh().then(() => {
      if (this.#check === check) this.#check = undefined;
      if (performance.now() - start >= patienceMs && !this.isDown) this.tooSlowFor(patienceMs);
    });
    this.#check = check;
  }

  /** Probes now, without joining a probe that was sent before the server came back, or to another of its addresses. */
  checkAfresh(): Promise<boolean> {
    if (performance.now() - this.#checkedAfreshAt < momentOf(this.target.settings) && this.#afresh) return this.#afresh;

    this.#pool.stopReusing();
    this.#checkedAfreshAt = performance.now();
    this.#afresh = this.#probeOnce().finally(() => {
      this.#afresh = undefined;
    });
    return this.#afresh;
  }

  /** The next caller must not have to find out the same. */
  tooSlowFor(patienceMs: number): void {
    if (this.policy.options.holdDownMs === 0 || this.#retired) return;
    const message = `it gave no reply in the ${(patienceMs / 1000).toFixed(1)} s that a caller waited`;
    this.#lastError = { message, time: new Date() };
    this.#mustAnswer = { withinMs: patienceMs, probesLeft: MAX_TIMED_PROBES };
    if (!this.#probe) this.#holdDown();
  }

  async #probeOnce(signal = this.#lifetime.signal): Promise<boolean> {
    const start = performance.now();
    const hasAnswered = await this.run(probe, { signal }).then(
      () => true,
      (error) => error instanceof Fault && error.traits.alive === true,
    );
    return hasAnswered && performance.now() - start < (this.#mustAnswer?.withinMs ?? Infinity);
  }

  /** Takes new settings for the same address and port. */
  update(target: Target): void {
    const old = this.target;
    const sameConnection = CONNECTION_SETTINGS.every((name) => old.settings[name] === target.settings[name]);
    if (sameConnection && old.credentials === target.credentials) this.#pool.target = target;
    else this.startAfresh(target);
  }

  /** Drops connections, tickets and whatever else was learnt under the old settings or trust. */
  startAfresh(target = this.target): void {
    this.#pool.retire();
    this.#pool = new Pool(target, this.#statistics, this.policy);
    this.#statistics.tls = undefined;
    this.#statistics.peerExpiry = undefined;
    this.#reachability = 'unknown';
    this.release();
  }

  retire(): void {
    this.#retired = true;
    this.#lifetime.abort();
    this.#pool.retire();
    this.release();
  }

  /** Ends the hold-down, if there is one. */
  release(): void {
    clearTimeout(this.#probe?.timer);
    this.#probe?.controller.abort();
    this.#probe = undefined;
    this.#check = undefined;
    this.#mustAnswer = undefined;
  }

  resetCounters(): void {
    this.#statistics.counters = zeroCounters();
    this.#since = Date.now();
  }

  status(): ServerStatus {
    const { counters, openConnections, latencyMs, tls, peerExpiry } = this.#statistics;
    const base = unusedStatus(this.target);
    return {
      ...base,
      counters: { ...counters },
      discontinuityTime: new Date(this.#since),
      reachability: this.#reachability,
      lastError: this.#lastError,
      latencyMs,
      openConnections,
      outstandingRequests: this.#outstanding,
      tls,
      expiry: { ...base.expiry, peer: peerExpiry },
    };
  }

  /** Probes over a new connection with a full handshake, and reports on each step. */
  async test(signal: AbortSignal | undefined): Promise<TestReport> {
    const passed = new Map<Step, string>();
    const pool = new Pool(this.target, this.#statistics, this.policy, (step, detail) => passed.set(step, detail));
    pool.retire();
    let fault: Fault | undefined;
    try {
      await this.run(probe, { signal }, pool);
      passed.set('exchange', 'the server answered a test request');
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      fault = error;
    }
    const report = (step: Step): TestStep => {
      if (fault?.step === step) return { step, status: 'failed', detail: fault.message, advice: fault.advice };
      const detail = passed.get(step);
      if (detail !== undefined) return { step, status: 'passed', detail };
      const reached = !fault || STEPS.indexOf(step) < STEPS.indexOf(fault.step);
      return { step, status: 'skipped', detail: reached ? 'this server does not use TLS' : 'an earlier step failed' };
    };
    return { server: pool.target.settings.name, ok: !fault, steps: STEPS.map(report) };
  }

  #markUp(): void {
    if (this.#reachability === 'up') return;
    this.#reachability = 'up';
    if (!this.#mustAnswer) this.release();
    const server = this.target.settings.name;
    if (this.#reportedDown) queueMicrotask(() => this.events.emit('up', { server }));
    this.#reportedDown = undefined;
  }

  #note({ message, traits }: Fault): void {
    this.#lastError = { message, time: new Date() };
    if (traits.alive) this.#markUp();
    if (traits.alive || traits.inconclusive || this.#retired) return;
    this.#reachability = 'down';
    const server = this.target.settings.name;
    // RFC 9887, 4: a reply with the wrong flag is logged, also of a server that was down for another reason.
    if (!this.#reportedDown || (traits.refusal && this.#reportedDown === 'failing')) {
      queueMicrotask(() => this.events.emit('down', { server, reason: message }));
      this.#reportedDown = traits.refusal ? 'refusing' : 'failing';
    }
    if (!this.#probe && this.policy.options.holdDownMs > 0) this.#holdDown();
  }

  #holdDown(): void {
    const controller = new AbortController();
    const send = async (): Promise<void> => {
      if (this.#mustAnswer && --this.#mustAnswer.probesLeft === 0) this.#mustAnswer = undefined;
      const isBack = await this.#probeOnce(controller.signal);
      if (controller.signal.aborted) return;
      if (isBack) this.release();
      else this.#holdDown();
    };
    this.#probe = { controller, timer: setTimeout(send, this.policy.options.holdDownMs).unref() };
  }
}
