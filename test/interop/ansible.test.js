import assert from 'node:assert/strict';
import { test } from 'node:test';
import { servers } from '../netconf/support.js';
import { startAgent } from '../support/agent.js';
import { run } from '../support/cli.js';
import { needs, projectDir } from '../support/peers.js';
import { lab } from '../support/tacacs.js';
import { homeFor } from './support.js';

test(
  'the example playbook configures a server, and a second run changes nothing',
  needs('ansible', 'ncclient'),
  async (t) => {
    const secret = 'a secret with <markup> & "quotes"';
    const [agent, peer] = await Promise.all([startAgent(t), lab(t, { secret })]);
    const variables = { ansible_port: agent.port, tacacs_address: '127.0.0.1', tacacs_port: peer.port };
    const args = [
      '-i',
      '127.0.0.1,',
      '-u',
      'admin',
      '--private-key',
      agent.adminKeyFile,
      '-e',
      JSON.stringify(variables),
      `${projectDir}examples/playbook.yml`,
    ];
    const env = {
      HOME: homeFor(agent),
      LC_ALL: 'C.UTF-8',
      SSH_AUTH_SOCK: '',
      TACACS_SECRET: secret,
      ANSIBLE_PERSISTENT_CONNECT_TIMEOUT: '300',
      ANSIBLE_PERSISTENT_COMMAND_TIMEOUT: '300',
    };
    for (const changed of [1, 0]) {
      const { status, stdout, stderr } = await run('ansible-playbook', args, { env });
      assert.equal(status, 0, stdout + stderr);
      assert.match(stdout, new RegExp(`ok=3 +changed=${changed} `));
      assert.match(stdout, /"messages-sent": "0"/);
    }
    assert.deepEqual(
      (await servers(await agent.netconf())).map((entry) => [entry.name, entry['shared-secret']]),
      [['primary', secret]],
    );
  },
);
