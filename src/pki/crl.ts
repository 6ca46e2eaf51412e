// Certificate revocation lists: RFC 5280, 5.1.
import { constants, type KeyObject, verify, type X509Certificate } from 'node:crypto';
import { children, type Element, elements, required, Tag } from './der.js';
import { invalidKey } from './errors.js';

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
const [DELTA_INDICATOR, DISTRIBUTION_POINT] = ['551d1b', '551d1c'];
/** These two, and those that change nothing: the issuer's other names, the CRL's number and the key's identifier. */
const KNOWN_EXTENSIONS = [DELTA_INDICATOR, DISTRIBUTION_POINT, '551d12', '551d14', '551d23'];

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

/** The value of each extension, by the content of its OID. A critical one cannot be passed over (RFC 5280, 5.2). */
function readExtensions(field: Element | undefined): Map<string, string> {
  const extensions = field ? children(children(field)[0]).map(children) : [];
  const isCritical = (parts: Element[]): boolean => parts.length > 2 && hex(parts[1]) !== '00';
  if (extensions.some((parts) => isCritical(parts) && !KNOWN_EXTENSIONS.includes(hex(parts[0]))))
    throw invalidKey('the CRL has a critical extension that is not known');
  return new Map(extensions.map((parts) => [hex(parts[0]), hex(parts.at(-1))]));
}

/**
 * When one CA's lists stop telling the whole story; `undefined` if they never did. A delta list renews nothing,
 * and a list for a part of the CA's certificates renews only that part (RFC 5280, 5.2.4 and 5.2.5).
 */
export function currentUntil(crls: readonly Crl[]): number | undefined {
  const bases = crls.filter(({ isDelta }) => !isDelta);
  const ends = bases.map(({ part }) => {
    const covering = bases.filter((other) => other.part === undefined || other.part === part);
    return Math.max(...covering.map(({ nextUpdate }) => nextUpdate?.getTime() ?? Infinity));
  });
  return ends.length > 0 ? Math.min(...ends) : undefined;
}

export const isCrl = (der: Buffer): boolean => isTime(signedFields(der, Tag.integer)[2]);

export class Crl {
  readonly nextUpdate: Date | undefined;
  readonly isDelta: boolean;
  /** Tells apart the lists that each cover only some of a CA's certificates. */
  readonly part: string | undefined;
  readonly #issuer: string;
  readonly #serials: ReadonlySet<string>;
  readonly #algorithm: string;
  readonly #signers = new Set<string>();

  constructor(readonly raw: Buffer) {
    if (!isCrl(raw)) throw invalidKey('the data is not a CRL');
    const [algorithm, issuer, , ...rest] = signedFields(raw, Tag.integer);
    const entries = rest.find(({ tag }) => tag === Tag.sequence);
    this.nextUpdate = isTime(rest[0]) ? readTime(rest[0]) : undefined;
    const extensions = readExtensions(rest.find(({ tag }) => tag === Tag.context));
    this.isDelta = extensions.has(DELTA_INDICATOR);
    this.part = extensions.get(DISTRIBUTION_POINT);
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
