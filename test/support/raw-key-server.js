import { connect } from 'node:net';
import { datum, gnutls } from '../../dist/tacacs/tls/gnutls-library.js';
import { GnutlsStream } from '../../dist/tacacs/tls/gnutls-stream.js';
import { tcpServer } from './tacacs.js';
import { innerServer } from './tls-peers.js';

export const rawKeyPriority = 'NORMAL:-VERS-ALL:+VERS-TLS1.3:+CTYPE-CLI-RAWPK:+CTYPE-SRV-RAWPK';

/** No packaged program both speaks raw keys and passes data on, so GnuTLS itself plays the server, with this key pair. */
export async function rawKeyServer(t, { key, publicKey }) {
  const [library, credentials, inner] = [gnutls(), [0n], await innerServer(t)];
  library.allocateCertificates(credentials);
  const privateKey = datum(key.export({ format: 'der', type: 'pkcs8' }));
  library.setRawKey(credentials[0], datum(publicKey), privateKey, 0, null, 0, null, 0, 0);
  return tcpServer(t, (socket) => {
    const session = [0n];
    library.init(session, 1 | (1 << 3) | (1 << 18));
    library.setPriority(session[0], rawKeyPriority, null);
    library.setCredentials(session[0], 1, credentials[0]);
    const stream = new GnutlsStream(library, session[0], socket, credentials).on('error', () => {});
    stream.pipe(connect(inner.port, '127.0.0.1').on('error', () => {})).pipe(stream);
  });
}
