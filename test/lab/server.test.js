import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { mutualTls } from '../support/pki.js';
import { alice, clientOf, entry, lab } from '../support/tacacs.js';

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
