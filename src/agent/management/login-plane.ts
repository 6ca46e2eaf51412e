import { EventEmitter } from 'node:events';
import type { ManagementEvent } from '../../aaa/accounting.js';
import type { QueueState } from '../../aaa/accounting-queue.js';
import type { AaaRequest, Verdict } from '../../aaa/operations.js';
import type { Applicant, LoginPolicy, ShellVerdict } from '../../aaa/shell.js';
import type { ClientPort } from '../../binding/client-port.js';
import { Throttle } from '../../limits/throttle.js';
import type { Crl } from '../../pki/crl.js';
import { unusedStatus } from '../../tacacs/server.js';
import type { ClientEvents, ServerStatus, TestReport } from '../../tacacs/status.js';
import { Table, type Target } from '../../tacacs/table.js';
import type { LoginCalls } from '../messages.js';
import type { LoginLink } from './link.js';
import { sendSettings } from './settings-sender.js';

const POSITIONS_IN_A_CALL = 2000;
/** A request may cost the login plane a TLS handshake, so only a few are put to it at a time. */
const [MAX_FRESH_REQUESTS, FRESH_MS] = [3, 50];

/** The client in the login plane, seen from here. */
export class LoginPlaneClient extends EventEmitter<ClientEvents> implements ClientPort {
  table = new Table();
  /** Those of `crlFiles`. */
  crls: readonly Crl[] = [];
  #crls: readonly Uint8Array[] = [];
  /** Kept for the rest of one read, which then waits for the other thread only once. */
  #queue: QueueState | undefined;
  readonly #known = new WeakMap<Target, { readonly signature: string | number; readonly status: ServerStatus }>();
  readonly #throttle = new Throttle(MAX_FRESH_REQUESTS, FRESH_MS);

  constructor(private readonly link: LoginLink) {
    super();
    link.on('notice', (notice) => {
      if (notice.type === 'down') this.emit('down', notice);
      else if (notice.type === 'up') this.emit('up', notice);
    });
  }

  apply(table: Table, policy: LoginPolicy): void {
    sendSettings(this.link, this.table, table, policy);
    this.table = table;
  }

  setRevocationLists(files: readonly { readonly bytes: Uint8Array; readonly crls: readonly Crl[] }[]): void {
    const lists = files.map(({ bytes }) => bytes);
    this.link.call('setCrls', lists);
    this.#crls = lists;
    this.crls = files.flatMap(({ crls }) => crls);
  }

  statuses(names?: readonly string[]): ServerStatus[] {
    const { table } = this;
    const positions = names?.map((name) => table.positionOf(name)) ?? [...table.targets.keys()];
    const statuses: ServerStatus[] = [];
    while (statuses.length < positions.length) {
      const asked = positions.slice(statuses.length, statuses.length + POSITIONS_IN_A_CALL);
      this.#state(asked).servers.forEach((told, index) => {
        statuses.push(this.#statusOf(table.targets[asked[index] ?? -1] as Target, told));
      });
    }
    return statuses;
  }

  resetCounters(name: string): void {
    this.link.call('resetCounters', name);
  }

  test(name: string): Promise<TestReport> {
    return this.#throttle.run('operations', () => this.link.ask('test', name));
  }

  async testApart(table: Table, names: readonly string[]): Promise<TestReport[]> {
    const { routerOf, TacacsClient } = await import('../../tacacs/client.js');
    const client = new TacacsClient();
    routerOf(client).apply(table);
    client.setRevocationLists(this.#crls);
    return Promise.all(names.map((name) => client.test(name))).finally(() => client.close());
  }

  perform(request: AaaRequest): Promise<Verdict> {
    return this.#throttle.run(request.operation, () => this.link.ask('perform', request));
  }

  account(event: ManagementEvent): void {
    this.link.post('account', event);
  }

  accountingQueue(): QueueState {
    return this.#queue ?? this.#state([]).queue;
  }

  logIn(who: Applicant, password: string): Promise<ShellVerdict> {
    return this.#throttle.run(`from ${who.remoteAddress}`, () => this.link.ask('logIn', who, password));
  }

  authorizeShell(who: Applicant): Promise<ShellVerdict> {
    return this.#throttle.run(`from ${who.remoteAddress}`, () => this.link.ask('authorizeShell', who));
  }

  #state(positions: readonly number[]): ReturnType<LoginCalls['state']> {
    const state = this.link.call('state', positions);
    this.#queue = state.queue;
    queueMicrotask(() => (this.#queue = undefined));
    return state;
  }

  #statusOf(target: Target, told: ServerStatus | number): ServerStatus {
    const signature = typeof told === 'number' ? told : JSON.stringify(told);
    const known = this.#known.get(target);
    if (known?.signature === signature) return known.status;
    const status = typeof told === 'number' ? unusedStatus({ ...target, since: told }) : told;
    this.#known.set(target, { signature, status });
    return status;
  }
}
