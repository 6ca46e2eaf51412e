// The limits of the login plane: the relay, the host's sockets and the accounting queue.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { DEFAULT_LIMITS } from '../../dist/agent/settings.js';
import { FILES } from '../../dist/agent/state-dir.js';
import { callLoginPlane, LOGIN_INTERFACE, MAX_CALL_BYTES } from '../../dist/host/login-socket.js';
import { USERDB_INTERFACE } from '../../dist/host/userdb.js';
import { encodeMessage } from '../../dist/host/varlink.js';
import { encodeStart } from '../../dist/tacacs/packet/authentication.js';
import { encodePacket, MAX_BODY_LENGTH, SINGLE_CONNECT } from '../../dist/tacacs/packet/frame.js';
import { SECRET } from '../../test/support/agent.js';
import { scratchDir } from '../../test/support/scratch.js';
import { lab } from '../../test/support/tacacs.js';
import { editConfig, many, succeed, system, tacacsPlus, toXml } from '../requests.js';
import { inTurn, quickly, RELAY_SECRET, soon } from './limits-site.js';

const { accountingBytes } = DEFAULT_LIMITS;
const [RELAY_CONNECTIONS, RELAY_SESSIONS] = [1000, 10_000];
const [USERDB_CONNECTIONS, USERDB_QUERIES, USERDB_QUERY_BYTES] = [512, 256, 4096];
const EMPTY = Buffer.alloc(0);

export const loginSocketOf = ({ agent }) => `${agent.stateDir}/${FILES.loginSocket}`;
const noneEnded = (sockets) => assert.ok(!sockets.some(({ hasEnded }) => hasEnded));

/** The start of an ASCII login, which stays open at the server's question. */
function loginStart(sessionId) {
  const fields = { user: Buffer.from('alice'), port: EMPTY, remoteAddress: EMPTY, data: EMPTY };
  const body = encodeStart({ ...fields, action: 1, privilegeLevel: 1, authenticationType: 1, service: 1 });
  const header = { version: 0xc0, type: 1, sequence: 1, flags: SINGLE_CONNECT, sessionId };
  return encodePacket(header, body, Buffer.from(RELAY_SECRET));
}

async function relayConnections(site) {
  const sockets = await inTurn(RELAY_CONNECTIONS, () => site.socket(site.at('relay')));
  await quickly((await site.socket(site.at('relay'))).ended);
  noneEnded(sockets);
  sockets[0].write(loginStart(1));
  await quickly(once(sockets[0], 'data'));
  await quickly(Promise.all(sockets.map((socket) => socket.end().ended)));
}

async function relayPacket(site) {
  const [socket, header] = [await site.socket(site.at('relay')), loginStart(1).subarray(0, 12)];
  header.writeUInt32BE(MAX_BODY_LENGTH + 1, 8);
  socket.write(header);
  await quickly(socket.ended);
}

async function relaySessions(site) {
  const socket = await site.socket(site.at('relay'));
  socket.write(loginStart(0));
  const [question] = await quickly(once(socket, 'data'));
  for (let open = 1; open < RELAY_SESSIONS; ) {
    const count = Math.min(500, RELAY_SESSIONS - open);
    socket.write(Buffer.concat(many(count, () => loginStart(open++))));
    await soon(() => socket.received.length === open * question.length);
  }
  socket.write(loginStart(RELAY_SESSIONS));
  await quickly(socket.ended);
}

/** A call of `bytes` is answered, and one more byte ends the connection. */
async function requireCallLimit(site, path, method, bytes) {
  const socket = await site.socket({ path });
  socket.write(`${JSON.stringify({ method }).padEnd(bytes)}\0`);
  await soon(() => socket.received.includes('"parameters"'));
  socket.write(' '.repeat(bytes + 1));
  await quickly(socket.ended);
}

/**
 * The process that holds the user database's socket, with the soak in the agent's place: an agent with `hostUsers`
 * would join this machine's NSS. While `isHolding`, queries wait in `held`.
 */
