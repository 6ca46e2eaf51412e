import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { operatorOf } from '../support/operator.js';
import { needs } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';
import { fileWith } from '../support/tls-peers.js';

function sshKey(type) {
  const file = `${scratchDir()}/id`;
  execFileSync('ssh-keygen', ['-q', '-t', type, '-N', '', '-f', file]);
  const fingerprint = String(execFileSync('ssh-keygen', ['-lf', file])).split(' ')[1];
  return { file, fingerprint, privateKey: readFileSync(file, 'utf8'), line: readFileSync(`${file}.pub`, 'utf8') };
}

test('a user is added from OpenSSH keys, changed, and removed from its groups too', needs('ssh'), async (t) => {
  const { ok, json, config, agent, refuses } = await operatorOf(t);
  const [first, second] = [sshKey('ed25519'), sshKey('ecdsa')];
  const login = ({ privateKey }) => agent.netconf({ username: 'carol', privateKey });
  const keys = fileWith(
    Buffer.from(`\uFEFF# laptop\n${first.line}\n${second.line}`.replaceAll('\n', '\r\n'), 'utf16le'),
  );
  assert.match((await ok(`user add carol --ssh-key ${keys} --group admin,audit`)).stderr, /group "audit" is new/);
  const carol = async () => (await json('user list')).users.find(({ name }) => name === 'carol');
  assert.deepEqual(await carol(), {
    name: 'carol',
    groups: ['admin', 'audit'],
    password: false,
    'local-only': false,
    keys: [first.fingerprint, second.fingerprint],
  });
  await login(first);
  await ok(`user set carol --ssh-key ${second.file}.pub --group admin`);
  assert.deepEqual((await carol()).groups, ['admin']);
  await assert.rejects(login(first));
  await login(second);
  await refuses([
    [`user add dave --ssh-key ${first.file}`, 2, /id:1: this is a private key/],
    [`user add dave --ssh-key ${fileWith(`from="10.0.0.1" ${first.line}`)}`, 2, /no options/],
    [`user add dave --ssh-key ${fileWith('\n')}`, 2, /holds no public key/],
    ['user add dave --group admin', 2, /--ssh-key/],
    ['user add carol --password', 1, /already a user/, 'secret'],
    ['user remove dave', 1, /no user "dave"/],
  ]);
  await ok('user remove carol');
  assert.doesNotMatch(JSON.stringify(await config()), /carol/);
  await assert.rejects(login(second));
});

test('a password is stored as a hash, logs in, and can be taken away', async (t) => {
  const { ok, config, agent } = await operatorOf(t);
  const login = (password) => agent.netconf({ username: 'dave', password });
  await ok('user add dave --password', '$6$pässword\n');
  assert.doesNotMatch(JSON.stringify(await config()), /pässword/);
  await login('$6$pässword');
  await ok(`user set dave --password-file ${fileWith('another\r\n')}`);
  await assert.rejects(login('$6$pässword'));
  await login('another');
  await ok('user set dave --no-password');
  await assert.rejects(login('another'));
});
