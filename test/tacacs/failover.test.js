import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { authority, mutualTls } from '../support/pki.js';
import { alice, assertCounters, clientOf, entry, freePort, lab, patient, tcpServer, until } from '../support/tacacs.js';

const { labTls, clientTls } = mutualTls();
const record = { user: 'alice', record: 'start', args: ['task_id=1'] };
const answerer = async (client) => (await client.authenticate(alice)).server;

test('FAIL is final', async (t) => {
  const client = clientOf(t, [entry('a', await lab(t, { users: {} })), entry('b', await lab(t))]);
  assert.deepEqual(await client.authenticate(alice), { status: 'fail', server: 'a', message: '' });
  assertCounters(client, 'b', {});
});

test('each service goes to the servers that offer it', async (t) => {
  const [a, b] = [await lab(t), await lab(t)];
  const client = clientOf(t, [
    entry('a', a, { services: ['accounting'] }),
    entry('b', b, { services: ['authentication'] }),
  ]);
  assert.deepEqual([await answerer(client), (await client.account(record)).server], ['b', 'a']);
  await assert.rejects(client.authorize(record), { code: 'unavailable', message: /configured for authorization/ });
});

test('when nobody answers, the error says why for each server', async (t) => {
  const broken = Object.assign(await lab(t), { behaviour: 'error' });
  const error = await clientOf(t, [entry('a', await freePort()), entry('b', broken)])
    .authenticate(alice)
    .catch((e) => e);
  assert.deepEqual([error.code, ...error.attempts.map(({ server }) => server)], ['unavailable', 'a', 'b']);
  assert.match(error.message, /a: .*refused; b: .*told to fail/);
});

test('only the first login waits for a stalled server, and a probe brings it back', async (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const a = Object.assign(await lab(t), { behaviour: 'stall' });
  const client = clientOf(t, [entry('a', a), entry('b', await lab(t))], { holdDownMs: 1000 });
  const events = [];
  client
    .on('down', ({ server }) => events.push(`${server} down`))
    .on('up', ({ server }) => events.push(`${server} up`));
  a.once('packet', () => t.mock.timers.tick(patient));
  assert.deepEqual([await answerer(client), await answerer(client)], ['b', 'b']);
  assert.equal(a.counts.connections, 1);

  t.mock.timers.tick(1000);
  await once(a, 'packet');
  assert.equal(await answerer(client), 'b', 'a probe under way is not yet a recovery');
  t.mock.timers.tick(patient);
  assert.equal(await answerer(client), 'b');
  assertCounters(client, 'a', { connectionOpens: 2, messagesSent: 2, connectionTimeouts: 2 });

  a.behaviour = 'serve';
  t.mock.timers.tick(1000);
  await once(client, 'up');
  assert.equal(await answerer(client), 'a');
  assert.deepEqual(events, ['a down', 'a up']);
});

test('a held-down server is the last resort', async (t) => {
  const [a, b] = [await lab(t), await lab(t)];
  const client = clientOf(t, [entry('a', a), entry('b', b)]);
  await a.stop();
  assert.equal(await answerer(client), 'b');
  await a.start();
  await b.stop();
  assert.equal(await answerer(client), 'a');
});

test('a request never falls from TLS to a shared secret, even while the TLS server is held down', async (t) => {
  const [plain, secure] = [await lab(t), await lab(t, { tls: labTls })];
  const servers = [
    entry('dead', await freePort(), { tls: clientTls }),
    entry('plain', plain),
    entry('tls', secure, { tls: clientTls }),
  ];
  const client = clientOf(t, servers);
  assert.deepEqual([await answerer(client), await answerer(client)], ['tls', 'tls']);
  await secure.stop();
  for (const _ of [1, 2]) await assert.rejects(client.authenticate(alice), { code: 'unavailable' });
  assert.equal(plain.counts.connections, 0);
});

test('nor does it fall back to a held-down server earlier in the list', async (t) => {
  const [plain, secure] = [await lab(t), await lab(t, { tls: labTls })];
  const client = clientOf(t, [entry('plain', plain), entry('tls', secure, { tls: clientTls })]);
  await plain.stop();
  assert.equal(await answerer(client), 'tls');
  await plain.start();
  await secure.stop();
  await assert.rejects(client.authenticate(alice), { code: 'unavailable' });
  assert.equal(plain.counts.connections, 0);
});

test('a dialogue whose server dies begins again with the next', async (t) => {
  const a = await lab(t);
  const client = clientOf(t, [entry('a', a), entry('b', await lab(t))]);
  const asked = [];
  const prompt = async ({ server }) => {
    await a.stop();
    await until(() => client.status('a').openConnections === 0);
    return asked.push(server) && alice.password;
  };
  assert.equal((await client.authenticate({ user: 'alice', prompt })).status, 'pass');
  assert.deepEqual(asked, ['a', 'b']);
  assert.equal(client.status('a').reachability, 'unknown', 'hanging up on a slow typist is no sign of death');
});

