// Certificates and CRLs, bare or in a degenerate CMS SignedData (RFC 5652, 5.2).
import { X509Certificate } from 'node:crypto';
import { basicFieldsOf, publicKeyOf } from './certificate-fields.js';
import { Crl, isCrl } from './crl.js';
import { children, type Element, elements, encodeElement, Tag } from './der.js';
import { invalidKey } from './errors.js';
import { groupBy } from './group-by.js';
import { readBlocks } from './pem.js';

const OID_DATA = Buffer.from('06092a864886f70d010701', 'hex');
const OID_SIGNED_DATA = Buffer.from('06092a864886f70d010702', 'hex');
const LABELS = /^((X509 )?CERTIFICATE|X509 CRL|PKCS7|PKCS #7 SIGNED DATA|CMS)$/;
const [CERTIFICATES_TAG, CRLS_TAG] = [Tag.context, Tag.context + 1];
const MAX_CERTIFICATES = 1000;
/** Far more than any TLS library accepts. */
const MAX_CHAIN_LENGTH = 32;

export interface Bundle {
  readonly certificates: readonly X509Certificate[];
  readonly crls: readonly Crl[];
}

/** The certificates and CRLs inside a SignedData, or else the object itself. */
function unwrap(der: Buffer): Buffer[] {
  const [first, content] = children(elements(der)[0]);
  if (first?.tag === Tag.integer) throw invalidKey('the data is a key or a PKCS#12 file, not a certificate or CRL');
  if (first?.tag !== Tag.oid) return [der];
  if (!first.raw.equals(OID_SIGNED_DATA)) throw invalidKey('the data is CMS, but not SignedData');
  const isWanted = ({ tag }: Element): boolean => tag === CERTIFICATES_TAG || tag === CRLS_TAG;
  const members = children(children(content)[0]).filter(isWanted).flatMap(children);
  return members.filter(({ tag }) => tag === Tag.sequence).map(({ raw }) => raw);
}

function decodeCertificate(der: Buffer): X509Certificate {
  try {
    const certificate = new X509Certificate(der);
    if (publicKeyOf(certificate) && !Number.isNaN(expiryOf(certificate).getTime())) return certificate;
  } catch {
    // OpenSSL's own words name an ASN.1 routine, not the cause.
  }
  throw invalidKey('the data is not a valid X.509 certificate');
}

/** Reads whatever certificates and CRLs there are in CMS, DER or PEM. Other PEM blocks, such as keys, are passed over. */
export function parseBundle(bytes: Uint8Array): Bundle {
  const blocks = readBlocks(bytes).filter(({ label }) => label === undefined || LABELS.test(label));
  const objects = blocks.flatMap(({ der }) => unwrap(der));
  if (objects.length > MAX_CERTIFICATES)
    throw invalidKey(`the data holds over ${MAX_CERTIFICATES} certificates or CRLs`);
  return {
    certificates: objects.filter((der) => !isCrl(der)).map(decodeCertificate),
    crls: objects.filter(isCrl).map((der) => new Crl(der)),
  };
}

/** As `parseBundle`, but there must be a certificate. */
export function parseCertificates(bytes: Uint8Array): Bundle {
  const bundle = parseBundle(bytes);
  if (bundle.certificates.length === 0) throw invalidKey('the data holds no certificate');
  return bundle;
}

export function parseCrls(bytes: Uint8Array): readonly Crl[] {
  const { crls } = parseBundle(bytes);
  if (crls.length === 0) throw invalidKey('the data holds no CRL');
  return crls;
}

/** A DER CMS SignedData that only carries certificates and CRLs, as `cert-data` in RFC 9640 wants. */
export function encodeCms({ certificates, crls }: Bundle): Buffer {
  const setOf = (tag: number, members: readonly { raw: Buffer }[]): Buffer[] =>
    members.length === 0 ? [] : [encodeElement(tag, ...members.map(({ raw }) => raw).sort(Buffer.compare))];
  const signedData = encodeElement(
    Tag.sequence,
    encodeElement(Tag.integer, Buffer.of(1)),
    encodeElement(Tag.set),
    encodeElement(Tag.sequence, OID_DATA),
    ...setOf(CERTIFICATES_TAG, certificates),
    ...setOf(CRLS_TAG, crls),
    encodeElement(Tag.set),
  );
  return encodeElement(Tag.sequence, OID_SIGNED_DATA, encodeElement(Tag.context, signedData));
}

export const expiryOf = (certificate: X509Certificate): Date => new Date(certificate.validTo);

export function isAmong(certificate: X509Certificate, others: readonly X509Certificate[]): boolean {
  return others.some((other) => other.raw.equals(certificate.raw));
}

export function isInDate(certificate: X509Certificate, now = Date.now()): boolean {
  return Date.parse(certificate.validFrom) <= now && now <= expiryOf(certificate).getTime();
}

const signatures = new WeakMap<X509Certificate, WeakMap<X509Certificate, boolean>>();

/** Whether `certificate` bears the name and the signature of `issuer`. It does not say that `issuer` may issue. */
export function isSignedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  if (basicFieldsOf(certificate).issuer !== basicFieldsOf(issuer).subject) return false;
  const known = signatures.get(certificate) ?? new WeakMap<X509Certificate, boolean>();
  let isSigned = known.get(issuer);
  if (isSigned === undefined) {
    const key = publicKeyOf(issuer);
    isSigned = key !== undefined && certificate.verify(key);
    signatures.set(certificate, known.set(issuer, isSigned));
  }
  return isSigned;
}

/** Whether `issuer`, another certificate, signed `certificate`. Their key identifiers spare most verifying. */
export function issued(issuer: X509Certificate, certificate: X509Certificate): boolean {
  return certificate.checkIssued(issuer) && !issuer.raw.equals(certificate.raw) && isSignedBy(certificate, issuer);
}

/** Of two CAs that certify each other, neither is above. */
export function isAbove(issuer: X509Certificate, other: X509Certificate): boolean {
  return issued(issuer, other) && !issued(other, issuer);
}

/** The bottom of each chain in an unordered set: the certificates that issued none of the others. */
export function lowestOf(certificates: readonly X509Certificate[]): X509Certificate[] {
  const byIssuer = groupBy(certificates, (certificate) => basicFieldsOf(certificate).issuer);
  return certificates.filter(
    (issuer) => !byIssuer.get(basicFieldsOf(issuer).subject)?.some((other) => isAbove(issuer, other)),
  );
}

/** `leaf`, then its issuers among `certificates`, in the order that TLS sends them. One that is in date is preferred. */
export function chainFrom(leaf: X509Certificate, certificates: readonly X509Certificate[]): X509Certificate[] {
  const chain = [leaf];
  for (const last of chain) {
    const issuers = certificates.filter((candidate) => issued(candidate, last) && !isAmong(candidate, chain));
    const issuer = issuers.find((candidate) => isInDate(candidate)) ?? issuers[0];
    if (issuer && chain.length < MAX_CHAIN_LENGTH) chain.push(issuer);
  }
  return chain;
}
