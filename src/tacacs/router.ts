// Failover: puts a request to one server after another until one gives a verdict.

import type { EventEmitter } from 'node:events';
import type { Crl } from '../pki/crl.js';
import { type Attempt, aborted, GivenUp, TacacsError } from './errors.js';
import { Fault } from './fault.js';
import { runAsLastResort } from './last-resort.js';
import { Resolver } from './names/resolver.js';
import type { Policy } from './net/dialer.js';
import type { Exchange } from './net/pool.js';
import { Server, unusedStatus } from './server.js';
import type { Service } from './settings.js';
import type { ClientEvents, ServerStatus, TestReport } from './status.js';
import { momentOf, sameEndpoint, Table, type Target } from './table.js';

const MAX_REASONS_SHOWN = 5;
/** How many further servers are probed, or looked up, ahead of need. */
const MAX_STANDBYS = 8;

export interface RequestOptions<T> {
  readonly signal?: AbortSignal | undefined;
  /** Gives the result for a reply that counts as a refusal without having been read. */
  readonly refused?: (server: string, message: string) => T;
  /** Narrows the servers to try. */
  readonly among?: (target: Target) => boolean;
}

function unavailable(service: Service, attempts: readonly Attempt[]): TacacsError {
  if (attempts.length === 0) return new TacacsError('unavailable', `no TACACS+ server is configured for ${service}`);
  const reasons = attempts.slice(0, MAX_REASONS_SHOWN).map(({ server, reason }) => `${server}: ${reason}`);
  if (attempts.length > reasons.length) reasons.push(`and ${attempts.length - reasons.length} more`);
  return new TacacsError('unavailable', `no TACACS+ server answered (${reasons.join('; ')})`, attempts);
}

/** A caller with so little time cannot afford a second silent server either, so the others are probed too. */
function learnFrom({ waitedMs }: GivenUp, patienceMs: number, server: Server, others: () => readonly Server[]): void {
  const moment = momentOf(server.target.settings);
  if (waitedMs >= moment) server.tooSlowFor(patienceMs);
  if (patienceMs < moment) void server.checkAfresh();
  else for (const suspect of [server, ...others()]) suspect.check(patienceMs);
}

export class Router {
  table = new Table();
  /** The relays that feed this client, whose secrets no pre-shared key may equal. */
  readonly relays = new Set<{ readonly secret: string }>();
  /** Runs before each request, for an owner whose settings may be on their way from another thread. */
  catchUp: (() => void) | undefined;
  readonly #policy: Policy = { options: this.table.options, crls: [], resolver: new Resolver() };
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

  async request<T>(
    service: Service,
    exchange: Exchange<T>,
    { signal, refused, among }: RequestOptions<T> = {},
  ): Promise<T> {
    this.#enter();
    const attempts: Attempt[] = [];
    const [isOnceOnly, start] = [service === 'accounting', performance.now()];
    try {
      for (const target of this.#order(service, attempts, among)) {
        if (signal?.aborted) throw aborted();
        const running = this.#server(target);
        const others = (): Server[] =>
          this.#standbys(service, target, attempts).filter((other) => among?.(other.target) ?? true);
        try {
          if (running.isAvoided && !isOnceOnly) return await runAsLastResort(running, others, exchange, signal);
          return await running.run(exchange, { signal, isOnceOnly });
        } catch (error) {
          if (error instanceof GivenUp) learnFrom(error, performance.now() - start, running, others);
          if (!(error instanceof Fault)) throw error;
          const server = target.settings.name;
          if (error.traits.refusal && refused) return refused(server, error.message);
          attempts.push({ server, reason: error.message });
          if (!isOnceOnly || !error.traits.maybeDelivered) continue;
          const message = `the record was sent to ${server}, which may or may not have stored it: ${error.message}`;
          throw new TacacsError('delivery-uncertain', message, attempts);
        }
      }
      if (among && attempts.length === 0)
        throw new TacacsError(
          'unavailable',
          `that server is not used for ${service}: it has another type, or has a shared secret and comes after a TLS server`,
        );
      throw unavailable(service, attempts);
    } finally {
      this.#leave();
    }
  }

  /** The servers that a request may still go to from `current`. */
  #standbys(service: Service, current: Target, attempts: readonly Attempt[]): Server[] {
    const tried = new Set([current.settings.name, ...attempts.map(({ server }) => server)]);
    const untried = this.table
      .candidates(service)
      .filter(({ settings, credentials }) => !tried.has(settings.name) && (credentials || !current.credentials));
    return untried.slice(0, MAX_STANDBYS).map((target) => this.#server(target));
  }

  /** Looks up the first few names, so that there is a last good answer for a standby when it is needed. */
  resolveStandbys(): void {
    for (const { settings } of this.table.targets.slice(0, MAX_STANDBYS))
      this.#policy.resolver.resolve(settings).catch(() => undefined);
  }

  isDown({ settings }: Target): boolean {
    return this.#servers.get(settings.name)?.isDown ?? false;
  }

  /**
   * The servers to try: first those not held down, then the others as a last resort. If the settings change
   * meanwhile it goes on in the new list, so that a server that has been removed is not contacted.
   */
  *#order(service: Service, attempts: readonly Attempt[], among: RequestOptions<never>['among']): Generator<Target> {
    let reachedTls = false;
    for (let table: Table | undefined; table !== this.table; ) {
      table = this.table;
      const tried = attempts.length > 0 ? new Set(attempts.map(({ server }) => server)) : undefined;
      for (const target of this.#heldDownLast(table.candidates(service))) {
        if (table !== this.table) break;
        if (among && !among(target)) continue;

        if (tried?.has(target.settings.name) || (reachedTls && !target.credentials)) continue;
        reachedTls ||= target.credentials !== undefined;
        yield target;
      }
    }
  }

  *#heldDownLast(targets: readonly Target[]): Generator<Target> {
    const held: Target[] = [];
    for (const target of targets) {
      if (this.#servers.get(target.settings.name)?.isAvoided) held.push(target);
      else yield target;
    }
    // One of them may have come back while another was tried.
    const isBack = ({ settings }: Target): boolean => !this.#servers.get(settings.name)?.isAvoided;
    while (held.length > 0) yield* held.splice(Math.max(0, held.slice(0, MAX_STANDBYS).findIndex(isBack)), 1);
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
