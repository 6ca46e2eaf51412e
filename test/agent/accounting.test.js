// The agent's own records, through outages and restarts.
import assert from 'node:assert/strict';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { AccountingQueue } from '../../dist/aaa/accounting-queue.js';
import { contact, editConfig, logged, ok } from '../netconf/support.js';
import { SECRET, serverEntry, startAgent, tacacsConfig, withFaults } from '../support/agent.js';
import { operatorOf } from '../support/operator.js';
import { scratchDir } from '../support/scratch.js';
import { lab, until } from '../support/tacacs.js';

const configOf = (servers, options) =>
  tacacsConfig({
    server: servers.map(({ port }, index) =>
      serverEntry(`s${index}`, port, { 'server-type': 'accounting', timeout: 1 }),
    ),
    'tacacs-agent:options': { 'hold-down': 1, ...options },
  });
const summary = ({ records }) =>
  records.map(({ record, args }) => args.find((text) => /^(cmd-arg=\d|reason)/.test(text)) ?? record);
const value = ({ args }, name) => args.find((text) => text.startsWith(`${name}=`)).split('=')[1];

test('records wait through an outage and a crash, and leave in order with their own times', async (t) => {
  const server = await lab(t, { secret: SECRET });
  await server.stop();
  const first = await operatorOf(t, { config: configOf([server]), settings: { metrics: { listen: '127.0.0.1:0' } } });
  const client = await first.agent.netconf();
  for (const text of 'ab') await ok(client, editConfig(contact(text)));
  const madeBy = Date.now() / 1000;
  assert.match((await first.ok('status')).stdout, /accounting: 3 records waiting/);
  assert.match(
    await (await fetch(`http://${first.agent.listening.metrics}/metrics`)).text(),
    /^tacacs_agent_accounting_queue_depth 3$/m,
  );
  await until(() => Date.now() / 1000 > madeBy + 1);
  await first.agent.stop('SIGKILL');

  const second = await operatorOf(t, { stateDir: first.agent.stateDir });
  await server.start();
  await until(() => server.records.length === 4);
  assert.deepEqual(summary(server), ['start', 'cmd-arg=2', 'cmd-arg=3', 'reason=dropped']);
  assert.ok(Number(value(server.records[2], 'start_time')) <= madeBy);
  assert.equal(value(server.records[3], 'task_id'), value(server.records[0], 'task_id'));
  await until(async () => (await second.json('status')).accounting.depth === 0);
});

test('a record that a silent server swallowed goes to the log whole, and the next wait until it answers', async (t) => {
  const server = await lab(t, { secret: SECRET });
  server.behaviour = 'stall';
  const { agent, json, ok: run } = await operatorOf(t, { config: configOf([server]) });
  for (const timeout of [2, 1]) await run(`server set s0 --timeout ${timeout}`);
  await logged(agent, /"cmd=commit","cmd-arg=running","cmd-arg=2".*may be lost/);
  server.behaviour = 'serve';
  await until(() => server.records.length === 1);
  assert.deepEqual([summary(server), (await json('status')).accounting['uncertain-records']], [['cmd-arg=3'], '1']);
});

test('a record that was on the wire at a crash is not sent again', async (t) => {
  const server = await lab(t, { secret: SECRET });
  server.behaviour = 'stall';
  const first = await operatorOf(t, { config: configOf([server]) });
  await first.ok('server set s0 --timeout 60');
  await until(() => server.counts.messagesReceived === 1);
  await first.agent.stop('SIGKILL');
  server.behaviour = 'serve';
  const second = await operatorOf(t, { stateDir: first.agent.stateDir });
  await logged(second.agent, /stopped while it was being sent/);
  await second.ok('server set s0 --timeout 59');
  await until(() => server.records.length === 1);
  assert.deepEqual(summary(server), ['cmd-arg=3']);
});

