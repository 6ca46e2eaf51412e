import assert from 'node:assert/strict';
import { once } from 'node:events';
import { truncateSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { DEFAULT_LIMITS } from '../../dist/agent/settings.js';
import { startAgent, tacacsConfig } from '../../test/support/agent.js';
import { cli } from '../../test/support/cli.js';
import { scratchDir } from '../../test/support/scratch.js';
import { elapsedMs, megabytes } from '../measure.js';
import { editConfig, getConfig, idleServers, many, succeed, system, toXml } from '../requests.js';

const HEAP_CAP = '--max-old-space-size=512';
/** Far above what any refusal takes: this catches a hang, not slowness. */
const TIME_CAP_MS = 60_000;
const { messageBytes, messageElements, cryptRounds, sessions, unauthenticatedConnections } = DEFAULT_LIMITS;

const xpath = (select) =>
  `<get-config><source><running/></source><filter type="xpath" select="${select}"/></get-config>`;
const users = (user) => editConfig(system(toXml({ authentication: { user } })));

/** For each limit at its default, a request past it and what the refusal must say. */
const REQUESTS = {
  messageBytes: [() => getConfig('x'.repeat(messageBytes)), /too-big/],
  messageElements: [() => getConfig('<a/>'.repeat(messageElements)), /too-big.*elements/],
  nesting: [() => getConfig('<a>'.repeat(1_000_000)), /too-big.*nested/],
  attributes: [() => getConfig(`<a ${many(500_000, (index) => `a${index}=""`).join(' ')}/>`), /too-big.*attributes/],
  'filterSteps, XPath': [() => xpath('//*[count(//*[count(//*) > 0]) > 0]'), /resource-denied.*(steps|milliseconds)/],
  'filterSteps, subtree': [
    () => getConfig(system(`<tacacs-plus xmlns="">${'<server><port>1</port></server>'.repeat(20_000)}</tacacs-plus>`)),
    /resource-denied.*(steps|milliseconds)/,
  ],
  'XPath nesting': [() => xpath(`${'('.repeat(9000)}1${')'.repeat(9000)}`), /nested deeper/],
  'XPath length': [() => xpath('a|'.repeat(2_000_000)), /tokens/],
  're-match size': [() => xpath("//*[re-match(., '((a{999}){999}){999}')]"), /too large/],
  cryptRounds: [
    () => users({ name: 'u', password: `$6$rounds=${cryptRounds + 1}$salt$${'a'.repeat(86)}` }),
    /more rounds/,
  ],
  'password length': [() => users({ name: 'u', password: `$0$${'x'.repeat(10_000_000)}` }), /at most 256 bytes/],
  'passwords in clear': [
    () => users(many(10_000, (index) => ({ name: `u${index}`, password: '$0$x' }))),
    /at most 200 passwords/,
  ],
  DTD: [() => '<!DOCTYPE a [<!ENTITY a "aaaa">]><get/>', /DTD/],
};

async function tooManySessions(agent) {
  const clients = [];
  await assert.rejects(async () => {
    while (clients.length <= sessions) clients.push(await agent.netconf());
  });
  assert.equal(clients.length, sessions);
  await Promise.all(clients.map((client) => client.close()));
}

async function tooManyStrangers(agent) {
  const open = () => connect(agent.port, '127.0.0.1').on('error', () => {});
  const sockets = many(unauthenticatedConnections, open);
  await Promise.all(sockets.map((socket) => once(socket, 'data')));
  const closed = sockets.map((socket) => new Promise((resolve) => socket.resume().on('close', resolve)));
  const further = open().resume();
  await Promise.race(closed);
  for (const socket of [...sockets, further]) socket.end();
  await Promise.all(closed);
}

async function offline(name, content, status, message, length) {
  const file = `${scratchDir()}/${name}`;
  writeFileSync(file, content);
  if (length) truncateSync(file, length);
  const result = await cli(name.endsWith('.yang') ? ['schema', 'check', file] : ['validate', file], {
    env: { NODE_OPTIONS: HEAP_CAP },
  });
  assert.equal(result.status, status, result.stderr);
  assert.match(result.stdout + result.stderr, message);
}

const doubling = many(
  40,
  (level) => `grouping g${level} { container a { uses g${level + 1}; } container b { uses g${level + 1}; } }`,
).join('\n');
const FILES = {
  'file size': () => offline('big.json', '{', 2, /larger than the limit/, 2 ** 28 + 1),
  'JSON nesting': () => offline('deep.json', '['.repeat(10_000_000), 1, /nested deeper/),
  'YANG nesting': () => offline('m.yang', `module m { ${'container c { '.repeat(500_000)}`, 1, /nested deeper/),
  'schema size': () =>
    offline(
      'm.yang',
      `module m { namespace "urn:m"; prefix m; ${doubling} grouping g40; uses g0; }`,
      1,
      /more than \d+ nodes/,
    ),
};

/** Input past each limit, under a cap on memory and time. Gives how long each refusal took, in ms. */
export async function soakLimits() {
  const agent = await startAgent(undefined, {
    config: tacacsConfig({ server: idleServers(1000) }),
    settings: { logLevel: 'error' },
    nodeArgs: [HEAP_CAP],
  });
  const times = {};
  const timed = async (name, work) => {
    let timer;
    const hang = new Promise((_, reject) => {
      timer = setTimeout(reject, TIME_CAP_MS, new Error(`${name} hangs`));
    });
    times[name] = Math.round(await elapsedMs(() => Promise.race([work(), hang]).finally(() => clearTimeout(timer))));
  };
  try {
    for (const [name, [request, refusal]] of Object.entries(REQUESTS)) {
      const [client, text] = [await agent.netconf({ timeoutMs: TIME_CAP_MS }), request()];
      await timed(name, async () => assert.match((await client.rpc(text)).slice(0, 2000), refusal, name));
      client.destroy();
    }
    await timed('unauthenticatedConnections', () => tooManyStrangers(agent));
    await timed('sessions', () => tooManySessions(agent));
    for (const [name, work] of Object.entries(FILES)) await timed(name, work);
    const client = await agent.netconf();
    await succeed(client, getConfig(system('')));
    await client.close();
    return { ...times, agentPeakMegabytes: Math.round(megabytes(agent.child.pid, 'VmHWM')) };
  } finally {
    await agent.stop('SIGKILL');
  }
}
