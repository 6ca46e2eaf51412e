import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { NetconfClient } from '../../dist/netconf/client/client.js';
import { trustFingerprint } from '../../dist/netconf/client/known-hosts.js';
import { fingerprint } from '../../dist/netconf/ssh/keys.js';
import { hostKey, mirror, netconfPeer, PASSWORD, startServer, userKey } from '../support/ssh.js';

const connect = (port, options) =>
  NetconfClient.connect({
    host: '127.0.0.1',
    port,
    username: 'alice',
    password: PASSWORD,
    timeoutMs: 600_000,
    ...trustFingerprint(fingerprint(hostKey.blob)),
    ...options,
  });
const serve = async (t, ...peer) => (await startServer(t, { onChannel: netconfPeer(...peer) })).port;

for (const [framing, versions, options] of [
  ['chunked', ['1.0', '1.1'], { password: undefined, privateKey: userKey.privateKey }],
  ['end-of-message', ['1.0'], {}],
  ['end-of-message', ['1.1', '1.0'], { framing: 'end-of-message' }],
]) {
  test(`pipelines requests with ${framing} framing when the server offers ${versions}`, async (t) => {
    const client = await connect(await serve(t, mirror, versions), options);
    assert.deepEqual([client.framing, client.sessionId], [framing, 7]);
    assert.deepEqual(
      client.capabilities,
      versions.map((version) => `urn:ietf:params:netconf:base:${version}`),
    );
    const operations = Array.from({ length: 50 }, (_, index) => `<n>${'é'.repeat(index * 2000)}</n>`);
    const replies = await Promise.all(operations.map((operation) => client.rpc(operation)));
    assert.ok(replies.every((reply, index) => reply.endsWith(`${operations[index]}</rpc-reply>`)));
    assert.equal(await client.send('<rpc message-id="x"></rpc>'), '<rpc-reply message-id="x"></rpc-reply>');
    await client.close();
    await assert.rejects(client.rpc('<get/>'), { code: 'closed' });
  });
}

test('a notification is not taken for a reply', async (t) => {
  const notification = '<?xml version="1.0"?><!-- <rpc-reply> -->\n<n:notification xmlns:n="urn:n"/>';
  const port = await serve(t, (request, send) => {
    send(notification);
    mirror(request, send);
  });
  const seen = [];
  const client = await connect(port, { onNotification: (xml) => seen.push(xml) });
  assert.match(await client.rpc('<get/>'), /^<rpc-reply/);
  assert.deepEqual(seen, [notification]);
});

test('no password goes to a server whose key is not trusted', async (t) => {
  const password = t.mock.fn();
  const { port } = await startServer(t, { authenticator: { password } });
  const wrong = trustFingerprint(fingerprint(userKey.blob)).verifyHostKey;
  for (const verifyHostKey of [wrong, () => false, async () => false, undefined]) {
    await assert.rejects(connect(port, { verifyHostKey }), { code: 'host-key' });
  }
  assert.equal(password.mock.callCount(), 0);
});

test('a refused login and an unreadable key are authentication errors', async (t) => {
  const port = await serve(t, mirror);
  await assert.rejects(connect(port, { password: 'wrong' }), { code: 'authentication', message: /refused/ });
  await assert.rejects(connect(port, { privateKey: 'junk' }), { code: 'authentication', message: /cannot be read/ });
});

test('a silent server is a timeout, and a closed port is unreachable', async () => {
  const silent = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
  await once(silent, 'listening');
  const { port } = silent.address();
  await assert.rejects(connect(port, { timeoutMs: 20 }), { code: 'timeout' });
  await once(silent.close(), 'close');
  await assert.rejects(connect(port), { code: 'unreachable', message: /ECONNREFUSED/ });
});

test('a reply that never comes is a timeout', async (t) => {
  const port = await serve(t, () => {});
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const client = await connect(port, { timeoutMs: 1000 });
  const reply = client.rpc('<get/>');
  t.mock.timers.tick(1000);
  t.mock.timers.reset();
  await assert.rejects(reply, { code: 'timeout' });
});

test('a hello that cannot be used is a protocol error', async (t) => {
  await assert.rejects(connect(await serve(t, mirror, ['2.0'])), { code: 'protocol', message: /does not offer/ });
  const { port } = await startServer(t, { onChannel: (stream) => stream.write('<hello>]]>]]>') });
  await assert.rejects(connect(port), { code: 'protocol', message: /hello/ });
});

for (const [fault, code, answer] of [
  ['a reply to another request', 'protocol', (_request, send) => send('<rpc-reply message-id="9"/>')],
  ['bad framing', 'protocol', (_request, _send, stream) => stream.write('junk')],
  ['a closed channel', 'closed', (_request, _send, stream) => stream.destroy()],
]) {
  test(`${fault} fails the request and ends the session`, async (t) => {
    const client = await connect(await serve(t, answer));
    await assert.rejects(client.rpc('<get/>'), { code });
    assert.equal((await client.closed).code, code);
  });
}
