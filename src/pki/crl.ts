// Certificate revocation lists: RFC 5280, 5.1 and 5.2.
import { constants, verify, type X509Certificate } from 'node:crypto';
import { basicFieldsOf, publicKeyOf } from './certificate-fields.js';
import { CrlEntries, Reason } from './crl-entries.js';
import { children, type Element, elements, naturalNumber, ofTag, onlyElement, required, Tag } from './der.js';
import { type IssuingDistributionPoint, readIssuingDistributionPoint } from './distribution-points.js';
import { ifReadable, invalidKey } from './errors.js';
import { AUTHORITY_KEY_IDENTIFIER, type Extension, readAuthorityKeyIdentifier, readExtensions } from './extensions.js';
import { comparableName, nameInWords } from './names.js';
import { algorithmOf, RSA_PSS, strongDigestOf } from './signature-algorithms.js';

const [ISSUER_ALT_NAME, CRL_NUMBER, DELTA_INDICATOR, DISTRIBUTION_POINT] = ['551d12', '551d14', '551d1b', '551d1c'];
const KNOWN_EXTENSIONS = [ISSUER_ALT_NAME, CRL_NUMBER, DELTA_INDICATOR, DISTRIBUTION_POINT, AUTHORITY_KEY_IDENTIFIER];
/** A CRL may be fetched the moment it is made, by a host whose clock is a little behind the CA's. */
const CLOCK_SKEW_MS = 5 * 60_000;

const isTime = (element: Element | undefined): element is Element =>
  element?.tag === Tag.utcTime || element?.tag === Tag.time;
const readNumber = (value: Element): bigint => naturalNumber(ofTag(Tag.integer, value));

function readTime({ tag, content }: Element): Date {
  const text = content.toString('latin1');
  const century = tag === Tag.time ? '' : text < '50' ? '20' : '19';
  const time = new Date((century + text).replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/, '$1-$2-$3T$4:$5:$6Z'));
  if (Number.isNaN(time.getTime())) throw invalidKey('the CRL holds a time that cannot be read');
  return time;
}

/** The fields of the signed part, after its optional version. */
function signedFields(der: Buffer): Element[] {
  const fields = children(children(elements(der)[0])[0]);
  return fields[0]?.tag === Tag.integer ? fields.slice(1) : fields;
}

export const isCrl = (der: Buffer): boolean => isTime(signedFields(der)[2]);

export class Crl {
  /** In the form of `comparableName`. */
  readonly issuer: string;
  readonly issuerInWords: string;
  readonly authorityKeyIdentifier: string | undefined;
  readonly thisUpdate: Date;
  readonly nextUpdate: Date | undefined;
  readonly number: bigint | undefined;
  readonly isDelta: boolean;
  readonly baseNumber: bigint | undefined;
  readonly distributionPoint: IssuingDistributionPoint | undefined;
  /** Tells apart the lists that each cover only some of a CA's certificates. */
  readonly scope: string | undefined;
  #defect: string | undefined;
  readonly #entries: CrlEntries;
  readonly #algorithm: Element | undefined;
  readonly #signedByKey = new Map<string, boolean>();

