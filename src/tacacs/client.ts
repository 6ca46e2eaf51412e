import { EventEmitter } from 'node:events';
import { parseCrls } from '../pki/certificates.js';
import { reading } from './errors.js';
import { accountingExchange } from './exchange/account.js';
import { authenticationExchange } from './exchange/authenticate.js';
import { authorizationExchange } from './exchange/authorize.js';
import type {
  AccountingRequest,
  AccountingResult,
  AuthenticationRequest,
  AuthenticationResult,
  AuthorizationRequest,
  AuthorizationResult,
  RequestBase,
} from './requests.js';
import { type RequestOptions, Router } from './router.js';
import type { ClientSettings } from './settings.js';
import type { ClientEvents, ServerStatus, TestReport } from './status.js';
import { checkedTable, checkKeysDiffer } from './table.js';

/** Settings that have been checked. */
export interface PreparedSettings {
  /** Puts them into effect for the next request. It cannot fail. */
  apply(): void;
}

/** The relay's way past the request types, to pass packets on as they came. Not part of the public entry. */
export let routerOf: (client: TacacsClient) => Router;

/**
 * A TACACS+ client (RFC 8907, RFC 9887) for an ordered list of servers. A server's refusal is a result;
 * the lack of any verdict is a `TacacsError`. It emits `down` and `up` as servers fail and return.
 *
 * @example
 * const client = new TacacsClient({ servers: [{ name: 'main', address: '192.0.2.1', port: 49, secret }] });
 * const { status } = await client.authenticate({ user: 'alice', password });
 */
export class TacacsClient extends EventEmitter<ClientEvents> {
  readonly #router: Router = new Router(this);

  static {
    routerOf = (client) => client.#router;
  }

  constructor(settings?: ClientSettings) {
    super();
    if (settings) this.prepare(settings).apply();
  }

  /** Checks settings and all their key material, changing nothing. Throws a `SettingsError`. */
  prepare(settings: ClientSettings): PreparedSettings {
    const table = checkedTable(settings, this.#router.table);
    checkKeysDiffer(table.targets, this.#router.relays);
    return { apply: () => this.#router.apply(table) };
  }

  /**
   * Replaces the CRLs that apply besides those in the trust settings. If they differ from before, every TLS server
   * is judged afresh. Throws a `SettingsError` with the index of an unreadable entry, and then keeps the old ones.
   */
  setRevocationLists(lists: readonly Uint8Array[]): void {
    this.#router.setCrls(lists.flatMap((bytes, i) => reading('crl', () => parseCrls(bytes), i)));
  }

  async authenticate(request: AuthenticationRequest): Promise<AuthenticationResult> {
    return await this.#router.request(
      'authentication',
      authenticationExchange(request),
      this.#routing<AuthenticationResult>(request, (server, message) => ({ status: 'fail', server, message })),
    );
  }

  async authorize(request: AuthorizationRequest): Promise<AuthorizationResult> {
    return await this.#router.request(
      'authorization',
      authorizationExchange(request),
      this.#routing<AuthorizationResult>(request, (server, message) => ({
        status: 'fail',
        server,
        message,
        args: [],
        replaced: false,
        unhandled: [],
      })),
    );
  }

  async account(request: AccountingRequest): Promise<AccountingResult> {
    return await this.#router.request('accounting', accountingExchange(request), this.#routing(request));
  }

  #routing<Result>(
    { signal, server }: RequestBase,
    refused?: RequestOptions<Result>['refused'],
  ): RequestOptions<Result> {
    if (server === undefined) return { signal, refused };
    this.#router.catchUp?.();
    this.#router.named(server);
    return { signal, refused, among: ({ settings }) => settings.name === server };
  }

  /** The state of every server in order, or of the one named. */
  status(): ServerStatus[];
  status(name: string): ServerStatus | undefined;
  status(name?: string): ServerStatus[] | ServerStatus | undefined {
    const router = this.#router;
    if (name === undefined) return router.table.targets.map((target) => router.status(target));
    const target = router.table.find(name);
    return target && router.status(target);
  }

  /** Sets a server's counters to zero, and its discontinuity time to now. */
  resetCounters(name: string): void {
    this.#router.named(name).resetCounters();
  }

  /** Tries one server step by step, even if it is held down. The traffic counts like any other. */
  test(name: string, options: { readonly signal?: AbortSignal } = {}): Promise<TestReport> {
    return this.#router.test(name, options.signal);
  }

  /** Refuses new requests, waits for those in flight, then closes every connection. */
  close(): Promise<void> {
    return this.#router.close();
  }
}
