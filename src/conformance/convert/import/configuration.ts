// From the servers of a site to RFC 9950.
import { isIP } from 'node:net';
import { SERVICES } from '../../../tacacs/services.js';
import type { JsonObject } from '../../../text/json.js';
import type { Omission, SiteServer } from './site.js';

const DEFAULT_PORT = '49';

/** The model has one entry for an address and port, with all of its services. */
export function distinctServers(servers: readonly SiteServer[]): { servers: SiteServer[]; omissions: Omission[] } {
  const [merged, omissions] = [new Map<string, SiteServer>(), [] as Omission[]];
  for (const server of servers) {
    const key = `${server.address.toLowerCase()} port ${server.port ?? DEFAULT_PORT}`;
    const first = merged.get(key) ?? server;
    if (JSON.stringify([server.secret, server.vrf]) !== JSON.stringify([first.secret, first.vrf]))
      omissions.push({ text: `a second entry for ${key}`, reason: 'it has another secret or VRF than the first' });
    else
      merged.set(key, {
        ...first,
        services: SERVICES.filter((service) =>
          [first, server].some(({ services = SERVICES }) => services.includes(service)),
        ),
      });
  }
  return { servers: [...merged.values()], omissions };
}

function numberOf(text: string, what: string, address: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535) return Number(text);
  throw new Error(`the ${what} of the server ${address} is not a number from 1 to 65535`);
}

/** A server whose secret is not known has none, and so is not valid until it gets one. */
export function configurationOf(servers: readonly SiteServer[]): JsonObject {
  const names = new Set<string>();
  const server = servers.map(({ address, port = DEFAULT_PORT, timeout, secret, sourceIp, ...more }) => {
    if (!isIP(address) && !/^[\w-]+(\.[\w-]+)*\.?$/.test(address))
      throw new Error('the address of a server is neither an IP address nor a host name');
    if (sourceIp !== undefined && !isIP(sourceIp))
      throw new Error(`the source address for ${address} is not an IP address`);
    const name = [more.name || address, `${address}:${port}`].find((each) => !names.has(each)) ?? '';
    names.add(name);
    return {
      name,
      'server-type': (more.services ?? SERVICES).join(' '),
      address,
      port: numberOf(port, 'port', address),
      'shared-secret': secret && 'text' in secret ? secret.text : undefined,
      'source-ip': sourceIp,
      'source-interface': sourceIp ? undefined : more.sourceInterface,
      'vrf-instance': more.vrf === 'default' ? undefined : more.vrf,
      'single-connection': more.singleConnection,
      timeout: timeout === undefined ? undefined : numberOf(timeout, 'timeout', address),
    };
  });
  const referred = (leaf: 'source-interface' | 'vrf-instance'): string[] => [
    ...new Set(server.flatMap((each) => each[leaf] ?? [])),
  ];
  const [interfaces, vrfs] = [referred('source-interface'), referred('vrf-instance')];
  return {
    'ietf-interfaces:interfaces':
      interfaces.length > 0
        ? {
            interface: interfaces.map((name) => ({
              name,
              type: 'iana-if-type:other',
              'ietf-network-instance:bind-ni-name': server.find((each) => each['source-interface'] === name)?.[
                'vrf-instance'
              ],
            })),
          }
        : undefined,
    'ietf-network-instance:network-instances':
      vrfs.length > 0 ? { 'network-instance': vrfs.map((name) => ({ name })) } : undefined,
    'ietf-system:system': { 'ietf-system-tacacs-plus:tacacs-plus': { server } },
  };
}

/** Without what follows any word that may introduce a secret. */
export function describeOmission({ text, reason }: Omission): string {
  const shown = text
    .replace(/((?:^|[\s_-])(?:key|key-string|secret|passkey|password|community)[\s=]).*/is, '$1…')
    .slice(0, 200);
  return reason ? `${shown} (${reason})` : shown;
}