  constructor(readonly raw: Buffer) {
    if (!isCrl(raw)) throw invalidKey('the data is not a CRL');
    const [algorithm, issuer, thisUpdate, ...rest] = signedFields(raw);
    this.#algorithm = algorithm;
    if (algorithmOf(algorithm) !== RSA_PSS && strongDigestOf(algorithm) === undefined)
      throw invalidKey('the CRL is signed with a weak or unknown algorithm');
    const extensions = readExtensions(rest.find(({ tag }) => tag === Tag.context));
    if (extensions.some(({ id, isCritical }) => isCritical && !KNOWN_EXTENSIONS.includes(id)))
      throw invalidKey('the CRL has a critical extension that is not known');
    this.issuer = comparableName(issuer);
    this.issuerInWords = nameInWords(issuer);
    this.thisUpdate = this.#readOrNote('thisUpdate', () => readTime(required(thisUpdate))) ?? new Date(0);
    this.nextUpdate = isTime(rest[0]) ? readTime(rest[0]) : undefined;
    const find = (wanted: string): Extension | undefined => extensions.findLast(({ id }) => id === wanted);
    const read = <Value>(id: string, name: string, reader: (value: Element) => Value): Value | undefined => {
      const extension = find(id);
      if (!extension) return undefined;
      const value = (): Value => reader(onlyElement(extension.value));
      return extension.isCritical || id === DISTRIBUTION_POINT ? this.#readOrNote(name, value) : ifReadable(value);
    };
    this.authorityKeyIdentifier = read(AUTHORITY_KEY_IDENTIFIER, 'authorityKeyIdentifier', readAuthorityKeyIdentifier);
    this.number = read(CRL_NUMBER, 'cRLNumber', readNumber);
    this.isDelta = find(DELTA_INDICATOR) !== undefined;
    this.baseNumber = read(DELTA_INDICATOR, 'deltaCRLIndicator', readNumber);
    this.distributionPoint = read(DISTRIBUTION_POINT, 'issuingDistributionPoint', (value) =>
      readIssuingDistributionPoint(value, this.issuer),
    );
    this.scope = find(DISTRIBUTION_POINT)?.value.toString('hex');
    if (new Set(extensions.map(({ id }) => id)).size < extensions.length) this.#defect ??= 'has an extension twice';
    this.#entries = new CrlEntries(rest.find(({ tag }) => tag === Tag.sequence));
  }

  /** Why this list clears no certificate, as the end of a sentence about it. It still loads, as a stored one must. */
  get defect(): string | undefined {
    return this.#defect ?? this.#entries.defect;
  }

  hasBegun(now: number): boolean {
    return this.thisUpdate.getTime() <= now + CLOCK_SKEW_MS;
  }

  /** Whether this list names the certificate's issuer as its own. */
  covers(certificate: X509Certificate): boolean {
    return basicFieldsOf(certificate).issuer === this.issuer;
  }

  /** The reason code of each entry for the certificate. */
  reasonsFor(certificate: X509Certificate): number[] {
    const { serialNumber, issuer } = basicFieldsOf(certificate);
    return this.#entries.reasonsFor(serialNumber, issuer);
  }

  /** Whether an entry revokes the certificate or puts it on hold. */
  lists(certificate: X509Certificate): boolean {
    return this.reasonsFor(certificate).some((reason) => reason !== Reason.removeFromCRL || !this.isDelta);
  }

  /** Whether this list bears the name and the signature of `issuer`. */
  signedBy(issuer: X509Certificate): boolean {
    const { subject, subjectPublicKeyInfo } = basicFieldsOf(issuer);
    if (subject !== this.issuer) return false;
    const isSigned = this.#signedByKey.get(subjectPublicKeyInfo) ?? this.#verify(issuer);
    this.#signedByKey.set(subjectPublicKeyInfo, isSigned);
    return isSigned;
  }

  #verify(issuer: X509Certificate): boolean {
    const [digest, key] = [strongDigestOf(this.#algorithm), publicKeyOf(issuer)];
    if (digest === undefined || !key) return false;
    const padding = algorithmOf(this.#algorithm) === RSA_PSS ? constants.RSA_PKCS1_PSS_PADDING : undefined;
    try {
      const [signed, signatureAlgorithm, signature] = children(elements(this.raw)[0]);
      // 5.1.1.2.
      if (algorithmOf(signatureAlgorithm) !== algorithmOf(this.#algorithm)) return false;
      return verify(digest, required(signed).raw, { key, padding }, required(signature).content.subarray(1));
    } catch {
      return false;
    }
  }

  #readOrNote<Value>(name: string, read: () => Value): Value | undefined {
    const result = ifReadable(() => ({ value: read() }));
    if (!result) this.#defect ??= `has a field that cannot be read (${name})`;
    return result?.value;
  }
}
