import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { test } from 'node:test';
import { connect as connectTls } from 'node:tls';
import { needs } from '../support/peers.js';
import { mutualTls } from '../support/pki.js';
import { alice, clientOf, entry, lab, perlLogin, secret } from '../support/tacacs.js';

const { labTls, clientTls } = mutualTls();
const psk = { identity: 'router', key: Buffer.alloc(32, 7) };
const transports = {
  'a shared secret': [{}, {}],
  'mutual TLS': [{ tls: labTls }, { tls: clientTls }],
  'a pre-shared key': [{ tls: { psk } }, { tls: { identity: { type: 'psk', ...psk }, trust: { psk: true } } }],
};

for (const [transport, [serverSide, clientSide]] of Object.entries(transports)) {
  for (const singleConnection of [false, true]) {
    test(`serves all three services with ${transport}, single connection ${singleConnection}`, async (t) => {
      const server = await lab(t, serverSide);
      const client = clientOf(t, entry('lab', server, { ...clientSide, singleConnection }));
      assert.equal((await client.authenticate(alice)).status, 'pass');
      assert.equal((await client.authorize({ user: 'bob', args: ['service=shell', 'cmd=reload'] })).status, 'fail');
      assert.equal((await client.account({ user: 'bob', record: 'stop', args: ['task_id=1'] })).status, 'success');
      assert.deepEqual(server.records, [
        { user: 'bob', port: '', remoteAddress: '', privilegeLevel: 1, record: 'stop', args: ['task_id=1'] },
      ]);
      const connections = singleConnection ? 1 : 3;
      assert.deepEqual(server.counts, { connections, messagesReceived: 3, messagesSent: 3, sessions: 3 });
    });
  }

  test(`can be made to fail, reset, stall, stop and restart with ${transport}`, async (t) => {
    const server = await lab(t, serverSide);
    const client = clientOf(t, entry('lab', server, clientSide));
    await client.authenticate(alice);
    server.behaviour = 'error';
    await assert.rejects(client.authenticate(alice), /told to fail/);
    server.behaviour = 'reset';
    await assert.rejects(client.authenticate(alice), /closed the connection/);
    server.behaviour = 'stall';
    const stalled = assert.rejects(client.authenticate(alice), /closed the connection/);
    await once(server, 'packet');
    await server.stop();
    await stalled;
    await assert.rejects(client.authenticate(alice), /refused/);
    server.behaviour = 'serve';
    await server.start();
    assert.equal((await client.authenticate(alice)).status, 'pass');
  });
}

for (const type of ['ascii', 'pap', 'chap'])
  test(`Authen::TacacsPlus logs in with ${type}`, needs('perlTacacs'), async (t) => {
    const server = await lab(t);
    assert.equal(await perlLogin(server, secret, alice, type), 'pass');
    assert.equal(await perlLogin(server, secret, { ...alice, password: 'wrong' }, type), 'fail');
  });

test('turns away a client without a certificate when it has a CA', async (t) => {
  const server = await lab(t, { tls: labTls });
  const client = clientOf(t, entry('lab', server, { tls: { trust: clientTls.trust } }));
  await assert.rejects(client.authenticate(alice), /wants a client certificate/);
  assert.equal(server.counts.sessions, 0);
});

test('keeps serving after bytes that are not TACACS+', async (t) => {
  const server = await lab(t);
  for (const junk of [Buffer.from('GET / HTTP/1.0\r\n\r\n'), Buffer.from('c001010000000001ffffffff', 'hex')]) {
    const socket = connect(server.port, '127.0.0.1').on('error', () => {});
    socket.write(junk);
    await new Promise((resolve) => socket.resume().on('close', resolve));
  }
  assert.equal((await clientOf(t, entry('lab', server)).authenticate(alice)).status, 'pass');
});

test('answers an obfuscated packet inside TLS with ERROR in clear', async (t) => {
  const { port } = await lab(t, { tls: { ...labTls, ca: undefined } });
  const socket = connectTls({ port, host: '127.0.0.1', ca: labTls.ca });
  socket.write(Buffer.from('c101010000000001000000080101020100000000', 'hex'));
  const reply = Buffer.concat(await socket.toArray());
  assert.deepEqual([reply[2], reply[3], reply[12]], [2, 1, 7]);
});
