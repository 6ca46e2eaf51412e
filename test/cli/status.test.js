import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { test } from 'node:test';
import { serverEntry, tacacsConfig } from '../support/agent.js';
import { cliPath } from '../support/cli.js';
import { operatorOf } from '../support/operator.js';
import { authority, inDays } from '../support/pki.js';
import { lab, secret } from '../support/tacacs.js';
import { fileWith } from '../support/tls-peers.js';

const plain = (name, { port }) => serverEntry(name, port, { 'shared-secret': secret, timeout: 120 });

test('status shows order, health and counters, and no secret', async (t) => {
  const [broken, working] = [await lab(t), await lab(t)];
  broken.behaviour = 'reset';
  const server = [plain('a/b,\u009b2J', broken), plain('west', working)];
  const { ok, json, refuses } = await operatorOf(t, { config: tacacsConfig({ server }) });
  await ok('aaa authenticate alice', 'wonderland');

  const { stdout } = await ok('status');
  const rows = stdout.split('\n').map((line) => line.split(/ {2,}/));
  assert.deepEqual(rows[1], ['1', 'a/b,\\u009b2J', `127.0.0.1:${broken.port}`, 'shared-secret', 'authn', 'down']);
  assert.deepEqual(rows[5].slice(1), ['-', '0', '1', '0', '-']);
  assert.match([...rows[2], ...rows[6]].join('|'), /^2\|west\|.*\|up\|west\|[\d.]+ ms\|1\|0\|0\|-$/);
  assert.match(stdout, /2J: last error, at 20/);
  const [detail, raw] = [(await ok('status west')).stdout, (await ok('status --output json')).stdout];
  assert.match(detail, /^messages-received +1$/m);
  assert.doesNotMatch(stdout + detail + raw, new RegExp(`${secret}|[^\\P{Cc}\\n]`, 'u'));
  assert.equal(JSON.parse(raw).servers[0].name, server[0].name);

  await ok('reset-counters west');
  const counts = async () => (await json('status')).servers.map(({ statistics }) => statistics['messages-sent']);
  assert.deepEqual(await counts(), ['1', '0']);
  await ok('reset-counters --all');
  assert.deepEqual(await counts(), ['0', '0']);
  await refuses([
    ['status wets', 1, /no server "wets"; did you mean "west"/],
    ['test north', 1, /no server "north"/],
    ['reset-counters', 2, /--all/],
    ['status --watch --interval 0', 2, /0\.1/],
  ]);
});

test('--watch shows new counts', async (t) => {
  const { ok, agent } = await operatorOf(t, { config: tacacsConfig({ server: [plain('east', await lab(t))] }) });
  const words = ['status', '--watch', '--interval', '0.1', '--output', 'json', '--state-dir', agent.stateDir];
  const child = spawn(process.execPath, [cliPath, ...words]);
  t.after(() => child.kill());
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const sessions = async () => JSON.parse((await lines.next()).value).servers[0].statistics.sessions;
  assert.equal(await sessions(), '0');
  await ok('aaa authenticate alice', 'wonderland');
  while ((await sessions()) !== '1');
  const complaint = once(child.stderr, 'data');
  await agent.stop();
  assert.match(String(await complaint), /agent/);
  assert.equal(child.exitCode, null);
});

test('test names the step that fails, and status the certificate that ends first', async (t) => {
  const ca = authority();
  const { certificate, privateKey } = ca.issue('tacacs.example.net', { notAfter: inDays(10.5) });
  const server = await lab(t, { tls: { certificate, privateKey } });
  const { ok, attempt, json } = await operatorOf(t);
  assert.match((await ok('status')).stdout, /No server is configured/);
  await ok(`trust import ca ${fileWith(ca.der)}`);
  await ok(`server add east 127.0.0.1 --port ${server.port} --type authentication --timeout 120 --ca ca`);

  const { status, stdout } = await attempt('test east');
  assert.equal(status, 1);
  assert.match(
    stdout,
    /^connect +passed.*\nhandshake +passed.*\nidentity +failed .*127\.0\.0\.1.*\nexchange +skipped.*\n\n.*domain.name/m,
  );
  await ok('server set east --domain-name tacacs.example.net');
  assert.deepEqual(
    (await json('test east')).steps.slice(1).map((step) => step.status),
    Array(4).fill('passed'),
  );
  assert.match((await ok('status')).stdout, / tls .* up$.* \d{4}-\d\d-\d\d \(10 d\)$/ms);
  server.behaviour = 'stall';
  await ok('server set east --timeout 1');
  assert.equal((await attempt('test east')).status, 3);
  await server.stop();
  const unreached = await attempt('test east');
  assert.equal(unreached.status, 3);
  assert.match(unreached.stdout, /^connect +failed/m);
});
