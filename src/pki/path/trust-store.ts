import type { X509Certificate } from 'node:crypto';
import { basicFieldsOf } from '../certificate-fields.js';
import { type Bundle, isAbove, lowestOf } from '../certificates.js';
import { groupBy } from '../group-by.js';

interface Index {
  /** The SHA-256 fingerprints of the lowest certificates. */
  readonly anchors: ReadonlySet<string>;
  /** By SHA-256 fingerprint, the entries that hold a certificate. */
  readonly entries: ReadonlyMap<string, readonly { readonly entry: Bundle }[]>;
  readonly bySubject: ReadonlyMap<string, readonly X509Certificate[]>;
}

/** Configured certificates. Each entry is a chain, of which only the lowest certificate is trusted (RFC 9640). */
export class TrustStore {
  readonly certificates: readonly X509Certificate[];
  readonly #entries: readonly Bundle[];
  #built: Index | undefined;

  constructor(entries: readonly Bundle[]) {
    this.#entries = entries;
    this.certificates = entries.flatMap(({ certificates }) => certificates);
  }

  get isEmpty(): boolean {
    return this.certificates.length === 0;
  }

  /** Whether this is the lowest certificate of an entry. */
  isAnchor({ fingerprint256 }: X509Certificate): boolean {
    return this.#index.anchors.has(fingerprint256);
  }

  /** Whether an entry holds this certificate and no CA above it. */
  isHighest(certificate: X509Certificate): boolean {
    const holders = this.#index.entries.get(certificate.fingerprint256) ?? [];
    return holders.some(({ entry }) => !entry.certificates.some((other) => isAbove(other, certificate)));
  }

  /** The certificates whose subject is the issuer that `certificate` names. */
  namedAsIssuerOf(certificate: X509Certificate): readonly X509Certificate[] {
    return this.#index.bySubject.get(basicFieldsOf(certificate).issuer) ?? [];
  }

  /** Building this checks signatures, which can wait for a handshake. */
  get #index(): Index {
    if (this.#built) return this.#built;
    const lowest = this.#entries.flatMap(({ certificates }) => lowestOf(certificates));
    const held = this.#entries.flatMap((entry) => entry.certificates.map((certificate) => ({ entry, certificate })));
    const distinct = new Map(this.certificates.map((certificate) => [certificate.fingerprint256, certificate]));
    this.#built = {
      anchors: new Set(lowest.map(({ fingerprint256 }) => fingerprint256)),
      entries: groupBy(held, ({ certificate }) => certificate.fingerprint256),
      bySubject: groupBy([...distinct.values()], (certificate) => basicFieldsOf(certificate).subject),
    };
    return this.#built;
  }
}
