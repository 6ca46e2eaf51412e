// What each certificate of a path must satisfy by itself: RFC 5280, 6.1.3 and 6.1.4.
import type { X509Certificate } from 'node:crypto';
import { allowsKeyUsage, extensionsOf } from '../certificate-extensions.js';
import { basicFieldsOf, isSelfIssued, publicKeyOf } from '../certificate-fields.js';
import { expiryOf } from '../certificates.js';
import { dottedOid } from '../der.js';
import { PathError } from '../errors.js';
import { weaknessOf } from '../keys.js';
import { algorithmOf, strongDigestOf } from '../signature-algorithms.js';
import { label } from './wording.js';

/** Which end of a TLS connection the certificate is to authenticate. */
export type Purpose = 'server' | 'client';

const ANY_EXTENDED_KEY_USAGE = '551d2500';
const KEY_PURPOSE = { server: '2b06010505070301', client: '2b06010505070302' };
const NETSCAPE_CERT_TYPE = { client: 1 << 0, server: 1 << 1 };

/** Its key, its dates, and that all of it can be evaluated. */
export function checkBasicInformation(certificate: X509Certificate, now: number): void {
  const key = publicKeyOf(certificate);
  const weakness = key ? weaknessOf(key) : 'its key cannot be read';
  if (weakness) throw new PathError(`${label(certificate)} is too weak: ${weakness}`, 'Reissue it with a longer key.');
  const [from, to] = [new Date(certificate.validFrom), expiryOf(certificate)];
  if (!(now >= from.getTime()))
    throw new PathError(`${label(certificate)} is not valid before ${from.toJSON()}`, "Check this host's clock.");
  if (!(now <= to.getTime()))
    throw new PathError(`${label(certificate)} expired on ${to.toJSON()}`, "Renew it, or check this host's clock.");
  const { defect } = extensionsOf(certificate);
  if (defect)
    throw new PathError(`${label(certificate)} ${defect}`, 'Reissue it with that extension mended or left out.');
}

export function checkSignatureAlgorithm(certificate: X509Certificate): void {
  const { signature } = basicFieldsOf(certificate);
  if (strongDigestOf(signature) !== undefined) return;
  throw new PathError(
    `${label(certificate)} is signed with a weak or unknown algorithm (${dottedOid(algorithmOf(signature))})`,
    'Reissue it with a signature that uses SHA-256 or better.',
  );
}

/** In TLS 1.3 a certified key only ever signs (RFC 8446, 4.4.2.2). */
export function checkMaySign(leaf: X509Certificate): void {
  if (!allowsKeyUsage(extensionsOf(leaf), 'digitalSignature'))
    throw new PathError(`${label(leaf)} may not be used to sign`, 'Reissue it with the digitalSignature key usage.');
}

/** The extKeyUsage of a CA limits all that is below it. RFC 5280 does not ask for that, but CAs rely on it. */
export function checkPurpose(certificate: X509Certificate, purpose: Purpose, isLeaf: boolean): void {
  const { extKeyUsage, netscapeCertType } = extensionsOf(certificate);
  const refuse = (extension: string): never => {
    const what = isLeaf ? `is not valid for a TLS ${purpose}` : `may not vouch for a TLS ${purpose}`;
    throw new PathError(
      `${label(certificate)} ${what} (its ${extension} forbids it)`,
      `Reissue it for ${purpose} use.`,
    );
  };
  if (extKeyUsage && !extKeyUsage.some((id) => id === KEY_PURPOSE[purpose] || id === ANY_EXTENDED_KEY_USAGE))
    refuse('extKeyUsage');
  if (isLeaf && netscapeCertType !== undefined && !(netscapeCertType & NETSCAPE_CERT_TYPE[purpose]))
    refuse('nsCertType');
}

/** `below` are the CAs between this one and the leaf. */
export function checkMayIssue(ca: X509Certificate, below: readonly X509Certificate[], isTop: boolean): void {
  const extensions = extensionsOf(ca);
  // Before version 3 a certificate cannot say that it is a CA, so only configuring it says so (6.1.4 (k)).
  const { version } = basicFieldsOf(ca);
  if (!(extensions.cA ? version === 3 || isTop : isTop && version === 1 && isSelfIssued(ca)))
    throw new PathError(
      `${label(ca)} has issued a certificate, but is not a CA`,
      'Use a certificate from a CA, or reissue this one with the basic constraint CA:TRUE.',
    );
  if (!allowsKeyUsage(extensions, 'keyCertSign'))
    throw new PathError(`${label(ca)} may not sign certificates`, 'Reissue it with the keyCertSign key usage.');
  const { pathLenConstraint = Infinity } = extensions;
  const length = below.filter((other) => !isSelfIssued(other)).length;
  if (length > pathLenConstraint)
    throw new PathError(
      `${label(ca)} limits the CAs below it to ${pathLenConstraint}, but the path has ${length}`,
      'Use a certificate from a CA higher up, or reissue this one with a longer path length.',
    );
}
