// TLS servers that are not ours, in front of the lab server's packet handling.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { Directory } from '../../dist/lab/directory.js';
import { Responder } from '../../dist/tacacs/responder.js';
import { scratchDir } from './scratch.js';
import { freePort, tcpServer, until, users } from './tacacs.js';

const dir = scratchDir();
let files = 0;

export function fileWith(content) {
  const path = join(dir, `file-${files++}`);
  writeFileSync(path, content, { mode: 0o600 });
  return path;
}

function responding() {
  const directory = new Directory(users, () => {});
  const respond = (session) => directory.respond(session);
  return (socket) => new Responder(socket, { secret: undefined, singleConnection: true, respond });
}

/** Serves TACACS+ as it is inside TLS. */
export const innerServer = (t) => tcpServer(t, responding());

/** A server in this process that shows exactly `chain`, however weak or disordered. */
export function showing(t, chain) {
  const cert = chain.map(({ certificate }) => certificate).join('');
  const server = createServer({ cert, key: chain[0].privateKey, ciphers: 'DEFAULT@SECLEVEL=0' }, responding());
  return tcpServer(t, (socket) => server.emit('connection', socket));
}

function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });
}

async function start(t, command, argsFor) {
  const { port } = await freePort();
  const child = spawn(command, argsFor(port));
  const peer = { port, child, log: '' };
  child.stderr.on('data', (text) => {
    peer.log += text;
  });
  child.stdin.on('error', () => {});
  const exited = once(child, 'exit');
  t.after(() => child.kill('SIGKILL') && exited);
  await until(() => {
    if (child.exitCode !== null) throw new Error(`${command} ended: ${peer.log}`);
    return accepts(port);
  });
  return peer;
}

/** `settings` are lines of a stunnel service section. */
export async function stunnel(t, settings) {
  const inner = await innerServer(t);
  const head = (port) => ['foreground = yes', 'syslog = no', 'pid =', '[tacacs]', `accept = 127.0.0.1:${port}`];
  const lines = (port) => [...head(port), `connect = 127.0.0.1:${inner.port}`, ...settings, ''];
  return start(t, 'stunnel', (port) => [fileWith(lines(port).join('\n'))]);
}

/** `openssl s_server`, good for one connection that carries data. */
export async function openssl(t, args) {
  const inner = connect((await innerServer(t)).port, '127.0.0.1').on('error', () => {});
  const peer = await start(t, 'openssl', (port) => ['s_server', '-quiet', '-accept', `127.0.0.1:${port}`, ...args]);
  peer.child.stdout.pipe(inner).pipe(peer.child.stdin, { end: false });
  return peer;
}

/** `gnutls-serv`, which completes handshakes but cannot pass data on. */
export async function gnutlsServ(t, args) {
  const peer = await start(t, 'gnutls-serv', (port) => ['--echo', '--port', String(port), ...args]);
  peer.child.stdout.on('data', (text) => {
    peer.log += text;
  });
  return peer;
}
