import { createServer } from 'node:http';
import { expiries } from '../../binding/state.js';
import type { Counters, ServerStatus } from '../../tacacs/status.js';
import type { AgentContext, Service } from './context.js';
import { listenOn, serveRequests, timeLimits } from './http-listener.js';

type Labels = Readonly<Record<string, string>>;
type Sample = readonly [value: number | undefined, labels?: Labels];

interface Family {
  readonly name: string;
  readonly help: string;
  samples(server: ServerStatus): readonly Sample[];
}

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

/** The counters and health of each server, for Prometheus. There is no login. */
export async function serveMetrics({ client, settings: { limits } }: AgentContext, listen: string): Promise<Service> {
  const server = createServer(timeLimits(limits));
  const close = serveRequests(server, limits, ({ method, url }, response) => {
    const type = { 'Content-Type': 'text/plain; version=0.0.4; charset=utf-8' };
    if (url?.split('?')[0] !== '/metrics') response.writeHead(404, type).end('The metrics are at /metrics.\n');
    else if (method !== 'GET' && method !== 'HEAD') response.writeHead(405, { Allow: 'GET, HEAD' }).end();
    else response.writeHead(200, type).end(exposition(client.status()));
  });
  return { listening: { metrics: await listenOn(server, listen, 'the metrics server') }, close };
}

/** The Prometheus text format, version 0.0.4. */
function exposition(servers: readonly ServerStatus[]): string {
  return FAMILIES.map((family) => {
    const name = `tacacs_agent_server_${family.name}`;
    const lines = servers.flatMap((server) =>
      family
        .samples(server)
        .filter(([value]) => value !== undefined)
        .map(([value, labels]) => `${name}{${formatLabels({ server: server.name, ...labels })}} ${value}\n`),
    );
    const type = name.endsWith('_total') ? 'counter' : 'gauge';
    return `# HELP ${name} ${family.help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
  }).join('');
}

function formatLabels(labels: Labels): string {
  return Object.entries(labels)
    .map(([name, value]) => `${name}="${value.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`)
    .join(',');
}

function seconds(time: Date): number {
  return time.getTime() / 1000;
}
