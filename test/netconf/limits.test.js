// Each limit of the settings, and clients that are slow, heavy or silent.

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { test } from 'node:test';
import { startAgent } from '../support/agent.js';
import { connectSsh, openChannel } from '../support/ssh.js';
import { until } from '../support/tacacs.js';
import {
  addUser,
  chunk,
  contact,
  data,
  editConfig,
  errorIn,
  get,
  getConfig,
  getSchema,
  hello,
  listener,
  logged,
  monitoring,
  ok,
  rawChannel,
  refused,
  rpc,
  server,
  subscribe,
  system,
  tacacs,
  transcript,
} from './support.js';

const limited = (t, limits) => startAgent(t, { settings: { limits } });

test('a message is limited in elements, nesting and bytes, and a filter in work', async (t) => {
  const agent = await limited(t, { messageBytes: 4096, messageElements: 100, nesting: 20, filterSteps: 2000 });
  const client = await agent.netconf();
  const nested = (depth) => get('<a>'.repeat(depth - 3) + '</a>'.repeat(depth - 3));
  assert.equal(await data(client, nested(20)), '');
  assert.match((await refused(client, nested(21), 'too-big'))['error-message'], /deeper than 20/);
  assert.equal(await data(client, get('<a/>'.repeat(97))), '');
  assert.match((await refused(client, get('<a/>'.repeat(98)), 'too-big'))['error-message'], /more than 100 elements/);
  const costly = `<filter type="xpath" select="${'//*['.repeat(8)}1 = 1${']'.repeat(8)}"/>`;
  await refused(client, `<get>${costly}</get>`, 'resource-denied');

  const channel = await rawChannel(t, agent);
  channel.write(`${hello('1.1')}\n#4097\n`);
  assert.match((await errorIn((await transcript(channel)).split('\n')[2], 'too-big'))['error-message'], /4096 bytes/);

  const watcher = await listener(agent);
  await ok(watcher, subscribe(costly));
  await ok(client, editConfig(contact('an event')));
  await watcher.closed;
  assert.equal(await data(client, getConfig('')), '');
});

test('a request within the limits cannot fill the memory with its errors', async (t) => {
  const client = await (await startAgent(t, { nodeArgs: ['--max-old-space-size=256'] })).netconf({
    timeoutMs: 600_000,
  });
  await refused(
    client,
    editConfig(tacacs(`<server><name>${'n'.repeat(3e6)}</name>${'<x/>'.repeat(100)}</server>`)),
    'unknown-element',
  );
  const error = await refused(client, `${'\n'.repeat(1e7)}<x/>`, 'operation-not-supported');
  assert.match(error['error-message'], /^line 10000001, column 1:/);
});

test('sessions are limited, and one that ends frees its place', async (t) => {
  const agent = await limited(t, { sessions: 2 });
  const [first] = [await agent.netconf(), await agent.netconf()];
  await assert.rejects(agent.netconf(), { code: 'closed' });
  await logged(agent, /the limit of 2 sessions is reached/);
  await first.close();
  assert.equal(await data(await agent.netconf(), getConfig('')), '');
});

test('connections and login attempts are limited', async (t) => {
  const agent = await limited(t, { connections: 2, unauthenticatedConnections: 1, loginAttempts: 2 });
  const dial = () =>
    connect(agent.port, '127.0.0.1')
      .on('error', () => {})
      .resume();
  await agent.netconf();
  const waiting = dial();
  await once(waiting, 'data');
  const closed = once(waiting, 'close');
  await agent.netconf();
  await closed;
  dial();
  await logged(agent, /the limit of 2 connections is reached/);

  const other = await limited(t, { unauthenticatedConnections: 1, loginAttempts: 2 });
  let tried = 0;
  const authHandler = () => ({ type: 'password', username: 'admin', password: `guess ${++tried}` });
  await assert.rejects(connectSsh(t, other.port, { authHandler }));
  await logged(other, /too many login attempts/);
  assert.equal(other.stderr.match(/SSH login refused/g).length, 2);
  const sockets = [0, 1].map(() => connect(other.port, '127.0.0.1').on('error', () => {}));
  await logged(other, /the limit of 1 unauthenticated connections is reached/);
  for (const socket of sockets) socket.destroy();
});