test('with account-to every-server each gets every record, and one that is down holds up no other', async (t) => {
  const servers = [await lab(t, { secret: SECRET }), await lab(t, { secret: SECRET })];
  await servers[0].stop();
  const agent = await startAgent(t, { config: configOf(servers, { 'account-to': 'every-server' }), ...withFaults() });
  await agent.netconf();
  // The session that goes with the management plane is owed its stop record.
  agent.child.kill('SIGUSR2');
  await until(() => servers[1].records.length === 2);
  await servers[0].start();
  await until(() => servers[0].records.length === 2);
  assert.deepEqual(servers[0].records, servers[1].records);
});

const recordOf = (user, number) => ({ user, record: 'start', args: [`task_id=${number}`] });
function queueAt(path, maxBytes = 1e6) {
  const [lost, faults] = [[], []];
  const queue = new AccountingQueue(path, maxBytes, {
    onLoss: (loss, { record }) => lost.push([loss, record.user]),
    onFileFault: (error) => faults.push(error),
  });
  return { queue, lost, faults, waiting: () => [...queue.waitingFor(undefined)] };
}

test('a full queue drops the records of the user who has most in it', async () => {
  const { queue, lost, waiting } = queueAt(`${scratchDir()}/queue`, 2000);
  for (let number = 0; number < 50; number++) queue.add(recordOf('eve', number));
  queue.add(recordOf('admin', 50));
  assert.deepEqual(
    [waiting().at(-1).record.user, new Set(lost.map(String)), queue.state.dropped + queue.state.depth],
    ['admin', new Set(['dropped,eve']), 51],
  );
  await queue.close();
});

test('the queue opens as it was left, also with a torn last line, and a newer format is left alone', async () => {
  const path = `${scratchDir()}/queue`;
  const step = fc.tuple(fc.constantFrom('add', 'add', 'remove', 'putBack', 'reopen'), fc.string({ unit: 'binary' }));
  const survives = async (steps) => {
    writeFileSync(path, '');
    let { queue, waiting } = queueAt(path);
    for (const [action, user] of [...steps, ['reopen']]) {
      const before = waiting();
      if (action === 'add') queue.add(recordOf(user, 1));
      else if (action !== 'reopen')
        await (before[0] && queue.beginSending(before[0]).then(() => queue[action](before[0])));
      else {
        await queue.close();
        appendFileSync(path, '{"add":{"id":9');
        ({ queue, waiting } = queueAt(path));
        assert.equal(JSON.stringify(waiting()), JSON.stringify(before));
      }
    }
  };
  await fc.assert(fc.asyncProperty(fc.array(step), survives), { seed: 1, numRuns: 50 });
  writeFileSync(path, '{"tacacs-agent accounting":2}\n');
  assert.throws(() => queueAt(path), /format 2/);
  assert.match(readFileSync(path, 'utf8'), /:2/);
});

test('a line with a member of the wrong type is reported and passed over', () => {
  const path = `${scratchDir()}/queue`;
  const add = { id: 1, time: 1, record: recordOf('alice', 1) };
  const open = { key: 'netconf 1', id: 1, startedAt: 1, who: { user: 'alice' } };
  for (const line of [
    ...[{ id: 'x' }, { id: 1e17 }, { time: 1e17 }, { server: 1 }].map((odd) => ({ add: { ...add, id: 2, ...odd } })),
    ...[{ user: null }, { port: 1 }, { args: [null] }].map((odd) => ({
      add: { ...add, id: 2, record: { ...add.record, ...odd } },
    })),
    ...[{ key: 1 }, { startedAt: {} }, { who: 'alice' }].map((odd) => ({ open: { ...open, ...odd } })),
  ]) {
    const lines = [{ 'tacacs-agent accounting': 1 }, line, { add }];
    writeFileSync(path, lines.map((each) => `${JSON.stringify(each)}\n`).join(''));
    const { queue, faults, waiting } = queueAt(path);
    assert.deepEqual([waiting(), queue.state.depth, queue.tasks.size], [[add], 1, 0]);
    assert.match(String(faults), /1 of its lines cannot be read/);
  }
});
