// The certificates that a server sent, out of node:tls. Neither way of asking for them will do by itself:
// `getPeerCertificate(true)` follows one line of issuers, and loses some that were sent out of order;
// `getPeerX509Certificate()` gives them all, but Node 20 never frees any but the first.
import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, TLSSocket } from 'node:tls';
import type { CertificateProof } from './engine.js';

/** Bounds the memory that servers can make us lose: this many bytes of certificates at once, and so many a second. */
const [MAX_ALLOWANCE, ALLOWANCE_PER_SECOND] = [1 << 20, 10];

export function linkedChain(socket: TLSSocket, maxLength = Infinity): X509Certificate[] {
  const seen = new Set<DetailedPeerCertificate>();
  for (let link = socket.getPeerCertificate(true); link?.raw && !seen.has(link); link = link.issuerCertificate)
    seen.add(link);
  return [...seen].slice(0, maxLength).map(({ raw }) => new X509Certificate(raw));
}

/** Asks the costly way only for a server whose linked chain is refused, and remembers what that added. */
export class ChainReader {
  readonly #unlinkedByLeaf = new Map<string, readonly X509Certificate[]>();
  #allowance = MAX_ALLOWANCE;
  #lastRead = performance.now();

  proofOf(socket: TLSSocket): CertificateProof {
    const linked = linkedChain(socket);
    const leaf = linked[0]?.fingerprint256 ?? '';
    const furtherIssuers = (): X509Certificate[] => {
      const known = new Set(linked.map(({ fingerprint256 }) => fingerprint256));
      const unlinked = this.#issuersSentOn(socket).filter(({ fingerprint256 }) => !known.has(fingerprint256));
      if (unlinked.length > 0) this.#unlinkedByLeaf.set(leaf, unlinked);
      return unlinked;
    };
    return { type: 'certificate', chain: [...linked, ...(this.#unlinkedByLeaf.get(leaf) ?? [])], furtherIssuers };
  }

  #issuersSentOn(socket: TLSSocket): X509Certificate[] {
    const now = performance.now();
    this.#allowance = Math.min(MAX_ALLOWANCE, this.#allowance + ((now - this.#lastRead) / 1000) * ALLOWANCE_PER_SECOND);
    this.#lastRead = now;
    if (this.#allowance <= 0) return [];
    const issuers: X509Certificate[] = [];
    for (let next = socket.getPeerX509Certificate()?.issuerCertificate; next; next = next.issuerCertificate) {
      issuers.push(next);
      this.#allowance -= next.raw.length;
    }
    return issuers;
  }
}
