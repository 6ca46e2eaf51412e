// The limits on the connections, logins and sessions of the management plane.
import assert from 'node:assert/strict';
import { DEFAULT_LIMITS } from '../../dist/agent/settings.js';
import { FILES } from '../../dist/agent/state-dir.js';
import { hello } from '../../test/netconf/support.js';
import { openChannel } from '../../test/support/ssh.js';
import { getConfig, many, succeed, system } from '../requests.js';
import { httpHead, inTurn, quickly, READER, soon, watched } from './limits-site.js';

const { sessions, connections, unauthenticatedConnections, loginAttempts } = DEFAULT_LIMITS;
const [CHANNELS, PIPELINED] = [10, 100];

const endedAmong = (peers) => peers.flatMap(({ hasEnded }, index) => (hasEnded ? index : []));
const repliesOn = ({ received }) => Array.from(received.matchAll(/HTTP\/1\.1 (\d+)/g), ([, status]) => Number(status));
const basic = (password) => `Authorization: Basic ${btoa(`${READER.username}:${password}`)}\r\n`;
const roundTrip = (site) => succeed(site.admin, getConfig(system('<hostname/>')));

/** The oldest of the network that holds the most goes, and not the older one of another network. */
const strangers = (listener) => async (site) => {
  const from = (localAddress) => site.socket({ ...site.at(listener), localAddress });
  const sockets = await inTurn(unauthenticatedConnections, (index) => from(index ? '127.0.0.2' : '127.0.0.3'));
  await roundTrip(site);
  assert.deepEqual(endedAmong(sockets), []);
  sockets.push(await from('127.0.0.2'));
  await quickly(sockets[1].ended);
  await roundTrip(site);
  assert.deepEqual(endedAmong(sockets), [1]);
};

/** Gives the socket once a request on it has been answered, or it has been closed. */
async function asked(socket, head) {
  await quickly(Promise.race([new Promise((resolve) => socket.once('data', resolve).write(head)), socket.ended]));
  return socket;
}

/** Takes every place, and then another peer comes. It is served, and one of the others pays for it. */
async function crowd(site, count, open, openAnother) {
  const peers = await inTurn(count, open);
  await roundTrip(site);
  assert.deepEqual(endedAmong(peers), []);
  await quickly(openAnother());
  await soon(() => endedAmong(peers).length > 0);
  await roundTrip(site);
  assert.equal(endedAmong(peers).length, 1);
}

const requireAnswer = async (socket, head) => assert.deepEqual(repliesOn(await asked(await socket, head)), [200]);

const sshConnections = (site) =>
  crowd(
    site,
    connections - 1,
    async () => watched(await site.ssh()),
    () => site.session(READER),
  );

function httpsConnections(site) {
  // Node closes a connection that has been idle for five seconds. One with an event stream stays.
  const stream = httpHead('/restconf/streams/NETCONF/json', 'Accept: text/event-stream\r\n');
  return crowd(
    site,
    connections,
    async () => asked(await site.tls('https'), stream),
    () => requireAnswer(site.tls('https', {}), httpHead('/restconf', basic(READER.password))),
  );
}

const metricsConnections = (site) =>
  crowd(
    site,
    connections,
    () => site.socket({ ...site.at('metrics'), localAddress: '127.0.0.2' }),
    () => requireAnswer(site.socket(site.at('metrics')), httpHead('/metrics')),
  );

async function localConnections(site) {
  const open = () => site.socket({ path: `${site.agent.stateDir}/${FILES.socket}` });
  const sockets = await inTurn(connections, open);
  await quickly((await open()).ended);
  assert.deepEqual(endedAmong(sockets), []);
  await requireAnswer(sockets[0], httpHead('/restconf'));
}

async function tooManySessions(site) {
  let connection;
  const open = async (index) => {
    if (index % CHANNELS === 0) connection = await site.ssh();
    return asked(watched(await openChannel(connection)), hello('1.0'));
  };
  // The site has one session of its own.
  await crowd(site, sessions - 1, open, async () => {
    await assert.rejects(site.session());
    const overTls = await site.tls('tls');
    await overTls.ended;
    assert.equal(overTls.received, '');
    await site.logged(new RegExp(`the limit of ${sessions} sessions is reached`));
    await site.session(READER);
  });
}

async function tooManyChannels(site) {
  const connection = await site.ssh();
  await inTurn(CHANNELS, () => openChannel(connection));
  await assert.rejects(quickly(openChannel(connection)), /Channel open failure/);
}

async function sshAttempts(site) {
  const rightAfter = (wrong) =>
    site.ssh({
      authHandler: [...many(wrong, String), READER.password].map((password) => ({
        ...READER,
        type: 'password',
        password,
      })),
    });
  await quickly(rightAfter(loginAttempts - 1));
  await assert.rejects(quickly(rightAfter(loginAttempts)), /closed before login|too many|disconnect/i);
  await site.logged(/too many login attempts/);
}

async function httpsAttempts(site) {
  const rightAfter = async (wrong) => {
    const socket = await site.tls('https', {});
    const last = httpHead('/restconf', `${basic(READER.password)}Connection: close\r\n`);
    socket.write(httpHead('/restconf', basic('wrong')).repeat(wrong) + last);
    await quickly(socket.ended);
    return repliesOn(socket);
  };
  assert.deepEqual(await rightAfter(loginAttempts - 1), [...many(loginAttempts - 1, () => 401), 200]);
  assert.deepEqual(
    await rightAfter(loginAttempts),
    many(loginAttempts, () => 401),
  );
}

async function pipelined(site) {
  const repliesTo = async (waiting) => {
    const socket = await site.socket(site.at('metrics'));
    socket.write(httpHead('/metrics').repeat(waiting) + httpHead('/metrics', 'Connection: close\r\n'));
    await quickly(socket.ended);
    return repliesOn(socket).length;
  };
  assert.equal(await repliesTo(PIPELINED), PIPELINED + 1);
  assert.ok((await repliesTo(PIPELINED + 1)) <= 1);
}

export const CONNECTIONS = {
  checks: {
    'unauthenticatedConnections, SSH': strangers('netconf'),
    'unauthenticatedConnections, TLS': strangers('tls'),
    'unauthenticatedConnections, HTTPS': strangers('https'),
    'connections, metrics': metricsConnections,
    'connections, local socket': localConnections,
    sessions: tooManySessions,
    channels: tooManyChannels,
    'loginAttempts, SSH': sshAttempts,
    'loginAttempts, HTTPS': httpsAttempts,
    'pipelined requests': pipelined,
  },
  slowChecks: { 'connections, SSH': sshConnections, 'connections, HTTPS': httpsConnections },
};
