// RFC 5277 and RFC 6470, and the agent's own notifications.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { SECRET, serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { lab, secret } from '../support/tacacs.js';
import {
  AGENT,
  addUser,
  authenticate,
  contact,
  contactOf,
  data,
  editConfig,
  get,
  listener,
  monitoring,
  ns,
  ok,
  refused,
  server,
  subscribe,
  tacacs,
} from './support.js';

const agent = await startAgent();
const client = await agent.netconf({ timeoutMs: 600_000 });
after(() => client.close().then(() => agent.stop()));

const only = (name, content = '') =>
  `<filter><${name} xmlns="${ns('ietf-netconf-notifications')}">${content}</${name}></filter>`;
const kindOf = (notification) => Object.keys(notification)[1];
const period = (start, stop) => `<startTime>${start}</startTime>${stop ? `<stopTime>${stop}</stopTime>` : ''}`;

async function subscribed(t, content, login) {
  const session = await listener(agent, login);
  t.after(() => session.close());
  await ok(session, subscribe(content));
  return session;
}

test('sessions, changes and confirmed commits are announced, between the replies of the same session', async (t) => {
  const watcher = await subscribed(t);
  await refused(watcher, subscribe(), 'operation-failed');
  const author = await agent.netconf();
  await ok(author, editConfig(contact('new'), { target: 'candidate' }));
  await ok(author, '<commit><confirmed/></commit>');
  await ok(author, '<commit/>');
  await ok(watcher, `<kill-session><session-id>${author.sessionId}</session-id></kill-session>`);
  const who = { username: 'admin', 'session-id': String(author.sessionId), 'source-host': '127.0.0.1' };
  for (const expected of [
    { 'netconf-session-start': who },
    {
      'netconf-config-change': {
        'changed-by': who,
        datastore: 'running',
        edit: { target: '/sys:system/sys:contact', operation: 'create' },
      },
    },
    { 'netconf-confirmed-commit': { ...who, 'confirm-event': 'start', timeout: '600' } },
    { 'netconf-confirmed-commit': { ...who, 'confirm-event': 'complete' } },
    { 'netconf-session-end': { ...who, 'killed-by': String(watcher.sessionId), 'termination-reason': 'killed' } },
  ]) {
    const { eventTime, ...content } = await watcher.next();
    assert.ok(Date.parse(eventTime) > 0);
    assert.deepEqual(content, expected);
  }
  assert.equal(await contactOf(watcher), 'new');
  assert.equal((await monitoring(client, 'sessions')).session.at(-1)['out-notifications'], '5');
});

for (const [kind, filter] of Object.entries({
  'a subtree filter': only('netconf-session-end', '<termination-reason>dropped</termination-reason><username/>'),
  'an XPath node-set': `<filter type="xpath" xmlns:n="${ns('ietf-netconf-notifications')}" select="/n:netconf-session-end[n:termination-reason='dropped']"/>`,
  'an XPath boolean': `<filter type="xpath" select="/netconf-session-end/termination-reason = 'dropped'"/>`,
})) {
  test(`${kind} picks whole notifications`, async (t) => {
    const watcher = await subscribed(t, filter);
    await (await agent.netconf()).close();
    const dropped = await agent.netconf();
    dropped.destroy();
    assert.equal((await watcher.next())['netconf-session-end']?.['session-id'], String(dropped.sessionId));
  });
}

test('a replay ends with its marker, and a stop time with another', async (t) => {
  const { stream } = (await data(client, get('<netconf xmlns="urn:ietf:params:xml:ns:netmod:notification"/>'))).netconf
    .streams;
  assert.deepEqual([stream.name, stream.replaySupport], ['NETCONF', 'true']);
  const filter = only('netconf-session-start', `<session-id>${client.sessionId}</session-id>`);
  const watcher = await listener(agent);
  t.after(() => watcher.close());
  for (const stop of [Date.now(), Date.now() + 500]) {
    await ok(watcher, subscribe(filter + period(stream.replayLogCreationTime, new Date(stop).toISOString())));
    for (const kind of ['netconf-session-start', 'replayComplete', 'notificationComplete'])
      assert.equal(kindOf(await watcher.next()), kind);
  }
  await ok(watcher, subscribe(period('1998-12-31T23:59:60+01:00', '2000-01-01T00:00:00Z')));
  for (const kind of ['replayComplete', 'notificationComplete']) assert.equal(kindOf(await watcher.next()), kind);
});

test('a subscription that cannot be served is refused', async () => {
  for (const [content, tag, element] of [
    ['<stream>syslog</stream>', 'invalid-value', 'stream'],
    ['<stopTime>2020-01-01T00:00:00Z</stopTime>', 'missing-element', 'startTime'],
    [period('2999-01-01T00:00:00Z'), 'bad-element', 'startTime'],
    [period('2020-01-02T00:00:00Z', '2020-01-01T00:00:00Z'), 'bad-element', 'stopTime'],
    ['<filter type="xpath" select="/a["/>', 'invalid-value', 'filter'],
  ])
    assert.equal((await refused(client, subscribe(content), tag))['error-info']['bad-element'], element);
});

test('a user is not told that a secret changed', async (t) => {
  await ok(client, editConfig(tacacs(server('a', 1))));
  const watcher = await subscribed(t, only('netconf-config-change'), await addUser(client, 'guest'));
  await ok(client, editConfig(tacacs(`<server><name>a</name><shared-secret>${SECRET}2</shared-secret></server>`)));
  await ok(client, editConfig(contact('public')));
  assert.equal((await watcher.next())['netconf-config-change'].edit.target, '/sys:system/sys:contact');
});

test("a filter on a server's key and one of its notifications passes no other", async (t) => {
  const peer = await lab(t);
  const config = tacacsConfig({ server: [serverEntry('lab', peer.port, { 'shared-secret': secret, timeout: 600 })] });
  const own = await startAgent(t, { config });
  const [down, up] = [await listener(own), await listener(own)];
  const filter = (name) => `<filter>${tacacs(`<server><name>lab</name><${name} xmlns="${AGENT}"/></server>`)}</filter>`;
  await ok(down, subscribe(filter('server-down')));
  await ok(up, subscribe(filter('server-up')));
  for (const behaviour of ['reset', 'serve']) {
    peer.behaviour = behaviour;
    await up.rpc(authenticate('alice', 'wonderland'));
  }
  assert.deepEqual(Object.keys((await down.next()).system['tacacs-plus'].server), ['name', 'server-down']);
  assert.deepEqual((await up.next()).system['tacacs-plus'].server, { name: 'lab', 'server-up': '' });
});
