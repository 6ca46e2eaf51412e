// SSH key formats. Nothing here loads ssh2.
import { createHash, generateKeyPairSync, type KeyObject, randomBytes } from 'node:crypto';

export interface SshPublicKey {
  /** Such as `ssh-ed25519`: the `algorithm` leaf of an ietf-system authorized key. */
  readonly algorithm: string;
  /** The encoding of RFC 4253, 6.6: the `key-data` leaf. */
  readonly blob: Buffer;
}

export interface SshKeyPair extends SshPublicKey {
  /** The text of an unencrypted OpenSSH private key file. */
  readonly privateKey: string;
}

const MIN_RSA_BITS = 2048;
const MAX_RSA_BITS = 16384;
/** For each algorithm, the length of each field after the name; RSA's vary. */
const FIELD_LENGTHS = new Map([
  ['ssh-ed25519', [32]],
  ['ecdsa-sha2-nistp256', [8, 65]],
  ['ecdsa-sha2-nistp384', [8, 97]],
  ['ecdsa-sha2-nistp521', [8, 133]],
  ['ssh-rsa', [undefined, undefined]],
]);

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function encodeFields(...fields: (string | Buffer)[]): Buffer {
  return Buffer.concat(fields.flatMap((field) => [uint32(Buffer.byteLength(field)), Buffer.from(field)]));
}

function decodeFields(blob: Buffer): Buffer[] | undefined {
  const fields: Buffer[] = [];
  for (let start = 0; start < blob.length; ) {
    if (start + 4 > blob.length) return undefined;
    const end = start + 4 + blob.readUInt32BE(start);
    if (end > blob.length) return undefined;
    fields.push(blob.subarray(start + 4, end));
    start = end;
  }
  return fields;
}

/** A new Ed25519 key for a host or a user. ssh2's own generator spoils a key that starts with a zero byte. */
export function generateSshKey(comment = ''): SshKeyPair {
  const algorithm = 'ssh-ed25519';
  const pair = generateKeyPairSync('ed25519', {
    publicKeyEncoding: { type: 'spki', format: 'der' },
    privateKeyEncoding: { type: 'pkcs8', format: 'der' },
  });
  // Both encodings end with the 32 bytes of the key (RFC 8410).
  const point = pair.publicKey.subarray(-32);
  const seed = pair.privateKey.subarray(-32);
  const blob = encodeFields(algorithm, point);
  return { algorithm, blob, privateKey: keyFile(blob, randomBytes(4), seed, Buffer.from(comment)) };
}

const KEY_FILE_START = Buffer.concat([Buffer.from('openssh-key-v1\0'), encodeFields('none', 'none', ''), uint32(1)]);

function keyFile(blob: Buffer, check: Buffer, seed: Buffer, comment: Buffer): string {
  const secret = Buffer.concat([check, check, blob, encodeFields(Buffer.concat([seed, blob.subarray(-32)]), comment)]);
  const padding = Buffer.from([1, 2, 3, 4, 5, 6, 7]).subarray(0, -secret.length & 7);
  const file = Buffer.concat([KEY_FILE_START, encodeFields(blob, Buffer.concat([secret, padding]))]);
  const lines = file.toString('base64').replace(/.{1,70}/g, '$&\n');
  return `-----BEGIN OPENSSH PRIVATE KEY-----\n${lines}-----END OPENSSH PRIVATE KEY-----\n`;
}

/** The public half of a file as `generateSshKey` writes it, which is then known to be whole without loading ssh2. */
export function generatedPublicKey(privateKey: string): SshPublicKey | undefined {
  const file = Buffer.from(privateKey.replace(/-----.*/g, ''), 'base64');
  const [blob, secret] = decodeFields(file.subarray(KEY_FILE_START.length)) ?? [];
  if (!blob || !secret) return undefined;
  const pair = secret.subarray(12 + blob.length);
  const key = { algorithm: 'ssh-ed25519', blob };
  const comment = pair.subarray(68, 68 + (pair[67] ?? 0));
  return !publicKeyFault(key) && keyFile(blob, secret.subarray(0, 4), pair.subarray(0, 32), comment) === privateKey
    ? key
    : undefined;
}

