// The fields of a certificate that Node does not give in a form fit for comparing: RFC 5280, 4.1.
import { createPublicKey, type KeyObject, type X509Certificate } from 'node:crypto';
import { children, type Element, elements, required, Tag, tagged } from './der.js';
import { ifReadable } from './errors.js';
import { comparableName } from './names.js';

/** In these releases `publicKey` aborts the process on a damaged key. The safe way to read it parses everything again. */
const PUBLIC_KEY_ABORTS = /^20\.[0-3]\./.test(process.versions.node);

export interface BasicFields {
  /** From 1, as people count it. */
  readonly version: number;
  readonly serialNumber: Buffer;
  readonly signature: Element | undefined;
  /** This and `subject` are in the form of `comparableName`. */
  readonly issuer: string;
  readonly subject: string;
  readonly subjectName: Element | undefined;
  /** In base64. */
  readonly subjectPublicKeyInfo: string;
  readonly extensions: Element | undefined;
}

/** `read`, called once for each certificate. */
export function oncePerCertificate<Result extends object>(
  read: (certificate: X509Certificate) => Result,
): (certificate: X509Certificate) => Result {
  const results = new WeakMap<X509Certificate, Result>();
  return (certificate) => {
    const result = results.get(certificate) ?? read(certificate);
    results.set(certificate, result);
    return result;
  };
}

/** A name that only OpenSSL can read equals nothing but its own encoding. */
const comparable = (name: Element | undefined): string =>
  ifReadable(() => comparableName(name)) ?? required(name).raw.toString('hex');

export const basicFieldsOf = oncePerCertificate(({ raw }): BasicFields => {
  const fields = children(children(elements(raw)[0])[0]);
  const version = fields[0]?.tag === Tag.context ? fields.shift() : undefined;
  const [serialNumber, signature, issuer, , subject, key, ...optional] = fields;
  return {
    version: 1 + ((version && children(version)[0]?.content.at(-1)) ?? 0),
    serialNumber: required(serialNumber).content,
    signature,
    issuer: comparable(issuer),
    subject: comparable(subject),
    subjectName: subject,
    subjectPublicKeyInfo: required(key).raw.toString('base64'),
    extensions: tagged(optional, 3),
  };
});

export function isSelfIssued(certificate: X509Certificate): boolean {
  const { issuer, subject } = basicFieldsOf(certificate);
  return issuer === subject;
}

/** `undefined` if the key is damaged, or of an unknown kind. */
export function publicKeyOf(certificate: X509Certificate): KeyObject | undefined {
  try {
    return PUBLIC_KEY_ABORTS ? createPublicKey(certificate.toString()) : certificate.publicKey;
  } catch {
    return undefined;
  }
}
