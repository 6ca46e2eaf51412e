import { existsSync, readFileSync } from 'node:fs';
import { writeFileDurably } from '../../datastore/files.js';
import type { HostUser } from '../../host/uids.js';
import { decodeText } from '../../text/decode.js';
import { systemReason } from '../../text/wording.js';
import { StartError } from '../errors.js';

const FORMAT = 1;
/** The kernel's UIDs have 32 bits, and the highest means none. A larger number could be taken for root's. */
const MAX_UID = 2 ** 32 - 2;

function isUser(user: Partial<HostUser> | null): user is HostUser {
  const { name, uid = 0, level = 0, since } = user ?? {};
  return (
    typeof name === 'string' &&
    Number.isInteger(uid) &&
    uid >= 1000 &&
    uid <= MAX_UID &&
    [level, since].every(Number.isInteger)
  );
}

/** A damaged file stops the start: without it, a UID that owns files could go to another name. */
export function readHostUsers(file: string): HostUser[] {
  if (!existsSync(file)) return [];
  try {
    const content: unknown = JSON.parse(decodeText(readFileSync(file), file));
    const { format, users } = (content ?? {}) as { format?: unknown; users?: HostUser[] };
    if (format === undefined) throw new Error('it does not say its format');
    if (format !== FORMAT) throw new Error(`its format is ${JSON.stringify(format)}, and this version knows ${FORMAT}`);
    if (!Array.isArray(users) || !users.every(isUser))
      throw new Error(`a user lacks a name, or a UID from 1000 to ${MAX_UID}`);
    for (const member of ['name', 'uid'] as const)
      if (new Set(users.map((user) => user[member])).size < users.length)
        throw new Error(`two users have one ${member}`);
    return users;
  } catch (error) {
    throw new StartError(`cannot use ${file}: ${systemReason(error)}. Nothing was changed`);
  }
}

export function writeHostUsers(file: string, users: readonly HostUser[]): void {
  writeFileDurably(file, `${JSON.stringify({ format: FORMAT, users }, undefined, 1)}\n`);
}
