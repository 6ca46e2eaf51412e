import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import ssh2 from 'ssh2';
import { generateSshKey, parsePublicKeyLine } from '../../dist/netconf/ssh/keys.js';
import { SshServer } from '../../dist/netconf/ssh/server.js';
import { run } from '../support/cli.js';
import { needs, python } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';
import {
  connectSsh,
  mirror,
  netconfPeer,
  openChannel,
  openSsh,
  PASSWORD,
  startServer,
  userKey,
  userKeyFile,
} from '../support/ssh.js';

function keygen(type, bits) {
  const file = join(scratchDir(), 'key');
  execFileSync('ssh-keygen', ['-q', '-t', type, '-b', String(bits), '-N', '', '-f', file]);
  return { file, ...parsePublicKeyLine(readFileSync(`${file}.pub`, 'utf8')) };
}

const NCCLIENT = `
import sys
from ncclient import manager
port, password, *keys = sys.stdin.read().split('\\n')
for key in keys:
    session = manager.connect(host='127.0.0.1', port=int(port), username='alice', key_filename=key, timeout=120,
                              password=password or None, hostkey_verify=False, allow_agent=False, look_for_keys=False)
    print(session.session_id, 'get-config' in session.get_config('running').xml)
`;
const ncclient = (port, password, keys) =>
  run(python, ['-c', NCCLIENT], { input: [port, password, ...keys].join('\n') });

test('OpenSSH and ncclient log in with each kind of key', needs('ssh', 'ncclient'), async (t) => {
  const keys = [keygen('rsa', 2048), keygen('ecdsa', 256), keygen('ecdsa', 384), keygen('ecdsa', 521)];
  keys.push({ ...userKey, file: userKeyFile });
  const echo = await startServer(t, { keys });
  for (const { file } of keys) {
    assert.deepEqual(await openSsh(echo.port, { key: file, input: 'hi' }), { stdout: 'hi', stderr: '', status: 0 });
  }
  const { port } = await startServer(t, { keys, onChannel: netconfPeer(mirror) });
  const { stdout, stderr } = await ncclient(
    port,
    '',
    keys.map((key) => key.file),
  );
  assert.equal(stdout, '7 True\n'.repeat(keys.length), stderr);
});

test('ncclient falls back from a refused key to the password', needs('ncclient'), async (t) => {
  const { port } = await startServer(t, { keys: [], onChannel: netconfPeer(mirror) });
  const { stdout, stderr } = await ncclient(port, PASSWORD, [userKeyFile]);
  assert.equal(stdout, '7 True\n', stderr);
});

test('an RSA key logs in with SHA-2, not with SHA-1, and is no host key', needs('ssh'), async (t) => {
  const key = keygen('rsa', 2048);
  const { port } = await startServer(t, { keys: [key] });
  const using = (name) => openSsh(port, { key: key.file, args: ['-o', `PubkeyAcceptedAlgorithms=${name}`] });
  assert.equal((await using('rsa-sha2-256')).status, 0);
  assert.match((await using('ssh-rsa')).stderr, /Permission denied/);
  assert.throws(() => new SshServer({ hostKey: readFileSync(key.file, 'utf8') }), /Ed25519 or ECDSA/);
});

test('an authorized public key without its signature does not log in', async (t) => {
  const { port, events } = await startServer(t);
  const otherKey = ssh2.utils.parseKey(generateSshKey().privateKey);
  for (const sign of [(data) => otherKey.sign(data), () => Buffer.from('junk')]) {
    const key = Object.assign(Object.create(ssh2.utils.parseKey(userKey.privateKey)), { sign });
    const refused = once(events, 'login-refused');
    const authHandler = [{ type: 'publickey', username: 'alice', key }];
    await assert.rejects(connectSsh(t, port, { authHandler }), /methods failed/);
    assert.equal((await refused)[0].method, 'publickey');
  }
});

test('an Error from verifying a signature is not a yes', async (t) => {
  const { port } = await startServer(t);
  const prototype = Object.getPrototypeOf(ssh2.utils.parseKey(userKey.blob));
  const { verify } = prototype;
  t.mock.method(prototype, 'verify', function (...args) {
    return this.getPublicSSH().equals(userKey.blob) ? new Error('unreadable') : verify.apply(this, args);
  });
  await assert.rejects(connectSsh(t, port, { privateKey: userKey.privateKey }), /methods failed/);
});

test('keyboard-interactive asks for the password, and the channel gets the identity', async (t) => {
  const { port, events } = await startServer(t);
  const answering = (answers) => ({
    authHandler: [{ type: 'keyboard-interactive', username: 'alice', prompt: (...args) => args.at(-1)(answers) }],
  });
  await assert.rejects(connectSsh(t, port, answering(['wrong'])), /methods failed/);
  await assert.rejects(connectSsh(t, port, answering([])), /methods failed/);
  const opened = once(events, 'channel');
  await openChannel(await connectSsh(t, port, answering([PASSWORD])));
  const [, identity, connection] = await opened;
  assert.deepEqual([identity, connection.isReused], [{ user: 'alice' }, false]);
});

test('attempts are limited, and keys that are only offered do not count', async (t) => {
  const { port, events } = await startServer(t, { limits: { loginAttempts: 2 } });
  const passwords = (...list) => list.map((password) => ({ type: 'password', username: 'alice', password }));
  const offers = [1, 2, 3].map(() => ({ type: 'publickey', username: 'alice', key: generateSshKey().privateKey }));
  await connectSsh(t, port, { authHandler: [...offers, ...passwords('a', PASSWORD)] });
  const dropped = once(events, 'dropped');
  await assert.rejects(connectSsh(t, port, { authHandler: passwords('a', 'b', PASSWORD) }));
  assert.match((await dropped)[0].reason, /too many/);
});

test('an authenticator that throws lets nobody in', async (t) => {
  const { port, events } = await startServer(t, {
    authenticator: { password: () => Promise.reject(new Error('busy')) },
  });
  const dropped = once(events, 'dropped');
  await assert.rejects(connectSsh(t, port));
  assert.match((await dropped)[0].reason, /could not be checked: busy/);
});

test('a peer that says nothing is dropped at the login deadline', async (t) => {
  const { port, events } = await startServer(t, { limits: { loginTimeoutMs: 20 } });
  const [[event]] = await Promise.all([once(events, 'dropped'), once(connect(port, '127.0.0.1').resume(), 'close')]);
  assert.match(event.reason, /time limit/);
});

test('connections are limited, the unauthenticated ones separately', async (t) => {
  for (const limits of [{ unauthenticatedConnections: 1 }, { connections: 2 }]) {
    const { port, events } = await startServer(t, { limits });
    await connectSsh(t, port);
    const waiting = connect(port, '127.0.0.1');
    await once(waiting, 'data');
    const late = connect(port, '127.0.0.1').resume();
    const [[event]] = await Promise.all([once(events, 'dropped'), once(limits.connections ? late : waiting, 'close')]);
    assert.match(event.reason, limits.connections ? /limit of 2 connections/ : /limit of 1 unauthenticated/);
    for (const socket of [waiting, late]) socket.destroy();
  }
});
