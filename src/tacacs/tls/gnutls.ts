// Handshakes through GnuTLS, for what node:tls lacks: raw public keys (RFC 7250) and SHA-384 pre-shared keys.

import { X509Certificate } from 'node:crypto';
import { publicKeyInfo } from '../../pki/keys.js';
import { reading, type SettingsPiece, UnsupportedSettings } from '../errors.js';
import type { Pointer } from '../native.js';
import type { Engine, Handshake, Identity, Material, Proof } from './engine.js';
import { datum, type Gnutls, gnutls, type Out, textDatum } from './gnutls-library.js';
import { GnutlsStream } from './gnutls-stream.js';

const [CLIENT, NONBLOCK, FORCE_CLIENT_CERT, NO_TICKETS, ENABLE_RAWPK] = [1 << 1, 1 << 3, 1 << 9, 1 << 10, 1 << 18];
const [CRD_CERTIFICATE, CRD_PSK] = [1, 4];
const [FMT_DER, FMT_PEM] = [0, 1];
const [CTYPE_SERVER, CRT_RAWPK, NAME_DNS, PSK_KEY_RAW] = [1, 3, 1, 0];

interface NativeCredentials {
  certificates?: Pointer;
  psk?: Pointer;
}

const unused = new FinalizationRegistry<NativeCredentials>(({ certificates, psk }) => {
  if (certificates) gnutls()?.freeCertificates(certificates);
  if (psk) gnutls()?.freePsk(psk);
});

/** TLS_AES_128_GCM_SHA256 is AES-128-GCM to GnuTLS. */
const cipherOf = (suite: string): string => suite.slice('TLS_'.length, -'_SHA256'.length).replaceAll('_', '-');

function check(library: Gnutls, result: number): void {
  if (result < 0) throw new Error(`GnuTLS: ${library.errorText(result)}`);
}

function allocated(library: Gnutls, allocate: (out: Out<Pointer>) => number): Pointer {
  const out: Out<Pointer> = [0n];
  check(library, allocate(out));
  return out[0];
}

function priorityOf({ identity, trust, cipherSuites }: Material): string {
  const trustsCertificates = !trust.authorities.isEmpty || !trust.pins.isEmpty || trust.rawKeys.length === 0;
  return [
    'NORMAL:-VERS-ALL:+VERS-TLS1.3:-CIPHER-ALL',
    ...cipherSuites.map((suite) => `+${cipherOf(suite)}`),
    // Not +PSK, which would give up forward secrecy.
    ...(identity?.type === 'psk' ? ['+ECDHE-PSK:+DHE-PSK'] : []),
    '-CTYPE-ALL',
    identity?.type === 'raw-public-key' ? '+CTYPE-CLI-RAWPK' : '+CTYPE-CLI-X509',
    ...(trust.rawKeys.length > 0 ? ['+CTYPE-SRV-RAWPK'] : []),
    ...(trustsCertificates ? ['+CTYPE-SRV-X509'] : []),
  ].join(':');
}

function setKey(library: Gnutls, certificates: Pointer, identity: Exclude<Identity, { type: 'psk' }>): number {
  if (identity.type === 'certificate') {
    const key = textDatum(identity.key.export({ format: 'pem', type: 'pkcs8' }).toString());
    return library.setCertificate(certificates, textDatum(identity.chain.join('')), key, FMT_PEM);
  }
  const key = datum(identity.key.export({ format: 'der', type: 'pkcs8' }));
  return library.setRawKey(certificates, datum(publicKeyInfo(identity.key)), key, FMT_DER, null, 0, null, 0, 0);
}

function fillCredentials(library: Gnutls, native: NativeCredentials, { identity }: Material): void {
  const certificates = allocated(library, library.allocateCertificates);
  native.certificates = certificates;
  if (identity?.type === 'psk') {
    const allocate = identity.hash === 'sha-384' ? library.allocateSha384Psk : library.allocateSha256Psk;
    if (!allocate)
      throw new UnsupportedSettings('psk-hash', 'this release of GnuTLS cannot use a SHA-384 pre-shared key');
    const psk = reading('psk-hash', () => allocated(library, allocate));
    native.psk = psk;
    reading('psk', () => check(library, library.setPsk(psk, identity.identity, datum(identity.key), PSK_KEY_RAW)));
  } else if (identity) reading('private-key', () => check(library, setKey(library, certificates, identity)));
}

function newSession(library: Gnutls, native: NativeCredentials, priority: string, serverName?: string): Pointer {
  const flags = CLIENT | NONBLOCK | FORCE_CLIENT_CERT | NO_TICKETS | ENABLE_RAWPK;
  const session = allocated(library, (out) => library.init(out, flags));
  try {
    check(library, library.setPriority(session, priority, null));
    if (native.certificates) check(library, library.setCredentials(session, CRD_CERTIFICATE, native.certificates));
    if (native.psk) check(library, library.setCredentials(session, CRD_PSK, native.psk));
    const name = textDatum(serverName ?? '');
    if (name.size > 0) check(library, library.setServerName(session, NAME_DNS, name.data, name.size));
    // The request's own timer is the only deadline.
    library.setHandshakeTimeout(session, 0);
    return session;
  } catch (error) {
    library.deinit(session);
    throw error;
  }
}

function proofOf(library: Gnutls, session: Pointer): Proof {
  if (library.authentication(session) === CRD_PSK) return { type: 'psk' };
  const peers = library.peers(session);
  if (peers[0] && library.certificateType(session, CTYPE_SERVER) === CRT_RAWPK)
    return { type: 'raw-public-key', key: peers[0] };
  return { type: 'certificate', chain: peers.map((der) => new X509Certificate(der)) };
}

/** The piece of the settings that only GnuTLS can serve, if there is one. */
function needOf({ identity, trust }: Material): [SettingsPiece, string, number?] | undefined {
  if (identity?.type === 'raw-public-key') return ['private-key', 'a raw public key'];
  if (identity?.type === 'psk' && identity.hash === 'sha-384') return ['psk-hash', 'a SHA-384 pre-shared key'];
  return trust.rawKeys.length > 0 ? ['raw-public-key', 'a raw public key', 0] : undefined;
}

/** False for credentials that node:tls can serve. */
export const needsGnutls = (material: Material): boolean => needOf(material) !== undefined;

export function gnutlsEngine(material: Material): Engine {
  const [piece, what, index] = needOf(material) ?? ['trust', 'this'];
  const library = gnutls();
  if (!library) throw new UnsupportedSettings(piece, `${what} needs the koffi package and the GnuTLS library`, index);
  const native: NativeCredentials = {};
  const owner = { native };
  unused.register(owner, native);
  fillCredentials(library, native, material);
  const priority = priorityOf(material);
  return (socket, serverName) =>
    new Promise<Handshake>((resolve, reject) => {
      const session = newSession(library, native, priority, serverName);
      const stream = new GnutlsStream(library, session, socket, owner);
      stream.on('error', reject).once('secure', () => {
        try {
          const cipher = library.cipherName(library.cipher(session));
          const cipherSuite = material.cipherSuites.find((suite) => cipherOf(suite) === cipher) ?? cipher;
          const version = library.versionName(library.version(session)).replace('TLS', 'TLSv');
          resolve({ stream, version, cipherSuite, proof: proofOf(library, session) });
        } catch (error) {
          // Nobody else will see the stream, and only destroying it frees the session.
          stream.destroy();
          reject(error);
        }
      });
      stream.advance();
    });
}
