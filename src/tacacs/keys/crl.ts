// Certificate revocation lists: RFC 5280, 5.1.
import { constants, type KeyObject, verify, type X509Certificate } from 'node:crypto';
import { invalidKey } from '../errors.js';
import { children, type Element, elements, required, Tag } from './der.js';

const RSA_PSS = '2a864886f70d01010a';
/** The digests that each signature algorithm may use, by the content of its OID. SHA-1 and MD5 are not accepted. */
const DIGESTS: Readonly<Record<string, readonly (string | null)[]>> = {
  '2a864886f70d01010b': ['sha256'],
  '2a864886f70d01010c': ['sha384'],
  '2a864886f70d01010d': ['sha512'],
  [RSA_PSS]: ['sha256', 'sha384', 'sha512'],
  '2a8648ce3d040302': ['sha256'],
  '2a8648ce3d040303': ['sha384'],
  '2a8648ce3d040304': ['sha512'],
  '2b6570': [null],
  '2b6571': [null],
};

const isTime = (element: Element | undefined): element is Element =>
  element?.tag === Tag.utcTime || element?.tag === Tag.time;
const hex = (element: Element | undefined): string => required(element).content.toString('hex');

function readTime({ tag, content }: Element): Date {
  const text = content.toString('latin1');
  const century = tag === Tag.time ? '' : text < '50' ? '20' : '19';
  const time = new Date((century + text).replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/, '$1-$2-$3T$4:$5:$6Z'));
  if (Number.isNaN(time.getTime())) throw invalidKey('the CRL holds a time that cannot be read');
  return time;
}

/** The fields of the signed part of a certificate or CRL, after its optional version. */
function signedFields(der: Buffer, versionTag: number): Element[] {
  const fields = children(children(elements(der)[0])[0]);
  return fields[0]?.tag === versionTag ? fields.slice(1) : fields;
}

/** A name as RFC 5280, 7.1 compares it: without regard to string type, case or spacing. */
function comparableName(name: Element | undefined): string {
  const attributes = children(name).flatMap(children).map(children);
  const text = (value: Element | undefined): string => required(value).content.toString().toLowerCase();
  return JSON.stringify(attributes.map(([type, value]) => [hex(type), text(value).trim().replace(/ +/g, ' ')]));
}

export const isCrl = (der: Buffer): boolean => isTime(signedFields(der, Tag.integer)[2]);

export class Crl {
  readonly nextUpdate: Date | undefined;
  readonly #issuer: string;
  readonly #serials: ReadonlySet<string>;
  readonly #algorithm: string;
  readonly #signers = new Set<string>();

  constructor(readonly raw: Buffer) {
    if (!isCrl(raw)) throw invalidKey('the data is not a CRL');
    const [algorithm, issuer, , ...rest] = signedFields(raw, Tag.integer);
    const entries = rest.find(({ tag }) => tag === Tag.sequence);
    this.nextUpdate = isTime(rest[0]) ? readTime(rest[0]) : undefined;
    this.#issuer = comparableName(issuer);
    this.#serials = new Set(entries ? children(entries).map((entry) => hex(children(entry)[0])) : []);
    this.#algorithm = hex(children(algorithm)[0]);
    if (!DIGESTS[this.#algorithm]) throw invalidKey('the CRL is signed with a weak or unknown algorithm');
  }

  /** Whether this list names the certificate's issuer as its own. */
  covers(certificate: X509Certificate): boolean {
    return comparableName(signedFields(certificate.raw, Tag.context)[2]) === this.#issuer;
  }

  lists(certificate: X509Certificate): boolean {
    return this.#serials.has(hex(signedFields(certificate.raw, Tag.context)[0]));
  }

  signedBy(issuer: X509Certificate): boolean {
    if (this.#signers.has(issuer.fingerprint256)) return true;
    const valid = DIGESTS[this.#algorithm]?.some((digest) => this.#verify(digest, issuer.publicKey)) ?? false;
    if (valid) this.#signers.add(issuer.fingerprint256);
    return valid;
  }

  #verify(digest: string | null, key: KeyObject): boolean {
    const padding = this.#algorithm === RSA_PSS ? constants.RSA_PKCS1_PSS_PADDING : undefined;
    try {
      const [signed, , signature] = children(elements(this.raw)[0]);
      return verify(digest, required(signed).raw, { key, padding }, required(signature).content.subarray(1));
    } catch {
      return false;
    }
  }
}
