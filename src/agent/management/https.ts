import { createServer } from 'node:https';
import { onUsersRemoved } from '../../binding/sessions.js';
import { type HandlerOptions, handleRequest } from '../../restconf/handler.js';
import { LoginGate } from '../../restconf/login-gate.js';
import { messageOf } from '../../tacacs/errors.js';
import { peerCertificateOf } from '../../tacacs/tls/node-chain.js';
import type { Service } from '../service.js';
import type { Settings } from '../settings.js';
import type { AgentContext } from './context.js';
import { listenOn, serveRequests, timeLimits } from './http-listener.js';
import { CertificateLogins, credentials } from './tls-files.js';

type HttpsSettings = NonNullable<Settings['https']>;

/** RESTCONF for users who log in with a password or a certificate, and to whom NACM applies. */
export async function serveHttps(
  context: AgentContext,
  https: HttpsSettings,
  common: Omit<HandlerOptions, 'open'>,
): Promise<Service> {
  const {
    settings: { limits },
    datastore,
    logins,
    log,
  } = context;
  const certificates = https.clientCertificates ? new CertificateLogins(context) : undefined;
  const server = createServer({
    ...timeLimits(limits),
    ...credentials(https, 'HTTPS'),
    ALPNProtocols: ['http/1.1', 'http/1.0'],
    requestCert: certificates !== undefined,
    rejectUnauthorized: false,
  });
  const gate = new LoginGate(server, {
    limits,
    showedCertificate: (socket) => certificates !== undefined && peerCertificateOf(socket) !== undefined,
    certificateLogin(socket) {
      const user = certificates?.userOf(socket, 'restconf');
      return user && { ...user, savesToStartup: true };
    },
    async login(name, password, sourceHost) {
      const user = await logins.password({ name, sourceHost, via: 'restconf' }, password);
      if (!user) log.warn({ user: name.slice(0, 255), source: sourceHost, via: 'restconf' }, 'login refused');
      return user && { ...user, savesToStartup: true };
    },
  });
  onUsersRemoved(datastore, (isRemoved) => gate.disconnect(isRemoved));
  certificates?.sweep((isBarred) => gate.disconnect(isBarred));
  const options: HandlerOptions = { ...common, open: async (request) => datastore.open(await gate.userOf(request)) };
  const close = serveRequests(server, limits, (request, response) => handleRequest(options, request, response));
  return {
    listening: { https: await listenOn(server, https.listen, 'HTTPS') },
    reload() {
      try {
        server.setSecureContext(credentials(https, 'HTTPS'));
        certificates?.reload();
        log.info({ file: https.certificateFile }, 'read the HTTPS certificate again');
      } catch (error) {
        log.error({ reason: messageOf(error) }, 'HTTPS keeps its present certificate');
      }
    },
    close() {
      gate.close();
      return close();
    },
  };
}
