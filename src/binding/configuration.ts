import { loginPolicyOf } from '../authentication/policy.js';
import { hashPasswords, type UserRules, userFaults } from '../authentication/users.js';
import { Cursor } from '../data/cursor.js';
import { DataError, DataErrors, throwIfAny } from '../data/errors.js';
import { type Interior, instancesOf } from '../data/tree.js';
import { SECRET_REUSED } from '../datastore/nacm-guard.js';
import type { Backend, Purpose, ReviewOptions } from '../datastore/running.js';
import { authentication, entry, nodeOf, option, type Place, tacacsPlus, text, unusable } from '../model/navigate.js';
import { SettingsError, type SettingsPiece } from '../tacacs/errors.js';
import type { ClientSettings, ServerSettings, Service } from '../tacacs/settings.js';
import { checkedTable, checkKeysDiffer, type Table } from '../tacacs/table.js';
import type { ClientPort } from './client-port.js';
import { CredentialResolver } from './credentials.js';
import { storedMaterialFaults, wrappedKeyFaults } from './key-material.js';
import type { HiddenKeyFinder } from './key-values.js';
import { lostServerFaults, verifyServers } from './review.js';
import { requireNoOlderCrl } from './revocation.js';

const LEAF_OF_PIECE: Partial<Record<SettingsPiece, string>> = {
  name: 'name',
  address: 'address',
  port: 'port',
  timeout: 'timeout',
  secret: 'shared-secret',
  'domain-name': 'domain-name',
  'source-address': 'source-ip',
  'source-interface': 'source-interface',
  vrf: 'vrf-instance',
};

export interface BindingRules extends UserRules {
  /** No pre-shared key may equal it. */
  readonly relaySecret?: string | undefined;
  readonly hiddenKeys?: HiddenKeyFinder | undefined;
}

/** Turns each configuration into the settings of a TACACS+ client. Only what changed is resolved again. */
export class ClientBinding implements Backend {
  #resolver: CredentialResolver | undefined;
  #servers = new WeakMap<Interior, ServerSettings>();
  /** The last list that was resolved. Comparing by position is much faster than a look-up for each server. */
  #last: { nodes: readonly unknown[]; servers: readonly ServerSettings[] } | undefined;

  #soundUsers: unknown;

  constructor(
    private readonly client: Pick<ClientPort, 'table' | 'apply' | 'testApart'>,
    private readonly rules: BindingRules,
  ) {}

  normalise(before: Interior, after: Interior): Interior {
    return hashPasswords(before, after);
  }

  check(config: Interior, purpose: Purpose, requireTime?: () => void): void {
    new ClientBinding(this.client, this.rules).prepare(config, purpose, requireTime);
  }

  prepare(config: Interior, purpose: Purpose, requireTime?: () => void): () => void {
    const table = this.#tableOf(config, purpose, requireTime);
    return () => this.client.apply(table, loginPolicyOf(config));
  }

  async review(config: Interior, { verify, stopOnWarning }: ReviewOptions): Promise<string[]> {
    const [before, after] = [this.client.table, this.#tableOf(config, 'restore')];
    if (stopOnWarning) throwIfAny(lostServerFaults(config, before, after));
    return verify ? verifyServers(config, before, after, this.client) : [];
  }

  #tableOf(config: Interior, purpose: Purpose, requireTime?: () => void): Table {
    const users = nodeOf(authentication(config), 'user');
    throwIfAny([
      ...(users === this.#soundUsers ? [] : userFaults(config, this.rules)),
      ...storedMaterialFaults(config, requireTime),
    ]);
    this.#soundUsers = users;
    const resolver = this.#resolverFor(config, requireTime);
    const parent = tacacsPlus(config);
    const settings: ClientSettings = {
      servers: this.#serversOf(parent, resolver),
      requireTls: option(config, 'require-tls') === 'true',
      holdDownMs: Number(option(config, 'hold-down')) * 1000,
      ticketLifetimeMs: Number(option(config, 'ticket-lifetime')) * 1000,
    };
    let appTag: string | undefined;
    try {
      const { relaySecret: secret } = this.rules;
      const table = checkedTable(settings, this.client.table, {
        beforeEach: requireTime,
        keepsUnsupported: purpose === 'restore',
      });
      if (purpose === 'commit') requireNoOlderCrl(this.client.table, table);
      appTag = SECRET_REUSED;
      if (purpose !== 'trial') checkKeysDiffer(table.targets, secret === undefined ? [] : [{ secret }]);
      return table;
    } catch (error) {
      if (!(error instanceof SettingsError)) throw error;
      const server = entry(parent, 'server', error.server);
      const fault =
        server && (resolver.locate(server, error) ?? unusable(server, LEAF_OF_PIECE[error.piece], error.reason));
      throw new DataErrors([
        (fault ?? new DataError('invalid-value', error.reason, { path: parent?.path() })).with({ appTag }),
      ]);
    }
  }

  #resolverFor(config: Interior, requireTime: (() => void) | undefined): CredentialResolver {
    if (!this.#resolver?.isCurrentFor(config)) {
      const resolver = new CredentialResolver(config, this.rules.hiddenKeys);
      throwIfAny(wrappedKeyFaults(config, resolver.keys, requireTime));
      this.#resolver = resolver;
      this.#servers = new WeakMap();
      this.#last = undefined;
    }
    return this.#resolver;
  }

  #serversOf(parent: Place | undefined, resolver: CredentialResolver): readonly ServerSettings[] {
    const [nodes, last] = [instancesOf(nodeOf(parent, 'server')), this.#last];
    const servers = nodes.map(
      (node, index) =>
        (node === last?.nodes[index] && last.servers[index]) || this.#server(node as Interior, parent, resolver),
    );
    this.#last = { nodes, servers };
    return servers;
  }

  #server(node: Interior, parent: Place | undefined, resolver: CredentialResolver): ServerSettings {
    let settings = this.#servers.get(node);
    if (!settings) {
      settings = serverSettings(new Cursor(node, parent), resolver);
      this.#servers.set(node, settings);
    }
    return settings;
  }
}

/** One array for each of the eight values of `server-type`, so that they compare by identity. */
const serviceLists = new Map<string, readonly Service[]>();

function servicesOf(serverType: string): readonly Service[] {
  const services = serviceLists.get(serverType) ?? (serverType.split(' ').filter(Boolean) as Service[]);
  serviceLists.set(serverType, services);
  return services;
}

function serverSettings(server: Place, resolver: CredentialResolver): ServerSettings {
  const secret = text(server, 'shared-secret');
  return {
    name: text(server, 'name') ?? '',
    address: text(server, 'address') ?? '',
    port: Number(text(server, 'port')),
    services: servicesOf(text(server, 'server-type') ?? ''),
    secret,
    tls: secret === undefined ? resolver.resolve(server) : undefined,
    domainName: text(server, 'domain-name'),
    sni: text(server, 'sni-enabled') === 'true',
    sourceAddress: text(server, 'source-ip'),
    sourceInterface: text(server, 'source-interface'),
    vrf: text(server, 'vrf-instance'),
    singleConnection: text(server, 'single-connection') === 'true',
    timeoutMs: Number(text(server, 'timeout')) * 1000,
  };
}
