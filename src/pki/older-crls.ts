// Notices a step back to an earlier CRL, which would bring back what was revoked since: RFC 5280, 5.2.3.
import type { X509Certificate } from 'node:crypto';
import { basicFieldsOf } from './certificate-fields.js';
import type { Crl } from './crl.js';
import { groupBy } from './group-by.js';

export interface OlderCrl {
  /** The proposed CRL. */
  readonly crl: Crl;
  /** The newer one in force, which would be lost. */
  readonly displaced: Crl;
  readonly message: string;
}

/** For two CRLs of one issuer and scope. Complete and delta CRLs share one sequence of numbers. */
export function isOlder(crl: Crl, other: Crl): boolean {
  if (crl.number !== undefined && other.number !== undefined && crl.number !== other.number)
    return crl.number < other.number;
  return crl.thisUpdate < other.thisUpdate;
}

function numberAndDate({ isDelta, number, thisUpdate }: Crl): string {
  return `${isDelta ? 'delta, ' : ''}${number === undefined ? '' : `number ${number}, `}issued ${thisUpdate.toJSON()}`;
}

function olderCrl(crl: Crl, displaced: Crl): OlderCrl {
  const which = `the CRL of ${JSON.stringify(crl.issuerInWords)} (${numberAndDate(crl)})`;
  const harm = 'what was revoked in between would be trusted again';
  return { crl, displaced, message: `${which} is older than the one in force (${numberAndDate(displaced)}); ${harm}` };
}

/**
 * Compares all the CRLs in force with all that would be in force after a change. One that is dropped with no successor
 * is not reported. CAs of one name are told apart by their signatures if they are among `authorities`, and otherwise by
 * the CRLs' key identifiers.
 */
export function findOlderCrls(
  inForce: readonly Crl[],
  proposed: readonly Crl[],
  authorities: readonly X509Certificate[] = [],
): OlderCrl[] {
  const scopeOf = ({ issuer, scope }: Crl): string => `${issuer} ${scope}`;
  const byScope = groupBy(proposed, scopeOf);
  const bySubject = groupBy(authorities, (authority) => basicFieldsOf(authority).subject);
  const haveOneKey = (old: Crl, next: Crl): boolean => {
    const signer = bySubject.get(old.issuer)?.find((authority) => old.signedBy(authority));
    if (signer) return next.signedBy(signer);
    const [a, b] = [old.authorityKeyIdentifier, next.authorityKeyIdentifier];
    return a === undefined || b === undefined || a === b;
  };
  const found = new Map<Crl, OlderCrl>();
  for (const old of inForce) {
    const inScope = byScope.get(scopeOf(old)) ?? [];
    if (inScope.some(({ raw }) => raw.equals(old.raw))) continue;
    const successors = inScope.filter((next) => (old.isDelta || !next.isDelta) && haveOneKey(old, next));
    if (successors.length === 0) continue;
    const newest = successors.reduce((best, next) => (isOlder(best, next) ? next : best));
    if (isOlder(newest, old) && !found.has(newest)) found.set(newest, olderCrl(newest, old));
  }
  return [...found.values()];
}
