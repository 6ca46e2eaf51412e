import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startLabServer } from '../../dist/lab/server.js';
import { pskEntry, SECRET, serverEntry, startAgent, tacacsConfig } from '../../test/support/agent.js';
import { median, megabytes } from '../measure.js';
import { getConfig, idleServers, setTimeoutOf, succeed, system, tacacsPlus } from '../requests.js';
import { randomFrom } from './random.js';

const CALLERS = 16;
/** Makes a leak fatal, and keeps garbage from looking like one. */
const HEAP_CAP = '--max-old-space-size=80';
const USERS = { alice: { password: 'right', commands: ['show'] } };
const rpc = (name, content) =>
  `<${name} xmlns="urn:tacacs-agent:yang:tacacs-agent"><user>alice</user>${content}</${name}>`;
const argument = (text) => `<argument><text>${text}</text></argument>`;
const command = (name) => rpc('authorize', argument('service=shell') + argument(`cmd=${name}`));

/** Each request with the verdicts that are right for it. A record that a failing server took is `uncertain`. */
const REQUESTS = [
  [rpc('authenticate', '<password>right</password>'), ['pass']],
  [rpc('authenticate', '<password>wrong</password>'), ['fail']],
  [rpc('authenticate', '<password>right</password><type>chap</type>'), ['pass']],
  [command('show'), ['pass']],
  [command('reload'), ['fail']],
  [rpc('account', `<record>stop</record>${argument('task_id=1')}`), ['pass', 'uncertain']],
];

/** In the order of failover: one that misbehaves, one that dies, and one over TLS that is always up. */
async function startServers(sessions) {
  const key = randomBytes(32);
  const labs = {
    moody: await startLabServer({ users: USERS, secret: SECRET }),
    mortal: await startLabServer({ users: USERS, secret: SECRET }),
    steady: await startLabServer({ users: USERS, tls: { psk: { identity: 'soak', key } } }),
  };
  const all = { 'server-type': 'authentication authorization accounting' };
  const entry = (name, more) => serverEntry(name, labs[name].port, { ...all, ...more });
  const server = [
    entry('moody', { timeout: 1 }),
    entry('mortal', { timeout: 1, 'single-connection': true }),
    pskEntry('steady', labs.steady.port, { identity: 'soak', key }, { ...all, timeout: 60, 'single-connection': true }),
  ];
  // The entries that the sessions edit stand behind a TLS server, so no request can reach them.
  return {
    labs,
    config: tacacsConfig({ server: [...server, ...idleServers(sessions)], 'tacacs-agent:options': { 'hold-down': 1 } }),
  };
}

async function breakServers({ moody, mortal }, random, run) {
  while (run.isOn) {
    moody.behaviour = random.pick(['serve', 'serve', 'stall', 'error', 'reset']);
    const fate = random.pick(['live', 'live', 'die', 'reset']);
    if (fate === 'die') await mortal.stop();
    else await mortal.start();
    if (fate === 'reset') mortal.dropConnections('reset');
    if (fate !== 'live') run.totals.deaths++;
    await sleep(100 + random.below(500));
  }
  moody.behaviour = 'serve';
  await mortal.start();
}

async function editAndRead(client, name, random, run) {
  for (let value = 1; run.isOn; value++) {
    await succeed(client, setTimeoutOf(name, value));
    const filter = system(tacacsPlus(`<server><name>${name}</name></server>`));
    const reply = await succeed(
      client,
      random.below(10) === 0 ? `<get><filter type="subtree">${filter}</filter></get>` : getConfig(filter),
    );
    assert.ok(reply.includes(`<timeout>${value}</timeout>`), `${name} did not read back its edit`);
    run.totals.edits++;
    await sleep(random.below(1000));
  }
}

