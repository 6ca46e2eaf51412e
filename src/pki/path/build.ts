// Finds the paths from a certificate to a trust anchor. Whether one is valid is decided elsewhere.
import type { X509Certificate } from 'node:crypto';
import { extensionsOf } from '../certificate-extensions.js';
import { basicFieldsOf } from '../certificate-fields.js';
import { isAmong, isInDate, isSignedBy } from '../certificates.js';
import type { TrustStore } from './trust-store.js';

const MAX_PATH_LENGTH = 10;
/** Of the certificates that a peer sends with its own, no more are looked at. */
export const MAX_PRESENTED = 32;
/** CAs that certify one another make for exponentially many paths. */
const MAX_STEPS = 200;

/** The peer's certificate first, then each issuer in turn: up to an anchor, and on to the top of its entry. */
export type Path = readonly [X509Certificate, ...X509Certificate[]];

/** Of the certificates that a peer sent with its own, those that bear the name of the issuer of `certificate`. */
export function presentedAsIssuerOf(
  certificate: X509Certificate,
  presented: readonly X509Certificate[],
): X509Certificate[] {
  const { issuer } = basicFieldsOf(certificate);
  return presented.slice(0, MAX_PRESENTED).filter((other) => basicFieldsOf(other).subject === issuer);
}

/** Coming back to a name and key is a loop, even through another certificate. */
function isSameCa(one: X509Certificate, other: X509Certificate): boolean {
  const [a, b] = [basicFieldsOf(one), basicFieldsOf(other)];
  return a.subject === b.subject && a.subjectPublicKeyInfo === b.subjectPublicKeyInfo;
}

export class PathSearch {
  #stepsLeft: number;

  constructor(
    private readonly store: TrustStore,
    private readonly presented: readonly X509Certificate[],
    private readonly now: number,
  ) {
    // Any number of configured CAs may share a name, and each deserves a try.
    this.#stepsLeft = MAX_STEPS + store.certificates.length;
  }

  get gaveUp(): boolean {
    return this.#stepsLeft < 0;
  }

  /** Yields each path that continues `path`, the likeliest to be valid first. */
  *pathsFrom(path: Path, isAnchored = false): Generator<Path> {
    const last = path.at(-1) ?? path[0];
    const hasAnchor = isAnchored || this.store.isAnchor(last);
    if (hasAnchor && this.store.isHighest(last)) yield path;
    if (path.length === MAX_PATH_LENGTH) return;
    let isContinued = false;
    for (const issuer of this.#candidatesAbove(last, path, hasAnchor)) {
      if (--this.#stepsLeft < 0) return;
      if (!isSignedBy(last, issuer)) continue;
      isContinued = true;
      yield* this.pathsFrom([...path, issuer], hasAnchor);
    }
    // An entry whose CAs certify one another in a ring has no top.
    if (hasAnchor && !isContinued && !this.store.isHighest(last)) yield path;
  }

  #candidatesAbove(last: X509Certificate, path: Path, hasAnchor: boolean): X509Certificate[] {
    const configured = this.store.namedAsIssuerOf(last);
    // Above an anchor, what the peer sends has no say.
    const sent = hasAnchor ? [] : presentedAsIssuerOf(last, this.presented);
    const others = sent.filter((issuer, i) => !isAmong(issuer, configured) && !isAmong(issuer, sent.slice(0, i)));
    const wanted = extensionsOf(last).authorityKeyIdentifier;
    const rank = (issuer: X509Certificate): number =>
      (extensionsOf(issuer).subjectKeyIdentifier === wanted ? 0 : 4) +
      (isInDate(issuer, this.now) ? 0 : 2) +
      (this.store.isAnchor(issuer) ? 0 : 1);
    return [...configured, ...others]
      .filter((issuer) => !issuer.raw.equals(path[0].raw) && !path.slice(1).some((below) => isSameCa(below, issuer)))
      .map((issuer) => ({ issuer, rank: rank(issuer) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ issuer }) => issuer);
  }
}
