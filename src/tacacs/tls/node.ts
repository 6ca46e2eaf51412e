// Handshakes through node:tls: certificates and SHA-256 pre-shared keys.
import { X509Certificate } from 'node:crypto';
import type * as Tls from 'node:tls';
import { reading } from '../errors.js';
import { load } from '../native.js';
import type { Engine, Material, Proof } from './engine.js';

function presentedChain(socket: Tls.TLSSocket): X509Certificate[] {
  const seen = new Set<Tls.DetailedPeerCertificate>();
  for (let link = socket.getPeerCertificate(true); link?.raw && !seen.has(link); link = link.issuerCertificate)
    seen.add(link);
  return [...seen].map(({ raw }) => new X509Certificate(raw));
}

function proofOf(socket: Tls.TLSSocket, offeredPsk: boolean): Proof {
  // OpenSSL reports an external key as a resumption. No ticket is ever offered along with one.
  if (socket.isSessionReused()) return { type: offeredPsk ? 'psk' : 'ticket' };
  const pathError = socket.authorized ? undefined : String(socket.authorizationError);
  return { type: 'certificate', chain: presentedChain(socket), pathError };
}

export function nodeEngine({ identity, trust, cipherSuites }: Material): Engine {
  const tls = load<typeof Tls>('node:tls');
  const ours = identity?.type === 'certificate' ? identity : undefined;
  const psk = identity?.type === 'psk' ? { psk: identity.key, identity: identity.identity } : undefined;
  const secureContext = reading(ours ? 'certificate' : 'trust', () =>
    tls.createSecureContext({
      minVersion: 'TLSv1.3',
      ciphers: cipherSuites.join(':'),
      // Even an empty list keeps the system's store out.
      ca: trust.authorities.map(String),
      allowPartialTrustChain: true,
      cert: ours?.chain.join(''),
      key: ours?.key.export({ format: 'pem', type: 'pkcs8' }),
    }),
  );
  return (socket, servername, session) =>
    new Promise((resolve, reject) => {
      const stream = tls.connect({
        socket,
        secureContext,
        servername,
        session,
        pskCallback: psk && (() => psk),
        // Trust is additive, which Node cannot express: `judgePeer` decides before any data is written.
        rejectUnauthorized: false,
        checkServerIdentity: () => undefined,
      });
      // Node would merge queued writes into one record, of which tac_plus-ng reads only the first packet.
      stream._writev = undefined;
      const onClose = (): void => reject(new Error('the server closed the connection'));
      stream.on('error', reject).on('close', onClose);
      stream.once('secureConnect', () => {
        stream.off('close', onClose);
        try {
          const [version, cipherSuite] = [stream.getProtocol() ?? '', stream.getCipher().standardName];
          resolve({ stream, version, cipherSuite, proof: proofOf(stream, psk !== undefined) });
        } catch (error) {
          reject(error);
        }
      });
    });
}
