import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseAddress } from '../../dist/agent/address.js';
import { contact, contactOf, editConfig, get, logged, ok, servers, tacacs } from '../netconf/support.js';
import { pskEntry, SECRET, serverEntry, startAgent, tacacsConfig, withFaults } from '../support/agent.js';
import { scratchDir } from '../support/scratch.js';
import { alice, clientOf, entry, lab, secret, until } from '../support/tacacs.js';

/** An agent with a relay, in front of one server over TLS. */
async function site(t, { fault, settings = {}, more = [], env } = {}) {
  const psk = { identity: 'test', key: randomBytes(32) };
  const server = await lab(t, { tls: { psk } });
  const secretFile = `${scratchDir()}/secret`;
  writeFileSync(secretFile, secret);
  const agent = await startAgent(t, {
    config: tacacsConfig({
      server: [pskEntry('a', server.port, psk, { 'single-connection': true, timeout: 120 }), ...more],
    }),
    settings: { relay: { listen: '127.0.0.1:0', secretFile }, ...settings },
    ...withFaults({ MANAGEMENT_FAULT: fault, ...env }),
  });
  const caller = clientOf(t, entry('relay', parseAddress(agent.listening.relay)));
  const restarts = () => agent.stderr.split('management plane is back').length - 1;
  return {
    agent,
    server,
    login: async () => (await caller.authenticate(alice)).status,
    async breakManagement() {
      const before = restarts();
      agent.child.kill('SIGUSR2');
      await until(() => restarts() > before);
    },
  };
}

const CAUSES = {
  kill: /it ended/,
  crash: /a crash for the test/,
  hang: /stuck for more than limits.managementSeconds, 1/,
  exhaust: /limits.managementMegabytes, 64/,
};

