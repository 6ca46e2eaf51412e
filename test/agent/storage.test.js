import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { contact as contactXml, editConfig, ok } from '../netconf/support.js';
import { SECRET, serverEntry, startAgent, TACACS, tacacsConfig } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { scratchDir } from '../support/scratch.js';

const setContact = (agent, contact) =>
  agent.cli(['patch', '/', '-'], { input: JSON.stringify({ 'ietf-system:system': { contact } }) });
const systemOf = async (agent) =>
  JSON.parse((await agent.cli(['get', '--content', 'config', '--show-secrets'])).stdout)['ietf-system:system'];

/** The state directory of a stopped agent that has made two commits after its first. */
async function usedDirectory(t, options) {
  const agent = await startAgent(t, { config: tacacsConfig({ server: [serverEntry('a', 1)] }), ...options });
  for (const contact of ['second', 'third']) assert.equal((await setContact(agent, contact)).status, 0);
  assert.equal(await agent.stop(), 0);
  return agent.stateDir;
}

test('commits survive a restart, which keeps the keys and does not merge --config again', async (t) => {
  const stateDir = await usedDirectory(t);
  const keys = () => ['host_key', 'admin_key'].map((name) => readFileSync(`${stateDir}/${name}`, 'utf8'));
  const before = keys();
  const agent = await startAgent(t, { stateDir, config: { 'ietf-system:system': { contact: 'again' } } });
  const system = await systemOf(agent);
  assert.deepEqual([system.contact, system[TACACS].server, keys()], ['third', [serverEntry('a', 1)], before]);
  assert.match(agent.stderr, /--config is not applied/);
});

test('every file is private and none shows a secret; the audit log says who changed which path', async (t) => {
  const agent = await startAgent(t);
  const user = [{ name: 'olga', password: '$0$clear-password' }];
  await agent.cli(['patch', '/', '-'], {
    input: JSON.stringify(tacacsConfig({ server: [serverEntry('a', 1)] }, { authentication: { user } })),
  });
  assert.match((await systemOf(agent)).authentication.user[1].password, /^\$6\$/);
  assert.equal(statSync(agent.stateDir).mode & 0o777, 0o700);
  for (const name of readdirSync(agent.stateDir)) {
    const path = `${agent.stateDir}/${name}`;
    assert.equal(statSync(path).mode & 0o777, 0o600, name);
    if (statSync(path).isFile())
      assert.doesNotMatch(
        readFileSync(path, 'latin1') + agent.stderr,
        new RegExp(`${SECRET}|clear-password|\\$6\\$.{16}\\$`),
        name,
      );
  }
  const record = JSON.parse(readFileSync(`${agent.stateDir}/audit.log`, 'utf8').trim().split('\n').at(-1));
  assert.deepEqual([record.event, record.via, record.commit], ['commit', 'restconf', 2]);
  assert.deepEqual(
    record.changes.map(({ operation, path }) => `${operation} ${path}`),
    [
      "create /ietf-system:system/authentication/user[name='olga']",
      `create /ietf-system:system/${TACACS}/server[name='a']`,
    ],
  );
});

test('the key file can live outside the state directory, and is needed to start', async (t) => {
  const keyFile = `${scratchDir()}/storage.key`;
  const stateDir = await usedDirectory(t, { settings: { keyFile } });
  assert.ok(!existsSync(`${stateDir}/storage.key`));
  await assert.rejects(startAgent(t, { stateDir }), { status: 1, stderr: /key file .* is missing.*"keyFile"/ });
  const hex = readFileSync(keyFile, 'utf8').trim();
  writeFileSync(keyFile, '0'.repeat(64));
  await assert.rejects(startAgent(t, { stateDir, settings: { keyFile } }), {
    status: 1,
    stderr: /under another key.*restore the right key file/,
  });
  writeFileSync(keyFile, `\uFEFF${hex}\r\n`, 'utf16le');
  assert.equal((await systemOf(await startAgent(t, { stateDir, settings: { keyFile } }))).contact, 'third');
});

test('a damaged store stops the start untouched, and recover returns to its last intact commit', async (t) => {
  const stateDir = await usedDirectory(t);
  const store = `${stateDir}/config.store`;
  truncateSync(store, statSync(store).size - 5);
  const damaged = readFileSync(store);
  await assert.rejects(startAgent(t, { stateDir }), {
    status: 1,
    stderr: /record 3 of 3 is missing or altered.*tacacs-agent recover/,
  });
  assert.deepEqual(readFileSync(store), damaged);
  const { status, stderr } = await cli(['recover', '--state-dir', stateDir]);
  assert.deepEqual([status, readFileSync(/damaged file is (\S+)\./.exec(stderr)[1])], [0, damaged]);
  assert.equal((await systemOf(await startAgent(t, { stateDir }))).contact, 'second');
});

