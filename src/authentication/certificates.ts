// Logins by a client certificate, which is judged by the same code as a server's.
import type { X509Certificate } from 'node:crypto';
import type { User } from '../datastore/user.js';
import { type CertToName, hasFingerprint, nameFor } from '../pki/cert-to-name.js';
import { isAmong } from '../pki/certificates.js';
import type { Crl } from '../pki/crl.js';
import { TrustStore } from '../pki/path/trust-store.js';
import { type PathInputs, validatePath, validatePinned } from '../pki/path/validate.js';
import { type Claim, isFit } from './login.js';

export interface ClientTrust {
  readonly authorities: TrustStore;
  readonly crls: readonly Crl[];
  readonly rules: readonly CertToName[];
}

/** A path ends at the first trusted CA, but a rule may name one that is further up the chain (RFC 7589, 7). */
function namedAbove(
  path: readonly X509Certificate[],
  inputs: PathInputs,
  rules: readonly CertToName[],
): X509Certificate[] {
  if (path.some(({ subject, issuer }) => subject === issuer)) return [];
  const { certificates } = inputs.authorities;
  const presented = [...path.slice(1), ...inputs.presented, ...certificates];
  const leadsTo = (ca: X509Certificate): boolean => {
    try {
      validatePath({ ...inputs, presented, authorities: new TrustStore([{ certificates: [ca], crls: [] }]) });
      return true;
    } catch {
      return false;
    }
  };
  return certificates.filter(
    (ca) => !isAmong(ca, path) && rules.some((rule) => hasFingerprint(ca, rule)) && leadsTo(ca),
  );
}

/** A certificate needs no CA if a rule has its own fingerprint (RFC 7589, 5). Throws, with the reason for the log. */
function nameOf([leaf, ...presented]: readonly X509Certificate[], { authorities, crls, rules }: ClientTrust): string {
  if (!leaf) throw new Error('the client showed no certificate');
  const inputs = { leaf, presented, authorities, crls, purpose: 'client' } as const;
  let path: readonly X509Certificate[] = [leaf];
  try {
    path = validatePath(inputs).path;
  } catch (error) {
    if (!rules.some((rule) => hasFingerprint(leaf, rule))) throw error;
    validatePinned(inputs, new TrustStore([{ certificates: [leaf], crls: [] }]));
  }
  const name = nameFor([...path, ...namedAbove(path, inputs, rules)], rules, isFit);
  if (name === undefined)
    throw new Error(`no rule in certToName gives a name for the certificate ${leaf.fingerprint256}`);
  return name;
}

export function certificateLogin(
  chain: readonly X509Certificate[],
  trust: () => ClientTrust,
  claim: Omit<Claim, 'name'>,
): User {
  const name = nameOf(chain, trust());
  const isStillValid = (): boolean => {
    try {
      return nameOf(chain, trust()) === name;
    } catch {
      return false;
    }
  };
  return { ...claim, name, byCertificate: true, isStillValid };
}
