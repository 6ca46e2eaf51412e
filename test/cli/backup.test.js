import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { openBackup, readSavedFiles, requireWholeBackup, sealBackup } from '../../dist/cli/agent/backup-file.js';
import { startAgent } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { operatorOf } from '../support/operator.js';
import { holds } from '../support/property.js';
import { scratchDir } from '../support/scratch.js';
import { fileWith } from '../support/tls-peers.js';

test('a backup comes back elsewhere with its startup, history, keys and settings', async (t) => {
  const settings = {
    startup: true,
    keyFile: `${scratchDir()}/key`,
    relay: { listen: '127.0.0.1:0', secretFile: fileWith('the secret of the relay') },
  };
  const first = await operatorOf(t, { settings });
  await first.ok('key generate device');
  const [file, passphrase, stateDir] = [`${scratchDir()}/backup`, fileWith('open sesame\n'), `${scratchDir()}/state`];
  await first.ok(`backup ${file} --passphrase-file ${passphrase}`);
  const [config, history] = [await first.config(), await first.json('history')];
  await assert.rejects(
    (await first.agent.netconf())
      .rpc('<read-state-files xmlns="urn:tacacs-agent:yang:tacacs-agent"/>')
      .then((xml) => Promise.reject(new Error(xml))),
    /made on the device/,
  );
  const restore = (from, given = passphrase, to = stateDir) =>
    cli(['restore', from, '--passphrase-file', given, '--state-dir', to]);
  for (const [message, ...args] of [
    [/passphrase is wrong/, file, fileWith('guess')],
    [/damaged/, fileWith(readFileSync(file).subarray(0, -9))],
    [/not a backup/, passphrase],
    [/another agent is running/, file, passphrase, first.agent.stateDir],
  ])
    assert.match((await restore(...args)).stderr, message);
  assert.ok(!existsSync(stateDir));
  await first.agent.stop();
  for (const path of [settings.keyFile, settings.relay.secretFile]) rmSync(path);

  await (await startAgent(t, { stateDir, settings: { startup: true } })).stop();
  assert.equal((await restore(file)).status, 0);
  assert.ok(readdirSync(stateDir).some((name) => existsSync(`${stateDir}/${name}/config.store`)));
  rmSync(`${stateDir}/host_key.pub`);
  const second = await operatorOf(t, { stateDir, args: ['--settings', `${stateDir}/settings.json`] });
  assert.deepEqual([await second.config(), await second.json('history')], [config, history]);
  assert.deepEqual(
    ...[stateDir, first.agent.stateDir].map((directory) => readFileSync(`${directory}/host_key.pub`, 'utf8')),
  );
  assert.ok(second.agent.listening.relay);
  await second.ok('key csr device --subject CN=x');
  await second.agent.netconf();
});

test("a first start from another agent's whole configuration has an admin key that works", async (t) => {
  const first = await operatorOf(t);
  const second = await startAgent(t, { config: await first.config() });
  for (const { adminKeyFile } of [second, first.agent])
    assert.match(
      await (await second.netconf({ privateKey: readFileSync(adminKeyFile, 'utf8') })).rpc('<get/>'),
      /first-start-2/,
    );
});

test('any damage is noticed without the passphrase, and no name leaves the directory', () => {
  const sealed = sealBackup([{ name: '../x', content: '' }], 'p');
  assert.throws(() => openBackup(sealed, 'p'), /outside the state directory/);
  holds([fc.nat(sealed.length - 1), fc.boolean()], (at, isCut) => {
    const damaged = isCut ? sealed.subarray(0, at) : Buffer.from(sealed).fill(sealed[at] ^ 1, at, at + 1);
    assert.throws(() => requireWholeBackup(damaged), /not a backup|format|damaged/);
  });
});

test('a backup that holds no list of files is refused without being quoted', () => {
  for (const text of ['secret', 'null', '{}', '[null]', '[{"content":""}]', '[{"name":"a","content":["secret"]}]'])
    assert.throws(() => readSavedFiles(text), { message: 'what it holds is not a list of files' });
});
