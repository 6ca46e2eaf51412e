import assert from 'node:assert/strict';
import { test } from 'node:test';
import { chunk, contact, editConfig, getConfig, hello, rpc } from '../netconf/support.js';
import { startAgent } from '../support/agent.js';
import { run } from '../support/cli.js';
import { needs } from '../support/peers.js';
import { homeFor } from './support.js';

test('`ssh -s netconf` takes piped requests in either framing', needs('ssh'), async (t) => {
  const agent = await startAgent(t);
  const settings = [
    'BatchMode=yes',
    'IdentitiesOnly=yes',
    'IdentityAgent=none',
    `UserKnownHostsFile=${homeFor(agent)}/.ssh/known_hosts`,
  ];
  const args = [
    '-F',
    '/dev/null',
    ...settings.map((setting) => `-o${setting}`),
    '-i',
    agent.adminKeyFile,
    '-p',
    String(agent.port),
    '-s',
    'admin@127.0.0.1',
    'netconf',
  ];
  for (const [version, frame, ending] of [
    ['1.0', (text) => `\r\n${text}\r\n]]>]]>\r\n`, []],
    ['1.1', chunk, ['<close-session/>']],
  ]) {
    const requests = [editConfig(contact(version)), getConfig(contact('')), ...ending];
    const input = hello(version) + requests.map((request, id) => frame(rpc(request, id))).join('');
    const { status, stdout, stderr } = await run('ssh', args, { input });
    assert.equal(status, 0, stderr);
    assert.deepEqual(stdout.match(/<ok\/>|<contact>.*?<\/contact>/g), [
      '<ok/>',
      `<contact>${version}</contact>`,
      ...ending.map(() => '<ok/>'),
    ]);
  }
});
