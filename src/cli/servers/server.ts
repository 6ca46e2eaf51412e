import { type Command, Option } from 'commander';
import type { JsonObject } from '../../text/json.js';
import { alternatives, quote } from '../../text/wording.js';
import { entry, Refusal } from '../shared/agent-client.js';
import type { ChangeOptions, PatchEdit } from '../shared/changes.js';
import { changingCommand, commaList, commit, named, readConfig, reportingCommand } from '../shared/operator.js';
import { Exit, Failure } from '../shared/outcome.js';
import { readServers, type ServerEntry, serverPath, usesTls } from './server-entry.js';
import { addServerOptions, hostOnly, type ServerOptions, serverMembers, wantsTls } from './server-options.js';
import { status } from './status.js';

interface Place {
  readonly first?: boolean;
  readonly last?: boolean;
  readonly before?: string;
  readonly after?: string;
}

type Options = ServerOptions & Place & { readonly unset?: readonly string[] };

const PORTS = { secret: 49, tls: 300 } as const;
const PLACES = ['first', 'last', 'before', 'after'] as const;
/** What `--unset` takes, and the node that each word removes. */
const OPTIONAL: ReadonlyMap<string, string> = new Map([
  ...['timeout', 'single-connection', 'source-ip', 'source-interface', 'domain-name', 'client-identity'].map(
    (name) => [name, name] as const,
  ),
  ['vrf', 'vrf-instance'],
  ['sni', 'sni-enabled'],
  ['cipher-suite', 'hello-params'],
]);

export function register(program: Command): void {
  const server = program.command('server').description('add, change, reorder and remove TACACS+ servers');

  addPlaceOptions(addServerOptions(changingCommand(server, 'add', 'add a server, by default as the last')))
    .argument('<NAME>', 'a label of your choice')
    .argument('<ADDRESS>', 'an IP address or a host name', hostOnly)
    .addHelpText(
      'after',
      `
With no option for TLS, the shared secret is asked for, or read from standard input.

Examples:
  tacacs-agent server add east 192.0.2.10 --secret-file secret.txt
  tacacs-agent server add west west.example.net --certificate device --ca tacacs-ca --first
  tacacs-agent server add logs 192.0.2.12 --type accounting --psk logs --psk-identity device.example.net`,
    )
    .action((name: string, address: string, options: Options) => add(name, { ...options, address }));

  const set = changingCommand(server, 'set', 'change a server; what is not named stays as it is')
    .argument('<NAME>')
    .option('--unset <NAMES>', `remove any of ${[...OPTIONAL.keys()].join(', ')}`, commaList)
    .optionsGroup('Reaching the server:')
    .option('--address <ADDRESS>', 'an IP address or a host name', hostOnly);
  addPlaceOptions(addServerOptions(set))
    .addHelpText(
      'after',
      `
When a server moves to TLS or back, port 49 becomes 300 or the reverse. Any other port stays.

Examples:
  tacacs-agent server set east --timeout 10 --unset source-ip
  tacacs-agent server set east --secret
  tacacs-agent server set east --certificate device --ca tacacs-ca --domain-name east.example.net`,
    )
    .action(change);

  addPlaceOptions(changingCommand(server, 'move', 'change the order in which the servers are tried'))
    .argument('<NAME>')
    .addHelpText('after', '\nExample:\n  tacacs-agent server move west --before east')
    .action((name: string, options: Options) => {
      if (PLACES.some((where) => options[where] !== undefined)) return change(name, options);
      throw new Failure(Exit.usage, 'say where to, with --first, --last, --before or --after');
    });

  reportingCommand(server, 'list', 'list the servers, as "status" does')
    .addHelpText('after', '\nExample:\n  tacacs-agent server list')
    .action((options: ChangeOptions) => status(undefined, options));

  changingCommand(server, 'remove', 'remove a server; its keys stay in the keystore and truststore')
    .argument('<NAME>')
    .addHelpText('after', '\nExample:\n  tacacs-agent server remove east')
    .action(async (name: string, options: Options) => {
      named(await readServers(options, 'config'), 'server', name);
      await commit(options, [{ operation: 'delete', target: serverPath(name) }], `removed the server ${name}`);
    });
}

function addPlaceOptions(command: Command): Command {
  command.optionsGroup('Its place in the order:');
  for (const where of PLACES) {
    const option =
      where === 'first' || where === 'last'
        ? new Option(`--${where}`, `try it ${where}`)
        : new Option(`--${where} <NAME>`, `try it just ${where} this one`);
    command.addOption(option.conflicts(PLACES.filter((other) => other !== where)));
  }
  return command;
}

function moveEdits(name: string, place: Place, servers: readonly ServerEntry[]): PatchEdit[] {
  const [where, neighbour] = [PLACES.find((word) => place[word] !== undefined), place.before ?? place.after];
  if (neighbour === name) throw new Failure(Exit.usage, `a server cannot come ${where} itself`);
  const point = neighbour === undefined ? undefined : serverPath(named(servers, 'server', neighbour).name);
  return where ? [{ operation: 'move', target: serverPath(name), where, point }] : [];
}