test("where Node's own option caps the heap, the log names that", async (t) => {
  const { agent, breakManagement } = await site(t, {
    fault: 'exhaust',
    env: { NODE_OPTIONS: '--max-old-space-size=64' },
  });
  await breakManagement();
  assert.match(agent.stderr, /more than Node's --max-old-space-size, 64/);
});

test("the young generation is large only where the old one has room, also by Node's own option", async (t) => {
  const youngMegabytes = async (NODE_OPTIONS) => {
    const { agent, breakManagement } = await site(t, { fault: 'tellHeap', env: { NODE_OPTIONS } });
    await breakManagement();
    return Number(/the young generation has (\d+)/.exec(agent.stderr)[1]);
  };
  assert.equal(await youngMegabytes(''), 96);
  assert.ok((await youngMegabytes('--max-old-space-size=80')) <= 48);
});

for (const [fault, cause] of Object.entries(CAUSES))
  test(`${fault}: the management plane returns, no login fails, and the counters and the connection are kept`, async (t) => {
    const limits = fault === 'hang' ? { managementSeconds: 1 } : { managementMegabytes: 64 };
    const { agent, server, login, breakManagement } = await site(t, { fault, settings: { limits } });
    let [isBroken, logins] = [true, 0];
    const loggingIn = async () => {
      for (; isBroken; logins++) assert.equal(await sleep(10).then(login), 'pass');
    };
    await Promise.all([loggingIn(), breakManagement().finally(() => (isBroken = false))]);
    assert.match(agent.stderr, cause);
    assert.equal(await login(), 'pass');
    const [{ statistics }] = await servers(await agent.netconf(), get(tacacs()));
    assert.deepEqual([Number(statistics.sessions), server.counts.connections], [logins + 1, 1]);
  });

test('killed during commits, it loses none that it acknowledged, and does not go back to startup', async (t) => {
  const { agent, login, breakManagement } = await site(t, { settings: { startup: true, history: 3 } });
  let acknowledged = 0;
  for (let round = 0; round < 6; round++) {
    const client = await agent.netconf();
    const commit = async () => {
      await ok(client, editConfig(contact(acknowledged + 1)));
      acknowledged++;
    };
    await commit();
    const committing = (async () => {
      for (;;) await Promise.all([commit(), login().then((status) => assert.equal(status, 'pass'))]);
    })().catch((error) => error);
    await breakManagement();
    assert.equal((await committing).name, 'NetconfClientError');
    const stored = Number(await contactOf(await agent.netconf()));
    assert.ok(
      stored === acknowledged || stored === acknowledged + 1,
      `${acknowledged} was acknowledged, and ${stored} is stored`,
    );
    acknowledged = stored;
  }
});

test('a commit is in effect for the next login, and the next read counts that login', async (t) => {
  const labs = [await lab(t, { secret: SECRET }), await lab(t, { secret: SECRET, users: {} })];
  const secretFile = `${scratchDir()}/secret`;
  writeFileSync(secretFile, secret);
  const idle = Array.from({ length: 1100 }, (_, index) =>
    serverEntry(`idle-${index}`, index + 1, { 'server-type': 'authorization' }),
  );
  const agent = await startAgent(t, {
    config: tacacsConfig({ server: [serverEntry('a', labs[0].port), ...idle] }),
    settings: { relay: { listen: '127.0.0.1:0', secretFile } },
  });
  const [client, caller] = [
    await agent.netconf(),
    clientOf(t, entry('relay', parseAddress(agent.listening.relay), { singleConnection: true })),
  ];
  for (let round = 1; round <= 100; round++) {
    await ok(client, editConfig(tacacs(`<server><name>a</name><port>${labs[round % 2].port}</port></server>`)));
    assert.equal((await caller.authenticate(alice)).status, round % 2 ? 'fail' : 'pass');
    const [{ statistics }] = await servers(client, get(tacacs('<server><name>a</name></server>')));
    assert.equal(statistics.sessions, '1');
  }
});

test('while management is stuck the aaa command works, and SIGTERM still ends the agent in good order', async (t) => {
  const { agent } = await site(t, { fault: 'hang' });
  agent.child.kill('SIGUSR2');
  const { status, stdout } = await agent.cli(['aaa', 'authenticate', alice.user], { input: alice.password });
  assert.deepEqual([status, stdout], [0, 'pass (server a)\n']);
  assert.equal(await agent.stop(), 0);
});

test('a management plane that cannot start again is retried, and logins go on', async (t) => {
  const { agent, login } = await site(t);
  const [file, key] = [`${agent.stateDir}/storage.key`, readFileSync(`${agent.stateDir}/storage.key`)];
  writeFileSync(file, 'spoilt');
  agent.child.kill('SIGUSR2');
  await logged(agent, /must hold 64 hexadecimal digits/);
  assert.equal(await login(), 'pass');
  writeFileSync(file, key);
  await logged(agent, /management plane is back/);
  assert.equal((await agent.cli(['status'])).status, 0);
});

test('logins do not wait for a reader of the log', async (t) => {
  const { agent, login } = await site(t);
  agent.child.stderr.pause();
  // Each refusal logs the name. When the pipe is full the management plane waits, and this never ends.
  let refusals = 0;
  const filling = async () => {
    for (; ; refusals++)
      await agent
        .netconf({ username: 'x'.repeat(20_000), password: 'x', timeoutMs: 1500 })
        .catch((error) => assert.notEqual(error.code, 'timeout'));
  };
  await assert.rejects(filling);
  assert.deepEqual([refusals > 0, await login()], [true, 'pass']);
  agent.child.stderr.resume();
});

test('the management plane is nicer than the login plane, also after its restart', async (t) => {
  if (process.platform !== 'linux') return t.skip('only Linux has a nice value for each thread');
  const { agent, breakManagement } = await site(t);
  const tasks = `/proc/${agent.child.pid}/task`;
  // Field 19 of proc_pid_stat(5); the second may hold spaces.
  const niceOf = (thread) => Number(readFileSync(`${tasks}/${thread}/stat`, 'utf8').split(') ').at(-1).split(' ')[16]);
  const nicerThreads = () =>
    readdirSync(tasks)
      .map(niceOf)
      .filter((nice) => nice !== getPriority());
  const expected = getPriority() === 19 ? [] : [Math.min(getPriority() + 5, 19)];
  assert.deepEqual(nicerThreads(), expected);
  await breakManagement();
  assert.deepEqual(nicerThreads(), expected);
  assert.equal(niceOf(agent.child.pid), getPriority());
});
