// The running state of one server: counters, health and connections. It exists only once the server has been used.
import type { EventEmitter } from 'node:events';
import { authorizationExchange } from './exchange/authorize.js';
import { Fault } from './fault.js';
import type { Policy, Tally } from './net/dialer.js';
import { type Exchange, Pool } from './net/pool.js';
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

/** TACACS+ has no ping. This asks for nothing that exists, and locks no account; any reply will do. */
const probe = authorizationExchange({ user: 'tacacs-agent-probe', method: 'none', args: ['service=probe'] });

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
  readonly #tally: Tally = { counters: zeroCounters(), openConnections: 0 };
  #pool: Pool;
  #since: number;
  #outstanding = 0;
  #reachability: ServerStatus['reachability'] = 'unknown';
  #reportedDown = false;
  #lastError: ServerStatus['lastError'];
  #probe: { readonly timer: NodeJS.Timeout; readonly controller: AbortController } | undefined;
  #retired = false;

  constructor(
    target: Target,
    private readonly policy: Policy,
    private readonly events: EventEmitter<ClientEvents>,
  ) {
    this.#pool = new Pool(target, this.#tally, policy);
    this.#since = target.since;
  }

  get target(): Target {
    return this.#pool.target;
  }

  get heldDown(): boolean {
    return this.#probe !== undefined;
  }

  async run<T>(exchange: Exchange<T>, signal: AbortSignal | undefined, pool = this.#pool): Promise<T> {
    const current = this.#pool;
    this.#outstanding++;
    try {
      const result = await exchange(pool, signal);
      if (current === this.#pool) this.#markUp();
      return result;
    } catch (error) {
      if (error instanceof Fault && current === this.#pool) this.#note(error);
      throw error;
    } finally {
      this.#outstanding--;
    }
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
    this.#pool = new Pool(target, this.#tally, this.policy);
    this.#tally.tls = undefined;
    this.#tally.peerExpiry = undefined;
    this.#reachability = 'unknown';
    this.release();
  }

  retire(): void {
    this.#retired = true;
    this.#pool.retire();
    this.release();
  }

  /** Ends the hold-down, if there is one. */
  release(): void {
    clearTimeout(this.#probe?.timer);
    this.#probe?.controller.abort();
    this.#probe = undefined;
  }

  resetCounters(): void {
    this.#tally.counters = zeroCounters();
    this.#since = Date.now();
  }

  status(): ServerStatus {
    const { counters, openConnections, latencyMs, tls, peerExpiry } = this.#tally;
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
    const pool = new Pool(this.target, this.#tally, this.policy, (step, detail) => passed.set(step, detail));
    pool.retire();
    let fault: Fault | undefined;
    try {
      await this.run(probe, signal, pool);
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
    this.release();
    const server = this.target.settings.name;
    if (this.#reportedDown) queueMicrotask(() => this.events.emit('up', { server }));
    this.#reportedDown = false;
  }

  #note({ message, traits }: Fault): void {
    this.#lastError = { message, time: new Date() };
    if (traits.alive) this.#markUp();
    if (traits.alive || traits.inconclusive || this.#retired) return;
    this.#reachability = 'down';
    const server = this.target.settings.name;
    if (!this.#reportedDown) queueMicrotask(() => this.events.emit('down', { server, reason: message }));
    this.#reportedDown = true;
    if (!this.#probe && this.policy.options.holdDownMs > 0) this.#holdDown();
  }

  #holdDown(): void {
    const controller = new AbortController();
    const tryAgain = (): void => void (controller.signal.aborted || this.#holdDown());
    const send = (): void => void this.run(probe, controller.signal).catch(tryAgain);
    this.#probe = { controller, timer: setTimeout(send, this.policy.options.holdDownMs).unref() };
  }
}