test('the login and the hello each have a deadline', async (t) => {
  const agent = await limited(t, { loginSeconds: 1 });
  await once(connect(agent.port, '127.0.0.1').resume(), 'close');
  await logged(agent, /no login within the time limit/);
  let channel;
  // On a busy machine the login itself may miss the deadline.
  await until(async () => (channel = await rawChannel(t, agent).catch(() => undefined)));
  assert.equal(await transcript(channel), '');
  await logged(agent, /"termination":"timeout"/);
});

test('a reply past the output limit is refused, and unread notifications end the session', async (t) => {
  const agent = await limited(t, { queuedOutputBytes: 300_000 });
  const client = await agent.netconf();
  await ok(client, editConfig(contact('é'.repeat(150_000))));
  assert.match((await refused(client, getConfig(), 'too-big'))['error-message'], /300000 bytes; use a filter/);
  assert.equal((await data(client, getConfig(system('<authentication/>')))).system.authentication.user.name, 'admin');

  const reader = await listener(agent);
  await ok(reader, subscribe('<filter><netconf-config-change xmlns=""/></filter>'));
  (await rawChannel(t, agent)).write(hello('1.1') + chunk(rpc(subscribe())));
  const name = 'n'.repeat(100_000);
  await ok(client, editConfig(tacacs(server(name, 1))));
  let port = 1;
  await until(async () => {
    await reader.next();
    await ok(client, editConfig(tacacs(server(name, ++port))));
    return /bytes of notifications are unread/.test(agent.stderr);
  });
  assert.equal((await monitoring(reader, 'sessions')).session.length, 2);
});

test('a client that does not read is not read, and loses nothing', async (t) => {
  const agent = await startAgent(t);
  const client = await agent.netconf();
  const channel = await rawChannel(t, agent);
  const count = 600;
  const requests = Array.from({ length: count }, (_, id) => chunk(rpc(getSchema('ietf-system-tacacs-plus'), id)));
  channel.end(hello('1.1') + requests.join(''));
  const taken = async () => Number((await monitoring(client, 'sessions')).session[1]['in-rpcs']);
  await until(async () => (await taken()) > 0);
  // The other session gets at least one turn for each of these, if it wants one.
  for (let turn = 0; turn < count; turn++) await ok(client, '<discard-changes/>');
  assert.ok((await taken()) < count);
  const ids = (await transcript(channel)).match(/(?<=message-id=")\d+/g);
  assert.deepEqual(ids.map(Number), [...requests.keys()]);
});

test('unfinished messages have a total, and whoever holds most of it is told and gives way', async (t) => {
  const agent = await startAgent(t, { settings: { limits: { bufferedBytes: 1_000_000 } } });
  const eve = await addUser(await agent.netconf(), 'eve');
  const hog = await openChannel(await connectSsh(t, agent.port, eve));
  const told = transcript(hog);
  await new Promise((sent) => hog.write(`${hello('1.0')}<rpc>${' '.repeat(900_000)}`, sent));
  await ok(await agent.netconf(), editConfig(contact('x'.repeat(300_000))));
  assert.match(await told, /resource-denied.*limit of 1000000 bytes/);
});

test('a filter that gives way to other sessions is run again, and answered once', async (t) => {
  const agent = await startAgent(t);
  const clients = await Promise.all([1, 2, 3, 4].map(() => agent.netconf()));
  const request = '<get><filter type="xpath" select="/system[count(//*[count(/modules-state/*/*) > 0]) > 0]"/></get>';
  for (const reply of await Promise.all(clients.map((client) => data(client, request)))) assert.ok(reply.system);
  assert.equal((await monitoring(clients[0], 'statistics'))['in-rpcs'], '5');
});
