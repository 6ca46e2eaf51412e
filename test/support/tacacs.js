// Lab servers and clients that are stopped when their test ends.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { startLabServer } from '../../dist/lab/server.js';
import { TacacsClient } from '../../dist/tacacs/index.js';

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

/** A port that was free a moment ago. */
export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return { port };
}

/** Waits for a state that no event announces. */
export async function until(condition) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 5));
}
