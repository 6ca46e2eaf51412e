import { createServer, type ServerResponse } from 'node:http';
import type { QueueState } from '../../aaa/accounting-queue.js';
import { expiries } from '../../binding/state.js';
import { Admission, sourceOf } from '../../limits/admission.js';
import { chargeable } from '../../limits/resources.js';
import type { Counters, ServerStatus } from '../../tacacs/status.js';
import type { Service } from '../service.js';
import type { AgentContext } from './context.js';
import { listenOn, serveRequests, timeLimits } from './http-listener.js';

type Labels = Readonly<Record<string, string>>;
type Sample = readonly [value: number | undefined, labels?: Labels];

interface Family {
  readonly name: string;
  readonly help: string;
  samples(server: ServerStatus): readonly Sample[];
}

const PREFIX = 'tacacs_agent_server_';

const COUNTERS: Readonly<Record<keyof Counters, string>> = {
  connectionOpens: 'Connections opened.',
  connectionCloses: 'Connections closed in good order.',
  connectionAborts: 'Connections aborted.',
  connectionFailures: 'Connections that failed.',
  connectionTimeouts: 'Connections that timed out.',
  messagesSent: 'Packets sent.',
  messagesReceived: 'Packets received.',
  errorsReceived: 'Error replies received.',
  sessions: 'Sessions completed.',
  certErrors: 'Connections that failed over a certificate.',
  rpkErrors: 'Connections that failed over a raw public key.',
};

const single = (name: string, help: string, value: (server: ServerStatus) => number | undefined): Family => ({
  name,
  help,
  samples: (server) => [[value(server)]],
});

const FAMILIES: readonly Family[] = [
  {
    name: 'info',
    help: 'Where the server is, and how it is secured.',
    samples: ({ address, port, transport }) => [[1, { address, port: String(port), transport }]],
  },
  single('up', '1 if the server answers, 0 if not. Absent until it has been tried.', ({ reachability }) =>
    reachability === 'unknown' ? undefined : Number(reachability === 'up'),
  ),
  single(
    'latency_seconds',
    'A moving average of the time from a packet to its reply.',
    ({ latencyMs }) => latencyMs && latencyMs / 1000,
  ),
  single('open_connections', 'Connections open now.', ({ openConnections }) => openConnections),
  single('outstanding_requests', 'Requests that await a reply.', ({ outstandingRequests }) => outstandingRequests),
  single('discontinuity_timestamp_seconds', 'When the counters last started from zero.', (server) =>
    seconds(server.discontinuityTime),
  ),
  {
    name: 'certificate_expiry_timestamp_seconds',
    help: 'When a certificate expires.',
    samples: ({ expiry }) => expiries(expiry).map(([certificate, time]) => [seconds(time), { certificate }]),
  },
  ...Object.entries(COUNTERS).map(([counter, help]) =>
    single(
      `${counter.replace(/[A-Z]/g, '_$&').toLowerCase()}_total`,
      help,
      ({ counters }) => counters[counter as keyof Counters],
    ),
  ),
];

/** So many servers share one piece of text, which is written again only when one of them has changed. */
const SERVERS_IN_A_BLOCK = 100;

interface Block {
  readonly servers: readonly ServerStatus[];
  /** For each family. */
  readonly samples: readonly Buffer[];
}

/** The counters and health of each server, for Prometheus. There is no login. */
export async function serveMetrics(
  { client, resources, settings: { limits } }: AgentContext,
  listen: string,
): Promise<Service> {
  const server = createServer(timeLimits(limits));
  const type = { 'Content-Type': 'text/plain; version=0.0.4; charset=utf-8' };
  const admission = new Admission(limits.connections, limits.connections);
  server.on('connection', (socket) =>
    socket.once('close', admission.admit(sourceOf(socket), () => socket.destroy()).release),
  );
  let blocks: readonly Block[] = [];
  const answer = (response: ServerResponse): void => {
    if (response.destroyed) return;
    blocks = blocksOf(client.statuses(), blocks);
    const pieces = FAMILIES.flatMap((family, index) => [
      Buffer.from(headingOf(PREFIX + family.name, family.help)),
      ...blocks.map(({ samples }) => samples[index] as Buffer),
    ]);
    pieces.push(queueMetrics(client.accountingQueue()));
    const length = pieces.reduce((sum, piece) => sum + piece.length, 0);
    const holding = resources.buffers.open('metrics', () => response.destroy());
    response.once('close', () => holding.resize(0));
    if (!holding.resize(chargeable(length)))
      return void response.writeHead(503, type).end(`${resources.shortOfBuffers}\n`);
    response.writeHead(200, { ...type, 'Content-Length': length }).cork();
    for (const piece of pieces) response.write(piece);
    response.end();
  };
  const close = serveRequests(server, limits, async ({ method, url, socket }, response) => {
    if (url?.split('?')[0] !== '/metrics') response.writeHead(404, type).end('The metrics are at /metrics.\n');
    else if (method !== 'GET' && method !== 'HEAD') response.writeHead(405, { Allow: 'GET, HEAD' }).end();
    else await resources.scheduler.run({ owner: 'metrics', session: socket, isHeavy: false }, () => answer(response));
  });
  return { listening: { metrics: await listenOn(server, listen, 'the metrics server') }, close };
}

function blocksOf(all: readonly ServerStatus[], earlier: readonly Block[]): Block[] {
  return Array.from({ length: Math.ceil(all.length / SERVERS_IN_A_BLOCK) }, (_, index) => {
    const [servers, known] = [all.slice(index * SERVERS_IN_A_BLOCK, (index + 1) * SERVERS_IN_A_BLOCK), earlier[index]];
    const isSame =
      known?.servers.length === servers.length && servers.every((server, at) => server === known.servers[at]);
    return isSame ? known : { servers, samples: FAMILIES.map((family) => samplesOf(family, servers)) };
  });
}

/** The Prometheus text format, version 0.0.4. */
function headingOf(name: string, help: string): string {
  return `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`;
}

function queueMetrics({ depth, oldest, dropped, uncertain }: QueueState): Buffer {
  const metrics = [
    ['queue_depth', 'Accounting records that wait for a server.', depth],
    [
      'oldest_record_age_seconds',
      'How long the first of them has waited.',
      oldest ? seconds(new Date()) - seconds(oldest) : 0,
    ],
    ['dropped_records_total', 'Records that went to the log instead of to a server.', dropped],
    ['uncertain_records_total', 'Records that were sent but not acknowledged.', uncertain],
  ] as const;
  const lines = metrics.map(
    ([name, help, value]) =>
      `${headingOf(`tacacs_agent_accounting_${name}`, help)}tacacs_agent_accounting_${name} ${value}\n`,
  );
  return Buffer.from(lines.join(''));
}

function samplesOf({ name, samples }: Family, servers: readonly ServerStatus[]): Buffer {
  const lines = servers.flatMap((server) =>
    samples(server)
      .filter(([value]) => value !== undefined)
      .map(([value, labels]) => `${PREFIX}${name}{${formatLabels({ server: server.name, ...labels })}} ${value}\n`),
  );
  return Buffer.from(lines.join(''));
}

function formatLabels(labels: Labels): string {
  return Object.entries(labels)
    .map(([name, value]) => `${name}="${value.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`)
    .join(',');
}

function seconds(time: Date): number {
  return time.getTime() / 1000;
}
