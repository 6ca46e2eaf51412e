// Challenge responses: CHAP (RFC 1994), MS-CHAP v1 (RFC 2433) and v2 (RFC 2759).
import { createCipheriv, createHash, randomBytes } from 'node:crypto';
import { load } from '../native.js';

export type ChapType = 'chap' | 'mschap' | 'mschapv2';

/** The octets of a challenge (for CHAP, of those that we make) and of a response: RFC 8907, 5.4.2.3 to 5.4.2.5. */
export const CHAP_SIZES: Readonly<Record<ChapType, { readonly challenge: number; readonly response: number }>> = {
  chap: { challenge: 16, response: 16 },
  mschap: { challenge: 8, response: 49 },
  mschapv2: { challenge: 16, response: 49 },
};

export interface Challenge {
  readonly id: number;
  readonly challenge: Uint8Array;
  readonly user: Buffer;
  /** MS-CHAP v2 only. Random unless given. */
  readonly peerChallenge?: Uint8Array;
}

/** Single DES with a 56-bit key. OpenSSL 3 offers only triple DES, which is the same when the three keys are. */
function des(block: Uint8Array, key56: Buffer): Buffer {
  const bits = BigInt(`0x${key56.toString('hex')}`);
  const key = Buffer.from(Array.from({ length: 8 }, (_, i) => Number((bits >> BigInt(49 - 7 * i)) & 0x7fn) << 1));
  return createCipheriv('des-ede3-ecb', Buffer.concat([key, key, key]), null)
    .setAutoPadding(false)
    .update(block);
}

function ntResponse(challenge: Uint8Array, password: string): Buffer {
  const md4 = load<{ array(message: Uint8Array): number[] }>('js-md4');
  const keys = Buffer.concat([Buffer.from(md4.array(Buffer.from(password, 'utf16le')))], 21);
  return Buffer.concat([0, 7, 14].map((at) => des(challenge, keys.subarray(at, at + 7))));
}

export function chapResponse(
  type: ChapType,
  { id, challenge, user, peerChallenge }: Challenge,
  password: string,
): Buffer {
  if (type === 'chap') return createHash('md5').update(Buffer.of(id)).update(password).update(challenge).digest();
  // The LAN Manager response is left zero, and the last octet says to use the NT one.
  if (type === 'mschap') return Buffer.concat([Buffer.alloc(24), ntResponse(challenge, password), Buffer.of(1)]);
  const ours = peerChallenge ?? randomBytes(16);
  const withoutDomain = user.subarray(user.indexOf('\\') + 1);
  const mixed = createHash('sha1').update(ours).update(challenge).update(withoutDomain).digest().subarray(0, 8);
  return Buffer.concat([ours, Buffer.alloc(8), ntResponse(mixed, password), Buffer.of(0)]);
}
