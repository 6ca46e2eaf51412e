// An agent with every listener at its default limits, and what the checks of those limits share.
import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { parseAddress } from '../../dist/agent/address.js';
import { TacacsClient } from '../../dist/tacacs/index.js';
import { httpsFiles } from '../../test/restconf/support.js';
import { SECRET, serverEntry, startAgent, tacacsConfig, withFaults } from '../../test/support/agent.js';
import { connectSsh } from '../../test/support/ssh.js';
import { alice, lab } from '../../test/support/tacacs.js';
import { fileWith } from '../../test/support/tls-peers.js';
import { getConfig, succeed, system } from '../requests.js';
import { within } from './deadline.js';

export const HEAP_CAP = '--max-old-space-size=512';
export const READER = { username: 'reader', password: 'only-reads' };
export const RELAY_SECRET = 'the secret of the relay';
/** Far above what a refusal takes, and below the time limits, which would otherwise pass for one. */
const QUICK_MS = 15_000;

export const quickly = (promise) => within(QUICK_MS, promise);

export async function soon(holds, milliseconds = QUICK_MS, everyMs = 20) {
  for (const end = performance.now() + milliseconds; !(await holds()); await sleep(everyMs))
    assert.ok(performance.now() < end, `not within ${milliseconds} ms: ${holds}`);
}

/** Reads all that comes into `received`. Unlike `once`, its `ended` takes a reset for a close. */
export function watched(stream) {
  const peer = Object.assign(stream, { received: '', hasEnded: false });
  peer.ended = new Promise((resolve) => peer.once('close', () => (peer.hasEnded = true)).once('close', resolve));
  return peer.on('error', () => {}).on('data', (bytes) => (peer.received += bytes.toString('latin1')));
}

export async function inTurn(count, make) {
  const made = [];
  while (made.length < count) made.push(await make(made.length));
  return made;
}

export const httpHead = (path, more = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${more}\r\n`;

/** `servers` come after a lab server, which takes every login. `fault` is for faults.cjs. */
export async function startSite({ servers = [], fault, limits } = {}) {
  const [lasting, opened] = [[], []];
  const [forGood, forNow] = [lasting, opened].map((closers) => ({ after: (close) => closers.push(close) }));
  const { https, ca } = httpsFiles();
  const server = await lab(forGood, { secret: SECRET });
  const fingerprint = new X509Certificate(ca.der).fingerprint256;
  const authentication = {
    'user-authentication-order': ['local-users'],
    user: [{ name: READER.username, password: `$0$${READER.password}` }],
  };
  const { nodeArgs = [], env } = fault ? withFaults({ MANAGEMENT_FAULT: fault }) : {};
  const agent = await startAgent(undefined, {
    config: tacacsConfig(
      { server: [serverEntry('lab', server.port, { 'single-connection': true }), ...servers] },
      { authentication },
    ),
    settings: {
      https: { ...https, clientCertificates: true },
      netconfTls: https,
      clientCertificates: {
        caFiles: [fileWith(ca.certificate)],
        certToName: [{ fingerprint, mapType: 'common-name' }],
      },
      limits,
      metrics: { listen: '127.0.0.1:0' },
      relay: { listen: '127.0.0.1:0', secretFile: fileWith(RELAY_SECRET) },
    },
    // The option would take the place of limits.managementMegabytes, which this fault is there to reach.
    nodeArgs: fault === 'exhaust' ? nodeArgs : [HEAP_CAP, ...nodeArgs],
    env,
  });
  const at = (listener) => parseAddress(agent.listening[listener]);
  const keep = (peer) => forNow.after(() => peer.destroy()) && peer;
  const connected = async (socket, event) => (await once(watched(keep(socket)), event)) && socket;
  const { certificate: cert, privateKey: key } = ca.issue('admin');
  const site = {
    agent,
    at,
    server,
    /** Stands for a test's context: what it is given is closed after the check. */
    forNow,
    admin: await agent.netconf({ timeoutMs: 3_600_000 }),
    session: async (options) => keep(await agent.netconf(options)),
    // With Nagle's algorithm, a login takes ten times as long.
    ssh: (login = { username: 'admin', privateKey: readFileSync(agent.adminKeyFile) }) =>
      connectSsh(forNow, agent.port, { ...login, sock: connect({ ...at('netconf'), noDelay: true }) }),
    socket: (options) => connected(connect(options), 'connect'),
    /** As admin, by certificate, unless `identity` is empty. */
    tls: (listener, identity = { cert, key }) =>
      connected(connectTls({ ...at(listener), ca: ca.certificate, ...identity }), 'secureConnect'),
    startHttps: (method, path, headers) =>
      keep(
        request({
          ...at('https'),
          ...{ ca: ca.certificate, cert, key, agent: false, method, path },
          headers: { 'Content-Type': 'application/yang-data+json', ...headers },
        }).on('error', () => {}),
      ),
    async https(method, path, body, headers) {
      const [response] = await once(site.startHttps(method, path, headers).end(body), 'response');
      return { status: response.statusCode, text: await text(response) };
    },
    metrics: async () =>
      (await fetch(`http://${agent.listening.metrics}/metrics`, { headers: { Connection: 'close' } })).text(),
    logged: (pattern, milliseconds) => soon(() => pattern.test(agent.stderr), milliseconds),
    async relayLogin() {
      const { host: address, port } = at('relay');
      const client = new TacacsClient({
        servers: [{ name: 'relay', address, port, secret: RELAY_SECRET, timeoutMs: QUICK_MS }],
      });
      return (await client.authenticate(alice).finally(() => client.close())).status;
    },
    /** Ends what the check opened. The old session of admin shows that the management plane was not restarted. */
    async requireServing() {
      for (const close of opened.splice(0)) await close();
      await quickly(succeed(site.admin, getConfig(system('<hostname/>'))));
      assert.equal((await quickly(site.https('GET', '/restconf'))).status, 200);
      await (await quickly(agent.netconf())).close();
      assert.equal(await site.relayLogin(), 'pass');
    },
    async stop() {
      await agent.stop('SIGKILL');
      for (const close of [...opened, ...lasting]) await close();
    },
  };
  return site;
}
