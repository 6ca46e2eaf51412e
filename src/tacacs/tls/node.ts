// Handshakes through node:tls: certificates and SHA-256 pre-shared keys.
import type { X509Certificate } from 'node:crypto';
import type * as Tls from 'node:tls';
import { chainFrom } from '../../pki/certificates.js';
import { reading } from '../errors.js';
import { load } from '../native.js';
import type { Engine, Material, Proof, Trust } from './engine.js';
import { ChainReader } from './node-chain.js';

function proofOf(socket: Tls.TLSSocket, offeredPsk: boolean, chains: ChainReader): Proof {
  // OpenSSL reports an external key as a resumption. No ticket is ever offered along with one.
  return socket.isSessionReused() ? { type: offeredPsk ? 'psk' : 'ticket' } : chains.proofOf(socket);
}

/** A certificate that comes without its issuers is sent with those that are among the trusted CAs. */
function chainToSend(chain: readonly X509Certificate[], { authorities }: Trust): readonly X509Certificate[] {
  return chain[0] && chain.length === 1 ? chainFrom(chain[0], authorities.certificates) : chain;
}

export function nodeEngine({ identity, trust, cipherSuites }: Material): Engine {
  const tls = load<typeof Tls>('node:tls');
  const ours = identity?.type === 'certificate' ? identity : undefined;
  const psk = identity?.type === 'psk' ? { psk: identity.key, identity: identity.identity } : undefined;
  const secureContext = reading(ours ? 'certificate' : 'trust', () =>
    tls.createSecureContext({
      minVersion: 'TLSv1.3',
      ciphers: cipherSuites.join(':'),
      // OpenSSL judges nobody. The empty list keeps the system's store out.
      ca: [],
      cert: ours && chainToSend(ours.chain, trust).join(''),
      key: ours?.key.export({ format: 'pem', type: 'pkcs8' }),
    }),
  );
  const chains = new ChainReader();
  return (socket, servername, session) =>
    new Promise((resolve, reject) => {
      const stream = tls.connect({
        socket,
        secureContext,
        servername,
        session,
        pskCallback: psk && (() => psk),
        // `judgePeer` decides, before any data is written.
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
          resolve({ stream, version, cipherSuite, proof: proofOf(stream, psk !== undefined, chains) });
        } catch (error) {
          reject(error);
        }
      });
    });
}
