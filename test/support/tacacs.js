// Lab servers and clients that are stopped when their test ends.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { promisify } from 'node:util';
import { startLabServer } from '../../dist/lab/server.js';
import { TacacsClient } from '../../dist/tacacs/index.js';
import { encodePacket, obfuscate, PacketReader } from '../../dist/tacacs/packet/frame.js';

export const secret = 'a shared secret of some length';
export const users = {
  alice: { password: 'wonderland', privilegeLevel: 15, enablePassword: 'looking-glass' },
  bob: { password: 'builder', commands: ['show'] },
};
export const alice = { user: 'alice', password: 'wonderland' };
/** A timeout that only a test that is already failing reaches. */
export const patient = 120_000;

export async function lab(t, options = {}) {
  const server = await startLabServer({ users, ...(options.tls ? {} : { secret }), ...options });
  t.after(() => server.stop());
  return server;
}

/** Client settings for anything that listens on loopback. */
export function entry(name, { port }, more = {}) {
  return { name, address: '127.0.0.1', port, timeoutMs: patient, ...(more.tls ? {} : { secret }), ...more };
}

export function clientOf(t, servers, options = {}) {
  const client = new TacacsClient({ servers: [servers].flat(), holdDownMs: 10 * patient, ...options });
  t.after(() => void client.close());
  return client;
}

/** Asserts all eleven counters: those not named must be zero. */
export function assertCounters(client, name, expected) {
  const moved = Object.entries(client.status(name).counters).filter(([, value]) => value !== 0);
  assert.deepEqual(Object.fromEntries(moved), expected);
}

/** A TCP server on a free port. */
export async function tcpServer(t, onSocket) {
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket.on('error', () => {}));
    onSocket(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { port: server.address().port };
}

const binds = (socket) =>
  once(socket, 'listening').then(
    () => true,
    () => false,
  );

/**
 * A port on which nothing listens, and on which no other test will. It lies below those that the kernel hands out,
 * and this process claims it by holding the UDP port of the same number.
 */
export async function freePort() {
  for (let port = 20_000; port < 32_768; port++) {
    const claim = createSocket('udp4').bind(port, '127.0.0.1').unref();
    const probe = (await binds(claim)) && createServer().listen(port, '127.0.0.1');
    if (probe && (await binds(probe))) {
      await once(probe.close(), 'close');
      return { port };
    }
    claim.close();
  }
  throw new Error('no port is free');
}

/** Waits for a state that no event announces. */
export async function until(condition) {
  for (const start = performance.now(); !(await condition()); await new Promise((resolve) => setTimeout(resolve, 5)))
    assert.ok(performance.now() - start < 45_000, `it never came true: ${condition}`);
}

/** The body of an authentication reply. */
export function authenReply(status, message = '', noEcho = false) {
  const text = Buffer.from(message);
  return Buffer.concat([Buffer.of(status, Number(noEcho), text.length >> 8, text.length, 0, 0), text]);
}

/**
 * A server that hands each packet, in clear, to `script(packet, reply, socket)` and keeps it in `packets`.
 * `reply(body, changes)` answers it, with any changes to the header. It never closes a connection by itself.
 */
export async function scripted(t, script) {
  const [key, packets] = [Buffer.from(secret), []];
  const server = await tcpServer(t, (socket) => {
    const reader = new PacketReader();
    socket.on('data', (chunk) => {
      reader.push(chunk);
      for (let next = reader.next(); next; next = reader.next()) {
        const packet = next;
        obfuscate(packet, packet.body, key);
        packets.push(packet);
        const header = { ...packet, sequence: packet.sequence + 1 };
        const reply = (body, changes = {}) =>
          socket.write(encodePacket({ ...header, ...changes }, body, changes.inClear ? undefined : key));
        script(packet, reply, socket);
      }
    });
  });
  return { ...server, packets };
}

/** The counters after one session of one exchange on a connection of its own. */
export const oneLogin = { connectionOpens: 1, connectionCloses: 1, messagesSent: 1, messagesReceived: 1, sessions: 1 };

const PERL_LOGIN = `
  use Authen::TacacsPlus; use Digest::MD5 'md5';
  my ($port, $key, $user, $password, $type) = map { chomp; $_ } <STDIN>;
  my $tacacs = Authen::TacacsPlus->new(Host => '127.0.0.1', Port => $port, Key => $key, Timeout => 120) or die;
  $password = '5' . 'c' x 16 . md5('5' . $password . 'c' x 16) if $type == 3;
  print $tacacs->authen($user, $password, $type) ? 'pass' : 'fail';`;

/** Logs in with Perl's Authen::TacacsPlus, and gives "pass" or "fail". */
export async function perlLogin({ port }, key, { user, password }, type) {
  const perl = promisify(execFile)('perl', ['-e', PERL_LOGIN]);
  perl.child.stdin.end([port, key, user, password, { ascii: 1, pap: 2, chap: 3 }[type], ''].join('\n'));
  return (await perl).stdout;
}
