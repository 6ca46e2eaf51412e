import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { SECRET, serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { lab, until } from '../support/tacacs.js';

const [LOCAL, TACACS_PLUS] = ['local-users', 'ietf-system-tacacs-plus:tacacs-plus'];
const ALL = 'authentication authorization accounting';
const users = {
  alice: { password: 'remote', privilegeLevel: 15 },
  bob: { password: 'remote', privilegeLevel: 1 },
  carol: { password: 'remote', privilegeLevel: 15, args: ['acl=7'] },
};
const GET_CONFIG = '<get-config><source><running/></source></get-config>';
const EDIT =
  '<edit-config><target><running/></target><config><system xmlns="urn:ietf:params:xml:ns:yang:ietf-system"><contact>noc</contact></system></config></edit-config>';

async function setUp(t, order, more = {}) {
  const server = await lab(t, { users, secret: SECRET });
  const authentication = { 'user-authentication-order': order, user: [{ name: 'alice', password: '$0$local' }] };
  const nacm = {
    'rule-list': [
      {
        name: 'top',
        group: ['priv-lvl-15'],
        rule: [{ name: 'tacacs', 'module-name': 'ietf-system-tacacs-plus', action: 'permit' }],
      },
    ],
  };
  const entry = serverEntry('lab', server.port, { 'server-type': ALL, timeout: 600, ...more });
  const agent = await startAgent(t, {
    config: { ...tacacsConfig({ server: [entry] }, { authentication }), 'ietf-netconf-acm:nacm': nacm },
  });
  const canLogIn = (username, password) =>
    agent.netconf({ username, password }).then(
      () => true,
      (error) => (/log|auth/i.test(error.message) ? false : Promise.reject(error)),
    );
  return { server, agent, canLogIn };
}

test('passwords are checked by the methods of user-authentication-order, and by no other', async (t) => {
  const expected = [
    [[LOCAL], true, false],
    [[TACACS_PLUS], false, true],
    [[TACACS_PLUS, LOCAL], true, true],
    [[LOCAL, TACACS_PLUS], true, true],
  ];
  for (const [order, local, remote] of expected) {
    const { canLogIn } = await setUp(t, order);
    assert.deepEqual(
      [await canLogIn('alice', 'local'), await canLogIn('alice', 'remote'), await canLogIn('alice', 'wrong')],
      [local, remote, false],
      `${order}`,
    );
  }
});

test('with an empty order no password is accepted, and keys still are', async (t) => {
  const { agent, canLogIn } = await setUp(t, [LOCAL]);
  assert.equal(
    (await agent.cli(['delete', `/ietf-system:system/authentication/user-authentication-order=${LOCAL}`])).status,
    0,
  );
  assert.equal(await canLogIn('alice', 'local'), false);
  assert.match(await (await agent.netconf()).rpc(GET_CONFIG), /<data>/);
});

test('when no server answers, only a later method lets anyone in', async (t) => {
  const { server, canLogIn } = await setUp(t, [TACACS_PLUS, LOCAL]);
  server.behaviour = 'reset';
  assert.deepEqual([await canLogIn('alice', 'remote'), await canLogIn('alice', 'local')], [false, true]);
});

test('another spelling of a name logs in as the user whom the server checked, under its rules', async (t) => {
  const { agent } = await setUp(t, [TACACS_PLUS]);
  const nacm = {
    groups: { group: [{ name: 'barred', 'user-name': ['alice'] }] },
    'rule-list': [{ name: 'barred', group: ['barred'], rule: [{ name: 'no', 'rpc-name': 'get', action: 'deny' }] }],
  };
  const input = JSON.stringify({ 'ietf-netconf-acm:nacm': nacm });
  assert.equal((await agent.cli(['patch', '/', '-'], { input })).status, 0);
  const client = await agent.netconf({ username: '\uff41lice', password: 'remote' });
  assert.match(await client.rpc('<get/>'), /access-denied/);
});

test('the privilege level is a NACM group, and level 15 is not the recovery session', async (t) => {
  const { agent, canLogIn } = await setUp(t, [TACACS_PLUS]);
  const configOf = async (username) => (await agent.netconf({ username, password: 'remote' })).rpc(GET_CONFIG);
  const [high, low] = [await configOf('alice'), await configOf('bob')];
  assert.deepEqual([high.includes(SECRET), high.includes('<nacm'), low.includes(SECRET)], [true, false, false]);
  assert.equal(await canLogIn('carol', 'remote'), false);
  await until(() => /requires acl/.test(agent.stderr));
});

test('logins, commits and logouts are accounted', async (t) => {
  const { agent, server } = await setUp(t, [LOCAL]);
  const client = await agent.netconf();
  await until(() => server.records.length === 1);
  await client.rpc(EDIT);
  await until(() => server.records.length === 2);
  await client.close();
  await until(() => server.records.length === 3);
  const [login, commit, logout] = server.records;
  assert.deepEqual(
    server.records.map(({ user, record, remoteAddress }) => `${user} ${record} ${remoteAddress}`),
    ['admin start 127.0.0.1', 'admin start 127.0.0.1', 'admin stop 127.0.0.1'],
  );
  assert.deepEqual(commit.args.slice(-4), [
    'cmd=commit',
    'cmd-arg=running',
    'cmd-arg=2',
    'cmd-arg=create /ietf-system:system/contact',
  ]);
  assert.equal(logout.args[0], login.args[0]);
  for (const { args } of [login, logout]) assert.deepEqual(args.slice(-2), ['service=shell', 'cmd=']);
});

test('a record has the level that the server granted, and counts the changes that it does not list', async (t) => {
  const { agent, server } = await setUp(t, [TACACS_PLUS]);
  await agent.netconf({ username: 'alice', password: 'remote' });
  const user = Array.from({ length: 23 }, (_, index) => ({ name: `u${index}` }));
  const input = JSON.stringify({ 'ietf-system:system': { authentication: { user } } });
  assert.equal((await agent.cli(['patch', '/', '-'], { input })).status, 0);
  await until(() => server.records.length === 2);
  const [login, commit] = server.records;
  assert.deepEqual([login.privilegeLevel, commit.privilegeLevel, commit.args.at(-1)], [15, 1, 'cmd-arg=and 3 more']);
});

test('an accounting server that never answers delays neither a login nor a commit', async (t) => {
  const { agent, server } = await setUp(t, [LOCAL]);
  server.behaviour = 'stall';
  assert.match(await (await agent.netconf()).rpc(EDIT), /<ok\/>/);
  await until(() => server.counts.messagesReceived === 1);
  assert.equal(server.counts.messagesSent, 0);
});

test('SIGTERM lets a request under way finish, and exits with 0', async (t) => {
  const { agent, server } = await setUp(t, [LOCAL], { 'server-type': 'authentication', timeout: 2 });
  server.behaviour = 'stall';
  const asking = agent.cli(['aaa', 'authenticate', 'alice'], { input: 'remote' });
  await once(server, 'packet');
  assert.equal(await agent.stop(), 0);
  const { status, stderr } = await asking;
  assert.equal(status, 3);
  assert.match(stderr, /lab/);
});

test('a server going down and coming back is notified', async (t) => {
  const server = await lab(t, { users, secret: SECRET });
  const agent = await startAgent(t, {
    config: tacacsConfig({ server: [serverEntry('lab', server.port)], 'tacacs-agent:options': { 'hold-down': 1 } }),
  });
  const events = [];
  const client = await agent.netconf({
    onNotification: (xml) => events.push(/<name>lab<\/name><(server-\w+)/.exec(xml)?.[1]),
  });
  await client.rpc('<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>');
  server.behaviour = 'reset';
  assert.equal((await agent.cli(['aaa', 'authenticate', 'alice'], { input: 'remote' })).status, 3);
  server.behaviour = 'serve';
  await until(() => events.length === 2);
  assert.deepEqual(events, ['server-down', 'server-up']);
});

test('accounting begins with the commit that gives a server that type', async (t) => {
  const { agent, server } = await setUp(t, [LOCAL], { 'server-type': 'authentication' });
  const change = (more) =>
    agent.cli(['patch', '/', '-'], { input: JSON.stringify(tacacsConfig({ server: [{ name: 'lab', ...more }] })) });
  await change({ timeout: 500 });
  await change({ 'server-type': ALL });
  await until(() => server.records.length > 0);
  assert.deepEqual(
    server.records.map(({ args }) => args.at(-2)),
    ['cmd-arg=3'],
  );
});

test('options fit a server that adds arguments or spells the level its own way, and the log names them', async (t) => {
  const server = await lab(t, {
    secret: SECRET,
    users: { carol: { password: 'pw', args: ['idletime=10', 'priv_lvl=15'] } },
  });
  const config = tacacsConfig(
    { server: [serverEntry('lab', server.port, { 'server-type': ALL })] },
    { authentication: { 'user-authentication-order': ['ietf-system-tacacs-plus:tacacs-plus'] } },
  );
  const agent = await startAgent(t, {
    config: { ...config, 'ietf-netconf-acm:nacm': { 'rule-list': [{ name: 'admin', group: ['priv-lvl-15'] }] } },
  });
  await assert.rejects(agent.netconf({ username: 'carol', password: 'pw' }));
  await until(() => /idletime, priv_lvl.*privilege-level-argument.*tolerated-argument/.test(agent.stderr));
  const options = {
    'login-service': 'management',
    'privilege-level-argument': 'priv_lvl',
    'tolerated-argument': ['idletime', 'priv-lvl'],
  };
  await agent.cli(['patch', '/', '-'], { input: JSON.stringify(tacacsConfig({ 'tacacs-agent:options': options })) });
  assert.match(await (await agent.netconf({ username: 'carol', password: 'pw' })).rpc(EDIT), /<ok\/>/);
});

test('with local-password when-no-answer, a local password works only in an outage, or for a local-only user', async (t) => {
  const server = await lab(t, { secret: SECRET, users: {} });
  const authentication = {
    'user-authentication-order': [LOCAL, 'ietf-system-tacacs-plus:tacacs-plus'],
    user: ['carol', 'admin'].map((name) => ({ name, password: '$0$pw' })),
  };
  const tacacsPlus = {
    server: [serverEntry('lab', server.port)],
    'tacacs-agent:options': { 'local-password': 'when-no-answer' },
  };
  const agent = await startAgent(t, { config: tacacsConfig(tacacsPlus, { authentication }) });
  await assert.rejects(agent.netconf({ username: 'carol', password: 'pw' }));
  await agent.netconf({ username: 'admin', password: 'pw' });
  await server.stop();
  await agent.netconf({ username: 'carol', password: 'pw' });
});
