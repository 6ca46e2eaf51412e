// Failover: puts a request to one server after another until one gives a verdict.
import type { EventEmitter } from 'node:events';
import type { Crl } from '../pki/crl.js';
import { type Attempt, aborted, TacacsError } from './errors.js';
import { Fault } from './fault.js';
import type { Policy } from './net/dialer.js';
import type { Exchange } from './net/pool.js';
import { Server, unusedStatus } from './server.js';
import type { Service } from './settings.js';
import type { ClientEvents, ServerStatus, TestReport } from './status.js';
import { sameEndpoint, Table, type Target } from './table.js';

const MAX_REASONS_SHOWN = 5;

function unavailable(service: Service, attempts: readonly Attempt[]): TacacsError {
  if (attempts.length === 0) return new TacacsError('unavailable', `no TACACS+ server is configured for ${service}`);
  const reasons = attempts.slice(0, MAX_REASONS_SHOWN).map(({ server, reason }) => `${server}: ${reason}`);
  if (attempts.length > reasons.length) reasons.push(`and ${attempts.length - reasons.length} more`);
  return new TacacsError('unavailable', `no TACACS+ server answered (${reasons.join('; ')})`, attempts);
}

export class Router {
  table = new Table();
  /** The relays that feed this client, whose secrets no pre-shared key may equal. */
  readonly relays = new Set<{ readonly secret: string }>();
  /** Runs before each request, for an owner whose settings may be on their way from another thread. */
  catchUp: (() => void) | undefined;
  readonly #policy: Policy = { options: this.table.options, crls: [] };
  readonly #servers = new Map<string, Server>();
  #inFlight = 0;
  #closing: Promise<void> | undefined;
  #onDrained: (() => void) | undefined;

  constructor(private readonly events: EventEmitter<ClientEvents>) {}

  apply(table: Table): void {
    const holdDownChanged = table.options.holdDownMs !== this.table.options.holdDownMs;
    this.table = table;
    this.#policy.options = table.options;
    for (const [name, server] of this.#servers) {
      if (holdDownChanged) server.release();
      const target = table.find(name);
      if (target === server.target) continue;
      if (target && sameEndpoint(target.settings, server.target.settings)) server.update(target);
      else {
        server.retire();
        this.#servers.delete(name);
      }
    }
  }

  setCrls(crls: readonly Crl[]): void {
    const old = this.#policy.crls;
    if (old.length === crls.length && crls.every(({ raw }, i) => old[i]?.raw.equals(raw))) return;
    this.#policy.crls = crls;
    for (const server of this.#servers.values()) if (server.target.credentials) server.startAfresh();
  }

  async request<T>(service: Service, exchange: Exchange<T>, signal: AbortSignal | undefined): Promise<T> {
    this.#enter();
    const attempts: Attempt[] = [];
    try {
      for (const target of this.#order(service, attempts)) {
        if (signal?.aborted) throw aborted();
        try {
          return await this.#server(target).run(exchange, signal);
        } catch (error) {
          if (!(error instanceof Fault)) throw error;
          const server = target.settings.name;
          attempts.push({ server, reason: error.message });
          if (service !== 'accounting' || !error.traits.maybeDelivered) continue;
          const message = `the record was sent to ${server}, which may or may not have stored it: ${error.message}`;
          throw new TacacsError('delivery-uncertain', message, attempts);
        }
      }
      throw unavailable(service, attempts);
    } finally {
      this.#leave();
    }
  }

  /**
   * The servers to try: first those not held down, then the others as a last resort. If the settings change
   * meanwhile it goes on in the new list, so that a server that has been removed is not contacted.
   */
  *#order(service: Service, attempts: readonly Attempt[]): Generator<Target> {
    let reachedTls = false;
    for (let table: Table | undefined; table !== this.table; ) {
      table = this.table;
      const tried = attempts.length > 0 ? new Set(attempts.map(({ server }) => server)) : undefined;
      for (const target of this.#heldDownLast(table.candidates(service))) {
        if (table !== this.table) break;
        if (tried?.has(target.settings.name) || (reachedTls && !target.credentials)) continue;
        reachedTls ||= target.credentials !== undefined;
        yield target;
      }
    }
  }

  *#heldDownLast(targets: readonly Target[]): Generator<Target> {
    const held: Target[] = [];
    for (const target of targets) {
      if (this.#servers.get(target.settings.name)?.heldDown) held.push(target);
      else yield target;
    }
    yield* held;
  }

  async test(name: string, signal: AbortSignal | undefined): Promise<TestReport> {
    this.#enter();
    try {
      return await this.named(name).test(signal);
    } finally {
      this.#leave();
    }
  }

  named(name: string): Server {
    const target = this.table.find(name);
    if (!target) throw new TacacsError('unknown-server', `there is no server named ${JSON.stringify(name)}`);
    return this.#server(target);
  }

  status(target: Target): ServerStatus {
    return this.#servers.get(target.settings.name)?.status() ?? unusedStatus(target);
  }

  /** Until then its status follows from its settings alone. */
  hasUsed({ settings }: Target): boolean {
    return this.#servers.has(settings.name);
  }

  close(): Promise<void> {
    this.#closing ??= new Promise<void>((resolve) => {
      this.#onDrained = resolve;
      if (this.#inFlight === 0) resolve();
    }).then(() => {
      for (const server of this.#servers.values()) server.retire();
    });
    return this.#closing;
  }

  #server(target: Target): Server {
    let server = this.#servers.get(target.settings.name);
    if (!server) {
      server = new Server(target, this.#policy, this.events);
      this.#servers.set(target.settings.name, server);
    }
    return server;
  }

  #enter(): void {
    if (this.#closing) throw new TacacsError('closed', 'the TACACS+ client has been closed');
    this.catchUp?.();
    this.#inFlight++;
  }

  #leave(): void {
    if (--this.#inFlight === 0) this.#onDrained?.();
  }
}
