// The certificates that a peer sent, out of node:tls. Neither of Node's ways of asking for them will do by itself:
// `getPeerCertificate()` crashes the process on a long OID in extKeyUsage, so it is never called;
// `getPeerX509Certificate()` never frees any certificate but the first, and gives the others only once.
import { X509Certificate } from 'node:crypto';
import type { TLSSocket } from 'node:tls';
import { onlyElement, sequence, tagged } from '../../pki/der.js';
import { MAX_PRESENTED } from '../../pki/path/build.js';
import type { CertificateProof } from './engine.js';

type Chain = readonly X509Certificate[];

/** The tag of the peer's certificate in OpenSSL's encoding of a session. */
const SESSION_PEER = 3;
/** Bounds the memory that peers can make us lose: this many bytes at once, and so many a second. */
const [MAX_ALLOWANCE, ALLOWANCE_PER_SECOND] = [16 << 20, 128];
/** About what the lost copy and the kept one take. */
const memoryOf = ({ raw }: X509Certificate): number => 8192 + 4 * raw.length;

/** The peer's own certificate in DER, if it showed one. */
export function peerCertificateOf(socket: TLSSocket): Buffer | undefined {
  const session = socket.getSession();
  return session && tagged(sequence(onlyElement(session)), SESSION_PEER)?.content;
}

/** What `judge` makes of the chain. If it throws on remembered issuers, those of this handshake decide. */
export function judgeChain<Verdict>({ chain, readAgain }: CertificateProof, judge: (chain: Chain) => Verdict): Verdict {
  try {
    return judge(chain);
  } catch (error) {
    const sent = readAgain?.();
    if (!sent) throw error;
    return judge(sent);
  }
}

/** Asks for the issuers once for each leaf, and remembers them. */
export class ChainReader {
  readonly #issuersByLeaf = new Map<string, Chain>();
  #allowance = MAX_ALLOWANCE;
  #lastRead = performance.now();

  proofOf(socket: TLSSocket): CertificateProof {
    const der = peerCertificateOf(socket);
    if (!der) return { type: 'certificate', chain: [] };
    const leaf = new X509Certificate(der);
    const remembered = this.#issuersByLeaf.get(leaf.fingerprint256);
    if (!remembered) return { type: 'certificate', chain: this.#read(socket, leaf, 0) ?? [leaf] };
    // A peer that is refused again and again must leave enough for its next certificate.
    const readAgain = (): Chain | undefined => this.#read(socket, leaf, MAX_ALLOWANCE / 2);
    return { type: 'certificate', chain: [leaf, ...remembered], readAgain };
  }

  /** Nothing if no issuers were sent, or if no more than `reserve` is left of the allowance. */
  #read(socket: TLSSocket, leaf: X509Certificate, reserve: number): Chain | undefined {
    const now = performance.now();
    this.#allowance = Math.min(MAX_ALLOWANCE, this.#allowance + ((now - this.#lastRead) / 1000) * ALLOWANCE_PER_SECOND);
    this.#lastRead = now;
    if (this.#allowance <= reserve) return undefined;
    const issuers: X509Certificate[] = [];
    for (let next = socket.getPeerX509Certificate()?.issuerCertificate; next; next = next.issuerCertificate) {
      // A copy, since each of Node's holds on to all that follow it.
      if (issuers.length < MAX_PRESENTED) issuers.push(new X509Certificate(next.raw));
      this.#allowance -= memoryOf(next);
    }
    if (issuers.length === 0) return undefined;
    this.#issuersByLeaf.set(leaf.fingerprint256, issuers);
    return [leaf, ...issuers];
  }
}
