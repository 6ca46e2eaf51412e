// Decides whether a server is who it should be: RFC 9887, 3.4, and RFC 9525.
import type { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { expiryOf } from '../../pki/certificates.js';
import type { Crl } from '../../pki/crl.js';
import { PathError } from '../../pki/errors.js';
import { parsePublicKey, samePair } from '../../pki/keys.js';
import { type PathInputs, validatePath, validatePinned } from '../../pki/path/validate.js';
import { label } from '../../pki/path/wording.js';
import { Fault } from '../fault.js';
import type { TlsDetails } from '../status.js';
import { displayText } from '../text.js';
import type { Proof, Trust } from './engine.js';
import { judgeChain } from './node-chain.js';

export interface Peer {
  readonly authenticatedBy: TlsDetails['authenticatedBy'];
  readonly subject?: string;
  readonly expiry?: Date;
  /** When the first certificate or CRL behind this verdict runs out. */
  readonly validUntil: number;
}

const oneLine = (text = ''): string => displayText(Buffer.from(text.replaceAll('\n', ', ')));
const refusal = (message: string, advice: string): Fault =>
  new Fault('identity', message, advice, { counter: 'certErrors' });

function checkName(leaf: X509Certificate, name: string): void {
  const matches = isIP(name)
    ? leaf.checkIP(name.replace(/%.*/, ''))
    : leaf.checkHost(name.replace(/\.$/, ''), { subject: 'never', partialWildcards: false });
  if (matches !== undefined) return;
  const holds = leaf.subjectAltName ? `is for ${oneLine(leaf.subjectAltName)}` : 'has no subjectAltName';
  throw refusal(
    `the server's certificate ${holds}, not ${name}`,
    'Set the domain name to one that the certificate holds, or reissue the certificate.',
  );
}

function judgeCertificate(chain: readonly X509Certificate[], trust: Trust, name: string, crls: Crl[]): Peer {
  const [leaf, ...presented] = chain;
  if (!leaf) throw refusal('the server showed no certificate', 'Give the server a certificate.');
  const { authorities, pins } = trust;
  const pinned = pins.isAnchor(leaf);
  if (!pinned && authorities.isEmpty) throw untrustedCertificate(leaf, trust);
  const inputs: PathInputs = { leaf, presented, authorities, crls, purpose: 'server' };
  const { validUntil } = pinned ? validatePinned(inputs, pins) : validatePath(inputs);
  if (!pinned) checkName(leaf, name);
  return {
    authenticatedBy: pinned ? 'server-certificate' : 'ca-certificate',
    subject: oneLine(leaf.subject),
    expiry: expiryOf(leaf),
    validUntil,
  };
}

function untrustedCertificate(leaf: X509Certificate, trust: Trust): Fault {
  if (!trust.pins.isEmpty)
    return refusal(
      oneLine(`${label(leaf)} is not one of the pinned certificates`),
      'Pin the certificate that the server now uses.',
    );
  if (trust.psk)
    return refusal(
      'the server ignored the pre-shared key and showed a certificate',
      'Check that the server knows this PSK identity and uses the same hash.',
    );
  const advice = 'Enable raw public keys on the server, or trust its certificate.';
  return new Fault('identity', 'the server showed a certificate, not a raw public key', advice, {
    counter: 'rpkErrors',
  });
}

function judgeRawKey(key: Buffer, trust: Trust): Peer {
  const shown = parsePublicKey(key);
  if (trust.rawKeys.some((trusted) => samePair(trusted, shown)))
    return { authenticatedBy: 'raw-public-key', validUntil: Infinity };
  const advice = 'Add the key that the server now uses to the trusted raw public keys.';
  throw new Fault('identity', "the server's raw public key is not a trusted one", advice, { counter: 'rpkErrors' });
}

/** Throws a `Fault` unless `trust` names the server. A resumed session is judged by the verdict kept with its ticket. */
export function judgePeer(proof: Proof, trust: Trust, name: string, extraCrls: readonly Crl[]): Peer {
  try {
    if (proof.type === 'certificate')
      return judgeChain(proof, (chain) => judgeCertificate(chain, trust, name, [...trust.crls, ...extraCrls]));
  } catch (error) {
    throw error instanceof PathError ? refusal(oneLine(error.message), error.advice) : error;
  }
  if (proof.type === 'raw-public-key') return judgeRawKey(proof.key, trust);
  if (proof.type === 'psk' && trust.psk) return { authenticatedBy: 'psk', validUntil: Infinity };
  const message = 'the server proved only a pre-shared key, which is not among the ways it is trusted';
  throw new Fault('identity', message, 'Trust the pre-shared key (tls13-epsks).');
}
