// Each row of the table in docs/client.md, and the rules for connections.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { createServer } from 'node:tls';
import { AuthenStatus } from '../../dist/tacacs/packet/authentication.js';
import { encodePacket, SINGLE_CONNECT } from '../../dist/tacacs/packet/frame.js';
import { authority, mutualTls } from '../support/pki.js';
import {
  alice,
  assertCounters,
  authenReply,
  clientOf,
  entry,
  freePort,
  lab,
  oneLogin,
  patient,
  scripted,
  tcpServer,
  until,
} from '../support/tacacs.js';

const pass = authenReply(AuthenStatus.pass);
const sent = { connectionOpens: 1, messagesSent: 1 };
const aborted = { ...sent, connectionAborts: 1 };
const unusable = { ...aborted, messagesReceived: 1, errorsReceived: 1 };
const single = { singleConnection: true };
const { labTls, clientTls } = mutualTls();

const outcomes = {
  ERROR: [
    (_p, reply) => reply(authenReply(AuthenStatus.error, 'disk full')),
    /error: disk full/,
    { ...oneLogin, errorsReceived: 1 },
  ],
  'a close': [(_p, _r, socket) => socket.end(), /closed the connection/, aborted],
  'a reset': [(_p, _r, socket) => socket.resetAndDestroy(), /closed the connection/, aborted],
  'half a reply': [(_p, _r, socket) => socket.end(Buffer.of(0xc1, 1, 2)), /closed the connection/, aborted],

  'a PASS out of sequence': [(_p, reply) => reply(pass, { sequence: 4 }), /out of sequence/, unusable],
  'a PASS of another type': [(_p, reply) => reply(pass, { type: 2 }), /wrong type/, unusable],
  'a PASS for another session': [
    (p, reply) => reply(pass, { sessionId: ~p.sessionId >>> 0 }),
    /another session/,
    unusable,
  ],
  'a PASS with bytes to spare': [(_p, reply) => reply(Buffer.concat([pass, pass])), /noise/, unusable],
  'an unknown status': [(_p, reply) => reply(authenReply(9)), /noise/, unusable],
  'an empty reply': [(_p, reply) => reply(Buffer.alloc(0)), /empty/, unusable],
  'another protocol': [
    (_p, _r, socket) => socket.write('SSH-2.0\r\n'),
    /not TACACS\+/,
    { ...aborted, errorsReceived: 1 },
  ],
  'a huge length': [
    (_p, _r, socket) => socket.write(Buffer.from('c101020000000001ffffffff', 'hex')),
    /limit is 65536/,
    { ...aborted, errorsReceived: 1 },
  ],
};

for (const [what, [script, reason, counters]] of Object.entries(outcomes))
  test(`${what} is counted, explained and passed over`, async (t) => {
    const client = clientOf(t, [entry('s', await scripted(t, script)), entry('next', await lab(t))]);
    assert.equal((await client.authenticate(alice)).server, 'next');
    assertCounters(client, 's', counters);
    assertCounters(client, 'next', oneLogin);
    assert.match(client.status('s').lastError.message, reason);
    assert.equal(client.status('s').reachability, what === 'ERROR' ? 'up' : 'down');
  });

test('a wrong secret is reported as a probable mismatch, without the secret', async (t) => {
  const client = clientOf(t, entry('s', await lab(t), { secret: 'hunter2' }));
  await assert.rejects(client.authenticate(alice), ({ code, message }) => {
    assert.match(message, /shared secret probably does not match/);
    return code === 'unavailable' && !message.includes('hunter2');
  });
  assertCounters(client, 's', unusable);
});

test('a refused connection is a failure', async (t) => {
  const client = clientOf(t, entry('s', await freePort()));
  await assert.rejects(client.authenticate(alice), /refused/);
  assertCounters(client, 's', { connectionOpens: 1, connectionFailures: 1 });
});