export async function startUserdb(site) {
  const path = `${scratchDir()}/userdb`;
  const front = fork(new URL('../../dist/host/userdb-front.js', import.meta.url), [path]);
  site.forNow.after(() => front.kill('SIGKILL'));
  assert.deepEqual((await once(front, 'message'))[0], { listening: true });
  const userdb = {
    path,
    method: `${USERDB_INTERFACE}.GetUserRecord`,
    isHolding: false,
    held: [],
    answer: ({ id }) => front.send({ id, answer: [{ record: {} }] }),
    async ask() {
      const socket = await site.socket({ path });
      socket.write(encodeMessage({ method: userdb.method }));
      await quickly(once(socket, 'data'));
      return socket.destroy().received;
    },
  };
  front.on('message', (query) => (userdb.isHolding ? userdb.held.push(query) : userdb.answer(query)));
  return userdb;
}

async function userdbSocket(site) {
  const { path, method, ask } = await startUserdb(site);
  await requireCallLimit(site, path, method, USERDB_QUERY_BYTES);
  const sockets = await inTurn(USERDB_CONNECTIONS, () => site.socket({ path }));
  assert.match(await ask(), /"record"/);
  await quickly(sockets[0].ended);
  noneEnded(sockets.slice(1));
}

async function userdbQueries(site) {
  const userdb = Object.assign(await startUserdb(site), { isHolding: true });
  const waiting = many(USERDB_QUERIES, userdb.ask);
  await soon(() => userdb.held.length === USERDB_QUERIES);
  assert.match(await userdb.ask(), /ServiceNotAvailable/);
  assert.equal(userdb.held.length, USERDB_QUERIES);
  userdb.held.forEach(userdb.answer);
  for (const reply of await Promise.all(waiting)) assert.match(reply, /"record"/);
}

async function fullAccountingQueue(site) {
  const server = await lab(site.forNow, { secret: SECRET });
  await server.stop();
  const entry = { name: 'books', 'server-type': 'accounting', address: '127.0.0.1', port: server.port };
  await succeed(site.admin, editConfig(system(tacacsPlus(toXml({ server: { ...entry, 'shared-secret': SECRET } })))));
  const who = { port: 'p'.repeat(255), remoteAddress: 'a'.repeat(255), pid: process.pid };
  const open = async (user) =>
    assert.equal(
      (await callLoginPlane(loginSocketOf(site), 'Pam', { type: 'open_session', user, ...who })).status,
      'pass',
    );
  const metric = async (name) =>
    Number(new RegExp(`^tacacs_agent_accounting_${name} (\\d+)`, 'm').exec(await site.metrics())[1]);
  // A record has between 700 and 1,000 bytes, and a session that is opened again makes two.
  await inTurn(accountingBytes / 1000 / 2, () => open('busy'));
  assert.equal(await metric('dropped_records_total'), 0);
  await inTurn((accountingBytes / 700 - accountingBytes / 1000) / 2, () => open('busy'));
  await quickly(open('modest'));
  assert.ok((await metric('dropped_records_total')) > 0);
  assert.ok((await metric('queue_depth')) <= accountingBytes / 700);
  await site.logged(/"user":"busy".*the queue is full/);
  assert.doesNotMatch(site.agent.stderr, /"user":"modest".*the queue is full/);
}

export const LOGINS = {
  checks: {
    'relay connections': relayConnections,
    'a packet to the relay': relayPacket,
    'a call on the login socket': (site) =>
      requireCallLimit(site, loginSocketOf(site), `${LOGIN_INTERFACE}.HostStatus`, MAX_CALL_BYTES),
    'user database, connections and a call': userdbSocket,
    'user database, queries': userdbQueries,
    accountingBytes: fullAccountingQueue,
  },
  slowChecks: { 'sessions on a relay connection': relaySessions },
};
