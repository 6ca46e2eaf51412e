// The SHA-crypt digest. The unixcrypt package (3.0.4) is not used because it gives a wrong result when the
// password's length is a multiple of the digest's, as with a generated password of 32 or 64 characters.
import { createHash } from 'node:crypto';

export interface ShaCryptSetting {
  readonly algorithm: 'sha256' | 'sha512';
  readonly rounds: number;
  readonly salt: string;
}

export const CRYPT_ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';

/** The part of a `$5$` or `$6$` hash after its last `$`. */
export function shaCrypt(password: string, { algorithm, rounds, salt }: ShaCryptSetting): string {
  const digest = (parts: Buffer[]): Buffer => createHash(algorithm).update(Buffer.concat(parts)).digest();
  const key = Buffer.from(password);
  const saltBytes = Buffer.from(salt);
  const alternate = digest([key, saltBytes, key]);
  const opening: Buffer[] = [key, saltBytes, Buffer.alloc(key.length, alternate)];
  for (let bits = key.length; bits > 0; bits >>= 1) opening.push(bits & 1 ? alternate : key);
  let result = digest(opening);

  const mixedKey = Buffer.alloc(key.length, digest(new Array<Buffer>(key.length).fill(key)));
  const mixedSalt = Buffer.alloc(saltBytes.length, digest(new Array<Buffer>(16 + result.readUInt8(0)).fill(saltBytes)));
  for (let round = 0; round < rounds; round++) {
    const parts = [round % 2 ? mixedKey : result];
    if (round % 3) parts.push(mixedSalt);
    if (round % 7) parts.push(mixedKey);
    parts.push(round % 2 ? result : mixedKey);
    result = digest(parts);
  }
  return encode(result);
}

/** Each group takes a byte from each third of the digest, in an order that rotates; the odd bytes come last. */
function encode(digest: Buffer): string {
  const third = Math.floor(digest.length / 3);
  const rotation = digest.length === 64 ? 1 : 2;
  let text = '';
  for (let group = 0; group < third; group++) {
    const byte = (place: number): number => digest.readUInt8(group + third * ((group * rotation + place) % 3));
    text += sixBitDigits((byte(0) << 16) | (byte(1) << 8) | byte(2), 4);
  }
  const left = digest.length - 3 * third;
  return text + sixBitDigits(digest.readUIntLE(3 * third, left), left + 1);
}

function sixBitDigits(value: number, count: number): string {
  return Array.from({ length: count }, (_, index) => CRYPT_ALPHABET.charAt((value >> (6 * index)) & 63)).join('');
}