const silences = {
  reply: [{}, /did not reply within 120 s/, sent],
  handshake: [{ tls: clientTls }, /handshake did not finish/, { connectionOpens: 1 }],
};
for (const [what, [settings, message, counters]] of Object.entries(silences))
  test(`no ${what} is a timeout`, async (t) => {
    t.mock.timers.enable({ apis: ['setTimeout'] });
    const server = await tcpServer(t, (socket) => socket.once('data', () => t.mock.timers.tick(patient)));
    const client = clientOf(t, entry('s', server, settings));
    await assert.rejects(client.authenticate(alice), { code: 'unavailable', message });
    assertCounters(client, 's', { ...counters, connectionTimeouts: 1 });
  });

test('a reply in clear text is a refusal, and the next request goes to another server', async (t) => {
  for (const ask of [
    (client) => client.authenticate(alice),
    (client) => client.authorize({ user: 'alice', args: ['service=shell'] }),
  ]) {
    const client = clientOf(t, [
      entry('s', await scripted(t, (_, reply) => reply(pass, { inClear: true }))),
      entry('next', await lab(t)),
    ]);
    const { status, server, message } = await ask(client);
    assert.deepEqual([status, server, /clear text/.test(message)], ['fail', 's', true]);
    assertCounters(client, 's', unusable);
    assertCounters(client, 'next', {});
    assert.equal((await ask(client)).server, 'next');
  }
});

test('a reply in clear text is a refusal also when its sequence number or type is wrong', async (t) => {
  for (const changes of [{ sequence: 4 }, { type: 2 }]) {
    const server = await scripted(t, (_, reply) => reply(pass, { inClear: true, ...changes }));
    const client = clientOf(t, [entry('s', server), entry('next', await lab(t))]);
    assert.equal((await client.authenticate(alice)).status, 'fail');
    assertCounters(client, 'next', {});
  }
});

test("a late reply in clear text closes a shared connection, and is no other session's refusal", async (t) => {
  const server = await scripted(t, ({ sessionId }, reply) =>
    server.packets.length === 1 ? reply(pass) : reply(pass, { inClear: true, sessionId: sessionId === 1 ? 2 : 1 }),
  );
  const client = clientOf(t, [entry('s', server, { singleConnection: true }), entry('next', await lab(t))]);
  assert.equal((await client.authenticate(alice)).server, 's');
  const { status, server: answered } = await client.authenticate(alice);
  assert.deepEqual([status, answered], ['pass', 'next']);
  assert.equal(client.status('s').counters.connectionTimeouts, 0);
});

test('the first reply in clear text is told, also of a server that is down already', async (t) => {
  let isBack = false;
  const server = await scripted(t, (_, reply, socket) => (isBack ? reply(pass, { inClear: true }) : socket.end()));
  const client = clientOf(t, entry('s', server));
  const reasons = [];
  client.on('down', ({ reason }) => reasons.push(reason));
  await assert.rejects(client.authenticate(alice));
  isBack = true;
  for (let round = 0; round < 2; round++) assert.equal((await client.authenticate(alice)).status, 'fail');
  assert.deepEqual(
    reasons.map((reason) => /clear text/.test(reason)),
    [false, true],
  );
});

test('the timeout covers the name lookup', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const client = clientOf(t, entry('s', await lab(t), { address: 'localhost' }));
  const login = client.authenticate(alice);
  t.mock.timers.tick(patient);
  await assert.rejects(login, /name lookup did not finish/);
  assertCounters(client, 's', { connectionTimeouts: 1 });
});

test('a signal aborts the wait for a reply, and no other server is tried', async (t) => {
  const controller = new AbortController();
  const client = clientOf(t, [entry('s', await scripted(t, () => controller.abort())), entry('next', await lab(t))]);
  await assert.rejects(client.authenticate({ ...alice, signal: controller.signal }), { code: 'aborted' });
  await assert.rejects(client.authenticate({ ...alice, signal: controller.signal }), { code: 'aborted' });
  // A probe follows, to learn whether the server is dead.
  await until(() => client.status('s').counters.messagesSent === 2);
  assertCounters(client, 's', { ...aborted, connectionOpens: 2, messagesSent: 2 });
  assertCounters(client, 'next', {});
});

async function tlsServer(t, onSocket) {
  const { certificate: cert, privateKey: key } = labTls;
  const server = createServer({ cert, key }, (socket) => onSocket(socket.on('error', () => {})));
  return tcpServer(t, (socket) => server.emit('connection', socket));
}
const replyTo = (packet, secret) =>
  encodePacket(
    { version: 0xc1, type: 1, sequence: 2, flags: SINGLE_CONNECT, sessionId: packet.readUInt32BE(4) },
    pass,
    secret,
  );

