import assert from 'node:assert/strict';
import { connect } from 'node:net';
import { test } from 'node:test';
import { AuthenStatus } from '../../dist/tacacs/packet/authentication.js';
import { encodePacket, obfuscate } from '../../dist/tacacs/packet/frame.js';
import { startRelay } from '../../dist/tacacs/relay.js';
import { needs } from '../support/peers.js';
import { mutualTls } from '../support/pki.js';
import {
  alice,
  assertCounters,
  authenReply,
  clientOf,
  entry,
  freePort,
  lab,
  perlLogin,
  scripted,
  secret,
  until,
} from '../support/tacacs.js';

const local = 'the local secret';
const record = { user: 'alice', record: 'stop', args: ['task_id=4'], port: 'tty3', remoteAddress: '192.0.2.7' };

async function relayTo(t, servers, legacySettings) {
  const upstream = clientOf(t, servers);
  const relay = await startRelay(upstream, { port: 0, secret: local });
  t.after(() => relay.close());
  return { upstream, relay, legacy: clientOf(t, entry('relay', relay, { secret: local, ...legacySettings })) };
}

test('Authen::TacacsPlus reaches a TLS server, with failover and counters', needs('perlTacacs'), async (t) => {
  const { labTls, clientTls: tls } = mutualTls();
  const servers = [
    entry('dead', await freePort(), { tls }),
    entry('s', await lab(t, { tls: labTls }), { tls, singleConnection: true }),
  ];
  const { upstream, relay } = await relayTo(t, servers);
  for (const type of ['ascii', 'pap', 'chap']) {
    assert.equal(await perlLogin(relay, local, alice, type), 'pass');
    assert.equal(await perlLogin(relay, local, { ...alice, password: 'wrong' }, type), 'fail');
  }
  assertCounters(upstream, 'dead', { connectionOpens: 1, connectionFailures: 1 });
  const { sessions, connectionOpens } = upstream.status('s').counters;
  assert.deepEqual([sessions, connectionOpens], [6, 1]);
});

test('all three services pass through with their fields, over one local connection', async (t) => {
  const server = await lab(t);
  const { legacy } = await relayTo(t, entry('s', server), { singleConnection: true });
  const [login, shell] = await Promise.all([
    legacy.authenticate({ user: '', prompt: ({ kind }) => alice[kind] }),
    legacy.authorize({ user: 'alice', args: ['service=shell'], handles: ['priv-lvl'] }),
    legacy.account(record),
  ]);
  assert.deepEqual([login.status, shell.args.at(-1).value], ['pass', '15']);
  assert.deepEqual(server.records, [{ ...record, privilegeLevel: 1 }]);
  assert.equal(legacy.status('relay').counters.connectionOpens, 1);
});

test('nothing is passed on under the wrong local secret', async (t) => {
  const { legacy, upstream } = await relayTo(t, entry('s', await lab(t)), { secret });
  await assert.rejects(legacy.authenticate(alice), /does not match/);
  assertCounters(upstream, 's', {});
});

test('no server is ERROR, and an uncertain record stays uncertain', async (t) => {
  const { legacy } = await relayTo(t, entry('s', Object.assign(await lab(t), { behaviour: 'reset' })));
  await assert.rejects(legacy.authenticate(alice), /error: no TACACS\+ server answered/);
  await assert.rejects(legacy.account(record), { code: 'delivery-uncertain' });
});

test('FOLLOW reaches the program as FAIL', async (t) => {
  const server = await scripted(t, (_packet, reply) => reply(authenReply(AuthenStatus.follow)));
  const { relay } = await relayTo(t, entry('s', server));
  const header = { version: 0xc1, type: 1, sequence: 1, flags: 0, sessionId: 1 };
  const socket = connect(relay.port, '127.0.0.1');
  socket.write(encodePacket(header, Buffer.of(1, 1, 2, 1, 0, 0, 0, 0), Buffer.from(local)));
  const body = Buffer.concat(await socket.toArray()).subarray(12);
  obfuscate({ ...header, sequence: 2 }, body, Buffer.from(local));
  assert.equal(body[0], AuthenStatus.fail);
});

test('an abort is passed on, and so is a program that goes away', async (t) => {
  const server = await lab(t);
  const { legacy, relay, upstream } = await relayTo(t, entry('s', server));
  await assert.rejects(legacy.authenticate({ user: 'alice', prompt: () => undefined }), { code: 'aborted' });
  await assert.rejects(legacy.authenticate({ user: 'alice', prompt: () => relay.close().then(() => 'late') }));
  await until(() => server.counts.messagesReceived === 4);
  assertCounters(upstream, 's', {
    connectionOpens: 2,
    connectionCloses: 2,
    messagesSent: 4,
    messagesReceived: 2,
    sessions: 2,
  });
});

test('the relay listens only on loopback', async (t) => {
  await assert.rejects(startRelay(clientOf(t, []), { address: '192.0.2.1', port: 0, secret }), { piece: 'address' });
});

test("the relay's secret may not be a pre-shared key, whichever comes first", async (t) => {
  const tls = { identity: { type: 'psk', identity: 'r', key: Buffer.from(local) }, trust: { psk: true } };
  const settings = { servers: [entry('s', { port: 1 }, { tls })] };
  const refusal = { piece: 'psk', server: 's', message: /relay/ };
  const start = (client) => startRelay(client, { port: 0, secret: local });
  await assert.rejects(
    start(clientOf(t, settings.servers)).then((relay) => relay.close()),
    refusal,
  );
  const client = clientOf(t, []);
  const relay = await start(client);
  t.after(() => relay.close());
  assert.throws(() => client.prepare(settings), refusal);
  await relay.close();
  client.prepare(settings);
});
