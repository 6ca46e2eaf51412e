// Decrypts the two CMS forms of an encrypted key (RFC 9640, 2.1.2): EncryptedData and EnvelopedData (RFC 5652, 8 and 6).
import {
  constants,
  createDecipheriv,
  createHash,
  createHmac,
  createPublicKey,
  diffieHellman,
  type KeyObject,
  privateDecrypt,
} from 'node:crypto';
import {
  children,
  dottedOid,
  type Element,
  encodeElement,
  hex,
  ofTag,
  onlyElement,
  required,
  sequence,
  Tag,
  tagged,
} from './der.js';
import { invalidKey } from './errors.js';
import { publicKeyInfo } from './keys.js';

const NIST = '2.16.840.1.101.3.4';
const [ENVELOPED_DATA, ENCRYPTED_DATA] = ['1.2.840.113549.1.7.3', '1.2.840.113549.1.7.6'];
const [RSA_PKCS1, RSA_OAEP] = ['1.2.840.113549.1.1.1', '1.2.840.113549.1.1.7'];
const MAX_RECIPIENTS = 16;
/** With the length of the key. RFC 3565, and RFC 3370 for what OpenSSL takes by default. */
const CONTENT_CIPHERS: Readonly<Record<string, readonly [string, number]>> = {
  [`${NIST}.1.2`]: ['aes-128-cbc', 16],
  [`${NIST}.1.22`]: ['aes-192-cbc', 24],
  [`${NIST}.1.42`]: ['aes-256-cbc', 32],
  '1.2.840.113549.3.7': ['des-ede3-cbc', 24],
};
const WRAP_KEY_BYTES: Readonly<Record<string, number>> = {
  [`${NIST}.1.5`]: 16,
  [`${NIST}.1.25`]: 24,
  [`${NIST}.1.45`]: 32,
};
const DIGESTS: Readonly<Record<string, string>> = {
  '1.3.14.3.2.26': 'sha1',
  [`${NIST}.2.1`]: 'sha256',
  [`${NIST}.2.2`]: 'sha384',
  [`${NIST}.2.3`]: 'sha512',
};
/** The hash of each dhSinglePass-stdDH scheme (RFC 5753, 7.1.4). */
const AGREEMENTS: Readonly<Record<string, string>> = {
  '1.3.133.16.840.63.0.2': 'sha1',
  '1.3.132.1.11.0': 'sha224',
  '1.3.132.1.11.1': 'sha256',
  '1.3.132.1.11.2': 'sha384',
  '1.3.132.1.11.3': 'sha512',
};

const oidOf = (element: Element | undefined): string => dottedOid(hex(ofTag(Tag.oid, element)));

function supported<Value>(table: Readonly<Record<string, Value>>, algorithm: Element | undefined): Value {
  const oid = oidOf(sequence(algorithm)[0]);
  if (table[oid] === undefined)
    throw invalidKey(`the algorithm ${oid} is not supported; use AES in CBC mode, with RSA or ECDH`);
  return table[oid];
}

function contentOf(der: Buffer, type: string, name: string): Element[] {
  const [oid, content] = sequence(onlyElement(der));
  if (oidOf(oid) !== type) throw invalidKey(`the value is not CMS ${name}`);
  return sequence(children(content)[0]);
}

/** Each failure that depends on the key looks the same (RFC 3218). */
function decryptContent(info: Element | undefined, keysFor: (length: number) => readonly (() => Buffer)[]): Buffer {
  const [, algorithm, content] = sequence(info);
  const [name, length] = supported(CONTENT_CIPHERS, algorithm);
  const parts = required(content).tag === Tag.context ? children(content) : [required(content)];
  for (const key of keysFor(length)) {
    try {
      const decipher = createDecipheriv(name, key(), required(sequence(algorithm)[1]).content);
      return Buffer.concat([...parts.map((part) => decipher.update(part.content)), decipher.final()]);
    } catch {
      // It may be for the next recipient.
    }
  }
  throw invalidKey('the value cannot be decrypted with that key');
}

export function decryptEncryptedData(der: Buffer, key: Buffer): Buffer {
  return decryptContent(contentOf(der, ENCRYPTED_DATA, 'EncryptedData')[1], () => [() => key]);
}

