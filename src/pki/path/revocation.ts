// Revocation by CRLs: RFC 5280, 6.3.
import type { X509Certificate } from 'node:crypto';
import { allowsKeyUsage, extensionsOf } from '../certificate-extensions.js';
import type { Crl } from '../crl.js';
import { Reason } from '../crl-entries.js';
import { ALL_REASONS } from '../distribution-points.js';
import { PathError } from '../errors.js';
import { isOlder } from '../older-crls.js';
import type { Purpose } from './checks.js';
import { label, oneLine } from './wording.js';

const REASON_FLAGS = Array.from({ length: 8 }, (_, bit) => 2 << bit);

export interface RevocationInputs {
  readonly crls: readonly Crl[];
  readonly purpose: Purpose;
  readonly now: number;
}

export interface Issuers {
  /** The CA that signed the certificate, and the same CA under other keys that the path passes. It may be unknown. */
  readonly own: readonly X509Certificate[];
  /** Every configured CA of that name. */
  readonly namesakes: readonly X509Certificate[];
}

const endOf = ({ nextUpdate }: Crl): number => nextUpdate?.getTime() ?? Infinity;
const crlRefusal = (certificate: X509Certificate, what: string, advice: string): PathError =>
  new PathError(`the CRL of "${oneLine(certificate.issuer)}" ${what}`, advice);

/** The CRLs of the certificate's issuer. Where that is unknown, a configured CRL is taken on trust. */
function crlsFor(certificate: X509Certificate, { own, namesakes }: Issuers, all: readonly Crl[]): Crl[] {
  const keyIdentifier = extensionsOf(certificate).authorityKeyIdentifier;
  // A key that we do not know may be the CA's key for CRLs, so what it revokes is not passed over.
  const isOfNamesake = (crl: Crl): boolean =>
    namesakes.some((ca) => crl.signedBy(ca)) ||
    (keyIdentifier !== undefined &&
      (crl.authorityKeyIdentifier ?? keyIdentifier) !== keyIdentifier &&
      !crl.lists(certificate));
  const named = all.filter((crl) => crl.covers(certificate));
  if (own.length === 0) return named.filter((crl) => !isOfNamesake(crl));
  const signed = named.filter((crl) => own.some((ca) => crl.signedBy(ca)));
  if (signed.length === 0 && !named.every(isOfNamesake))
    throw crlRefusal(certificate, 'is not signed by that CA', "Replace it with the CA's own CRL.");
  const signers = own.filter((ca) => allowsKeyUsage(extensionsOf(ca), 'cRLSign'));
  if (!signed.every((crl) => signers.some((ca) => crl.signedBy(ca))))
    throw crlRefusal(
      certificate,
      'is signed by a CA that may not sign CRLs',
      'Reissue the CA with the cRLSign key usage.',
    );
  return signed;
}

/** The reasons for which the CRL would list this certificate: 6.3.3 (b) and (d). */
function reasonsCovered({ distributionPoint: point, issuer }: Crl, certificate: X509Certificate): number {
  if (!point) return ALL_REASONS;
  const { cA, cRLDistributionPoints = [] } = extensionsOf(certificate);
  if (point.onlyContainsAttributeCerts || (cA ? point.onlyContainsUserCerts : point.onlyContainsCACerts)) return 0;
  const served = new Set(point.names);
  if (!point.names || served.has(`directoryName ${issuer}`)) return point.reasons;
  const matching = cRLDistributionPoints.filter(({ names }) => names?.some((name) => served.has(name)));
  return point.reasons & matching.reduce((mask, { reasons }) => mask | reasons, 0);
}

/** Whether `delta` can be combined with `base` (5.2.4 and 6.3.3 (c)), and is current. */
function updates(delta: Crl, base: Crl, now: number): boolean {
  const { number, baseNumber } = delta;
  if (number === undefined || baseNumber === undefined || base.number === undefined) return false;
  if (delta.authorityKeyIdentifier !== base.authorityKeyIdentifier) return false;
  const isCurrent = !delta.defect && delta.hasBegun(now) && endOf(delta) >= now;
  return isCurrent && delta.scope === base.scope && baseNumber <= base.number && base.number < number;
}

/** Of several current delta CRLs, only the latest counts (5.2.4). */
function latestDeltaFor(base: Crl, crls: readonly Crl[], now: number): Crl | undefined {
  const deltas = crls.filter((delta) => updates(delta, base, now));
  return deltas.find((delta) => !deltas.some((other) => isOlder(delta, other)));
}

/** Any CRL revokes what it lists, whatever its dates. Returns the time until which a hold is known to be lifted. */
function checkNotListed(
  certificate: X509Certificate,
  crls: readonly Crl[],
  { purpose, now }: RevocationInputs,
): number {
  const listing = crls.filter((crl) => crl.lists(certificate));
  if (listing.length === 0) return Infinity;
  let until = Infinity;
  for (const crl of listing) {
    const isHold = crl.reasonsFor(certificate).every((reason) => reason === Reason.certificateHold);
    const release = isHold ? latestDeltaFor(crl, crls, now) : undefined;
    if (!release?.reasonsFor(certificate).includes(Reason.removeFromCRL))
      throw new PathError(`${label(certificate)} has been revoked`, `Give the ${purpose} a new key and certificate.`);
    until = Math.min(until, endOf(release));
  }
  return until;
}

/** Complete CRLs must cover every reason between them. Returns the time until which they do. */
function checkCurrent(certificate: X509Certificate, crls: readonly Crl[], now: number): number {
  const complete = crls
    .filter(({ isDelta }) => !isDelta)
    .map((crl) => ({ crl, reasons: reasonsCovered(crl, certificate) }));
  if (complete.length === 0) throw crlRefusal(certificate, 'is only a delta CRL', 'Supply the complete CRL as well.');
  const ends = REASON_FLAGS.map((flag) => {
    const covering = complete.filter(({ reasons }) => reasons & flag).map(({ crl }) => crl);
    const usable = covering.filter((crl) => !crl.defect && crl.hasBegun(now));
    const [first] = covering;
    if (!first)
      throw crlRefusal(
        certificate,
        `does not cover ${label(certificate)} in full`,
        "Supply every part of the CA's CRL.",
      );
    if (usable.length > 0) return usable.reduce((end, crl) => Math.max(end, endOf(crl)), -Infinity);
    if (first.defect) throw crlRefusal(certificate, first.defect, 'Have the CA issue a CRL without it.');
    const advice = "Supply a current CRL, or check this host's clock.";
    throw crlRefusal(certificate, `is not valid before ${first.thisUpdate.toJSON()}`, advice);
  });
  const end = Math.min(...ends);
  if (end < now)
    throw crlRefusal(certificate, `has been out of date since ${new Date(end).toJSON()}`, 'Supply a current CRL.');
  return end;
}

/** Returns the time until which the answer holds. An issuer for which there is no CRL is not checked. */
export function checkRevocation(certificate: X509Certificate, issuers: Issuers, inputs: RevocationInputs): number {
  const crls = crlsFor(certificate, issuers, inputs.crls);
  if (crls.length === 0) return Infinity;
  return Math.min(checkNotListed(certificate, crls, inputs), checkCurrent(certificate, crls, inputs.now));
}

/** A root needs no CRL to vouch for it, but may revoke itself. */
export function checkRootNotListed(root: X509Certificate, inputs: RevocationInputs): number {
  return checkNotListed(
    root,
    inputs.crls.filter((crl) => crl.signedBy(root)),
    inputs,
  );
}
