// The entries that a certificate bag holds after `trust import`.
import type { X509Certificate } from 'node:crypto';
import { allowsKeyUsage, extensionsOf } from '../../pki/certificate-extensions.js';
import { type Bundle, chainFrom, encodeCms, isAmong, issued, lowestOf } from '../../pki/certificates.js';
import type { Crl } from '../../pki/crl.js';
import { findOlderCrls, isOlder } from '../../pki/older-crls.js';
import type { JsonObject } from '../../text/json.js';
import { quote } from '../../text/wording.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { distinct, type KeyFiles } from './key-files.js';
import { shortDigest, subjectOf, warnOfDates } from './key-listing.js';

/** By the name of the entry. */
export type Chains = Map<string, Bundle>;

export interface ImportOptions {
  readonly add?: boolean;
  readonly force?: boolean;
}

/** RFC 9640 wants one chain in each entry, so a CA that comes in several certificates makes for several entries. */
function splitChains(certificates: readonly X509Certificate[]): X509Certificate[][] {
  warnOfDates(certificates);
  return lowestOf(certificates).flatMap((lowest) => {
    const first = chainFrom(lowest, certificates);
    if (first.length > 1)
      remark(`Of the chain up to ${subjectOf(first.at(-1) ?? lowest)}, trust is in ${subjectOf(lowest)}.`);
    return withAlternatives(first, certificates);
  });
}

/** An entry is named for its lowest certificate, and for the whole chain if another chain has that name. */
function nameAmong(chains: Chains, chain: readonly X509Certificate[]): string {
  const encodings = chain.map(({ raw }) => raw);
  const name = shortDigest(Buffer.concat(encodings.slice(0, 1)));
  const isFree = chains.get(name)?.certificates.every((held) => isAmong(held, chain)) ?? true;
  return isFree ? name : `${name}-${shortDigest(Buffer.concat(encodings))}`;
}

/** `first`, and one more chain for each certificate that could take the place of an issuer in it. */
function withAlternatives(first: X509Certificate[], certificates: readonly X509Certificate[]): X509Certificate[][] {
  const [chains, unused] = [[first], new Set(certificates.filter((other) => !first.includes(other)))];
  for (const chain of chains)
    for (const [i, below] of chain.entries())
      for (const issuer of unused) {
        if (!issued(issuer, below)) continue;
        const other = distinct([...chain.slice(0, i + 1), ...chainFrom(issuer, certificates)]);
        for (const member of other) unused.delete(member);
        chains.push(other);
      }
  return chains;
}

/** Why no server of the CRL's CA would be trusted with it, if that is so. */
function faultOf(crl: Crl, signers: readonly X509Certificate[]): string | undefined {
  if (!signers.some((signer) => allowsKeyUsage(extensionsOf(signer), 'cRLSign')))
    return 'is signed by a CA that lacks the cRLSign key usage';
  if (!crl.hasBegun(Date.now())) return `is not valid before ${crl.thisUpdate.toISOString()}`;
  if (crl.nextUpdate && crl.nextUpdate.getTime() < Date.now()) return `ran out at ${crl.nextUpdate.toISOString()}`;
  return crl.defect;
}

function checkCrls(crls: readonly Crl[], certificates: readonly X509Certificate[], bag: string): void {
  for (const crl of crls) {
    const signers = certificates.filter((issuer) => crl.signedBy(issuer));
    if (signers.length === 0)
      throw new Failure(Exit.refused, `the CRL is not signed by any certificate of the bag ${quote(bag)}`);
    const fault = faultOf(crl, signers);
    if (fault) throw new Failure(Exit.refused, `the CRL ${fault}; with it, no server of that CA would be trusted`);
  }
}

/**
 * A list for one part of a CA's certificates, or a delta, leaves the other lists in force, and a complete list leaves a
 * later delta (RFC 5280, 5.2.4 and 5.2.5).
 */
function supersedes(next: Crl, old: Crl, force: boolean): boolean {
  if (next.scope !== old.scope) return false;
  return next.isDelta === old.isDelta || (old.isDelta && (force || !isOlder(next, old)));
}

export function certificateEntries(
  name: string,
  given: KeyFiles,
  stored: Chains,
  options: ImportOptions,
): JsonObject[] {
  const { add = false, force = false } = options;
  const chains: Chains = new Map(add || given.certificates.length === 0 ? stored : []);
  for (const certificates of splitChains(given.certificates)) {
    const label = nameAmong(chains, certificates);
    chains.set(label, { certificates, crls: stored.get(label)?.crls ?? [] });
  }
  const authorities = [...chains.values()].flatMap((chain) => chain.certificates);
  checkCrls(given.crls, authorities, name);
  // Importing a CA again must not bring back what it has revoked.
  const earlier = distinct([...stored.values()].flatMap((chain) => chain.crls));
  const crlsOf = (issuer: X509Certificate): Crl[] => {
    const fresh = given.crls.filter((crl) => crl.signedBy(issuer));
    const kept = earlier.filter((crl) => crl.signedBy(issuer) && !fresh.some((next) => supersedes(next, crl, force)));
    return [...fresh, ...kept];
  };
  const [older] = force ? [] : findOlderCrls(earlier, distinct(authorities.flatMap(crlsOf)), authorities);
  if (older) throw new Failure(Exit.refused, `${older.message}. Import the CA's latest CRL, or add --force`);
  return [...chains].map(([label, { certificates, crls }]) => {
    const foreign = crls.filter((crl) => !certificates.some((issuer) => crl.signedBy(issuer)));
    const cms = encodeCms({ certificates, crls: distinct([...certificates.flatMap(crlsOf), ...foreign]) });
    return { name: label, 'cert-data': cms.toString('base64') };
  });
}
