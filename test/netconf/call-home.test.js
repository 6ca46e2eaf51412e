import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { EventEmitter, on, once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { test } from 'node:test';
import { callHome } from '../../dist/netconf/call-home.js';
import { needs, python } from '../support/peers.js';
import { connectSsh, hostKey, openChannel, PASSWORD, startServer, userKeyFile } from '../support/ssh.js';

function startCalling(t, server, port, options) {
  const events = new EventEmitter();
  const onEvent = (event) => events.emit(event.type, event);
  const call = callHome(server, { host: '127.0.0.1', port, minRetryMs: 4, maxRetryMs: 32, onEvent, ...options });
  t.after(() => call.stop());
  return { call, events };
}

async function startController(t, onSocket) {
  const controller = createServer(onSocket).listen(0, '127.0.0.1');
  t.after(() => controller.close());
  await once(controller, 'listening');
  return { controller, port: controller.address().port };
}

const PARAMIKO = `
import paramiko, socket, sys
listener = socket.create_server(('127.0.0.1', 0))
print(listener.getsockname()[1], flush=True)
for call in ('first', 'second'):
    with paramiko.Transport(listener.accept()[0]) as transport:
        transport.connect(username='alice', pkey=paramiko.Ed25519Key(filename=sys.argv[1]))
        channel = transport.open_session()
        channel.invoke_subsystem('netconf')
        channel.sendall(call)
        print(channel.recv(99).decode(), transport.get_remote_server_key().get_base64(), flush=True)
`;

test('paramiko takes the call, and is called again after it hangs up', needs('ncclient'), async (t) => {
  const { server } = await startServer(t);
  const child = spawn(python, ['-c', PARAMIKO, userKeyFile], { stdio: ['ignore', 'pipe', 'inherit'] });
  t.after(() => child.kill());
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  startCalling(t, server, Number((await lines.next()).value));
  assert.equal((await lines.next()).value, `first ${hostKey.blob.toString('base64')}`);
  assert.match((await lines.next()).value, /^second /);
});

test('the wait doubles up to its limit, and starts again after a login', async (t) => {
  const { server } = await startServer(t);
  let calls = 0;
  const { port } = await startController(t, async (sock) => {
    if (++calls === 6) (await connectSsh(t, 0, { sock, password: PASSWORD })).end();
    else sock.destroy();
  });
  const disconnections = on(startCalling(t, server, port).events, 'disconnected');
  for (const ceiling of [4, 8, 16, 32, 32, 4]) {
    const [{ retryInMs }] = (await disconnections.next()).value;
    assert.ok(retryInMs > ceiling / 2 && retryInMs <= ceiling, `${retryInMs} for ${ceiling}`);
  }
});

test('a refused call is reported, and stop does not wait for the next', async (t) => {
  const { server } = await startServer(t);
  const { controller, port } = await startController(t);
  await once(controller.close(), 'close');
  const { call, events } = startCalling(t, server, port, { minRetryMs: 1e9, maxRetryMs: 1e9 });
  assert.match((await once(events, 'disconnected'))[0].reason, /ECONNREFUSED/);
  await call.stop();
});

test('stop ends an open session, and a call that is still being made', async (t) => {
  const { server, events } = await startServer(t);
  const { controller, port } = await startController(t, (socket) => socket.on('error', () => {}));
  const { call } = startCalling(t, server, port);
  const [sock] = await once(controller, 'connection');
  const client = await connectSsh(t, 0, { sock, password: PASSWORD });
  const [[stream]] = await Promise.all([once(events, 'channel'), openChannel(client)]);
  await call.stop();
  assert.equal(stream.destroyed, true);
  const early = startCalling(t, server, port);
  early.events.on('connected', assert.fail);
  await early.call.stop();
});
