// Who gets a session: local users, users of a TACACS+ server, and controllers that the agent calls.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { serverEntry, startAgent, TACACS, tacacsConfig } from '../support/agent.js';
import { connectSsh, openChannel } from '../support/ssh.js';
import { lab, secret, tcpServer } from '../support/tacacs.js';
import {
  addUser,
  chunk,
  contact,
  data,
  editConfig,
  getConfig,
  hello,
  logged,
  ok,
  refused,
  rpc,
  system,
  transcript,
} from './support.js';

const REFUSED = { code: 'authentication' };

test('a local user logs in with a password, which is stored hashed and never logged', async (t) => {
  const agent = await startAgent(t);
  const admin = await agent.netconf();
  const withPassword = (password) =>
    editConfig(
      system(`<authentication><user><name>carol</name><password>${password}</password></user></authentication>`),
    );
  await ok(admin, withPassword('$0$open sesame'));
  const carol = await agent.netconf({ username: 'carol', password: 'open sesame' });
  await refused(carol, editConfig(contact('x')), 'access-denied');
  const users = (await data(admin, getConfig(system()))).system.authentication.user;
  assert.match(users.find(({ name }) => name === 'carol').password, /^\$6\$/);
  await assert.rejects(agent.netconf({ username: 'carol', password: 'close sesame' }), REFUSED);
  await assert.rejects(agent.netconf({ username: 'admin', password: 'open sesame' }), REFUSED);
  await assert.rejects(agent.netconf({ ...(await addUser(admin, 'dave')), username: 'admin' }), REFUSED);
  await logged(agent, /"user":"carol","method":"password","msg":"SSH login refused"/);
  assert.doesNotMatch(agent.stderr, /sesame/);
  await refused(admin, withPassword(`$6$rounds=999999999$salt$${'a'.repeat(86)}`), 'invalid-value');
});

test('a TACACS+ server lets users in, and their privilege level is their NACM group', async (t) => {
  const peer = await lab(t);
  const entry = serverEntry('lab', peer.port, {
    'server-type': 'authentication authorization accounting',
    'shared-secret': secret,
    timeout: 600,
  });
  const config = {
    ...tacacsConfig({ server: [entry] }, { authentication: { 'user-authentication-order': [TACACS] } }),
    'ietf-netconf-acm:nacm': {
      'rule-list': [{ name: 'top', group: ['priv-lvl-15'], rule: [{ name: 'all', action: 'permit' }] }],
    },
  };
  const agent = await startAgent(t, { config });
  const recorded = once(peer, 'record');
  await ok(await agent.netconf({ username: 'alice', password: 'wonderland' }), editConfig(contact('alice')));
  const [{ user, port, remoteAddress, record }] = await recorded;
  assert.deepEqual([user, port, remoteAddress, record], ['alice', 'netconf', '127.0.0.1', 'start']);
  await refused(
    await agent.netconf({ username: 'bob', password: 'builder' }),
    editConfig(contact('bob')),
    'access-denied',
  );
  await assert.rejects(agent.netconf({ username: 'alice', password: 'wrong' }), REFUSED);
  peer.behaviour = 'error';
  await assert.rejects(agent.netconf({ username: 'alice', password: 'wonderland' }), REFUSED);
});

test('the agent calls the controller of its settings, and calls again', async (t) => {
  const controller = createServer();
  await once(controller.listen(0, '127.0.0.1'), 'listening');
  t.after(() => controller.close());
  let call = once(controller, 'connection');
  const { port } = controller.address();
  const agent = await startAgent(t, { settings: { callHome: [{ host: '127.0.0.1', port }] } });
  for (let round = 0; round < 2; round++) {
    const [sock] = await call;
    call = once(controller, 'connection');
    const ssh = await connectSsh(t, port, { sock, username: 'admin', privateKey: readFileSync(agent.adminKeyFile) });
    const channel = await openChannel(ssh);
    channel.end(hello('1.1') + chunk(rpc(getConfig(system()))));
    assert.match(await transcript(channel), /<name>admin<\/name>/);
    if (round === 0) ssh.end();
  }
  assert.equal(await agent.stop(), 0);
  assert.equal(agent.stderr.match(/Call Home connected/g).length, 2);
});

test('a port that is taken stops the start, with the reason', async (t) => {
  const { port } = await tcpServer(t, (socket) => socket.destroy());
  await assert.rejects(startAgent(t, { args: ['--listen', `127.0.0.1:${port}`] }), {
    status: 1,
    stderr: new RegExp(`NETCONF cannot listen on 127.0.0.1:${port}: .*in use`),
  });
});
