import type { Claim } from '../../authentication/login.js';
import { onUsersRemoved } from '../../binding/sessions.js';
import type { User } from '../../datastore/user.js';
import { ownerOf } from '../../datastore/user.js';
import { chargeable } from '../../limits/resources.js';
import { type NetconfEvent, NetconfServer } from '../../netconf/server.js';
import { describeSocketError } from '../../netconf/ssh/library.js';
import type { SshPeer } from '../../netconf/ssh/login.js';
import type { SshEvent } from '../../netconf/ssh/options.js';
import { SshServer } from '../../netconf/ssh/server.js';
import { messageOf } from '../../tacacs/errors.js';
import { formatAddress, parseAddress } from '../address.js';
import { StartError } from '../errors.js';
import type { Logger } from '../log.js';
import type { Services } from '../service.js';
import { keepCalling } from './call-home.js';
import type { AgentContext } from './context.js';
import { moreHostKeys } from './host-keys.js';
import { keepAlive } from './keepalive.js';

/** NETCONF over SSH and over TLS, on the listening addresses and to each Call Home controller. */
export async function serveNetconf(context: AgentContext, services: Services): Promise<void> {
  const { schema, datastore, settings, log } = context;
  const { host, port } = parseAddress(settings.listen);
  const netconf = new NetconfServer({
    schema,
    resources: context.resources,
    publisher: context.publisher,
    limits: { ...settings.limits, helloSeconds: settings.limits.loginSeconds },
    open: (user, onKill) => datastore.open(user, onKill),
    lockOf: (name) => datastore.locks.get(name),
    replayLog: datastore.stream,
    onEvent: (event) => logSession(log, event),
  });
  datastore.providers.push(...netconf.providers);
  const ssh = createSshServer(context, netconf);
  const bound = await ssh.listen(host, port).catch((error: unknown) => {
    throw new StartError(`NETCONF cannot listen on ${settings.listen}: ${describeSocketError(error)}`);
  });
  onUsersRemoved(datastore, (isRemoved) => {
    netconf.endSessions(isRemoved, 'the user was removed');
    ssh.disconnect(isRemoved);
  });
  const calls = settings.callHome.map((controller) => keepCalling(ssh, controller, log));
  services.add({
    listening: { netconf: formatAddress({ host, port: bound.port }) },
    async close() {
      await netconf.close();
      await Promise.all([...calls.map((call) => call.stop()), ssh.close()]);
    },
  });
  if (settings.netconfTls)
    services.add(await (await import('./netconf-tls.js')).serveNetconfTls(context, netconf, settings.netconfTls));
}

function createSshServer(context: AgentContext, netconf: NetconfServer): SshServer<User> {
  const { hostKey, logins, settings, resources, log } = context;
  const { connections, unauthenticatedConnections, loginAttempts, loginSeconds } = settings.limits;
  const claim = (name: string, { address }: SshPeer): Claim => ({
    name,
    sourceHost: address || undefined,
    via: 'netconf',
  });
  try {
    return new SshServer<User>({
      hostKey,
      moreHostKeys: () => moreHostKeys(context),
      onSocket: (socket) => keepAlive(socket, settings.limits),
      limits: { connections, unauthenticatedConnections, loginAttempts, loginTimeoutMs: loginSeconds * 1000 },
      authenticator: {
        password: (name, password, peer) => logins.password(claim(name, peer), password),
        publicKey: (name, { blob }, peer) => logins.publicKey(claim(name, peer), blob),
      },
      ownerOf,
      async onChannel(stream, login, connection) {
        const user = connection.isReused ? await logins.renew(login).catch(() => undefined) : login;
        if (!user?.isStillValid?.()) {
          log.warn(
            { user: login.name, source: login.sourceHost },
            'NETCONF session refused: the login no longer holds',
          );
          stream.destroy();
        } else if (stream.writable) netconf.accept(stream, user, connection);
      },
      buffersFor(user, giveWay) {
        const drop = (): void => giveWay(resources.shortOfBuffers);
        const holding = resources.buffers.open(ownerOf(user), drop);
        return (bytes) => void (holding.resize(chargeable(bytes)) || drop());
      },
      onEvent: (event) => logConnection(log, event),
    });
  } catch (error) {
    throw new StartError(messageOf(error));
  }
}

function logConnection(log: Logger, { type, peer, ...details }: SshEvent): void {
  const message = { login: 'SSH login', 'login-refused': 'SSH login refused', dropped: 'SSH connection dropped' }[type];
  log[type === 'login' ? 'info' : 'warn']({ source: peer.address, ...details }, message);
}

function logSession(log: Logger, event: NetconfEvent): void {
  const { id, user } = event.actor;
  const who = { session: id || undefined, user: user.name, source: user.sourceHost };
  if (event.type === 'started') log.info(who, 'NETCONF session started');
  else if (event.type === 'refused') log.warn({ ...who, reason: event.detail }, 'NETCONF session refused');
  else if (event.type === 'ended')
    log.info({ ...who, termination: event.reason, reason: event.detail }, 'NETCONF session ended');
  else {
    const reason = event.error instanceof Error ? event.error.stack : String(event.error);
    log.error({ ...who, reason }, 'a NETCONF request failed unexpectedly');
  }
}
