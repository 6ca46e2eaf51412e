import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { invalidKey } from './errors.js';
import { type Block, readBlocks } from './pem.js';

function decodePrivateKey({ der, label, encrypted }: Block): KeyObject | undefined {
  const locked = 'the private key is encrypted; decrypt it first, for example with "openssl pkey -in FILE"';
  if (encrypted || label === 'ENCRYPTED PRIVATE KEY') throw invalidKey(locked);
  if (label === 'OPENSSH PRIVATE KEY') throw invalidKey('this is an OpenSSH key; TLS needs PKCS#1, SEC1 or PKCS#8');
  for (const type of ['pkcs8', 'pkcs1', 'sec1'] as const) {
    try {
      return createPrivateKey({ key: der, format: 'der', type });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ERR_MISSING_PASSPHRASE') throw invalidKey(locked);
    }
  }
  return undefined;
}

/** Reads a PKCS#1, SEC1 or PKCS#8 private key, in DER or PEM. */
export function parsePrivateKey(bytes: Uint8Array): KeyObject {
  const blocks = readBlocks(bytes).filter(({ label }) => label?.endsWith('PRIVATE KEY') ?? true);
  if (blocks.length > 1) throw invalidKey('the data holds more than one private key');
  const key = blocks[0] && decodePrivateKey(blocks[0]);
  if (!key) throw invalidKey('the data is not a PKCS#1, SEC1 or PKCS#8 private key');
  return key;
}

/** Reads a SubjectPublicKeyInfo, in DER or PEM. */
export function parsePublicKey(bytes: Uint8Array): KeyObject {
  const [block, ...others] = readBlocks(bytes).filter(({ label }) => label === undefined || label === 'PUBLIC KEY');
  if (others.length > 0) throw invalidKey('the data holds more than one public key');
  try {
    return createPublicKey({ key: block?.der ?? Buffer.alloc(0), format: 'der', type: 'spki' });
  } catch {
    throw invalidKey('the data is not a public key in SubjectPublicKeyInfo form');
  }
}

const publicHalfOf = (key: KeyObject): KeyObject => (key.type === 'private' ? createPublicKey(key) : key);

/** The DER SubjectPublicKeyInfo of a public or private key. */
export function publicKeyInfo(key: KeyObject): Buffer {
  return publicHalfOf(key).export({ format: 'der', type: 'spki' });
}

/** Whether two keys, public or private, belong to one pair. A point on a curve may be compressed in one of them. */
export function samePair(a: KeyObject, b: KeyObject): boolean {
  if (publicKeyInfo(a).equals(publicKeyInfo(b))) return true;
  return [a, b].every((key) => key.asymmetricKeyType === 'ec') && publicHalfOf(a).equals(publicHalfOf(b));
}

/** Why the key is too short for TLS, if it is (RFC 9325, 4.5, by way of RFC 9887, 5.1.3). */
export function weaknessOf(key: KeyObject): string | undefined {
  const { modulusLength: bits = Infinity, namedCurve = 'unnamed' } = key.asymmetricKeyDetails ?? {};
  // A curve's name holds its size, as in prime256v1 and brainpoolP384r1.
  if (key.asymmetricKeyType === 'ec' && !(Number(/\d{3}/.exec(namedCurve)?.[0]) >= 224))
    return `an elliptic curve needs a name and at least 224 bits; this one is ${namedCurve}`;
  return bits < 2048 ? `an RSA key needs at least 2048 bits; this one has ${bits} bits` : undefined;
}
