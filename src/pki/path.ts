// Certification paths: RFC 5280, 6.
import type { X509Certificate } from 'node:crypto';
import { expiryOf, isAmong, issued } from './certificates.js';
import { type Crl, currentUntil } from './crl.js';
import { PathError } from './errors.js';
import { weaknessOf } from './keys.js';

const MAX_CHAIN_LENGTH = 10;

const oneLine = (text = ''): string => text.replaceAll('\n', ', ');
const label = (certificate: X509Certificate): string => `the certificate "${oneLine(certificate.subject)}"`;

/** Returns the time at which the certificate expires. */
export function checkDates(certificate: X509Certificate): number {
  const [from, to] = [new Date(certificate.validFrom), expiryOf(certificate)];
  if (!(Date.now() >= from.getTime()))
    throw new PathError(`${label(certificate)} is not valid before ${from.toJSON()}`, "Check this host's clock.");
  if (!(Date.now() <= to.getTime()))
    throw new PathError(`${label(certificate)} expired on ${to.toJSON()}`, "Renew it, or check this host's clock.");
  return to.getTime();
}

export function checkStrength(certificate: X509Certificate): void {
  const weakness = weaknessOf(certificate.publicKey);
  if (weakness) throw new PathError(`${label(certificate)} is too weak: ${weakness}`, 'Reissue it with a longer key.');
}

/** Returns the time until which the answer holds. An issuer for which there is no CRL is not checked. */
export function checkRevocation(
  certificate: X509Certificate,
  issuer: X509Certificate | undefined,
  all: readonly Crl[],
): number {
  const named = all.filter((crl) => crl.covers(certificate));
  if (named.length === 0) return Infinity;
  const crls = issuer ? named.filter((crl) => crl.signedBy(issuer)) : named;
  const list = `the CRL of "${oneLine(certificate.issuer)}"`;
  if (crls.length === 0) throw new PathError(`${list} is not signed by that CA`, "Replace it with the CA's own CRL.");
  if (crls.some((crl) => crl.lists(certificate)))
    throw new PathError(`${label(certificate)} has been revoked`, 'Give the server a new key and certificate.');
  const freshUntil = currentUntil(crls);
  if (freshUntil === undefined) throw new PathError(`${list} is only a delta CRL`, 'Supply the complete CRL as well.');
  if (freshUntil < Date.now())
    throw new PathError(`${list} has been out of date since ${new Date(freshUntil).toJSON()}`, 'Supply a current CRL.');
  return freshUntil;
}

/** Follows signatures upwards from `leaf`, preferring configured and unexpired certificates. */
export function pathFrom(
  leaf: X509Certificate,
  presented: readonly X509Certificate[],
  trust: Readonly<Record<'anchors' | 'authorities', readonly X509Certificate[]>>,
): X509Certificate[] {
  const candidates = [
    ...trust.anchors,
    ...trust.authorities,
    ...presented.slice(1, MAX_CHAIN_LENGTH).filter(({ ca }) => ca),
  ];
  const path = [leaf];
  for (const last of path) {
    if (isAmong(last, trust.authorities) && last.subject === last.issuer) break;
    const above = isAmong(last, trust.authorities) ? trust.authorities : candidates;
    const issuers = above.filter((candidate) => issued(candidate, last) && !isAmong(candidate, path));
    const issuer = issuers.find((candidate) => expiryOf(candidate).getTime() > Date.now()) ?? issuers[0];
    if (issuer) path.push(issuer);
  }
  return path;
}
