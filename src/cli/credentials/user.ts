import { type Command, Option } from 'commander';
import { fingerprint, parsePublicKeyLine } from '../../netconf/ssh/keys.js';
import { messageOf } from '../../tacacs/errors.js';
import type { JsonObject } from '../../text/json.js';
import { quote } from '../../text/wording.js';
import { entry } from '../shared/agent-client.js';
import { type ChangeOptions, type PatchEdit, printJson } from '../shared/changes.js';
import { collect, inputName, readInput } from '../shared/input.js';
import { changingCommand, commaList, commit, named, readConfig, reportingCommand, SYSTEM } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { MAX_SECRET_FILE_BYTES, readNewSecret, textOf } from '../shared/secret-input.js';
import { formatTable, headings } from '../shared/table.js';
import { READ_ONLY_GROUP, readOnlyRuleEdits } from './read-only.js';
import { asOpenSshLines } from './ssh-key-file.js';

interface Options extends ChangeOptions {
  readonly sshKey?: readonly string[];
  readonly password?: boolean;
  readonly passwordFile?: string;
  readonly group?: readonly string[];
  readonly readOnly?: boolean;
  readonly localOnly?: boolean;
}

interface User {
  readonly name: string;
  readonly password?: string;
  readonly 'authorized-key'?: readonly { readonly name: string; readonly 'key-data': string }[];
}

interface Accounts {
  readonly users: readonly User[];
  readonly groups: readonly { readonly name: string; readonly 'user-name'?: readonly string[] }[];
  readonly takesLocalPasswords: boolean;
  readonly localOnly: readonly string[];
}

const AUTHENTICATION = `${SYSTEM}/authentication`;
const LOCAL_ONLY = 'tacacs-agent:local-only-user';
const GROUPS = '/ietf-netconf-acm:nacm/groups';
const userPath = (name: string): string => entry(`${AUTHENTICATION}/user`, name);

export function register(program: Command): void {
  const user = program.command('user').description('manage who may log in to the agent itself');
  const withLogins = (name: string, description: string): Command =>
    changingCommand(user, name, description)
      .argument('<NAME>')
      .option('--ssh-key <FILE>', 'OpenSSH public keys, one on each line', collect)
      .option('--password', 'ask for a password, or read a line of standard input')
      .addOption(new Option('--password-file <FILE>', 'read the password from a file').conflicts('password'))
      .option('--group <GROUPS>', 'NACM groups; the group admin may do everything', commaList)
      .addOption(new Option('--read-only', 'may read and subscribe, and not even lock').conflicts('group'))
      .option('--local-only', 'never ask a TACACS+ server about this name');

  withLogins('add', 'add a user, with SSH keys, a password or both')
    .addHelpText(
      'after',
      `
A user in no group may read all but the secrets, and change nothing, but may hold a lock.

Examples:
  tacacs-agent user add controller --ssh-key id_ed25519.pub --group admin
  tacacs-agent user add monitor --password --read-only`,
    )
    .action((name: string, options: Options) => put(name, options, true));

  withLogins('set', "replace a user's keys, password or groups; what is not named stays")
    .option('--no-password', 'remove the password')
    .option('--no-local-only', 'let TACACS+ servers vouch for this name too')
    .addHelpText(
      'after',
      `
Examples:
  tacacs-agent user set controller --ssh-key new.pub
  tacacs-agent user set monitor --group ""`,
    )
    .action((name: string, options: Options) => put(name, options, false));

  reportingCommand(user, 'list', 'list the users, with their groups and keys')
    .addHelpText('after', '\nExample:\n  tacacs-agent user list')
    .action(list);

  changingCommand(user, 'remove', 'remove a user, from every group too, and end their sessions')
    .argument('<NAME>')
    .addHelpText('after', '\nExample:\n  tacacs-agent user remove monitor')
    .action(async (name: string, options: Options) => {
      const accounts = await readAccounts(options);
      named(accounts.users, 'user', name);
      const edits: PatchEdit[] = [{ operation: 'delete', target: userPath(name) }, ...groupEdits(name, [], accounts)];
      await commit(options, edits, `removed the user ${name}`);
    });
}

async function readAccounts(options: ChangeOptions): Promise<Accounts> {
  const logins = await readConfig<{ user?: User[]; 'user-authentication-order'?: string[]; [LOCAL_ONLY]?: string[] }>(
    options,
    AUTHENTICATION,
  );
  return {
    users: logins?.user ?? [],
    localOnly: logins?.[LOCAL_ONLY] ?? [],
    groups: (await readConfig<{ group?: Accounts['groups'] }>(options, GROUPS))?.group ?? [],
    takesLocalPasswords: logins?.['user-authentication-order']?.some((way) => way.endsWith('local-users')) ?? false,
  };
}

function groupsOf(name: string, { groups }: Accounts): string[] {
  return groups.filter((group) => group['user-name']?.includes(name)).map((group) => group.name);
}

function groupEdits(name: string, wanted: readonly string[], accounts: Accounts): PatchEdit[] {
  const groupPath = (group: string): string => entry(`${GROUPS}/group`, group);
  const left = groupsOf(name, accounts).filter((group) => !wanted.includes(group));
  return [
    ...left.map((group): PatchEdit => ({ operation: 'remove', target: entry(`${groupPath(group)}/user-name`, name) })),
    ...wanted.map(
      (group): PatchEdit => ({
        operation: 'merge',
        target: groupPath(group),
        value: { 'ietf-netconf-acm:group': [{ name: group, 'user-name': [name] }] },
      }),
    ),
  ];
}