test('a bare close after the handshake is taken as a refusal of our certificate', async (t) => {
  const server = await lab(t, { tls: { ...labTls, ca: authority('Other CA').certificate } });
  const client = clientOf(t, entry('s', server, { tls: clientTls }));
  await assert.rejects(client.authenticate(alice), /refused our certificate/);
  assertCounters(client, 's', { ...sent, connectionFailures: 1, certErrors: 1 });
});

test('over TLS a reply must have the unencrypted flag', async (t) => {
  const server = await tlsServer(t, (socket) =>
    socket.on('data', (packet) => socket.write(replyTo(packet, Buffer.from('k')))),
  );
  const client = clientOf(t, entry('s', server, { tls: clientTls }));
  const { status, message } = await client.authenticate(alice);
  assert.deepEqual([status, /obfuscated reply over TLS/.test(message)], ['fail', true]);
  assertCounters(client, 's', unusable);
});

test('each TLS record holds one packet, in clear and flagged so', async (t) => {
  const records = [];
  const server = await tlsServer(t, (socket) =>
    socket.on('data', (record) => records.push(record) && socket.write(replyTo(record))),
  );
  const client = clientOf(t, entry('s', server, { tls: clientTls, ...single }));
  const logins = Array.from({ length: 100 }, () => client.authenticate(alice));
  const merged = (record) => record.length !== 12 + record.readUInt32BE(8);
  await until(() => records.length === 100 || records.some(merged));
  assert.deepEqual(records.filter(merged), []);
  assert.ok(records.every((record) => record[3] === 5 && record.includes('wonderland')));
  await Promise.all(logins);
});

test('concurrent sessions share one connection, and a slow one holds up no other', async (t) => {
  const slow = [];
  const server = await scripted(t, ({ body }, reply) => (body.includes('slow') ? slow.push(reply) : reply(pass)));
  const client = clientOf(t, entry('s', server, single));
  const logins = ['a', 'slow', 'b', 'c'].map((user) => client.authenticate({ ...alice, user }));
  await logins[3];
  const { outstandingRequests, openConnections, latencyMs } = client.status('s');
  assert.deepEqual([outstandingRequests, openConnections, latencyMs > 0], [1, 1, true]);
  slow[0](authenReply(AuthenStatus.fail));
  assert.deepEqual(
    (await Promise.all(logins)).map(({ status }) => status),
    ['pass', 'fail', 'pass', 'pass'],
  );
  assertCounters(client, 's', { connectionOpens: 1, messagesSent: 4, messagesReceived: 4, sessions: 4 });
});

for (const [ours, theirs] of [
  [true, 0],
  [false, SINGLE_CONNECT],
])
  test(`the client closes a connection that only ${ours ? 'it' : 'the server'} offered to keep`, async (t) => {
    const closings = new Map();
    const server = await scripted(t, (_packet, reply, socket) => {
      closings.set(socket, once(socket, 'end'));
      reply(pass, { flags: theirs });
    });
    const client = clientOf(t, entry('s', server, { singleConnection: ours }));
    await Promise.all([1, 2, 3].map(() => client.authenticate(alice)));
    assert.equal((await Promise.all(closings.values())).length, 3);
    assertCounters(client, 's', {
      connectionOpens: 3,
      connectionCloses: 3,
      messagesSent: 3,
      messagesReceived: 3,
      sessions: 3,
    });
  });

test('either side may close an idle connection, and nobody is blamed', async (t) => {
  const server = await lab(t);
  const client = clientOf(t, entry('s', server, single));
  await client.authenticate(alice);
  server.dropConnections();
  await until(() => client.status('s').openConnections === 0);
  assertCounters(client, 's', oneLogin);
  t.mock.timers.enable({ apis: ['setTimeout'] });
  await client.authenticate(alice);
  t.mock.timers.tick(30_000);
  assertCounters(client, 's', {
    connectionOpens: 2,
    connectionCloses: 2,
    messagesSent: 2,
    messagesReceived: 2,
    sessions: 2,
  });
  assert.equal(client.status('s').lastError, undefined);
});

