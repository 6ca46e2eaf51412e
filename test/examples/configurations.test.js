import assert from 'node:assert/strict';
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { readSettings } from '../../dist/agent/settings.js';
import { cli, run } from '../support/cli.js';
import { operatorOf, trialKeys } from '../support/operator.js';
import { needs, projectDir, referenceYangDir } from '../support/peers.js';
import { rawKeyServer } from '../support/raw-key-server.js';
import { scratchDir } from '../support/scratch.js';
import { lab } from '../support/tacacs.js';

const examples = `${projectDir}examples`;
const names = readdirSync(`${examples}/config`);
const keyOf = (text) => ({
  key: createPrivateKey(text),
  publicKey: createPublicKey(text).export({ format: 'der', type: 'spki' }),
});
/** For each example, a server that holds the trial keys, and what the agent is to know it by. */
const servers = {
  'shared-secret.json': [(t, { secret }) => lab(t, { secret }), undefined],
  'mutual-tls.json': [(t, { mutual }) => lab(t, { tls: mutual }), 'ca-certificate'],
  'pinned-certificate.json': [(t, { mutual }) => lab(t, { tls: mutual }), 'server-certificate'],
  'pre-shared-key.json': [(t, { psk }) => lab(t, { tls: { psk } }), 'psk'],
  'raw-public-key.json': [(t, { file }) => rawKeyServer(t, keyOf(file('server.key'))), 'raw-public-key'],
};

test('the examples are valid as shipped, and the agent refuses their placeholders for keys', async () => {
  const files = names.map((name) => `${examples}/config/${name}`);
  assert.equal((await cli(['validate', ...files])).status, 0);
  const { stdout } = await cli(['validate', '--agent', '--output', 'json', ...files]);
  const usable = stdout
    .trim()
    .split('\n')
    .map(JSON.parse)
    .filter(({ valid }) => valid);
  assert.deepEqual(
    usable.map(({ file }) => file),
    [`${examples}/config/shared-secret.json`],
  );
});

test('yanglint accepts them against the published modules', needs('yanglint', 'shared'), async () => {
  const published = readdirSync(referenceYangDir);
  // yanglint turns a module's features on only when it is named, so each comes before those that need them.
  const modules = [
    'crypto-types',
    'keystore',
    'truststore',
    'tls-common',
    'tls-client',
    'system',
    'system-tacacs-plus',
  ].map((module) => `${referenceYangDir}/${published.find((file) => file.startsWith(`ietf-${module}@`))}`);
  for (const name of names) {
    const { status, stderr } = await run('yanglint', [
      '-t',
      'config',
      '-p',
      referenceYangDir,
      ...modules,
      `${examples}/config/${name}`,
    ]);
    assert.equal(status, 0, stderr);
  }
});

for (const name of names)
  test(`${name}, filled in with trial keys, logs in`, needs('openssl', 'gnutls'), async (t) => {
    const [[start, proof], keys] = [servers[name], await trialKeys()];
    const { port } = await start(t, keys);
    const config = JSON.parse(keys.file(name).replace(/"port": \d+/, `"port": ${port}`));
    const { ok, json } = await operatorOf(t, { config });
    await ok('aaa authenticate alice', 'wonderland');
    assert.equal((await json('status')).servers[0].health.tls?.['authenticated-by'], proof);
  });

test(
  'the script takes an address and a port, keeps its files private and overwrites nothing',
  needs('openssl'),
  async () => {
    const { dir, file } = await trialKeys('::1', '4949');
    assert.match(file('mutual-tls.json'), /"address": "::1",\s+"port": 4949,/);
    for (const name of readdirSync(dir)) assert.equal(statSync(`${dir}/${name}`).mode & 0o077, 0, name);
    const key = file('ca.key');
    assert.notEqual((await run(`${examples}/make-trial-keys.sh`, [dir])).status, 0);
    assert.equal(file('ca.key'), key);
  },
);

test('the settings file is valid', async () => {
  assert.equal((await readSettings(`${examples}/settings.json`)).limits.sessions, 32);
});

test('systemd accepts the unit, and rates its exposure at 2.0 or less', needs('systemd'), async () => {
  const unit = `${scratchDir()}/tacacs-agent.service`;
  writeFileSync(
    unit,
    readFileSync(`${examples}/tacacs-agent.service`, 'utf8').replace('/usr/local/bin/tacacs-agent', process.execPath),
  );
  const { status, stderr } = await run('systemd-analyze', ['verify', unit]);
  assert.equal(status, 0, stderr);
  assert.doesNotMatch(stderr, /tacacs-agent/);
  assert.equal((await run('systemd-analyze', ['security', '--offline=true', '--threshold=20', unit])).status, 0);
});
