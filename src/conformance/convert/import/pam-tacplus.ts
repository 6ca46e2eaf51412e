// pam_tacplus: its arguments in a PAM file, or one to a line in /etc/tacplus_servers.
import type { Service } from '../../../tacacs/settings.js';
import { plainSecret } from './secrets.js';
import type { Omission, Secret, Site, SiteServer } from './site.js';

const SERVICE_OF: Readonly<Record<string, Service>> = {
  auth: 'authentication',
  account: 'authorization',
  session: 'accounting',
};
const SHARED = { timeout: 'timeout', source_ip: 'sourceIp', vrf: 'vrf' } as const;

/** A secret serves the servers after it. If a server comes first, each secret serves those before it instead. */
function serversOf(args: readonly Omission[], omissions: Omission[]): SiteServer[] {
  const [servers, shared]: [SiteServer[], Partial<SiteServer>] = [[], {}];
  let [secret, secretsLead]: [Secret | undefined, boolean | undefined] = [undefined, undefined];
  for (const argument of args) {
    const [name = '', value = ''] = argument.text.split(/=(.*)/s);
    if (name === 'server' || name === 'secret') secretsLead ??= name === 'secret';
    if (name === 'server') {
      const [, bracketed, host, port] = /^(?:\[(.*)\]|([^:]*))(?::(\w+))?$/.exec(value) ?? [];
      servers.push({ address: bracketed ?? host ?? value, port, secret: secretsLead ? secret : undefined });
    } else if (name === 'secret') {
      secret = plainSecret(value);
      for (let at = servers.length - 1; at >= 0 && !servers[at]?.secret; at--)
        (servers[at] as SiteServer).secret = secret;
    } else if (Object.hasOwn(SHARED, name)) shared[SHARED[name as keyof typeof SHARED]] = value;
    else omissions.push({ ...argument, text: value ? `${name}=…` : name });
  }
  return servers.map((server) => ({ ...shared, ...server, secret: server.secret ?? secret }));
}

export function readPamTacplus(lines: readonly string[]): Site {
  const [servers, omissions, loose]: [SiteServer[], Omission[], Omission[]] = [[], [], []];
  const forAll: Service[] = [];
  let continued = '';
  lines.forEach((raw, index) => {
    const [line, text] = [index + 1, continued + raw.trim()];
    continued = text.endsWith('\\') && text.includes('pam_') ? `${text.slice(0, -1)} ` : '';
    if (continued || text.startsWith('#')) return;
    const [, type = '', rest] = /^-?(\w+)\s.*?pam_tacplus\.so([^#]*)/.exec(text) ?? [];
    if (rest === undefined) {
      if (/^\w+=/.test(text))
        for (const part of /^server=\S*,/.test(text) ? text.split(/,(?=\w+=)/) : [text])
          loose.push({ line, text: part });
      return;
    }
    const args = Array.from(rest.matchAll(/\[([^\]]*)\](?=\s|$)|\S+/g), ([word, inside]) => ({
      line,
      text: inside ?? word,
    }));
    const [own, service] = [serversOf(args, omissions), SERVICE_OF[type]];
    if (!service) omissions.push({ line, text });
    // Without servers of its own, a rule uses the one that authenticated.
    else if (own.length === 0) forAll.push(service);
    else for (const server of own) servers.push({ ...server, services: [service] });
  });
  const ofRules = servers.map((server) => ({ ...server, services: [...(server.services ?? []), ...forAll] }));
  return { servers: [...ofRules, ...serversOf(loose, omissions)], omissions };
}