test('a login that meets the close of a reused connection is repeated on a new one; a record is not', async (t) => {
  const used = new Set();
  const server = await scripted(t, (_packet, reply, socket) =>
    used.has(socket) ? socket.end() : used.add(socket) && reply(pass),
  );
  const client = clientOf(t, entry('s', server, single));
  await client.authenticate(alice);
  assert.equal((await client.authenticate(alice)).status, 'pass');
  await assert.rejects(client.account({ user: 'alice', record: 'stop', args: [] }), { code: 'delivery-uncertain' });
  assert.deepEqual(
    server.packets.map(({ type }) => type),
    [1, 1, 1, 3],
  );
});

test('aborting one session spares the others that wait for, or use, its connection', async (t) => {
  const [first, second] = [new AbortController(), new AbortController()];
  const server = await scripted(t, ({ body, type }, reply) => {
    if (body.includes('first')) first.abort();
    if (body.includes('second')) second.abort();
    reply(type === 1 ? pass : Buffer.of(0x10, 0, 0, 0, 0, 0));
  });
  const client = clientOf(t, entry('s', server, single));
  const requests = [{ user: 'first', signal: first.signal }, {}, { user: 'second', signal: second.signal }, {}];
  const results = await Promise.allSettled(requests.map((request) => client.authenticate({ ...alice, ...request })));
  assert.deepEqual(
    results.map(({ value, reason }) => value?.status ?? reason.code),
    ['aborted', 'pass', 'aborted', 'pass'],
  );
  assert.equal(server.packets.filter(({ type }) => type === 1).length, 4);
  assert.equal(client.status('s').reachability, 'up');
});

test('counters can be reset', async (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: 1000 });
  const client = clientOf(t, entry('s', await lab(t)));
  t.mock.timers.tick(500);
  await client.authenticate(alice);
  assert.equal(client.status('s').discontinuityTime.getTime(), 1000);
  client.resetCounters('s');
  assertCounters(client, 's', {});
  assert.equal(client.status('s').discontinuityTime.getTime(), 1500);
  assert.throws(() => client.resetCounters('t'), { code: 'unknown-server' });
});

test('one session that times out does not condemn a server that answers others', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const server = await scripted(t, ({ body }, reply) => body.includes('lost') || reply(pass));
  const client = clientOf(t, entry('s', server, single));
  await client.authenticate(alice);
  const lost = client.authenticate({ ...alice, user: 'lost' });
  await client.authenticate(alice);
  t.mock.timers.tick(patient);
  await assert.rejects(lost, /timed out/);
  assert.deepEqual([client.status('s').reachability, client.status('s').openConnections], ['up', 0]);
  const counters = { connectionOpens: 1, connectionTimeouts: 1, messagesSent: 3, messagesReceived: 2, sessions: 2 };
  assertCounters(client, 's', counters);
});

test('a connection that timed out is not also counted as aborted when it then breaks', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const server = await lab(t);
  const client = clientOf(t, entry('s', server, single));
  await client.authenticate(alice);
  server.behaviour = 'stall';
  const first = client.authenticate(alice);
  t.mock.timers.tick(patient / 2);
  const second = client.account({ user: 'alice', record: 'start', args: [] });
  t.mock.timers.tick(patient / 2);
  await assert.rejects(first, /timed out/);
  server.dropConnections('reset');
  await assert.rejects(second, { code: 'delivery-uncertain' });
  assertCounters(client, 's', {
    connectionOpens: 1,
    connectionTimeouts: 1,
    messagesSent: 3,
    messagesReceived: 1,
    sessions: 1,
  });
});

test('waiting behind a slow first reply, such as a refusal, does not use up the timeout', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const server = await scripted(t, (_packet, reply) => t.mock.timers.tick(patient - 1) ?? reply(pass));
  const client = clientOf(t, entry('s', server, single));
  await Promise.all([client.authenticate(alice), client.authenticate(alice)]);
  assertCounters(client, 's', { connectionOpens: 1, messagesSent: 2, messagesReceived: 2, sessions: 2 });
});
