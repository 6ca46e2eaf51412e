// The methods of io.systemd.UserDatabase (systemd.io/USER_GROUP_API), and its records (systemd.io/USER_RECORD).
import type { Account, HostUsers } from './users.js';
import type { Parameters } from './varlink.js';

export const USERDB_INTERFACE = 'io.systemd.UserDatabase';
/** The name of the socket, which each query must repeat. */
const USERDB_SERVICE = 'io.tacacs-agent';
export const USERDB_METHODS = ['GetUserRecord', 'GetGroupRecord', 'GetMemberships'] as const;

export interface UserdbQuery {
  readonly method: (typeof USERDB_METHODS)[number];
  readonly parameters: Parameters;
}

/** The parameters of each reply, or the name of an error of the interface. */
export type UserdbAnswer = readonly Parameters[] | 'BadService' | 'ConflictingRecordFound' | 'ServiceNotAvailable';

const isGiven = (value: unknown): boolean => value !== undefined && value !== null;

const KNOWN_PARAMETERS = ['service', 'userName', 'groupName', 'uid', 'gid'];

/** A filter such as `uidMin` is optional. A client that is told so filters by itself. */
export function unsupportedParameter(parameters: Parameters): string | undefined {
  return Object.keys(parameters).find((name) => isGiven(parameters[name]) && !KNOWN_PARAMETERS.includes(name));
}

async function matching(users: HostUsers, name: unknown, id: unknown): Promise<Account[]> {
  if (isGiven(name)) return [(typeof name === 'string' && (await users.named(name))) || []].flat();
  if (isGiven(id)) return [(typeof id === 'number' && users.numbered(id)) || []].flat();
  return users.all();
}

export async function answerUserdb(users: HostUsers, { method, parameters }: UserdbQuery): Promise<UserdbAnswer> {
  const { service, userName, groupName, uid, gid } = parameters;
  if (service !== USERDB_SERVICE) return 'BadService';
  if (method === 'GetMemberships') {
    const members = await matching(users, userName, undefined);
    const memberships = members.flatMap(({ name, groups }) =>
      groups.map((group) => ({ userName: name, groupName: group })),
    );
    return memberships.filter((membership) => !isGiven(groupName) || membership.groupName === groupName);
  }
  const [name, id] = method === 'GetUserRecord' ? [userName, uid] : [groupName, gid];
  const accounts = await matching(users, name, id);
  if (isGiven(name) && isGiven(id)) {
    const either = [...accounts, ...(await matching(users, undefined, id))];
    if (either.some((account) => account.name !== name || account.uid !== id)) return 'ConflictingRecordFound';
  }
  const recordOf = method === 'GetUserRecord' ? userRecord : groupRecord;
  return accounts.map((account) => ({
    record: { ...recordOf(account), disposition: 'regular', service },
    incomplete: false,
  }));
}

function userRecord({ name, uid, home, shell }: Account): Parameters {
  return { userName: name, realName: 'TACACS+ user', uid, gid: uid, homeDirectory: home, shell };
}

function groupRecord({ name, uid }: Account): Parameters {
  return { groupName: name, gid: uid };
}
