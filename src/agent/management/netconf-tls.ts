import { createSecureContext } from 'node:tls';
import { Admission } from '../../limits/admission.js';
import type { NetconfServer } from '../../netconf/server.js';
import { TlsServer } from '../../netconf/tls/server.js';
import { messageOf, systemReason } from '../../text/wording.js';
import { formatAddress, parseAddress } from '../address.js';
import { StartError } from '../errors.js';
import type { Service } from '../service.js';
import type { Settings } from '../settings.js';
import { keepCalling } from './call-home.js';
import type { AgentContext } from './context.js';
import { keepAlive } from './keepalive.js';
import { CertificateLogins, credentials } from './tls-files.js';

/** RFC 8071, 6. */
const CALL_HOME_PORT = 4335;

/** Its sessions are those of `netconf`, under the same limit and the same NACM as those over SSH. */
export async function serveNetconfTls(
  context: AgentContext,
  netconf: NetconfServer,
  tls: NonNullable<Settings['netconfTls']>,
): Promise<Service> {
  const [{ log }, { limits }, logins] = [context, context.settings, new CertificateLogins(context)];
  let secureContext = createSecureContext(credentials(tls, 'NETCONF'));
  const server = new TlsServer({
    admission: new Admission(limits.connections, limits.unauthenticatedConnections),
    loginTimeoutMs: limits.loginSeconds * 1000,
    context: () => secureContext,
    userOf: (socket) => logins.userOf(socket, 'netconf'),
    onSocket: (socket) => keepAlive(socket, limits),
    onSession: (stream, user) => netconf.accept(stream, user),
    onFailure: (source, reason) => log.warn({ source, reason }, 'TLS connection dropped'),
  });
  const address = tls.listen === undefined ? undefined : parseAddress(tls.listen);
  const bound =
    address &&
    (await server.listen(address.host, address.port).catch((error: unknown) => {
      throw new StartError(`NETCONF over TLS cannot listen on ${tls.listen}: ${systemReason(error)}`);
    }));
  logins.sweep((isBarred) => netconf.endSessions(isBarred, 'its certificate is no longer accepted'));
  const calls = (tls.callHome ?? []).map((controller) =>
    keepCalling(server, { port: CALL_HOME_PORT, ...controller }, log),
  );
  return {
    listening: address && bound && { tls: formatAddress({ host: address.host, port: bound.port }) },
    reload() {
      try {
        secureContext = createSecureContext(credentials(tls, 'NETCONF'));
        logins.reload();
      } catch (error) {
        log.error({ reason: messageOf(error) }, 'NETCONF over TLS keeps its present certificates');
      }
    },
    async close() {
      await netconf.close();
      await Promise.all([...calls.map((call) => call.stop()), server.close()]);
    },
  };
}
