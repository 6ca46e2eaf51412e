import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { request } from 'node:https';
import { setPriority } from 'node:os';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseAddress } from '../../dist/agent/address.js';
import { httpsFiles } from '../../test/restconf/support.js';
import { pskEntry, SECRET, startAgent, tacacsConfig, withFaults } from '../../test/support/agent.js';
import { scratchDir } from '../../test/support/scratch.js';
import { connectSsh, openChannel } from '../../test/support/ssh.js';
import { elapsedMs, megabytes } from '../measure.js';
import { getConfig, succeed, system } from '../requests.js';
import { LOADS, WRITERS } from './loads.js';

const READER = { username: 'reader', password: 'only-reads' };
const TACACS_METHOD = 'ietf-system-tacacs-plus:tacacs-plus';
const PATIENT = { timeoutMs: 300_000 };

/** An agent with every listener, at its default limits, and the ways to load it. */
async function startSite(tlsServer, env) {
  const { https, caFile } = httpsFiles();
  const secretFile = `${scratchDir()}/secret`;
  writeFileSync(secretFile, SECRET);
  const authentication = {
    'user-authentication-order': ['local-users', TACACS_METHOD],
    user: [{ name: READER.username, password: `$0$${READER.password}` }],
  };
  const agent = await startAgent(undefined, {
    config: tacacsConfig({ server: [tlsServer] }, { authentication }),
    settings: {
      logLevel: 'error',
      https,
      metrics: { listen: '127.0.0.1:0' },
      relay: { listen: '127.0.0.1:0', secretFile },
    },
    ...withFaults(env),
  });
  const opened = [];
  const keep = (client) => opened.push(() => client.destroy()) && client;
  const site = {
    agent,
    admin: await agent.netconf(PATIENT),
    ca: readFileSync(caFile),
    httpsAt: parseAddress(agent.listening.https),
    metricsAt: parseAddress(agent.listening.metrics),
    readerLogin: `${READER.username}:${READER.password}`,
    session: async () => keep(await agent.netconf(PATIENT)),
    reader: async () => keep(await agent.netconf({ ...READER, ...PATIENT })),
    readerChannel: async () =>
      openChannel(await connectSsh({ after: (close) => opened.push(close) }, agent.port, READER)),
    startHttps: (method, path, headers, auth = site.readerLogin) =>
      request({
        ...site.httpsAt,
        ca: site.ca,
        agent: false,
        method,
        path,
        auth,
        headers: { 'Content-Type': 'application/yang-data+json', ...headers },
      }),
    async https(method, path, body, headers, auth) {
      const [response] = await once(site.startHttps(method, path, headers, auth).end(body), 'response');
      return { status: response.statusCode, text: await text(response) };
    },
    async metrics() {
      const [response] = await once(get({ ...site.metricsAt, path: '/metrics' }), 'response');
      await once(response.resume(), 'end');
      return Number(response.headers['content-length']);
    },
    closeAll() {
      for (const close of opened.splice(0)) close();
    },
  };
  return site;
}

/** The longest that a short request of another user takes while `work` runs. */
async function slowestReadDuring(client, work) {
  let [isOn, slowest] = [true, 0];
  const reading = async () => {
    while (isOn) {
      slowest = Math.max(slowest, await elapsedMs(() => succeed(client, getConfig(system('<contact/>')))));
      await sleep(100);
    }
  };
  await Promise.all([work().finally(() => (isOn = false)), reading()]);
  return Math.round(slowest);
}

/** Logins through the relay to a TLS server, each on a new connection, beside every kind of management load. */
export async function soakPlanes({ slowestLoginMs, load: only = '' }) {
  const prober = fork(new URL('./prober.js', import.meta.url), { serialization: 'advanced' });
  const ask = async (message = {}) => prober.send(message) && (await once(prober, 'message'))[0];
  const psk = { identity: 'soak', key: randomBytes(32) };
  const [table, sites] = [{}, []];
  try {
    const server = pskEntry('real', await ask({ tls: { psk } }), psk, { timeout: 60 });
    for (const env of [{}, { FLUSH_MS: '200' }]) sites.push(await startSite(server, env));
    // The load stands for clients on other machines, so it must not take the cores from the agent.
    for (const thread of readdirSync('/proc/self/task')) setPriority(Number(thread), 19);
    for (const [site, loads] of [
      [sites[0], LOADS],
      [sites[1], WRITERS],
    ]) {
      const bystander = await site.agent.netconf(PATIENT);
      await ask({ relay: { port: parseAddress(site.agent.listening.relay).port, secret: SECRET } });
      await sleep(500);
      for (const [name, load] of Object.entries(loads).filter(([name]) => name.includes(only))) {
        await ask();
        // This starts the peak afresh.
        writeFileSync(`/proc/${site.agent.child.pid}/clear_refs`, '5');
        const slowestReadMs = await slowestReadDuring(bystander, () =>
          load(site).catch((cause) => Promise.reject(new Error(name, { cause }))),
        );
        site.closeAll();
        const { logins, failures, slowestMs } = await ask();
        table[name] = {
          logins,
          slowestLoginMs: slowestMs,
          slowestReadMs,
          peakMegabytes: Math.round(megabytes(site.agent.child.pid, 'VmHWM')),
        };
        assert.doesNotMatch(site.agent.stderr, /management plane is down/, name);
        assert.ok(logins > 0 && failures === 0, `${failures} of ${logins} logins failed beside ${name}`);
      }
      await ask({ relay: false });
    }
  } finally {
    await Promise.all(sites.map(({ agent }) => agent.stop('SIGKILL')));
    prober.disconnect();
    console.table(table);
  }
  const slowest = Math.max(...Object.values(table).map((row) => row.slowestLoginMs));
  assert.ok(slowest < slowestLoginMs, `a login took ${slowest} ms`);
  return { loads: Object.keys(table).length, slowestLoginMs: slowest };
}