export function decryptEnvelopedData(der: Buffer, key: KeyObject): Buffer {
  const members = contentOf(der, ENVELOPED_DATA, 'EnvelopedData');
  const at = members.findIndex(({ tag }) => tag === Tag.set);
  const recipients = children(members[at]).slice(0, MAX_RECIPIENTS);
  return decryptContent(members[at + 1], (length) =>
    recipients.flatMap((recipient) => {
      if (key.asymmetricKeyType === 'rsa')
        return recipient.tag === Tag.sequence ? transportedKey(recipient, key, length) : [];
      return recipient.tag === Tag.context + 1 ? agreedKeys(recipient, key) : [];
    }),
  );
}

/** Node takes one hash for the label and for the mask (RFC 4055, 4.1). */
function oaepHashOf(parameters: readonly Element[]): string {
  const [hash, mask] = [tagged(parameters, 0), tagged(parameters, 1)];
  const oaepHash = hash ? supported(DIGESTS, children(hash)[0]) : 'sha1';
  const maskHash = mask ? supported(DIGESTS, sequence(children(mask)[0])[1]) : 'sha1';
  if (maskHash !== oaepHash)
    throw invalidKey(`RSA-OAEP with ${oaepHash} and a mask by ${maskHash} is not supported; use one hash for both`);
  return oaepHash;
}

function transportedKey(recipient: Element, key: KeyObject, length: number): () => Buffer {
  const [, , algorithm, encrypted] = children(recipient);
  const { content } = required(encrypted);
  if (supported({ [RSA_PKCS1]: false, [RSA_OAEP]: true }, algorithm)) {
    const oaepHash = oaepHashOf(sequence(sequence(algorithm)[1]));
    return () => privateDecrypt({ key, oaepHash }, content);
  }
  // Node refuses this padding. A wrong one gives a made-up key, so that it cannot be told from a right one (RFC 3218,
  // 2.3.2). That key is the same each time, or trying again would tell.
  return () => {
    const block = privateDecrypt({ key, padding: constants.RSA_NO_PADDING }, content);
    const hmac = createHmac('sha256', key.export({ format: 'der', type: 'pkcs1' }));
    const substitute = hmac.update(Buffer.of(length)).update(block).digest().subarray(0, length);
    const end = block.length - length - 1;
    let wrong = block.readUInt8(0) | (block.readUInt8(1) ^ 2) | block.readUInt8(end);
    for (const octet of block.subarray(2, end)) wrong |= ((octet - 1) >> 8) & 1;
    const mask = (-wrong >> 8) & 0xff;
    return Buffer.from(substitute.map((octet, index) => (octet & mask) | (block.readUInt8(end + 1 + index) & ~mask)));
  };
}

/** RFC 5753, 3.1 and 7.2. */
function agreedKeys(recipient: Element, key: KeyObject): (() => Buffer)[] {
  const members = children(recipient);
  const [algorithm, encryptedKeys] = members.slice(-2);
  const [hash, wrap] = [supported(AGREEMENTS, algorithm), required(sequence(algorithm)[1])];
  const [length, material] = [supported(WRAP_KEY_BYTES, wrap), tagged(members, 1)];
  const point = required(children(children(tagged(members, 0))[0])[1]);
  const sharedInfo = encodeElement(
    Tag.sequence,
    wrap.raw,
    ...(material ? [encodeElement(Tag.context, material.content)] : []),
    encodeElement(Tag.context + 2, encodeElement(Tag.octetString, Buffer.of(0, 0, length >> 5, (length << 3) & 0xff))),
  );
  const unwrap = (encryptedKey: Element) => (): Buffer => {
    const curve = required(sequence(onlyElement(publicKeyInfo(key)))[0]);
    const publicKey = createPublicKey({
      key: encodeElement(Tag.sequence, curve.raw, point.raw),
      format: 'der',
      type: 'spki',
    });
    const secret = diffieHellman({ privateKey: key, publicKey });
    const blocks = [1, 2].map((counter) =>
      createHash(hash)
        .update(secret)
        .update(Buffer.of(0, 0, 0, counter))
        .update(sharedInfo)
        .digest(),
    );
    const decipher = createDecipheriv(`id-aes${length * 8}-wrap`, Buffer.concat(blocks, length), Buffer.alloc(8, 0xa6));
    return Buffer.concat([decipher.update(required(sequence(encryptedKey)[1]).content), decipher.final()]);
  };
  return sequence(encryptedKeys).slice(0, MAX_RECIPIENTS).map(unwrap);
}
