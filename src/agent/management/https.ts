import { createServer } from 'node:https';
import type { SecureContextOptions } from 'node:tls';
import { onUsersRemoved } from '../../binding/sessions.js';
import { chainFrom, parseCertificates } from '../../pki/certificates.js';
import { parsePrivateKey } from '../../pki/keys.js';
import { type HandlerOptions, handleRequest } from '../../restconf/handler.js';
import { LoginGate } from '../../restconf/login-gate.js';
import { messageOf } from '../../tacacs/errors.js';
import { readNamedFile, StartError } from '../errors.js';
import type { Service } from '../service.js';
import type { Settings } from '../settings.js';
import type { AgentContext } from './context.js';
import { listenOn, serveRequests, timeLimits } from './http-listener.js';

type HttpsSettings = NonNullable<Settings['https']>;

/** RESTCONF for users who log in with a password, and to whom NACM applies. */
export async function serveHttps(
  { settings: { limits }, datastore, logins, log }: AgentContext,
  https: HttpsSettings,
  common: Omit<HandlerOptions, 'open'>,
): Promise<Service> {
  const server = createServer({ ...timeLimits(limits), ...credentials(https) });
  const gate = new LoginGate(server, {
    limits,
    async login(name, password, sourceHost) {
      const user = await logins.password({ name, sourceHost, via: 'restconf' }, password);
      if (!user) log.warn({ user: name.slice(0, 255), source: sourceHost, via: 'restconf' }, 'login refused');
      return user && { ...user, savesToStartup: true };
    },
  });
  onUsersRemoved(datastore, (isRemoved) => gate.disconnect(isRemoved));
  const options: HandlerOptions = { ...common, open: async (request) => datastore.open(await gate.userOf(request)) };
  const close = serveRequests(server, limits, (request, response) => handleRequest(options, request, response));
  return {
    listening: { https: await listenOn(server, https.listen, 'HTTPS') },
    reload() {
      try {
        server.setSecureContext(credentials(https));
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

function credentials({ certificateFile, privateKeyFile }: HttpsSettings): SecureContextOptions {
  const { certificates } = parseFile(certificateFile, 'HTTPS certificate', parseCertificates);
  const key = parseFile(privateKeyFile, 'HTTPS private key', parsePrivateKey);
  const own = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (!own)
    throw new StartError(`the key in ${privateKeyFile} is not that of a certificate in ${certificateFile}`, true);
  const cert = chainFrom(own, certificates).join('');
  return { cert, key: key.export({ format: 'pem', type: 'pkcs8' }), minVersion: 'TLSv1.2' };
}

function parseFile<Content>(file: string, what: string, parse: (bytes: Uint8Array) => Content): Content {
  const bytes = readNamedFile(file, what);
  try {
    return parse(bytes);
  } catch (error) {
    throw new StartError(`cannot use the ${what} ${file}: ${messageOf(error)}`, true);
  }
}
