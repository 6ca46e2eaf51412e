// The signature algorithms that are strong enough. MD5 and SHA-1 are not (RFC 8446, 4.4.2.4).
import { children, type Element, hex, Tag, tagged } from './der.js';
import { ifReadable } from './errors.js';

export const RSA_PSS = '2a864886f70d01010a';
/** By the content of the OID. EdDSA has no separate digest. */
const DIGESTS = new Map<string, string | null>([
  ['2a864886f70d01010e', 'sha224'],
  ['2a864886f70d01010b', 'sha256'],
  ['2a864886f70d01010c', 'sha384'],
  ['2a864886f70d01010d', 'sha512'],
  ['60864801650304030e', 'sha3-256'],
  ['60864801650304030f', 'sha3-384'],
  ['608648016503040310', 'sha3-512'],
  ['2a8648ce3d040301', 'sha224'],
  ['2a8648ce3d040302', 'sha256'],
  ['2a8648ce3d040303', 'sha384'],
  ['2a8648ce3d040304', 'sha512'],
  ['608648016503040302', 'sha256'],
  ['2b6570', null],
  ['2b6571', null],
]);
const PSS_DIGESTS = new Map([
  ['608648016503040204', 'sha224'],
  ['608648016503040201', 'sha256'],
  ['608648016503040202', 'sha384'],
  ['608648016503040203', 'sha512'],
]);

export const algorithmOf = (identifier: Element | undefined): string => hex(children(identifier)[0]);

/** The digest that an AlgorithmIdentifier signs with, or `undefined` if the algorithm is weak or unknown. */
export function strongDigestOf(identifier: Element | undefined): string | null | undefined {
  const [algorithm, parameters] = children(identifier);
  if (hex(algorithm) !== RSA_PSS) return DIGESTS.get(hex(algorithm));
  // Without parameters the digest is SHA-1 (RFC 4055, 3.1).
  if (parameters?.tag !== Tag.sequence) return undefined;
  return ifReadable(() => PSS_DIGESTS.get(algorithmOf(children(tagged(children(parameters), 0))[0])));
}