test('a newer, an empty and a missing store each stop the start', async (t) => {
  const stateDir = await usedDirectory(t);
  const store = `${stateDir}/config.store`;
  writeFileSync(store, 'tacacs-agent store 7 and whatever follows');
  await assert.rejects(startAgent(t, { stateDir }), { status: 1, stderr: /format 7.*Run the release that wrote it/ });
  writeFileSync(store, '');
  await assert.rejects(startAgent(t, { stateDir }), { status: 1, stderr: /it is empty.*backup/ });
  rmSync(store);
  await assert.rejects(startAgent(t, { stateDir }), { status: 1, stderr: /config.store is missing.*backup/ });
});

test('a second agent on the directory is refused, but not after the first was killed', async (t) => {
  const stateDir = `${scratchDir()}/${'long-'.repeat(30)}`;
  const first = await startAgent(t, { stateDir });
  await assert.rejects(startAgent(t, { stateDir }), { status: 1, stderr: /another agent is running/ });
  assert.equal((await cli(['recover', '--state-dir', stateDir])).status, 1);
  assert.equal((await setContact(first, 'still here')).status, 0);
  await first.stop('SIGKILL');
  assert.equal((await systemOf(await startAgent(t, { stateDir }))).contact, 'still here');
});

test('a faulty --config is refused with its line, and leaves the directory unused', async (t) => {
  const [stateDir, file] = [scratchDir(), `${scratchDir()}/first.json`];
  const { port: _, ...withoutPort } = serverEntry('a', 1);
  writeFileSync(file, JSON.stringify(tacacsConfig({ server: [withoutPort] }), null, 2));
  await assert.rejects(startAgent(t, { stateDir, args: ['--config', file] }), {
    status: 1,
    stderr: /first.json:5:9: .*"port" is missing.*49.*migrate/,
  });
  await assert.rejects(startAgent(t, { stateDir, args: ['--config', `${file}.absent`] }), {
    status: 2,
    stderr: /cannot read/,
  });
  assert.deepEqual(readdirSync(stateDir), []);
});

test('switching the startup datastore on and off never brings back an old configuration', async (t) => {
  const stateDir = await usedDirectory(t);
  const restartWith = async (startup, contact) => {
    const agent = await startAgent(t, { stateDir, settings: { startup } });
    const found = (await systemOf(agent)).contact;
    // Unlike the commands, NETCONF does not save to startup by itself.
    await ok(await agent.netconf(), editConfig(contactXml(contact)));
    await agent.stop();
    return found;
  };
  const found = [
    await restartWith(true, 'unsaved'),
    await restartWith(true, 'kept'),
    await restartWith(false, 'later'),
    await restartWith(true, 'x'),
  ];
  assert.deepEqual(found, ['third', 'third', 'kept', 'later']);
});

test('the settings file is checked, with the place of each fault, however it was saved', async (t) => {
  const file = `${scratchDir()}/settings.json`;
  const text = '{\r\n  "histroy": 5,\r\n  "limits": { "sessions": 0 }\r\n}';
  for (const content of [text, `\uFEFF${text}`, Buffer.from(`\uFEFF${text}`, 'utf16le')]) {
    writeFileSync(file, content);
    await assert.rejects(startAgent(t, { args: ['--settings', file] }), {
      status: 2,
      stderr: /:2:3: there is no setting "histroy" \(did you mean "history"\?\)\n.*:3:15: limits.sessions must be >= 1/,
    });
  }
  await assert.rejects(startAgent(t, { args: ['--listen', '8830'] }), { status: 2, stderr: /is not HOST:PORT/ });
});

test('starting afresh does not load the old startup datastore', async (t) => {
  const settings = { startup: true };
  const stateDir = await usedDirectory(t, { settings });
  for (const name of ['config.store', 'host_key']) rmSync(`${stateDir}/${name}`);
  assert.equal((await systemOf(await startAgent(t, { stateDir, settings }))).contact, undefined);
});

test('--state-dir may also stand before the command', async (t) => {
  const { stateDir } = await startAgent(t, { config: { 'ietf-system:system': { contact: 'here' } } });
  for (const option of [['--state-dir', stateDir], [`--state-dir=${stateDir}`]]) {
    assert.match((await cli([...option, 'get', '/ietf-system:system/contact'])).stdout, /"here"/);
  }
});
