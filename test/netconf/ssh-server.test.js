import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { needs } from '../support/peers.js';
import { connectSsh, openChannel, openSsh, PASSWORD, startServer } from '../support/ssh.js';

const ignore = () => {};

/** Both ends of a channel, and the client's socket. */
async function openPair(t, options) {
  const started = await startServer(t, { onChannel: ignore, ...options });
  const sock = connect(started.port, '127.0.0.1');
  t.after(() => sock.destroy());
  const client = await connectSsh(t, started.port, { password: PASSWORD, sock });
  const [[stream], channel] = await Promise.all([once(started.events, 'channel'), openChannel(client)]);
  return { ...started, sock, client, stream, channel };
}

test('offers no SHA-1, CBC, group exchange or compression', needs('ssh'), async (t) => {
  const { port } = await startServer(t);
  const { stderr } = await openSsh(port, { args: ['-vv'] });
  const [offer] = /peer server KEXINIT proposal.*?languages/s.exec(stderr);
  assert.match(offer, /curve25519-sha256.*kex-strict-s/);
  assert.doesNotMatch(offer, /sha1|ssh-rsa|cbc|group-exchange|zlib|md5/);
});

test('megabytes pass intact through rekeys that the client starts', needs('ssh'), async (t) => {
  const { port } = await startServer(t);
  const input = randomBytes(3 << 20).toString('hex');
  for (const cipher of ['aes128-ctr', 'aes128-gcm@openssh.com']) {
    const { stdout, stderr, status } = await openSsh(port, {
      args: ['-v', '-c', cipher, '-o', 'RekeyLimit=256K'],
      input,
    });
    assert.equal(status, 0, stderr.slice(-500));
    assert.ok(stdout === input);
    assert.ok(stderr.match(/SSH2_MSG_NEWKEYS received/g).length > 2);
  }
});

test('refuses shells, commands, other subsystems and forwarding', needs('ssh'), async (t) => {
  const { port } = await startServer(t);
  const remote = ['-N', '-o', 'ExitOnForwardFailure=yes', '-R', `127.0.0.1:0:127.0.0.1:${port}`];
  for (const [options, refusal] of [
    [{ command: [] }, /shell request failed/],
    [{ command: ['true'] }, /exec request failed/],
    [{ command: ['-s', 'sftp'] }, /subsystem request failed/],
    [{ command: [], args: ['-W', `127.0.0.1:${port}`] }, /administratively prohibited/],
    [{ command: [], args: remote }, /remote port forwarding failed/],
  ]) {
    assert.match((await openSsh(port, options)).stderr, refusal);
  }
});

test('channels are limited, and closing one frees its place', async (t) => {
  const { client, stream, channel } = await openPair(t, { limits: { channelsPerConnection: 1 } });
  await assert.rejects(openChannel(client), /open failure/);
  stream.destroy();
  await Promise.all([once(stream, 'close'), once(channel.resume(), 'close')]);
  await openChannel(client);
});

test('a reset closes the stream, even with unread input, and the server goes on', async (t) => {
  const { port, sock, stream, channel } = await openPair(t);
  channel.write(Buffer.alloc(100_000));
  await once(stream, 'readable');
  sock.resetAndDestroy();
  await once(stream, 'close');
  await connectSsh(t, port);
});

test('a peer that does not speak SSH is dropped', async (t) => {
  const { port, events } = await startServer(t);
  for (const junk of ['GET / HTTP/1.1\r\n\r\n', `SSH-2.0-x\r\n${'\xff'.repeat(64)}`]) {
    const socket = connect(port, '127.0.0.1').resume();
    socket.write(junk);
    const [[event]] = await Promise.all([once(events, 'dropped'), once(socket, 'close')]);
    assert.match(event.reason, /does not speak SSH|packet length/);
  }
});

test('close sends what is queued', async (t) => {
  const { server, stream, channel } = await openPair(t);
  stream.write('x'.repeat(5 << 20));
  const [received] = await Promise.all([text(channel), server.close(600_000)]);
  assert.equal(received.length, 5 << 20);
});

test('a peer that takes no output does not hold up close', async (t) => {
  const { server, sock, stream } = await openPair(t);
  sock.pause();
  stream.write(Buffer.alloc(32 << 20));
  await server.close(10);
  assert.equal(stream.writableFinished, false);
  assert.equal(stream.destroyed, true);
});

test('a peer that sends past its window is dropped', async (t) => {
  const { events, channel } = await openPair(t);
  channel.outgoing.window = 1 << 30;
  channel.outgoing.packetSize = 30_001;
  channel.write(Buffer.alloc(16 << 20));
  assert.match((await once(events, 'dropped'))[0].reason, /flow control/);
});

test('a packet size of zero is refused', async (t) => {
  const { port, events } = await startServer(t, { onChannel: (stream) => stream.write('hello') });
  const client = await connectSsh(t, port);
  const { session } = client._protocol;
  client._protocol.session = (id, window) => session.call(client._protocol, id, window, 0);
  client.subsys('netconf', ignore);
  assert.match((await once(events, 'dropped'))[0].reason, /packet size/);
});

test('a connection has TCP_NODELAY', async (t) => {
  const { mock } = t.mock.method(Socket.prototype, 'setNoDelay');
  const { port } = await openPair(t);
  assert.ok(mock.calls.some((call) => call.this.localPort === port && call.arguments[0] === true));
});
