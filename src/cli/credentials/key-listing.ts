// What `key list` and `trust list` say of a key or certificate.

import { createHash, type KeyObject, type X509Certificate } from 'node:crypto';
import { expiryOf } from '../../pki/certificates.js';
import { publicKeyInfo } from '../../pki/keys.js';
import { checkMaySign, checkPurpose } from '../../pki/path/checks.js';
import { messageOf } from '../../text/wording.js';
import { expiryCell } from '../servers/status-text.js';
import { type ChangeOptions, printJson } from '../shared/changes.js';
import { remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { type Cell, formatTable, headings } from '../shared/table.js';

export interface Item {
  readonly name: string;
  readonly kind: string;
  readonly description?: string;
  readonly expires?: Date | undefined;
  /** Of a certificate, or of a SubjectPublicKeyInfo. */
  readonly sha256?: string;
}

const SHORT_DIGEST = 16;

export const sha256 = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('hex');
export const shortDigest = (bytes: Buffer): string => sha256(bytes).slice(0, SHORT_DIGEST);
/** Node gives no subject at all for a certificate that is named only by subjectAltName. */
export const subjectOf = ({ subject, subjectAltName }: X509Certificate): string =>
  subject?.replaceAll('\n', ', ') ?? subjectAltName ?? '';

export function describeKey(name: string, key: KeyObject): Item {
  const { namedCurve, modulusLength } = key.asymmetricKeyDetails ?? {};
  const description = [key.asymmetricKeyType, namedCurve ?? modulusLength].filter(Boolean).join(' ');
  return { name, kind: 'public-key', description, sha256: sha256(publicKeyInfo(key)) };
}

export function describeCertificate(name: string, certificate: X509Certificate): Item {
  return {
    name,
    kind: certificate.ca ? 'ca-certificate' : 'certificate',
    description: subjectOf(certificate),
    expires: expiryOf(certificate),
    sha256: sha256(certificate.raw),
  };
}

export function warnOfDates(certificates: readonly X509Certificate[]): void {
  for (const certificate of certificates) {
    const [from, to] = [new Date(certificate.validFrom), expiryOf(certificate)];
    if (to.getTime() < Date.now()) remark(`warning: ${subjectOf(certificate)} expired at ${to.toISOString()}`);
    if (from.getTime() > Date.now())
      remark(`warning: ${subjectOf(certificate)} is not valid before ${from.toISOString()}`);
  }
}

export function warnUnlessForClient(certificate: X509Certificate): void {
  try {
    checkMaySign(certificate);
    checkPurpose(certificate, 'client', true);
  } catch (error) {
    remark(`warning: ${messageOf(error)}, so a server is likely to refuse it`);
  }
}

export function printCertificates({ output }: ChangeOptions, certificates: readonly X509Certificate[]): void {
  for (const certificate of output === 'json' ? [] : certificates) {
    const rows = [
      ['subject', subjectOf(certificate)],
      ['issuer', certificate.issuer?.replaceAll('\n', ', ') ?? ''],
      ['expires', expiryCell(expiryOf(certificate).getTime())],
      ['SHA-256', certificate.fingerprint256],
    ];
    print(`\n${formatTable(rows)}`);
  }
}

export function printItems({ output }: ChangeOptions, items: readonly Item[]): void {
  const rows = items.map(({ name, kind, description = '-', expires, sha256: digest = '-' }): Cell[] => [
    name,
    kind,
    expires ? expiryCell(expires.getTime()) : '-',
    digest.slice(0, SHORT_DIGEST),
    description,
  ]);
  if (output === 'json') printJson({ items });
  else print(formatTable([headings('NAME', 'KIND', 'EXPIRES', 'SHA-256', 'DESCRIPTION'), ...rows]));
}