async function readSshKeys(file: string): Promise<[name: string, entry: JsonObject][]> {
  const text = textOf(await readInput(file, MAX_SECRET_FILE_BYTES), file);
  let lines: string[];
  try {
    lines = asOpenSshLines(text);
  } catch (error) {
    throw new Failure(Exit.usage, `${inputName(file)}: ${messageOf(error)}`);
  }
  const keys = lines.flatMap((line, index): [string, JsonObject][] => {
    if (/^\s*(#|$)/.test(line)) return [];
    try {
      const { algorithm, blob } = parsePublicKeyLine(line);
      return [[fingerprint(blob), { name: fingerprint(blob), algorithm, 'key-data': blob.toString('base64') }]];
    } catch (error) {
      throw new Failure(Exit.usage, `${inputName(file)}:${index + 1}: ${messageOf(error)}`);
    }
  });
  if (keys.length === 0) throw new Failure(Exit.usage, `${inputName(file)} holds no public key`);
  return keys;
}

/** The user's entry, as far as the options give it, after the removal of what it replaces. */
async function loginEdits(name: string, options: Options, old: User | undefined): Promise<PatchEdit[]> {
  const keys = new Map<string, JsonObject>();
  for (const file of options.sshKey ?? []) for (const [label, key] of await readSshKeys(file)) keys.set(label, key);
  const hasPassword = options.password || options.passwordFile !== undefined;
  // The agent stores only its hash (RFC 7317, 5).
  const password = hasPassword ? `$0$${await readNewSecret('password', options.passwordFile)}` : undefined;
  const target = userPath(name);
  const gone = [
    ...(keys.size > 0 ? (old?.['authorized-key'] ?? []) : []).map((key) => entry(`${target}/authorized-key`, key.name)),
    ...(options.password === false ? [`${target}/password`] : []),
  ];
  const content = { name, password, 'authorized-key': keys.size > 0 ? [...keys.values()] : undefined };
  // An edit below the entry fails if someone has just removed the user, whom the merge would bring back.
  const stillThere: PatchEdit[] = old ? [{ operation: 'merge', target: `${target}/name`, value: { name } }] : [];
  return [
    ...stillThere,
    ...gone.map((path): PatchEdit => ({ operation: 'remove', target: path })),
    { operation: old ? 'merge' : 'create', target, value: { 'ietf-system:user': [content] } },
  ];
}

async function put(name: string, options: Options, isNew: boolean): Promise<void> {
  const { sshKey, password, passwordFile, readOnly, localOnly } = options;
  const group = readOnly ? [READ_ONLY_GROUP] : options.group;
  if ((sshKey ?? password ?? passwordFile ?? (isNew ? undefined : (group ?? localOnly))) === undefined)
    throw new Failure(
      Exit.usage,
      `give --ssh-key, --password or --password-file${isNew ? '' : ', or --group, --read-only or --local-only'}`,
    );
  const accounts = await readAccounts(options);
  if (isNew && accounts.users.some((user) => user.name === name))
    throw new Failure(Exit.refused, `there is already a user ${quote(name)}; change it with "user set"`);
  const old = isNew ? undefined : named(accounts.users, 'user', name);
  const edits = [...(await loginEdits(name, options, old)), ...(group ? groupEdits(name, group, accounts) : [])];
  if (readOnly) edits.push(...readOnlyRuleEdits());
  const target = entry(`${AUTHENTICATION}/${LOCAL_ONLY}`, name);
  if (localOnly !== undefined)
    edits.push(
      localOnly ? { operation: 'merge', target, value: { [LOCAL_ONLY]: [name] } } : { operation: 'remove', target },
    );
  await commit(options, edits, `${isNew ? 'added' : 'changed'} the user ${name}`);
  if ((password || passwordFile) && !accounts.takesLocalPasswords)
    remark('warning: user-authentication-order does not list local-users, so this password is not accepted');
  const unknown = options.group?.filter((wanted) => !accounts.groups.some((known) => known.name === wanted)) ?? [];
  const ruleLists =
    unknown.length > 0 ? await readConfig<{ group?: string[] }[]>(options, '/ietf-netconf-acm:nacm/rule-list') : [];
  for (const fresh of unknown.filter((wanted) => !ruleLists?.some((list) => list.group?.includes(wanted))))
    remark(`warning: the group ${quote(fresh)} is new; it grants only what a NACM rule-list gives it`);
}

async function list(options: ChangeOptions): Promise<void> {
  const accounts = await readAccounts(options);
  const users = accounts.users.map((user) => ({
    name: user.name,
    groups: groupsOf(user.name, accounts),
    password: user.password !== undefined,
    'local-only': accounts.localOnly.includes(user.name),
    keys: (user['authorized-key'] ?? []).map((key) => fingerprint(Buffer.from(key['key-data'], 'base64'))),
  }));
  if (options.output === 'json') return printJson({ users });
  const rows = users.map(({ name, groups, password, keys, 'local-only': isLocalOnly }) => [
    name,
    groups.join(',') || '-',
    password ? 'yes' : 'no',
    isLocalOnly ? 'yes' : 'no',
    keys.join(' ') || '-',
  ]);
  print(formatTable([headings('NAME', 'GROUPS', 'PASSWORD', 'LOCAL ONLY', 'SSH KEYS'), ...rows]));
}
