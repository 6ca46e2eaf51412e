// The limits on what the management plane holds: configuration, history, subscriptions, and messages on their way.
import assert from 'node:assert/strict';
import { existsSync, statSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { DEFAULT_LIMITS, DEFAULT_SETTINGS } from '../../dist/agent/settings.js';
import { FILES } from '../../dist/agent/state-dir.js';
import { AGENT, hello, listener, operation, rpc, subscribe } from '../../test/netconf/support.js';
import { DATA } from '../../test/restconf/support.js';
import { openChannel } from '../../test/support/ssh.js';
import { datastore, establish, NO_SYNC, onChange, sn, subtree } from '../../test/telemetry/support.js';
import { editConfig, getConfig, many, succeed, system, toXml } from '../requests.js';
import { inTurn, quickly, READER, soon, watched } from './limits-site.js';

const { messageBytes, bufferedBytes, configurationBytes, historyBytes, queuedOutputBytes, subscriptions } =
  DEFAULT_LIMITS;
const { history, auditBytes } = DEFAULT_SETTINGS;
const MEBIBYTE = 1024 * 1024;
const [REPLAYED, LISTED_EDITS, UNCONFIRMED, HIDDEN_KEYS] = [256, 1000, 1000, 1000];
const STREAM = '<stream>NETCONF</stream>';

const setting = (leaf, value, target) => editConfig(system(`<${leaf}>${value}</${leaf}>`), target);
export const set = (site, leaf, value) => succeed(site.admin, setting(leaf, value));
const remove = (site, leaf) => succeed(site.admin, editConfig(system(`<${leaf}${operation('remove')}/>`)));
const refuses = async (client, request, refusal) =>
  assert.match((await quickly(client.rpc(request))).slice(0, 2000), refusal);
const countOf = (name, xml) => xml.split(new RegExp(`<${name}[ >]`)).length - 1;
const commitsKept = async (site) => countOf('commit', await succeed(site.admin, `<list-commits xmlns="${AGENT}"/>`));
const setUsers = (site, names, name) => {
  const users = names.map((user) => `<user${operation(name)}>${toXml({ name: user })}</user>`);
  return succeed(site.admin, editConfig(system(`<authentication>${users.join('')}</authentication>`)));
};

/** A session that has been granted `request`, and reads nothing from then on. */
async function deafAfter(site, request) {
  const channel = watched(await openChannel(await site.ssh()));
  channel.write(`${hello('1.0')}${rpc(request)}]]>]]>`);
  await soon(() => channel.received.includes('</rpc-reply>'));
  assert.doesNotMatch(channel.received, /rpc-error/);
  return channel.pause();
}

/** A subscriber of `contact` that is further behind than its SSH window and the agent's mebibyte together. */
export async function fallenBehind(site) {
  const terms = datastore('running') + subtree(system('<contact/>')) + onChange(NO_SYNC);
  const channel = await deafAfter(site, sn('establish', terms));
  const state = '<get><filter><subscriptions xmlns=""/></filter></get>';
  let round = 0;
  await soon(async () => {
    await set(site, 'contact', String(round++ % 10).repeat(MEBIBYTE));
    return />suspended</.test(await succeed(site.admin, state));
  });
  assert.ok(round <= 10, `it was suspended after ${round} MiB`);
  return channel;
}

async function tooManySubscriptions(site) {
  const [client, reader] = [await listener(site.agent), await site.session(READER)];
  site.forNow.after(() => client.close());
  const quiet = `${STREAM}<stream-subtree-filter><nothing/></stream-subtree-filter>`;
  await Promise.all(many(subscriptions, () => establish(client, quiet)));
  await refuses(client, sn('establish', quiet), new RegExp(`the limit of ${subscriptions} subscriptions is reached`));
  await establish(reader, quiet);
  assert.match(await quickly(client.nextXml()), /subscription-terminated/);
}

async function listedEdits(site) {
  const client = await listener(site.agent);
  site.forNow.after(() => client.close());
  await succeed(client, subscribe('<filter><netconf-config-change xmlns=""/></filter>'));
  for (const count of [LISTED_EDITS, LISTED_EDITS + 1])
    for (const name of ['create', 'delete']) {
      await setUsers(site, many(count, String), name);
      assert.equal(countOf('edit', await quickly(client.nextXml())), count > LISTED_EDITS ? 0 : count);
    }
}

async function replayed(site) {
  const seen = [];
  const client = await site.session({ onNotification: (xml) => seen.push(xml) });
  await succeed(client, subscribe('<startTime>2000-01-01T00:00:00Z</startTime>'));
  const end = () => seen.findIndex((xml) => xml.includes('replayComplete'));
  await soon(() => end() >= 0);
  return seen.slice(0, end());
}

async function historyAndReplay(site) {
  await inTurn(REPLAYED + 1, (index) => set(site, 'contact', index));
  assert.equal(await commitsKept(site), history);
  assert.equal((await replayed(site)).length, REPLAYED);
}

async function largeHistory(site) {
  // Three of these fit. The oldest commit that is kept does not count.
  for (const letter of 'abcde') await set(site, 'contact', letter.repeat(0.3 * historyBytes));
  assert.equal(await commitsKept(site), 4);
}

async function largeConfiguration(site) {
  const half = 'x'.repeat(configurationBytes / 2);
  await set(site, 'contact', half);
  await refuses(site.admin, setting('location', half), new RegExp(`larger than the limit of ${configurationBytes}`));
  await remove(site, 'contact');
}

async function largeReplyAndUpdate(site) {
  const client = await listener(site.agent);
  site.forNow.after(() => client.close());
  await establish(client, datastore('running') + subtree(system('<contact/>')) + onChange(NO_SYNC));
  // In XML, each of these is five characters.
  const body = JSON.stringify({ 'ietf-system:system': { contact: '&'.repeat(queuedOutputBytes / 5 + 1) } });
  assert.equal((await site.https('PATCH', DATA, body)).status, 204);
  assert.match((await quickly(client.nextXml())).slice(0, 2000), /subscription-suspended.*update-too-big/s);
  await refuses(site.admin, getConfig(system('<contact/>')), /too-big/);
  await remove(site, 'contact');
}

async function unreadUpdates(site) {
  const channel = (await fallenBehind(site)).resume();
  await soon(() => /subscription-suspended.*unsupportable-volume.*subscription-resumed/s.test(channel.received));
}

/** A long name is in the path of each change, and so in its notification and its line of the audit log. */
async function churn(site, bytes, isOver) {
  const name = 'x'.repeat(MEBIBYTE / 4);
  let sent = 0;
  for (; !isOver(); sent += 2 * name.length) {
    assert.ok(sent < 1.2 * bytes, `nothing happened after ${sent} bytes`);
    for (const step of ['create', 'delete']) await setUsers(site, [name], step);
  }
  assert.ok(sent > 0.8 * bytes, `it happened after ${sent} bytes`);
}

async function longAuditLog(site) {
  const file = `${site.agent.stateDir}/${FILES.audit}`;
  await churn(site, auditBytes, () => existsSync(`${file}.1`));
  assert.ok(statSync(`${file}.1`).size >= auditBytes);
}

async function largeReplay(site) {
  let rounds = 0;
  await churn(site, 32 * MEBIBYTE, () => rounds++ === 64);
  const bytes = (await replayed(site)).join('').length;
  assert.ok(bytes > 4 * MEBIBYTE && bytes <= 16 * MEBIBYTE, `${bytes} bytes were replayed`);
}

async function unreadNotifications(site) {
  const channel = await deafAfter(site, subscribe());
  const reason = `more than ${queuedOutputBytes} bytes of notifications are unread`;
  await churn(site, queuedOutputBytes, () => site.agent.stderr.includes(reason));
  await quickly(channel.resume().ended);
}

async function unfinishedBodies(site) {
  const part = Buffer.alloc(messageBytes - MEBIBYTE, ' ');
  const refusals = [];
  for (let held = 0; held <= bufferedBytes; held += part.length) {
    assert.deepEqual(refusals, []);
    const request = site.startHttps('PATCH', DATA, { 'Content-Length': messageBytes });
    request.on('response', async (response) => refusals.push(await text(response).catch(String)));
    await quickly(new Promise((resolve) => request.on('response', resolve).write(part, resolve)));
  }
  await soon(() => refusals.length > 0);
  assert.match(refusals[0], new RegExp(`resource-denied.*the limit of ${bufferedBytes} bytes`, 's'));
}

async function unconfirmedCommits(site) {
  const requireRefusalAfter = async (count, length) => {
    const replies = await inTurn(count + 1, async (index) => {
      await succeed(site.admin, setting('contact', String(index).padEnd(length, 'x'), 'candidate'));
      return quickly(site.admin.rpc('<commit><confirmed/></commit>'));
    });
    assert.match(replies.pop(), /resource-denied.*waiting to be confirmed/s);
    for (const reply of replies) assert.match(reply, /<ok/);
    for (const request of ['<cancel-commit/>', '<discard-changes/>']) await succeed(site.admin, request);
  };
  await requireRefusalAfter(UNCONFIRMED + history, 0);
  // The seventh of these brings them past twice the limit.
  await requireRefusalAfter(7, 0.3 * historyBytes);
}

async function hiddenKeys(site) {
  const store = (name) =>
    `<store-hidden-key xmlns="${AGENT}">${toXml({ name, value: 'A'.repeat(24) })}</store-hidden-key>`;
  await inTurn(HIDDEN_KEYS, (index) => succeed(site.admin, store(index)));
  await refuses(site.admin, store('further'), /resource-denied.*1000 already/s);
}

export const STORAGE = {
  checks: {
    subscriptions: tooManySubscriptions,
    'edits in a notification': listedEdits,
    'history, and notifications for replay': historyAndReplay,
    'unread updates': unreadUpdates,
    'bufferedBytes, HTTPS': unfinishedBodies,
  },
  slowChecks: {
    historyBytes: largeHistory,
    configurationBytes: largeConfiguration,
    'queuedOutputBytes, a reply; a large update': largeReplyAndUpdate,
    auditBytes: longAuditLog,
    'bytes for replay': largeReplay,
    'queuedOutputBytes, notifications': unreadNotifications,
    'commits that wait for a confirmation': unconfirmedCommits,
    'hidden keys': hiddenKeys,
  },
};
