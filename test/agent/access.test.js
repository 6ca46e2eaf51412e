// Access that has been taken away ends, and nobody keeps the administrator out.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { test } from 'node:test';
import {
  addUser,
  contact,
  data,
  editConfig,
  getConfig,
  hello,
  lock,
  logged,
  ok,
  refused,
  rpc,
  subscribe,
  transcript,
} from '../netconf/support.js';
import { SECRET, serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { operatorOf } from '../support/operator.js';
import { needs } from '../support/peers.js';
import { keyPair } from '../support/pki.js';
import { scratchDir } from '../support/scratch.js';
import { connectSsh, openChannel } from '../support/ssh.js';
import { alice, lab, tcpServer } from '../support/tacacs.js';
import { datastore, establish, onChange, sn, YP } from '../telemetry/support.js';

const BY_TACACS = {
  authentication: { 'user-authentication-order': ['ietf-system-tacacs-plus:tacacs-plus', 'local-users'] },
};
const asAlice = { username: alice.user, password: alice.password };

/** A channel whose session has begun, with its id. */
async function session(ssh) {
  const channel = await openChannel(ssh);
  let greeting = '';
  while (!greeting.includes(']]>]]>')) greeting += (await once(channel, 'data'))[0];
  channel.write(hello('1.0'));
  return Object.assign(channel, { id: /<session-id>(\d+)/.exec(greeting)[1] });
}

async function withServer(t, users) {
  const server = await lab(t, { secret: SECRET, ...(users && { users }) });
  const config = tacacsConfig(
    { server: [serverEntry('a', server.port, { 'server-type': 'authentication authorization' })] },
    BY_TACACS,
  );
  return { server, operator: await operatorOf(t, { config }) };
}

test('kill-session closes the connection, with its other sessions', async (t) => {
  const agent = await startAgent(t);
  const admin = await agent.netconf();
  const ssh = await connectSsh(t, agent.port, await addUser(admin, 'eve'));
  const [first, second, closed] = [await session(ssh), await session(ssh), once(ssh, 'close')];
  second.write(`${rpc(lock('running'))}]]>]]>`);
  await once(second, 'data');
  await ok(admin, `<kill-session><session-id>${first.id}</session-id></kill-session>`);
  await ok(admin, lock('running'));
  await closed;
});

test('removing a user ends their sessions and idle connections, and releases their locks', async (t) => {
  const { agent, ok: run } = await operatorOf(t);
  const admin = await agent.netconf();
  const eve = await addUser(admin, 'eve');
  const [client, idle] = [await agent.netconf(eve), await connectSsh(t, agent.port, eve)];
  await ok(client, lock('candidate'));
  await Promise.all([run('user remove eve'), client.closed, once(idle, 'close')]);
  await ok(admin, lock('candidate'));
});

test('a further channel needs the key, or the shell, that the login had', async (t) => {
  const { server, operator } = await withServer(t);
  const { agent } = operator;
  const connections = [
    await connectSsh(t, agent.port, asAlice),
    await connectSsh(t, agent.port, await addUser(await agent.netconf(), 'eve')),
  ];
  for (const ssh of [...connections, ...connections]) await session(ssh);
  server.users.delete(alice.user);
  await operator.ok('delete /ietf-system:system/authentication/user=eve/authorized-key=key');
  for (const ssh of connections) await assert.rejects(transcript(await openChannel(ssh)), /did not match/);
});

test('a connection without a session does not last', async (t) => {
  const agent = await startAgent(t, { settings: { limits: { loginSeconds: 2 } } });
  await once(
    await connectSsh(t, agent.port, { username: 'admin', privateKey: readFileSync(agent.adminKeyFile) }),
    'close',
  );
  await logged(agent, /no session within the time limit/);
});

test('the administrator gets in past idle connections, and a user who has the lock and every session', async (t) => {
  const {
    agent,
    attempt,
    json,
    ok: run,
  } = await operatorOf(t, { settings: { limits: { sessions: 4, unauthenticatedConnections: 5 } } });
  const setUp = await agent.netconf();
  const eve = await addUser(setUp, 'eve');
  await setUp.close();
  const hogs = [];
  while (hogs.length < 4) hogs.push(await agent.netconf(eve));
  await ok(hogs[0], lock('running'));
  await assert.rejects(agent.netconf(eve), { code: 'closed' });
  const idle = Array.from({ length: 5 }, () => connect(agent.port, '127.0.0.1').on('error', () => {}));
  await Promise.all(idle.map((socket) => once(socket, 'data')));

  const admin = await agent.netconf();
  await hogs[3].closed;
  const id = hogs[0].sessionId;
  const advice = new RegExp(`session ${id} of user "eve" from 127.0.0.1.*tacacs-agent session kill ${id}`);
  assert.match((await refused(admin, lock('running'), 'lock-denied'))['error-message'], advice);
  assert.match((await attempt('user remove eve')).stderr, advice);
  assert.deepEqual(
    (await json('session list')).sessions.map(({ user, locks }) => `${user} ${locks}`),
    ['eve running', 'eve ', 'eve ', 'admin '],
  );
  await run(`session kill ${id}`);
  await ok(admin, editConfig(contact('back in')));
  assert.match((await run('session kill --user eve')).stderr, /2 sessions are ended/);
  for (const [words, status] of [
    ['session kill 99', 1],
    ['session kill --user eve', 1],
    ['session kill', 2],
  ])
    assert.equal((await attempt(words)).status, status);
  for (const socket of idle) socket.destroy();
});

test('a read-only user reads and subscribes, and cannot even lock', async (t) => {
  const { agent, ok: run } = await operatorOf(t);
  await run('user add monitor --read-only --password', 'watching');
  const monitor = await agent.netconf({ username: 'monitor', password: 'watching' });
  assert.ok((await data(monitor, getConfig())).system);
  await ok(monitor, subscribe());
  for (const request of [lock('running'), '<commit/>', '<discard-changes/>', editConfig(contact('x'))])
    await refused(monitor, request, 'access-denied');
  await ok(monitor, '<close-session/>');

  const pushed = await agent.netconf({ username: 'monitor', password: 'watching' });
  const terms = datastore('running') + onChange();
  const id = await establish(pushed, terms);
  await refused(pushed, sn('kill', id), 'access-denied');
  const resync = `<resync-subscription xmlns="${YP}">${id}</resync-subscription>`;
  for (const request of [sn('modify', id + terms), resync, sn('delete', id)]) await ok(pushed, request);

  await run('delete /nacm/rule-list=read-only/rule=establish-subscription');
  await refused(pushed, sn('establish', terms), 'access-denied');
  await run('user set monitor --read-only');
  await ok(pushed, sn('delete', await establish(pushed, terms)));
});

test('a local-only name never goes to a server, however it is spelt', async (t) => {
  const names = ['admin', 'ADMIN', 'ａｄｍｉｎ'];
  const { server, operator } = await withServer(t, { admin: { password: 'pw' }, ADMIN: { password: 'pw' } });
  for (const username of names) await assert.rejects(operator.agent.netconf({ username, password: 'pw' }));
  assert.equal(server.counts.connections, 0);
  await operator.ok('user set admin --no-local-only');
  await operator.agent.netconf({ username: 'admin', password: 'pw' });
});

test('a start that fails leaves the startup store in place', async (t) => {
  const first = await startAgent(t, { settings: { startup: true } });
  await first.stop();
  const { stateDir } = first;
  const { port } = await tcpServer(t, () => {});
  await assert.rejects(startAgent(t, { stateDir, args: ['--listen', `127.0.0.1:${port}`] }), { status: 1 });
  assert.ok(existsSync(`${stateDir}/startup.store`));
  await startAgent(t, { stateDir });
  assert.ok(!existsSync(`${stateDir}/startup.store`));
});

test('without koffi the agent starts on raw keys and VRFs, and only those servers fail', needs('gnutls'), async (t) => {
  const [good, dir] = [await lab(t, { secret: SECRET }), scratchDir()];
  const first = await operatorOf(t);
  writeFileSync(`${dir}/key`, keyPair().privateKey);
  writeFileSync(`${dir}/public`, keyPair().publicKey);
  await first.ok(`key import raw ${dir}/key`);
  await first.ok(`trust import keys ${dir}/public`);
  await first.ok(`server add in-vrf 127.0.0.2 --port ${good.port} --vrf lo`, SECRET);
  await first.ok(`server add good 127.0.0.1 --port ${good.port}`, SECRET);
  await first.ok(`server add raw 127.0.0.3 --port ${good.port} --raw-key raw --pinned-keys keys`);
  await first.agent.stop();
  writeFileSync(
    `${dir}/no-koffi.cjs`,
    "const M = require('node:module'), { _load } = M; M._load = (name, ...rest) => _load(name === 'koffi' ? 'absent' : name, ...rest);",
  );
  const operator = await operatorOf(t, {
    stateDir: first.agent.stateDir,
    nodeArgs: ['--require', `${dir}/no-koffi.cjs`],
  });
  assert.equal((await operator.json('aaa authenticate alice', alice.password)).server, 'good');
  assert.match((await operator.attempt('test raw')).stdout, /koffi/);
  await operator.ok(`key import other ${dir}/key`);
  assert.match((await operator.attempt('server set good --vrf lo')).stderr, /koffi/);
  await operator.ok('server remove raw --confirm-within 60');
  await operator.ok('cancel');
  assert.equal((await operator.servers()).length, 3);
});
