// Ways for the client to check a server's host key. Spread the result into the client's options.
import { createHmac } from 'node:crypto';
import { fingerprint } from '../ssh/keys.js';

export interface HostKeyCheck {
  /** Returns true to trust the key. It may throw an error that says why not. */
  verifyHostKey(blob: Buffer): boolean;
  /** Key algorithms to ask for first, since a server with several keys shows only one. */
  readonly preferredHostKeys?: readonly string[];
}

/** Trusts the one key with this fingerprint, written as `ssh-keygen -l` prints it. */
export function trustFingerprint(text: string): HostKeyCheck {
  const digest = /^(?:SHA256:)?([A-Za-z0-9+/]{43})=?$/i.exec(text.trim())?.[1];
  if (!digest) throw new Error('a fingerprint is "SHA256:" and 43 base64 characters, as "ssh-keygen -l" prints it');
  const expected = `SHA256:${digest}`;
  return {
    verifyHostKey(blob) {
      if (fingerprint(blob) === expected) return true;
      throw new Error(`the host key is ${fingerprint(blob)}, not ${expected}`);
    },
  };
}

interface Entry {
  readonly line: number;
  readonly revoked: boolean;
  readonly algorithm: string;
  readonly blob: Buffer;
}

/** Trusts the keys that the text of an OpenSSH known_hosts file lists for this host and port. */
export function trustKnownHosts(text: string, host: string, port: number): HostKeyCheck {
  if (text.includes('\0')) throw new Error('the known hosts are UTF-16 or binary; save them as UTF-8');
  const name = (port === 22 ? host : `[${host}]:${port}`).toLowerCase();
  const entries = entriesFor(text, name);
  const trusted = entries.filter((entry) => !entry.revoked);
  return {
    preferredHostKeys: trusted.map((entry) => entry.algorithm),
    verifyHostKey(blob) {
      const shown = `the host key ${fingerprint(blob)}`;
      const revoked = entries.find((entry) => entry.revoked && entry.blob.equals(blob));
      if (revoked) throw new Error(`${shown} is revoked on line ${revoked.line} of the known hosts`);
      if (trusted.some((entry) => entry.blob.equals(blob))) return true;
      if (trusted[0]) throw new Error(`${shown} differs from the one on line ${trusted[0].line} of the known hosts`);
      throw new Error(`${shown} cannot be checked: the known hosts have no key for ${name}`);
    },
  };
}

// Like OpenSSH, this passes over lines that it cannot read. Certificate authorities are not supported.
function entriesFor(text: string, name: string): Entry[] {
  return text.split(/\r\n?|\n/).flatMap((content, index) => {
    const fields = content.trim().split(/\s+/);
    const revoked = fields[0] === '@revoked';
    const [hosts, algorithm, base64] = revoked ? fields.slice(1) : fields;
    if (!hosts || !algorithm || !base64 || /^[#@]/.test(hosts) || !namesHost(hosts, name)) return [];
    return [{ line: index + 1, revoked, algorithm, blob: Buffer.from(base64, 'base64') }];
  });
}

function namesHost(hosts: string, name: string): boolean {
  if (hosts.startsWith('|1|')) {
    const [salt = '', hash] = hosts.slice(3).split('|');
    return createHmac('sha1', Buffer.from(salt, 'base64')).update(name).digest('base64') === hash;
  }
  const matching = hosts
    .toLowerCase()
    .split(',')
    .filter((pattern) => matchesWildcards(pattern.replace(/^!/, ''), name));
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}

// Not a regular expression, which would take exponential time on a pattern with many stars.
function matchesWildcards(pattern: string, name: string): boolean {
  let matched = [true, ...new Array<boolean>(name.length).fill(false)];
  for (const symbol of pattern) {
    const shortest = matched.indexOf(true);
    if (shortest < 0) return false;
    matched = matched.map((_, length, before) =>
      symbol === '*'
        ? length >= shortest
        : before[length - 1] === true && (symbol === '?' || symbol === name[length - 1]),
    );
  }
  return matched[name.length] === true;
}
