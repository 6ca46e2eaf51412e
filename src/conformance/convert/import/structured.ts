// SONiC's config_db.json, and OpenConfig's AAA model.
import { SERVICES } from '../../../tacacs/services.js';
import { decodeJunos, plainSecret } from './secrets.js';
import { given, type Omission, type Site, type SiteServer } from './site.js';

type Members = Readonly<Record<string, unknown>>;

/** Without the prefixes of modules. An address that is a key has colons too, and stays. */
function membersOf(value: unknown): Members {
  const pairs = typeof value === 'object' && value !== null ? Object.entries(value) : [];
  return Object.fromEntries(pairs.map(([name, member]) => [name.replace(/^[a-z]+-[\w-]+:/, ''), member]));
}

const at = (value: unknown, ...names: readonly string[]): unknown =>
  names.reduce((parent, name) => membersOf(parent)[name], value);
const listOf = (value: unknown): unknown[] => (value === undefined ? [] : [value].flat());
const textOf = (value: unknown): string | undefined =>
  ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : undefined;

function findAll(value: unknown, name: string): unknown[] {
  return Object.entries(membersOf(value)).flatMap(([own, member]) =>
    own === name ? listOf(member) : findAll(member, name),
  );
}

function others(where: string, members: Members, carried: readonly string[]): Omission[] {
  return Object.keys(members).flatMap((name) => (carried.includes(name) ? [] : { text: `${where} ${name}` }));
}

/** The highest priority is tried first. A login always asks for authorization too. */
export function readSonic(root: unknown): Site {
  const global = membersOf(at(root, 'TACPLUS', 'global'));
  const carried = ['passkey', 'key_encrypt', 'timeout', 'src_intf', 'src_ip', 'vrf'];
  const omissions = others('TACPLUS global', global, carried);
  const named = SERVICES.filter((service) => textOf(at(root, 'AAA', service, 'login'))?.includes('tacacs'));
  const used = SERVICES.filter(
    (service) => named.includes(service) || (service === 'authorization' && named.includes('authentication')),
  );
  const priorityOf = ([, server]: [string, unknown]): number => Number(at(server, 'priority') ?? 1);
  const listed = Object.entries(membersOf(at(root, 'TACPLUS_SERVER'))).sort(
    (one, other) => priorityOf(other) - priorityOf(one),
  );
  const servers = listed.map(([address, own]): SiteServer => {
    omissions.push(...others(`TACPLUS_SERVER ${address}`, membersOf(own), [...carried, 'priority', 'tcp_port']));
    const value = (name: string): string | undefined => textOf(at(own, name)) || textOf(global[name]) || undefined;
    const [passkey, isEncrypted] = [value('passkey'), /^true$/i.test(value('key_encrypt') ?? '')];
    return {
      address,
      port: value('tcp_port'),
      timeout: value('timeout'),
      secret: isEncrypted
        ? { undecodable: "key_encrypt needs the device's own key" }
        : passkey === undefined
          ? undefined
          : plainSecret(passkey),
      sourceIp: value('src_ip'),
      sourceInterface: value('src_intf'),
      vrf: value('vrf'),
      services: used.length > 0 ? used : SERVICES,
    };
  });
  return { servers, omissions };
}

function openConfigServer(entry: unknown, omissions: Omission[]): SiteServer {
  const leavesOf = (node: unknown): Members => membersOf(at(node, 'config') ?? at(node, 'state'));
  const leaves = { ...leavesOf(entry), ...leavesOf(at(entry, 'tacacs')) };
  const value = (name: string): string | undefined => textOf(leaves[name]);
  const [address, key] = [textOf(at(entry, 'address')) ?? value('address') ?? '', value('secret-key')];
  omissions.push(
    ...others(`server ${address}`, leaves, [
      'name',
      'address',
      'timeout',
      'port',
      'secret-key',
      'secret-key-hashed',
      'source-address',
    ]),
  );
  const hashed = value('secret-key-hashed') === undefined ? undefined : { undecodable: 'only its hash is given' };
  const secret = key === undefined ? hashed : decodeJunos(key);
  return given({
    address,
    name: value('name'),
    port: value('port'),
    timeout: value('timeout'),
    sourceIp: value('source-address'),
    secret,
  });
}

export function readOpenConfig(root: unknown): Site {
  const omissions: Omission[] = [];
  const groups = findAll(root, 'server-group')
    .filter(
      (group) =>
        /TACACS$/.test(textOf(at(group, 'config', 'type') ?? at(group, 'state', 'type')) ?? '') ||
        findAll(group, 'tacacs').length > 0,
    )
    .map((group) => ({
      name: textOf(at(group, 'name')),
      servers: listOf(at(group, 'servers', 'server')).map((entry) => openConfigServer(entry, omissions)),
    }));
  const named = (method: unknown): typeof groups =>
    groups.filter(({ name }) => name === method || /TACACS_ALL$/.test(textOf(method) ?? ''));
  const uses = SERVICES.map((service) => ({ service, used: findAll(root, `${service}-method`).flatMap(named) }));
  if (uses.every(({ used }) => used.length === 0))
    return { servers: groups.flatMap(({ servers }) => servers), omissions };
  for (const group of groups)
    if (!uses.some(({ used }) => used.includes(group)))
      omissions.push({ text: `server-group ${group.name}`, reason: 'no method uses it' });
  const servers = uses.flatMap(({ service, used }) =>
    used.flatMap((group) => group.servers.map((server) => ({ ...server, services: [service] }))),
  );
  return { servers, omissions };
}
