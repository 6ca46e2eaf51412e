// The limits on time. Each is waited out, so each has an agent of its own, and they run side by side.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEFAULT_LIMITS } from '../../dist/agent/settings.js';
import { callLoginPlane } from '../../dist/host/login-socket.js';
import { authenticate } from '../../test/netconf/support.js';
import { DATA } from '../../test/restconf/support.js';
import { openChannel } from '../../test/support/ssh.js';
import { setTimeoutOf, succeed } from '../requests.js';
import { within } from './deadline.js';
import { loginSocketOf, startUserdb } from './limits-logins.js';
import { httpHead, quickly, soon, watched } from './limits-site.js';
import { fallenBehind, set } from './limits-storage.js';

const { loginSeconds, managementSeconds, managementMegabytes } = DEFAULT_LIMITS;
/** How much sooner and later than its limit a wait may end, since neither end sees the other's clock start. */
const [EARLY_MS, LATE_MS] = [2000, 8000];

async function takes(seconds, outcome) {
  const start = performance.now();
  const result = await within(seconds * 1000 + LATE_MS, outcome);
  const elapsed = Math.round(performance.now() - start);
  assert.ok(elapsed > seconds * 1000 - EARLY_MS, `it took ${elapsed} ms, not ${seconds} s`);
  return result;
}

function loginTime(site) {
  const sent = async (opening, text) => {
    const socket = await opening;
    socket.write(text);
    return socket;
  };
  const idlers = {
    ...Object.fromEntries(
      ['netconf', 'tls', 'https'].map((name) => [`no login, ${name}`, () => site.socket(site.at(name))]),
    ),
    'no session': async () => watched(await site.ssh()),
    'no hello, SSH': async () => watched(await openChannel(await site.ssh())),
    'no hello, TLS': () => site.tls('tls'),
    'half a head, metrics': () => sent(site.socket(site.at('metrics')), 'GET /metrics HTTP/1.1\r\n'),
    'half a body, HTTPS': () =>
      sent(
        site.tls('https'),
        `${httpHead(DATA, 'Content-Type: application/yang-data+json\r\nContent-Length: 2\r\n').replace('GET', 'PATCH')}{`,
      ),
  };
  // The session of admin is silent meanwhile, for as long as every keepalive probe takes, and must stay.
  return Promise.all(
    Object.entries(idlers).map(async ([name, open]) =>
      takes(loginSeconds, (await open()).ended).catch((cause) => Promise.reject(new Error(name, { cause }))),
    ),
  );
}

async function unreadReply(site) {
  // More than the kernel's buffers hold.
  await set(site, 'contact', 'x'.repeat(30_000_000));
  const socket = (await site.tls('https')).pause();
  socket.write(httpHead(`${DATA}/ietf-system:system/contact`));
  // A peer that does not read cannot see the close. Node lets the first timeout pass if some of a write has left.
  await sleep(2 * loginSeconds * 1000 + LATE_MS);
  await quickly(socket.resume().ended);
  assert.match(socket.received.slice(0, 20), /^HTTP\/1\.1 200/);
  assert.ok(socket.received.length < 30_000_000, 'the whole reply was kept');
}

async function unclaimedSubscription(site) {
  const body = JSON.stringify({ 'ietf-subscribed-notifications:input': { stream: 'NETCONF' } });
  const path = '/restconf/operations/ietf-subscribed-notifications:establish-subscription';
  assert.equal((await site.https('POST', path, body)).status, 200);
  await takes(60, subscriptionEnds(site, 60));
}

async function subscriptionEnds(site, seconds) {
  const state = '<get><filter><subscriptions xmlns=""/></filter></get>';
  const isGone = async () => !/<subscription>/.test(await succeed(site.admin, state));
  await soon(isGone, seconds * 1000 + LATE_MS, 1000);
}

async function longSuspension(site) {
  const channel = await fallenBehind(site);
  await takes(600, subscriptionEnds(site, 600));
  await soon(() => channel.resume().received.includes('suspension-timeout'));
}

/** Logins pass all the while, and then management is back. */
const restarts = (cause, seconds) => async (site) => {
  site.agent.child.kill('SIGUSR2');
  const loggingIn = async () => {
    assert.equal(await site.relayLogin(), 'pass');
    return site.agent.stderr.includes(cause);
  };
  const ended = soon(loggingIn, 150_000, 500);
  await (seconds ? takes(seconds, ended) : ended);
  await site.logged(/the management plane is back/);
  site.admin = await site.agent.netconf();
};

async function stoppedAgent(site) {
  site.agent.child.kill('SIGSTOP');
  const call = callLoginPlane(loginSocketOf(site), 'HostStatus', {});
  await takes(5, assert.rejects(call, /no sign of life in 5 seconds/));
  site.agent.child.kill('SIGCONT');
}

async function userdbTimes(site) {
  const userdb = Object.assign(await startUserdb(site), { isHolding: true });
  assert.match(await takes(3, userdb.ask()), /ServiceNotAvailable/);
  Object.assign(userdb, { isHolding: false }).held.forEach(userdb.answer);
  await takes(30, (await site.socket({ path: userdb.path })).ended);
  assert.match(await userdb.ask(), /"record"/);
}

async function slowStop(site) {
  await succeed(site.admin, setTimeoutOf('lab', 120));
  site.server.behaviour = 'stall';
  const before = site.server.counts.messagesReceived;
  const cut = assert.rejects(site.admin.rpc(authenticate('alice', 'wonderland')));
  await soon(() => site.server.counts.messagesReceived > before);
  const [, status] = await Promise.all([takes(10, cut), within(16_000, site.agent.stop())]);
  assert.equal(status, 0);
}

/** `seconds` is about what each takes. `fault` and `limits` are for the site; a check that `stops` it leaves nothing to serve. */
export const WAITS = {
  loginSeconds: { seconds: loginSeconds, check: loginTime },
  'loginSeconds, an unread reply': { seconds: 2 * loginSeconds, check: unreadReply },
  managementSeconds: {
    seconds: managementSeconds,
    fault: 'hang',
    check: restarts(`limits.managementSeconds, ${managementSeconds}`, managementSeconds),
  },
  managementMegabytes: {
    seconds: 10,
    fault: 'exhaust',
    // Filling the heap never yields, so on a busy machine the plane would be restarted as stuck first.
    limits: { managementSeconds: 600 },
    check: restarts(`limits.managementMegabytes, ${managementMegabytes}`),
  },
  'a subscription that is not claimed': { seconds: 60, check: unclaimedSubscription },
  'a subscription that stays suspended': { seconds: 600, check: longSuspension },
  'an idle relay connection': {
    seconds: 300,
    check: async (site) => takes(300, (await site.socket(site.at('relay'))).ended),
  },
  'the login socket of a stopped agent': { seconds: 5, check: stoppedAgent },
  'user database, a silent agent and an idle caller': { seconds: 33, check: userdbTimes },
  SIGTERM: { seconds: 15, stops: true, check: slowStop },
};