async function call(client, random, run) {
  while (run.left-- > 0) {
    const [request, verdicts] = random.pick(REQUESTS);
    const reply = await succeed(client, request);
    const verdict = /<status[^>]*>([\w-]+)/.exec(reply)?.[1];
    assert.ok(verdicts.includes(verdict), `${request} got ${reply}`);
    run.totals.verdicts[verdict] = (run.totals.verdicts[verdict] ?? 0) + 1;
  }
}

/** Waits until the agent has nothing under way, and compares its counters with what the servers saw. */
async function compareCounters(client, labs, deaths) {
  const seen = () => JSON.stringify(Object.values(labs).map(({ counts }) => counts));
  let reply;
  for (
    let before, tries = 0;
    before !== seen() || /<outstanding-requests>[1-9]|<reachability>down/.test(reply);
    tries++
  ) {
    assert.ok(tries < 120, 'the servers did not come back');
    await sleep(500);
    before = seen();
    reply = await succeed(client, `<get><filter type="subtree">${system(tacacsPlus(''))}</filter></get>`);
  }
  const compared = Object.entries(labs).map(([name, { counts }]) => {
    const counter = (leaf) => Number(new RegExp(`<name>${name}</name>.*?<${leaf}>(\\d+)`, 's').exec(reply)[1]);
    return {
      name,
      sent: counter('messages-sent'),
      arrived: counts.messagesReceived,
      answered: counts.messagesSent,
      received: counter('messages-received'),
    };
  });
  const [moody, mortal, steady] = compared;
  assert.deepEqual([steady.sent, steady.received, moody.sent], [steady.arrived, steady.answered, moody.arrived]);
  // Only packets that were on the wire when a connection died may be missing at its other end.
  for (const lost of [
    mortal.sent - mortal.arrived,
    mortal.answered - mortal.received,
    moody.answered - moody.received,
  ]) {
    assert.ok(lost >= 0 && lost <= deaths * CALLERS * 2, JSON.stringify(compared));
  }
  return compared;
}

/** AAA requests and NETCONF edits together, while servers die, stall, reset and return. */
export async function soakTraffic({ seed, sessions, requests }) {
  const { labs, config } = await startServers(sessions);
  const agent = await startAgent(undefined, { config, settings: { logLevel: 'error' }, nodeArgs: [HEAP_CAP] });
  const descriptors = () => readdirSync(`/proc/${agent.child.pid}/fd`).length;
  const run = { isOn: true, left: requests, totals: { requests, sessions, edits: 0, deaths: 0, verdicts: {} } };
  const samples = [];
  let sampler;
  try {
    const clients = [];
    while (clients.length < sessions + CALLERS) clients.push(await agent.netconf({ timeoutMs: 120_000 }));
    const before = descriptors();
    sampler = setInterval(() => samples.push(megabytes(agent.child.pid)), 50);
    const calling = Promise.all(
      clients.slice(sessions).map((client, index) => call(client, randomFrom(seed + 1000 + index), run)),
    ).finally(() => {
      run.isOn = false;
    });
    const editing = clients
      .slice(0, sessions)
      .map((client, index) => editAndRead(client, `server-${index}`, randomFrom(seed + 1 + index), run));
    await Promise.all([calling, breakServers(labs, randomFrom(seed), run), ...editing]);
    clearInterval(sampler);
    const counters = await compareCounters(clients[0], labs, run.totals.deaths);
    const quarters = [0, 1, 2, 3].map((quarter) =>
      Math.round(median(samples.slice((samples.length * quarter) / 4, (samples.length * (quarter + 1)) / 4))),
    );
    assert.ok(quarters[3] <= quarters[1] + 60, `memory grows: ${quarters} MB`);
    // The two single connections stay open.
    assert.ok(descriptors() <= before + 4, `descriptors grew from ${before} to ${descriptors()}`);
    return { ...run.totals, counters, megabytesByQuarter: quarters, descriptors: [before, descriptors()] };
  } finally {
    Object.assign(run, { isOn: false, left: 0 });
    clearInterval(sampler);
    await agent.stop('SIGKILL');
    await Promise.all(Object.values(labs).map((lab) => lab.stop()));
  }
}