/** The model refers to interfaces and VRFs by entries that exist only for that purpose, so these come along. */
async function referentEdits(options: ServerOptions, oldVrf?: string, oldInterface?: string): Promise<PatchEdit[]> {
  if ((options.vrf ?? options.sourceInterface) === undefined) return [];
  const vrf = options.vrf ?? oldVrf;
  const name = options.sourceInterface ?? (options.sourceIp === undefined ? oldInterface : undefined);
  const edits: PatchEdit[] = [];
  if (vrf !== undefined) {
    const target = entry('/ietf-network-instance:network-instances/network-instance', vrf);
    edits.push({ operation: 'merge', target, value: { 'ietf-network-instance:network-instance': [{ name: vrf }] } });
  }
  if (name === undefined) return edits;
  const target = entry('/ietf-interfaces:interfaces/interface', name);
  const type = (await readConfig(options, target)) ? undefined : 'iana-if-type:other';
  const content = { name, type, 'ietf-network-instance:bind-ni-name': vrf };
  return [...edits, { operation: 'merge', target, value: { 'ietf-interfaces:interface': [content] } }];
}

function requireTrust({ ca, pinned, pinnedKeys, psk, serverCredentials }: ServerOptions): void {
  if ((ca ?? pinned ?? pinnedKeys ?? psk ?? serverCredentials) !== undefined) return;
  throw new Failure(
    Exit.usage,
    'TLS needs a way to trust the server: --ca, --pinned, --pinned-keys, --psk or --server-credentials',
  );
}

async function add(name: string, options: Options): Promise<void> {
  const isTls = wantsTls(options);
  if (isTls) requireTrust(options);
  const servers = await readServers(options, 'config');
  if (servers.some((server) => server.name === name))
    throw new Failure(Exit.refused, `there is already a server ${quote(name)}; change it with "server set"`);
  const move = moveEdits(name, options, servers);
  const content = {
    name,
    'server-type': 'authentication authorization accounting',
    port: isTls ? PORTS.tls : PORTS.secret,
    ...(await serverMembers({ ...options, secret: !isTls })),
  };
  const create: PatchEdit = { operation: 'create', target: serverPath(name), value: { server: [content] } };
  await commit(options, [...(await referentEdits(options)), create, ...move], `added the server ${name}`).catch(
    explainReference,
  );
}

function unsetNodes({ unset = [] }: Options): string[] {
  return unset.map((word) => {
    const node = OPTIONAL.get(word) ?? [...OPTIONAL.values()].find((name) => name === word);
    if (node) return node;
    throw new Failure(
      Exit.usage,
      `--unset takes ${alternatives([...OPTIONAL.keys()], OPTIONAL.size)}, not ${quote(word)}`,
    );
  });
}

/** TLS has a port of its own (RFC 9887, 3.1), so a standard port follows the transport. */
function portAfter(old: ServerEntry, members: JsonObject): number | undefined {
  if (old.port === PORTS.secret && !usesTls(old) && 'server-authentication' in members) return PORTS.tls;
  return old.port === PORTS.tls && usesTls(old) && 'shared-secret' in members ? PORTS.secret : undefined;
}

async function change(name: string, options: Options): Promise<void> {
  const unset = unsetNodes(options);
  const servers = await readServers(options, 'config');
  const old = named(servers, 'server', name);
  if (wantsTls(options) && !usesTls(old)) requireTrust(options);
  const move = moveEdits(name, options, servers);
  const members = await serverMembers(options);
  if (Object.keys(members).length + unset.length + move.length === 0)
    throw new Failure(Exit.usage, 'nothing to change; --help lists the options');
  const [target, port] = [serverPath(name), options.port ?? portAfter(old, members)];
  // A container that is given replaces the old one: merged, earlier trust would linger.
  const replaced = Object.keys(members).filter((member) => typeof members[member] === 'object');
  const kept = (leaf: 'vrf-instance' | 'source-interface'): string | undefined =>
    unset.includes(leaf) ? undefined : old[leaf];
  const edits: PatchEdit[] = [
    ...(await referentEdits(options, kept('vrf-instance'), kept('source-interface'))),
    ...[...unset, ...replaced].map((node): PatchEdit => ({ operation: 'remove', target: `${target}/${node}` })),
    { operation: 'merge', target, value: { server: [{ name, ...members, port }] } },
    ...move,
  ];
  await commit(options, edits, `changed the server ${name}`).catch(explainReference);
}

/** People give a file's name where that of a bag or key belongs. */
function explainReference(error: unknown): never {
  const [fault] = error instanceof Refusal ? error.faults : [];
  const store = /central-(key|trust)store-reference$/.exec(fault?.['error-path'] ?? '')?.[1];
  if (!(error instanceof Refusal && store && fault?.['error-app-tag'] === 'instance-required')) throw error;
  throw new Failure(error.status, `${error.message} (import it first; "tacacs-agent ${store} list" shows the names)`);
}
