// From a client's certificate to a user's name (RFC 7407, 4.1; RFC 7589, 7).
import { createHash, type X509Certificate } from 'node:crypto';
import { basicFieldsOf } from './certificate-fields.js';
import { ifReadable } from './errors.js';
import { onlyCommonNameIn } from './names.js';

export const MAP_TYPES = [
  'specified',
  'san-rfc822-name',
  'san-dns-name',
  'san-ip-address',
  'san-any',
  'common-name',
] as const;

export interface CertToName {
  /** The number of a TLS hash algorithm and then the hash, in hexadecimal with colons. Without the number it is SHA-256. */
  readonly fingerprint: string;
  readonly mapType: (typeof MAP_TYPES)[number];
  readonly name?: string;
}

const HASHES = new Map([
  [3, 'sha224'],
  [4, 'sha256'],
  [5, 'sha384'],
  [6, 'sha512'],
]);
const ALT_NAMES: Readonly<Record<string, readonly [CertToName['mapType'], (value: string) => string]>> = {
  email: ['san-rfc822-name', (address) => address.replace(/@[^@]*$/, (domain) => domain.toLowerCase())],
  DNS: ['san-dns-name', (name) => name.toLowerCase()],
  'IP Address': [
    'san-ip-address',
    (address) =>
      address.includes(':')
        ? address
            .split(':')
            .map((group) => group.toLowerCase().padStart(4, '0'))
            .join('')
        : address,
  ],
};

export function hasFingerprint({ raw }: X509Certificate, { fingerprint }: CertToName): boolean {
  const octets = Buffer.from(fingerprint.replaceAll(':', ''), 'hex');
  const [hash, digest] = octets.length === 32 ? ['sha256', octets] : [HASHES.get(octets[0] ?? 0), octets.subarray(1)];
  return hash !== undefined && createHash(hash).update(raw).digest().equals(digest);
}

function mapped(leaf: X509Certificate, { mapType, name }: CertToName): string | undefined {
  if (mapType === 'specified') return name;
  // Not by `toLegacyObject()`, which crashes the process on a long OID in extKeyUsage.
  if (mapType === 'common-name') return ifReadable(() => onlyCommonNameIn(basicFieldsOf(leaf).subjectName));
  // Node writes as a JSON string any value that could be mistaken for more than one.
  for (const [, kind = '', value = ''] of (leaf.subjectAltName ?? '').matchAll(
    /(?:^|, )([^:,]+):("(?:[^"\\]|\\.)*"|[^,]*)/g,
  )) {
    const [type, convert] = ALT_NAMES[kind] ?? [];
    if (convert && (mapType === type || mapType === 'san-any'))
      return convert(value.startsWith('"') ? JSON.parse(value) : value);
  }
  return undefined;
}

/** `path` starts with the client's own certificate, and has been validated. The first rule that gives a usable name decides. */
export function nameFor(
  path: readonly X509Certificate[],
  rules: readonly CertToName[],
  isUsable = (name: string): boolean => name !== '',
): string | undefined {
  const [leaf] = path;
  const matching = rules.filter((rule) => path.some((certificate) => hasFingerprint(certificate, rule)));
  return leaf && matching.map((rule) => mapped(leaf, rule)).find((name) => name !== undefined && isUsable(name));
}