test('a record moves on when it surely was not stored', async (t) => {
  const [broken, good] = [Object.assign(await lab(t), { behaviour: 'error' }), await lab(t)];
  const client = clientOf(t, [entry('a', await freePort()), entry('b', broken), entry('c', good)]);
  assert.deepEqual(await client.account(record), { status: 'success', server: 'c', message: '' });
  assert.equal(good.records.length, 1);
});

for (const behaviour of ['reset', 'stall'])
  test(`a record that meets a ${behaviour} is reported as uncertain and not sent twice`, async (t) => {
    t.mock.timers.enable({ apis: ['setTimeout'] });
    const [a, b] = [Object.assign(await lab(t), { behaviour }), await lab(t)];
    if (behaviour === 'stall') a.once('packet', () => t.mock.timers.tick(patient));
    const client = clientOf(t, [entry('a', a), entry('b', b)]);
    await assert.rejects(client.account(record), { code: 'delivery-uncertain', message: /sent to a/ });
    assert.equal(b.counts.connections, 0);
  });

test('no login is lost while a server keeps dropping its connections, and the counts agree', async (t) => {
  const [a, b] = [await lab(t), await lab(t)];
  const servers = [entry('a', a, { singleConnection: true }), entry('b', b, { singleConnection: true })];
  const client = clientOf(t, servers, { holdDownMs: 0 });
  a.on('packet', () => a.counts.messagesReceived % 37 === 0 && a.dropConnections('reset'));
  const worker = async (_, i) => {
    const [password, status] = i % 2 ? ['wrong', 'fail'] : [alice.password, 'pass'];
    for (let n = 0; n < 50; n++)
      assert.equal((await client.authenticate({ ...alice, password, type: n % 3 ? 'pap' : 'ascii' })).status, status);
  };
  await Promise.all(Array.from({ length: 20 }, worker));
  await client.close();
  const [first, second] = client.status().map(({ counters }) => counters);
  assert.equal(first.sessions + second.sessions, 1000);
  assert.equal(first.connectionOpens, first.connectionCloses + first.connectionAborts + first.connectionFailures);
  assert.deepEqual([second.messagesSent, second.messagesReceived], [b.counts.messagesReceived, b.counts.messagesSent]);
});

test('close waits for requests in flight, refuses new ones and leaves nothing open', async (t) => {
  const server = await lab(t);
  const client = clientOf(t, entry('a', server, { singleConnection: true }));
  const login = client.authenticate({ ...alice, type: 'ascii' });
  const closed = client.close();
  await assert.rejects(client.authenticate(alice), { code: 'closed' });
  await closed;
  assert.deepEqual([client.status('a').counters.sessions, client.status('a').openConnections], [1, 0]);
  assert.equal((await login).status, 'pass');
  await until(() => server.openConnections === 0);
});

test('testing a server names the step that failed and what to change', async (t) => {
  const [plain, secure] = [await lab(t), await lab(t, { tls: labTls })];
  const stranger = authority('Other CA');
  const cases = [
    [entry('s', plain), 'passed passed skipped skipped passed'],
    [entry('s', secure, { tls: clientTls }), 'passed passed passed passed passed'],
    [entry('s', await freePort()), 'passed failed skipped skipped skipped', /server is running/],
    [entry('s', plain, { tls: clientTls }), 'passed passed failed skipped skipped', /speaks TLS/],
    [
      entry('s', secure, { tls: clientTls, domainName: 'x.test' }),
      'passed passed passed failed skipped',
      /domain name/,
    ],
    [
      entry('s', secure, { tls: { ...clientTls, identity: { type: 'certificate', ...stranger.issue('r') } } }),
      'passed passed passed failed skipped',
      /trusts its CA/,
    ],
    [entry('s', plain, { secret: 'other' }), 'passed passed skipped skipped failed', /same shared secret/],
    [entry('s', await tcpServer(t, (socket) => socket.end())), 'passed passed skipped skipped failed', /expects? TLS/],
  ];
  for (const [settings, statuses, advice] of cases) {
    const { ok, steps } = await clientOf(t, settings).test('s');
    assert.equal(steps.map(({ status }) => status).join(' '), statuses);
    assert.equal(ok, !advice);
    if (advice) assert.match(steps.find(({ status }) => status === 'failed').advice, advice);
  }
});

test('a server is not timed out because this process was too busy to read its reply', async (t) => {
  const client = clientOf(t, [entry('a', await lab(t), { timeoutMs: 50 })]);
  const login = answerer(client);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
  assert.equal(await login, 'a');
  assert.equal(client.status('a').counters.connectionTimeouts, 0);
});
