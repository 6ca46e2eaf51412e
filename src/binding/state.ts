import { readFileSync } from 'node:fs';
import { machine, release, type, uptime, version } from 'node:os';
import { Cursor } from '../data/cursor.js';
import { fromObject } from '../data/json-decode.js';
import { type Entries, type Entry, entriesOf, instancesOf, interior, keyOf, rooted } from '../data/tree.js';
import type { StateProvider } from '../datastore/read.js';
import { child, entries, nodeOf, tacacsPlus, text } from '../model/navigate.js';
import type { ServerStatus } from '../tacacs/status.js';
import { CIPHER_SUITES } from '../tacacs/tls/material.js';
import type { JsonObject } from '../text/json.js';
import { printable } from '../text/wording.js';
import { findSchema, type InteriorSchema, lineage, type Schema } from '../yang/schema.js';
import type { ClientPort } from './client-port.js';
import { SERVER_PATH, TACACS_PLUS_PATH } from './model.js';

const OPER_STATUS: ReadonlyMap<string, string> = new Map([
  ['up', 'up'],
  ['down', 'down'],
  ['testing', 'testing'],
  ['dormant', 'dormant'],
  ['lowerlayerdown', 'lower-layer-down'],
  ['notpresent', 'not-present'],
]);

/** Text from a peer or from the system, made fit for a YANG string. */
export function yangText(value: string): string {
  return value
    .split('\n')
    .map(printable)
    .join('\n')
    .replace(/\p{Noncharacter_Code_Point}/gu, '\uFFFD');
}

export function stateProviders(schema: Schema, client: ClientPort): StateProvider[] {
  const startedAt = new Date().toISOString();
  return [
    serverStateProvider(schema, client),
    {
      under: [`${TACACS_PLUS_PATH}/tacacs-agent:accounting-queue`],
      read: () => {
        const { depth, oldest, dropped, uncertain } = client.accountingQueue();
        const queue = {
          depth,
          'oldest-record-time': oldest?.toISOString(),
          'dropped-records': String(dropped),
          'uncertain-records': String(uncertain),
        };
        if (depth + dropped + uncertain === 0 && !client.table.offers('accounting')) return interior(schema.root);
        return fromObject(schema, {
          'ietf-system:system': { 'ietf-system-tacacs-plus:tacacs-plus': { 'tacacs-agent:accounting-queue': queue } },
        });
      },
    },
    {
      under: ['/ietf-tls-common:supported-algorithms'],
      read: () =>
        fromObject(schema, { 'ietf-tls-common:supported-algorithms': { 'supported-algorithm': CIPHER_SUITES } }),
    },
    {
      under: ['/ietf-system:system-state'],
      read: () => fromObject(schema, { 'ietf-system:system-state': hostState() }),
    },
    {
      under: ['/ietf-interfaces:interfaces'],
      read: (running) => {
        const names = entries(child(new Cursor(running), 'interfaces'), 'interface').map(
          (place) => text(place, 'name') ?? '',
        );
        const list = names.map((name) => ({
          name,
          'oper-status': operStatus(name),
          statistics: { 'discontinuity-time': startedAt },
        }));
        return fromObject(schema, { 'ietf-interfaces:interfaces': { interface: list } });
      },
    },
  ];
}

/** A server whose status is as it was keeps its node, and with that all that is cached on it. */
function serverStateProvider(schema: Schema, client: ClientPort): StateProvider {
  const list = schema.find(SERVER_PATH) as InteriorSchema;
  const under = lineage(list)
    .slice(0, -1)
    .map((step) => ({ schema: step }));
  const hasRawKeys = findSchema(list, 'statistics/rpk-errors') !== undefined;
  const build = (status: ServerStatus): Entry =>
    (fromObject(schema, { server: [serverState(status, hasRawKeys)] }, 'data', under).children[list.slot] as Entries)
      .entries[0] as Entry;
  const known = new WeakMap<ServerStatus, Entry>();
  const entryOf = (status: ServerStatus): Entry =>
    known.get(status) ?? (known.set(status, build(status)).get(status) as Entry);
  return {
    under: [`${SERVER_PATH}/statistics`, `${SERVER_PATH}/tacacs-agent:health`],
    read(running) {
      const names = instancesOf(nodeOf(tacacsPlus(running), 'server')).map((node) => keyOf(node as Entry));
      const servers = entriesOf(list, client.statuses(names).map(entryOf));
      return servers ? rooted(under, servers) : interior(schema.root);
    },
  };
}

function serverState(status: ServerStatus, hasRawKeys: boolean): JsonObject {
  const { counters, lastError, tls, expiry } = status;
  return {
    name: status.name,
    statistics: {
      'discontinuity-time': status.discontinuityTime.toISOString(),
      'connection-opens': String(counters.connectionOpens),
      'connection-closes': String(counters.connectionCloses),
      'connection-aborts': String(counters.connectionAborts),
      'connection-failures': String(counters.connectionFailures),
      'connection-timeouts': String(counters.connectionTimeouts),
      'messages-sent': String(counters.messagesSent),
      'messages-received': String(counters.messagesReceived),
      'errors-received': String(counters.errorsReceived),
      sessions: String(counters.sessions),
      'cert-errors': String(counters.certErrors),
      'rpk-errors': hasRawKeys ? String(counters.rpkErrors) : undefined,
    },
    'tacacs-agent:health': {
      reachability: status.reachability,
      'last-error': lastError && yangText(lastError.message),
      'last-error-time': lastError?.time.toISOString(),
      latency: status.latencyMs?.toFixed(3),
      'open-connections': status.openConnections,
      'outstanding-requests': status.outstandingRequests,
      tls: tls && {
        version: tls.version,
        'cipher-suite': tls.cipherSuite,
        resumed: tls.resumed,
        'authenticated-by': tls.authenticatedBy,
        'peer-subject': tls.peerSubject && yangText(tls.peerSubject),
      },
      'certificate-expiry': Object.fromEntries(
        expiries(expiry).map(([certificate, time]) => [certificate, time.toISOString()]),
      ),
    },
  };
}

/** The known dates, under the names that the model gives them. */
export function expiries({ client, anchors, peer }: ServerStatus['expiry']): [certificate: string, time: Date][] {
  return Object.entries({ client, 'trust-anchor': anchors, server: peer }).filter(
    (known): known is [string, Date] => known[1] !== undefined && !Number.isNaN(known[1].getTime()),
  );
}

function hostState(): JsonObject {
  const now = Date.now();
  return {
    platform: { 'os-name': type(), 'os-release': release(), 'os-version': version(), machine: machine() },
    clock: {
      'current-datetime': new Date(now).toISOString(),
      'boot-datetime': new Date(Math.round(now / 1000 - uptime()) * 1000).toISOString(),
    },
  };
}

function operStatus(name: string): string {
  if (process.platform !== 'linux') return 'unknown';
  // The name is a user's text, and must stay one step of the path.
  if (/[/]|^\.\.?$/.test(name)) return 'not-present';
  try {
    return OPER_STATUS.get(readFileSync(`/sys/class/net/${name}/operstate`, 'latin1').trim()) ?? 'unknown';
  } catch {
    return 'not-present';
  }
}
