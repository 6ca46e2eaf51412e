import type { Change } from '../data/diff.js';
import { applyEdit } from '../data/edit.js';
import { type DataError, throwIfAny } from '../data/errors.js';
import { type Entry, entriesOf, type Interior, interior, type Leaf, leaf, rooted } from '../data/tree.js';
import { authentication, bytes, entries, entry, nodeOf, type Place, text, unusable } from '../model/navigate.js';
import { cryptRounds, hashPassword, MAX_PASSWORD_BYTES } from './crypt.js';

export interface UserRules {
  readonly maxCryptRounds: number;
  /** Why this SSH key could not log in, if it could not. */
  sshKeyFault(key: { algorithm: string; blob: Buffer }): string | undefined;
}

/** Hashing blocks for some milliseconds each time. */
const MAX_CLEARTEXT_PASSWORDS = 200;
const CLEARTEXT = '$0$';

/** Replaces each `$0$` password by its hash (RFC 7317, 5). A password that is set again keeps the hash that it had. */
export function hashPasswords(before: Interior, after: Interior): Interior {
  const [old, users] = [authentication(before), authentication(after)];
  if (!users || nodeOf(users, 'user') === nodeOf(old, 'user')) return after;
  const inClear = entries(users, 'user').filter(hasCleartext);
  throwIfAny(cleartextFaults(inClear));
  const hashed = inClear.map((user): Entry => {
    const password = nodeOf(user, 'password') as Leaf;
    const value = hashPassword(
      password.value.slice(CLEARTEXT.length),
      text(entry(old, 'user', text(user, 'name')), 'password'),
    );
    return interior(
      user.node.schema,
      user.node.children.with(password.schema.slot, leaf(password.schema, { ...password, value })),
    );
  });
  const list = hashed[0] && entriesOf(hashed[0].schema, hashed);
  return list ? applyEdit(after, rooted(users.path(), list)) : after;
}

const hasCleartext = (user: Place): boolean => text(user, 'password')?.startsWith(CLEARTEXT) ?? false;

function cleartextFaults(inClear: readonly Place[]): DataError[] {
  const excess = inClear[MAX_CLEARTEXT_PASSWORDS];
  if (excess)
    return [
      unusable(
        excess,
        'password',
        `one change may hold at most ${MAX_CLEARTEXT_PASSWORDS} passwords in clear text; give hashes`,
      ),
    ];
  return inClear.flatMap((user) => {
    const size = Buffer.byteLength(text(user, 'password') ?? '') - CLEARTEXT.length;
    if (size === 0) return unusable(user, 'password', 'the password is empty; delete it to turn password logins off');
    return size > MAX_PASSWORD_BYTES
      ? unusable(user, 'password', `a password has at most ${MAX_PASSWORD_BYTES} bytes`)
      : [];
  });
}

/** Passwords and keys with which nobody could log in. */
export function userFaults(config: Interior, rules: UserRules): DataError[] {
  const users = entries(authentication(config), 'user');
  const stored = users.flatMap((user) => {
    const password = text(user, 'password');
    const rounds = password === undefined || password.startsWith(CLEARTEXT) ? 0 : cryptRounds(password);
    const faults = entries(user, 'authorized-key').flatMap((key) => {
      const reason = rules.sshKeyFault({ algorithm: text(key, 'algorithm') ?? '', blob: bytes(key, 'key-data') });
      return reason ? [unusable(key, 'key-data', reason)] : [];
    });
    if (rounds === undefined)
      faults.push(
        unusable(user, 'password', 'MD5 hashes ($1$) are not supported; use $5$, $6$, or $0$ and the password'),
      );
    else if (rounds > rules.maxCryptRounds)
      faults.push(unusable(user, 'password', `the hash has more rounds than the limit of ${rules.maxCryptRounds}`));
    return faults;
  });
  return [...cleartextFaults(users.filter(hasCleartext)), ...stored];
}

/** The names of the users that these changes delete. */
export function removedUsers(changes: readonly Change[]): Set<string> {
  const isUser = ({ path }: Change): boolean =>
    path.map(({ schema }) => schema.name).join('/') === 'system/authentication/user';
  return new Set(
    changes.flatMap((change) =>
      change.operation === 'delete' && isUser(change) ? (change.path[2]?.keys?.[0]?.value ?? []) : [],
    ),
  );
}
