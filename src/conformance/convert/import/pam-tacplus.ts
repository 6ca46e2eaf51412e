// pam_tacplus: its arguments in a PAM file, or one to a line in /etc/tacplus_servers.
import type { Service } from '../../../tacacs/settings.js';
import { pamWords } from '../../../text/pam-words.js';
import { plainSecret } from './secrets.js';
import type { Omission, Secret, Site, SiteServer } from './site.js';

const SERVICE_OF: Readonly<Record<string, Service>> = {
  auth: 'authentication',
  account: 'authorization',
  session: 'accounting',
};
const SHARED = { timeout: 'timeout', source_ip: 'sourceIp', src_ip: 'sourceIp', vrf: 'vrf' } as const;

interface Argument extends Omission {
  /** It follows a server and a comma, as in tacplus_nss.conf, and is for that server alone. */
  readonly isOwn?: boolean;
}

/** A secret serves the servers after it, and any that have none. If a server comes first, also the one just before. */
function serversOf(args: readonly Argument[], omissions: Omission[]): SiteServer[] {
  const [servers, shared]: [SiteServer[], Partial<SiteServer>] = [[], {}];
  let [secret, secretsLead]: [Secret | undefined, boolean | undefined] = [undefined, undefined];
  for (const { isOwn, ...argument } of args) {
    const last = servers.at(-1);
    const [name = '', value = ''] = argument.text.split(/=(.*)/s);
    if (name === 'server' || name === 'secret') secretsLead ??= name === 'secret';
    if (name === 'server') {
      const [, bracketed, host, port] = /^(?:\[(.*)\]|([^:]*))(?::(\w+))?$/.exec(value) ?? [];
      servers.push({ address: bracketed ?? host ?? value, port, secret });
    } else if (name === 'secret') {
      secret = plainSecret(value);
      for (const server of servers) server.secret ??= secret;
      if (last && (isOwn || !secretsLead)) last.secret = secret;
    } else if (Object.hasOwn(SHARED, name)) ((isOwn && last) || shared)[SHARED[name as keyof typeof SHARED]] = value;
    else omissions.push({ ...argument, text: value ? `${name}=…` : name });
  }
  return servers.map((server) => ({ ...shared, ...server }));
}

export function readPamTacplus(lines: readonly string[]): Site {
  const [servers, omissions, loose]: [SiteServer[], Omission[], Argument[]] = [[], [], []];
  const forAll: Service[] = [];
  let continued = '';
  lines.forEach((raw, index) => {
    const [line, text] = [index + 1, continued + raw.trim()];
    continued = text.endsWith('\\') && text.includes('pam_') ? `${text.slice(0, -1)} ` : '';
    if (continued || text.startsWith('#')) return;
    const [, type = '', rest] = /^-?(\w+)\s.*?pam_tacplus\.so([^#]*)/.exec(text) ?? [];
    if (rest === undefined) {
      if (/^server=\S*,/.test(text))
        loose.push(...text.split(/,(?=\w+=)/).map((part) => ({ line, text: part, isOwn: true })));
      else if (/^\w+=/.test(text)) loose.push({ line, text });
      return;
    }
    const args = pamWords(rest).map((word) => ({ line, text: word }));
    const [own, service] = [serversOf(args, omissions), SERVICE_OF[type]];
    if (!service) omissions.push({ line, text });
    // Without servers of its own, a rule uses the one that authenticated.
    else if (own.length === 0) forAll.push(service);
    else for (const server of own) servers.push({ ...server, services: [service] });
  });
  const ofRules = servers.map((server) => ({ ...server, services: [...(server.services ?? []), ...forAll] }));
  return { servers: [...ofRules, ...serversOf(loose, omissions)], omissions };
}
