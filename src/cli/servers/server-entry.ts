// A server as RESTCONF gives it, as far as the commands read it.
import { AgentClient, entry } from '../shared/agent-client.js';
import type { ChangeOptions } from '../shared/changes.js';
import { TACACS_PLUS } from '../shared/operator.js';

export interface Health {
  readonly reachability?: 'unknown' | 'up' | 'down';
  readonly 'last-error'?: string;
  readonly 'last-error-time'?: string;
  readonly latency?: string;
  readonly 'certificate-expiry'?: Readonly<Record<string, string>>;
}

export interface ServerEntry {
  readonly name: string;
  readonly address: string;
  readonly port: number;
  readonly 'server-type': string;
  readonly 'server-authentication'?: object | undefined;
  readonly 'source-interface'?: string;
  readonly 'vrf-instance'?: string;
  readonly statistics?: Readonly<Record<string, string>>;
  readonly 'tacacs-agent:health'?: Health;
}

export const serverPath = (name: string): string => entry(`${TACACS_PLUS}/server`, name);
export const usesTls = (server: ServerEntry): boolean => server['server-authentication'] !== undefined;

export interface QueueEntry {
  readonly depth: number;
  readonly 'oldest-record-time'?: string;
  readonly 'dropped-records': string;
  readonly 'uncertain-records': string;
}

export async function readClient(
  options: ChangeOptions,
  content: 'config' | 'all',
): Promise<{ servers: readonly ServerEntry[]; queue: QueueEntry | undefined }> {
  const client = await new AgentClient(options).get<{
    server?: ServerEntry[];
    'tacacs-agent:accounting-queue'?: QueueEntry;
  }>(TACACS_PLUS, { content });
  return { servers: client?.server ?? [], queue: client?.['tacacs-agent:accounting-queue'] };
}

export async function readServers(options: ChangeOptions, content: 'config' | 'all'): Promise<readonly ServerEntry[]> {
  return (await readClient(options, content)).servers;
}

/** What the order of the list rules out: there is no falling back from TLS to a shared secret (RFC 9887, 5.1.1). */
export function orderWarnings(servers: readonly ServerEntry[]): string[] {
  const overTls = new Set<string>();
  return servers.flatMap((server) => {
    const services = server['server-type'].split(' ');
    if (usesTls(server)) for (const service of services) overTls.add(service);
    const barred = usesTls(server) ? [] : services.filter((service) => overTls.has(service));
    return barred.length > 0
      ? [
          `${server.name} has a shared secret and comes after a TLS server, so it is never used for ${barred.join(', ')}`,
        ]
      : [];
  });
}