/** Why the server would not let this key log in, or undefined if it would. */
export function publicKeyFault({ algorithm, blob }: SshPublicKey): string | undefined {
  const lengths = FIELD_LENGTHS.get(algorithm);
  if (!lengths) return `the key's algorithm is not one of ${[...FIELD_LENGTHS.keys()].join(', ')}`;
  const [name, ...fields] = decodeFields(blob) ?? [];
  const whole =
    name?.toString('latin1') === algorithm &&
    fields.length === lengths.length &&
    fields.every((field, index) => field.length === (lengths[index] ?? field.length));
  if (!whole) return `the key data is not a whole ${algorithm} key`;
  if (algorithm !== 'ssh-rsa') return undefined;
  const bits = bitLength(fields[1] ?? Buffer.alloc(0));
  if (bits >= MIN_RSA_BITS && bits <= MAX_RSA_BITS) return undefined;
  return `the RSA key has ${bits} bits, and must have ${MIN_RSA_BITS} to ${MAX_RSA_BITS}`;
}

function bitLength(number: Buffer): number {
  const first = number.findIndex((byte) => byte !== 0);
  return first < 0 ? 0 : (number.length - first - 1) * 8 + 32 - Math.clz32(number.readUInt8(first));
}

/** Reads `ALGORITHM BASE64 [COMMENT]`, as in a `.pub` file. Throws for a key that could not log in. */
export function parsePublicKeyLine(text: string): SshPublicKey & { readonly comment: string } {
  const line = text.trim();
  if (line === '') throw new Error('the public key is empty');
  if (line.includes('\0')) throw new Error('the public key is UTF-16 or binary; save it as UTF-8');
  if (line.includes('PRIVATE KEY-----')) throw new Error('this is a private key; give the public one (the .pub file)');
  if (line.startsWith('---')) throw new Error('this is not a whole public key in OpenSSH, RFC 4716 or PEM form');
  if (/[\r\n]/.test(line)) throw new Error('expected one public key on one line, but found several lines');
  const [, algorithm, base64, comment = ''] = /^(\S+)\s+([A-Za-z0-9+/]+={0,2})(?:\s+(.*))?$/s.exec(line) ?? [];
  if (algorithm === undefined || base64 === undefined) {
    throw new Error('expected a public key as "ALGORITHM BASE64 [COMMENT]", with no options before it');
  }
  const key = { algorithm, blob: Buffer.from(base64, 'base64'), comment };
  const fault = publicKeyFault(key);
  if (fault) throw new Error(fault);
  return key;
}

/** RFC 4253, 6.6; RFC 5656, 3.1; RFC 8709, 4. */
export function sshPublicKeyOf(key: KeyObject): SshPublicKey {
  const { kty, crv = '', ...members } = key.export({ format: 'jwk' });
  const octets = (name: 'n' | 'e' | 'x' | 'y'): Buffer => Buffer.from(members[name] ?? '', 'base64url');
  const positive = (number: Buffer): Buffer =>
    (number[0] ?? 0) < 0x80 ? number : Buffer.concat([Buffer.of(0), number]);
  const curve = `nistp${crv.slice(2)}`;
  const [algorithm, ...fields] =
    kty === 'RSA'
      ? (['ssh-rsa', positive(octets('e')), positive(octets('n'))] as const)
      : kty === 'EC'
        ? ([`ecdsa-sha2-${curve}`, curve, Buffer.concat([Buffer.of(4), octets('x'), octets('y')])] as const)
        : ([`ssh-${crv.toLowerCase()}`, octets('x')] as const);
  return { algorithm, blob: encodeFields(algorithm, ...fields) };
}

export function formatPublicKey({ algorithm, blob }: SshPublicKey): string {
  return `${algorithm} ${blob.toString('base64')}`;
}

/** As `ssh-keygen -l` prints it. */
export function fingerprint(blob: Buffer): string {
  return `SHA256:${createHash('sha256').update(blob).digest('base64').replace(/=+$/, '')}`;
}
