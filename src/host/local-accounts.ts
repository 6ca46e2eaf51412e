// What the host's own files say. NSS is never asked: it would ask the agent.
import { lstatSync, readFileSync, statSync } from 'node:fs';

/** Debian's and most others' bounds for the accounts of people, where login.defs has none. */
const [UID_MIN, UID_MAX] = [1000, 60_000];

export interface LocalAccounts {
  readonly users: ReadonlyMap<string, number>;
  readonly groups: ReadonlyMap<string, number>;
  /** Every UID and GID. */
  readonly numbers: ReadonlySet<number>;
  /** In lower case, since a server may ignore case. */
  readonly systemUsers: ReadonlySet<string>;
  readonly firstHumanUid: number;
}

export function readTextOrEmpty(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return '';
    throw error;
  }
}

function numbersByName(text: string): Map<string, number> {
  return new Map(
    Array.from(text.matchAll(/^\s*([^#:\s]+):[^:\n]*:(\d+):/gm), ([, name = '', id]) => [name, Number(id)]),
  );
}

export function readLocalAccounts(root = ''): LocalAccounts {
  const users = numbersByName(readTextOrEmpty(`${root}/etc/passwd`));
  const groups = numbersByName(readTextOrEmpty(`${root}/etc/group`));
  const definitions = readTextOrEmpty(`${root}/etc/login.defs`);
  const defined = (name: string, usual: number): number =>
    Number(new RegExp(`^\\s*${name}\\s+(\\d+)`, 'm').exec(definitions)?.[1] ?? usual);
  const [first, last] = [Math.max(UID_MIN, defined('UID_MIN', UID_MIN)), defined('UID_MAX', UID_MAX)];
  const isSystem = (uid: number): boolean => uid < first || (uid > last && uid <= 65_535);
  const systemUsers = new Set([
    'root',
    ...[...users].flatMap(([name, uid]) => (isSystem(uid) ? name.toLowerCase() : [])),
  ]);
  return {
    users,
    groups,
    numbers: new Set([...users.values(), ...groups.values()]),
    systemUsers,
    firstHumanUid: first,
  };
}

let known: { readonly stamp: string; readonly accounts: LocalAccounts } | undefined;

/** As they are now. */
export function localAccounts(): LocalAccounts {
  const stamp = ['passwd', 'group', 'login.defs']
    .map((name) => statSync(`/etc/${name}`, { throwIfNoEntry: false }))
    .map((file) => `${file?.ino} ${file?.size} ${file?.ctimeMs}`)
    .join();
  if (known?.stamp !== stamp) known = { stamp, accounts: readLocalAccounts() };
  return known.accounts;
}

/** A group's name is taken too: the user's own group would have it, and sudoers goes by names. */
export function isFreeName(name: string, { users, groups, systemUsers }: LocalAccounts): boolean {
  if (!/^[a-z][a-z0-9_.-]{0,31}$/.test(name) || /^(systemd-|nobody$|nogroup$)|\.$/.test(name)) return false;
  if (users.has(name) || groups.has(name) || systemUsers.has(name)) return false;
  return !lstatSync(`/run/systemd/dynamic-uid/direct:${name}`, { throwIfNoEntry: false });
}
