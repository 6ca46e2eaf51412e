import { printable } from '../../text/wording.js';
import { count } from '../shared/findings.js';
import { type Cell, formatTable, headings } from '../shared/table.js';
import { type Health, type QueueEntry, type ServerEntry, usesTls } from './server-entry.js';

const DAY_MS = 86_400_000;
const WIDTH = 80;
const SOON_DAYS = 30;
const HEALTH_STYLES = { up: 'green', down: 'red', unknown: 'dim' } as const;
const SERVICES = { authentication: 'authn', authorization: 'authz', accounting: 'acct' } as const;

/** What `status` tells of a server. It is built member by member, so no secret can come along. */
interface Summary {
  readonly order: number;
  readonly name: string;
  readonly address: string;
  readonly port: number;
  readonly transport: 'tls' | 'shared-secret';
  readonly services: readonly string[];
  readonly health: Health;
  readonly statistics: Readonly<Record<string, string>>;
}

export function summaryOf(server: ServerEntry, order: number): Summary {
  const { name, address, port, statistics = {}, 'tacacs-agent:health': health = {} } = server;
  const services = server['server-type'].split(' ').filter(Boolean);
  return {
    order,
    name,
    address,
    port,
    transport: usesTls(server) ? 'tls' : 'shared-secret',
    services,
    health,
    statistics,
  };
}

export function expiryCell(time: number): Cell {
  const [date, days] = [new Date(time).toISOString().slice(0, 10), Math.floor((time - Date.now()) / DAY_MS)];
  if (days < 0) return ['red', `${date} (expired)`];
  return days < SOON_DAYS ? ['yellow', `${date} (${days} d)`] : date;
}

const milliseconds = (value: unknown): string => `${Number(value).toFixed(1)} ms`;

function rowOf({ order, name, address, port, transport, services, health, statistics }: Summary): Cell[] {
  const { reachability = 'unknown', latency, 'certificate-expiry': expiry = {} } = health;
  const sum = (...names: string[]): string =>
    String(names.reduce((all, one) => all + BigInt(statistics[one] ?? 0), 0n));
  const ends = Object.values(expiry).map(Date.parse);
  const short = Object.entries(SERVICES).flatMap(([service, word]) => (services.includes(service) ? [word] : []));
  return [
    String(order),
    name,
    `${address.includes(':') ? `[${address}]` : address}:${port}`,
    transport,
    short.length === 3 ? 'all' : short.join(',') || 'none',
    [HEALTH_STYLES[reachability], reachability],
    latency === undefined ? '-' : milliseconds(latency),
    sum('sessions'),
    sum('connection-failures', 'connection-aborts', 'connection-timeouts'),
    sum('errors-received'),
    ends.length > 0 ? expiryCell(Math.min(...ends)) : '-',
  ];
}

export function formatServers(servers: readonly Summary[], warnings: readonly string[]): string {
  const head = headings(
    ...'# NAME ADDRESS TRANSPORT SERVICES HEALTH LATENCY SESSIONS FAILURES ERRORS EXPIRES'.split(' '),
  );
  const rows = [head, ...servers.map(rowOf)];
  const places = formatTable(
    rows.map((row) => row.slice(0, 6)),
    { width: WIDTH, flexible: [1, 2] },
  );
  const traffic = formatTable(
    rows.map((row) => [row[1] ?? '', ...row.slice(6)]),
    { width: WIDTH, flexible: [0] },
  );
  const errors = servers.flatMap(({ name, health }) =>
    health['last-error'] ? [`${name}: last error, at ${health['last-error-time']}: ${health['last-error']}`] : [],
  );
  const notes = [...errors, ...warnings].map((note) =>
    printable(note).replace(/\s*(\S.{0,77}(?=\s|$)|\S{78})/g, (_, line, at) => `${at > 0 ? '  ' : ''}${line}\n`),
  );
  return [places, traffic, notes.join('')].filter(Boolean).join('\n');
}

export function formatServer({ health, statistics, services, ...identity }: Summary): string {
  const rowsOf = (members: object, prefix = ''): Cell[][] =>
    Object.entries(members).flatMap(([name, value]: [string, unknown]) =>
      typeof value === 'object' && value !== null
        ? rowsOf(value, `${name} `)
        : [[prefix + name, name === 'latency' ? milliseconds(value) : String(value)]],
    );
  return formatTable(rowsOf({ ...identity, services: services.join(' '), ...health, ...statistics }));
}

/** Nothing while every record has left. */
export function queueNotes(queue: QueueEntry | undefined): string[] {
  if (!queue) return [];
  const {
    depth,
    'oldest-record-time': oldest = '',
    'dropped-records': dropped,
    'uncertain-records': uncertain,
  } = queue;
  return [
    ...(depth > 0 ? [`accounting: ${count(depth, 'record')} waiting, since ${oldest.replace(/\.\d+/, '')}`] : []),
    ...(dropped + uncertain === '00'
      ? []
      : [`accounting: ${dropped} dropped and ${uncertain} uncertain; the log has each`]),
  ];
}
