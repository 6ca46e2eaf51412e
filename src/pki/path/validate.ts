// The verdict on a peer's certificate: RFC 5280, 6, and RFC 8446, 4.4.2. Its name is for the caller to check.
import type { X509Certificate } from 'node:crypto';
import { basicFieldsOf } from '../certificate-fields.js';
import { expiryOf, isSignedBy } from '../certificates.js';
import type { Crl } from '../crl.js';
import { PathError } from '../errors.js';
import { type Path, PathSearch, presentedAsIssuerOf } from './build.js';
import {
  checkBasicInformation,
  checkMayIssue,
  checkMaySign,
  checkPurpose,
  checkSignatureAlgorithm,
  type Purpose,
} from './checks.js';
import { checkNameConstraints, comparisonBudget } from './name-constraints.js';
import { checkPolicies } from './policies.js';
import { checkRevocation, checkRootNotListed, type RevocationInputs } from './revocation.js';
import type { TrustStore } from './trust-store.js';
import { label, oneLine } from './wording.js';

export interface PathInputs {
  readonly leaf: X509Certificate;
  /** The other certificates that the peer sent, in any order. */
  readonly presented: readonly X509Certificate[];
  /** The CAs that are trusted. */
  readonly authorities: TrustStore;
  readonly crls: readonly Crl[];
  readonly purpose: Purpose;
  readonly now?: number;
}

export interface ValidPath {
  readonly path: Path;
  /** When the first certificate or CRL behind this verdict runs out. */
  readonly validUntil: number;
}

type Inputs = PathInputs & RevocationInputs;

/** For a certificate that is trusted as it stands, but whose issuer may be among `candidates` and have a CRL. */
function checkRevocationByAny(
  certificate: X509Certificate,
  candidates: readonly X509Certificate[],
  namesakes: readonly X509Certificate[],
  inputs: Inputs,
): number {
  if (!inputs.crls.some((crl) => crl.covers(certificate))) return Infinity;
  const own = candidates.filter((issuer) => isSignedBy(certificate, issuer));
  return checkRevocation(certificate, { own, namesakes }, inputs);
}

function checkRevocationOn(
  path: Path,
  certificate: X509Certificate,
  above: readonly X509Certificate[],
  inputs: Inputs,
): number {
  const namesakes = inputs.authorities.namedAsIssuerOf(certificate);
  const { issuer } = basicFieldsOf(certificate);
  if (above.length > 0)
    return checkRevocation(
      certificate,
      { own: above.filter((ca) => basicFieldsOf(ca).subject === issuer), namesakes },
      inputs,
    );
  if (path.length > 1 && isSignedBy(certificate, certificate)) return checkRootNotListed(certificate, inputs);
  return checkRevocationByAny(certificate, namesakes, namesakes, inputs);
}

function checkPath(path: Path, inputs: Inputs, budget: { left: number }): ValidPath {
  const anchorAt = path.findIndex((certificate) => inputs.authorities.isAnchor(certificate));
  for (const [i, certificate] of path.entries()) {
    checkBasicInformation(certificate, inputs.now);
    // Trust in an anchor does not rest on its signature (RFC 8446, 4.4.2.2).
    if (i < anchorAt) checkSignatureAlgorithm(certificate);
    if (i === 0) checkMaySign(certificate);
    else checkMayIssue(certificate, path.slice(1, i), i === path.length - 1);
    checkPurpose(certificate, inputs.purpose, i === 0);
  }
  checkNameConstraints(path, budget);
  checkPolicies(path);
  const ends = path.map((certificate, i) =>
    Math.min(expiryOf(certificate).getTime(), checkRevocationOn(path, certificate, path.slice(i + 1), inputs)),
  );
  return { path, validUntil: Math.min(...ends) };
}

/** Finds any valid path from the leaf to a trusted CA. Throws a `PathError` about the likeliest one if there is none. */
export function validatePath(given: PathInputs): ValidPath {
  const inputs = { ...given, now: given.now ?? Date.now() };
  const { leaf, presented, authorities, purpose, now } = inputs;
  const [search, budget] = [new PathSearch(authorities, presented, now), comparisonBudget()];
  let firstError: PathError | undefined;
  for (const path of search.pathsFrom([leaf])) {
    try {
      return checkPath(path, inputs, budget);
    } catch (error) {
      if (!(error instanceof PathError)) throw error;
      firstError ??= error;
    }
  }
  if (firstError) throw firstError;
  if (search.gaveUp)
    throw new PathError(
      `there are too many possible paths above ${label(leaf)}`,
      `Make the ${purpose} send only its own chain.`,
    );
  throw new PathError(
    `${label(leaf)}, issued by "${oneLine(leaf.issuer)}", does not chain to a trusted CA`,
    `Trust the CA that issued it, and make the ${purpose} send any intermediate certificates.`,
  );
}

/** For a leaf that is an anchor of `pins`. No CA vouches for it, so no CA's constraints apply, but its CA may revoke it. */
export function validatePinned(given: PathInputs, pins: TrustStore): ValidPath {
  const inputs = { ...given, now: given.now ?? Date.now() };
  const { leaf, presented, authorities, now } = inputs;
  checkBasicInformation(leaf, now);
  checkMaySign(leaf);
  const configured = [...authorities.namedAsIssuerOf(leaf), ...pins.namedAsIssuerOf(leaf)];
  const candidates = [...configured, ...presentedAsIssuerOf(leaf, presented)];
  const crlsEnd = checkRevocationByAny(leaf, candidates, configured, inputs);
  return { path: [leaf], validUntil: Math.min(expiryOf(leaf).getTime(), crlsEnd) };
}
