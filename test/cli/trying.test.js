// Trying a change before it is committed, and a standby before it is needed.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { serverEntry, tacacsConfig } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { operatorOf } from '../support/operator.js';
import { freePort, lab, secret } from '../support/tacacs.js';

async function site(t) {
  const [east, west] = [await lab(t), await lab(t)];
  const server = Object.entries({ east, west }).map(([name, { port }]) =>
    serverEntry(name, port, { 'shared-secret': secret, timeout: 120 }),
  );
  return { east, west, ...(await operatorOf(t, { config: tacacsConfig({ server }) })) };
}

test('--verify commits only what works, tests only what changes, and leaves the counters alone', async (t) => {
  const { east, west, ok, refuses, json } = await site(t);
  const { port } = await freePort();
  await ok(`server set west --port ${port}`);
  await ok('rollback --verify');
  await refuses([
    [
      'server set east --secret --verify',
      1,
      /east fails at exchange.*Nothing was changed/,
      'another secret altogether\n',
    ],
    [
      'patch /system/tacacs-plus/server=west - --verify',
      1,
      /west fails at connect/,
      JSON.stringify({ server: [{ name: 'west', port }] }),
    ],
    ['rollback --verify', 1, /west fails at connect/],
  ]);
  const before = east.counts.connections;
  const { stdout, stderr } = await ok('server set west --timeout 99 --verify');
  assert.deepEqual([stdout, stderr], ['~ /system/tacacs-plus/server=west/timeout: 120 -> 99\n', 'Verified: west.\n']);
  assert.deepEqual([east.counts.connections, west.counts.connections], [before, 2]);
  for (const { statistics, health } of (await json('status')).servers)
    assert.deepEqual([statistics['connection-opens'], health.reachability], ['0', 'unknown']);
});

test('a change that loses the standby says so first, and --verify refuses it', async (t) => {
  const { ok, refuses } = await site(t);
  await ok('key import-psk k', 'ab'.repeat(32));
  await refuses([['server set east --psk k --verify', 1, /west has a shared secret.*Nothing was changed/]]);
  assert.match((await ok('server set east --psk k')).stderr, /^warning: west .* never used/);
  assert.equal((await ok('server set east --timeout 9')).stderr, '');
  assert.match((await ok('status')).stdout, /never\s+used/);
});

test('--server asks a standby alone, and test alone tries all', async (t) => {
  const { east, west, ok, attempt, json } = await site(t);
  assert.equal((await ok('aaa authenticate alice --server west', 'wonderland')).stdout, 'pass (server west)\n');
  assert.equal(east.counts.connections, 0);
  assert.match((await attempt('aaa authenticate alice --server north', 'x')).stderr, /no server named "north"/);
  assert.match((await attempt('aaa account alice start --server west')).stderr, /not used for accounting/);
  await west.stop();
  assert.equal((await attempt('aaa authenticate alice --server west', 'wonderland')).status, 3);
  const { status, stdout } = await attempt('test');
  assert.equal(status, 3);
  assert.match(stdout, /^east:.*exchange +passed.*^west:.*connect +failed/ms);
  assert.deepEqual(
    (await json('test')).servers.map((report) => report.ok),
    [true, false],
  );
});

test('status fits 80 columns, get prints XML that put takes back, and the help has headings', async (t) => {
  const { ok, attempt } = await site(t);
  await ok(`server add ${'long-'.repeat(12)} 127.0.0.1 --port 1 --type authentication,accounting`, `${secret}\n`);
  await attempt('test');
  assert.deepEqual(
    (await ok('status')).stdout.split('\n').filter((line) => line.length > 80),
    [],
  );
  await ok('patch /system -', '{"ietf-system:system": {"contact": " a > b\\n<c/> "}}');
  const { stdout } = await ok('get --content config --output xml');
  assert.match(stdout, /^ {8}<name>east<\/name>$/m);
  assert.match((await ok('put / -', stdout)).stderr, /nothing to change/);
  assert.match((await attempt('get /system/location --output xml')).stderr, /no data at this path/);
  assert.match((await cli(['--help'])).stdout, /^Run the agent:\n +serve.*^Keys and users:/ms);
});
