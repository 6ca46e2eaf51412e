import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { startAgent } from '../support/agent.js';
import { inOwnNetwork } from '../support/namespace.js';
import { logged } from './support.js';

inOwnNetwork(import.meta.url, ['ssh'], () =>
  test('a peer that answers nothing stays while its host lives, and goes when that has vanished', async (t) => {
    const agent = await startAgent(t, { settings: { limits: { keepaliveSeconds: 1, keepaliveProbes: 1 } } });
    const options = [
      '-F',
      'none',
      '-oStrictHostKeyChecking=no',
      '-oUserKnownHostsFile=/dev/null',
      '-i',
      agent.adminKeyFile,
    ];
    const ssh = spawn('ssh', [...options, '-p', String(agent.port), '-s', 'admin@127.0.0.1', 'netconf']);
    t.after(() => ssh.kill('SIGKILL'));
    await logged(agent, /session started/);
    ssh.kill('SIGSTOP');
    await sleep(3500);
    assert.doesNotMatch(agent.stderr, /session ended/);
    execFileSync('ip', ['link', 'set', 'lo', 'down']);
    await logged(agent, /session ended/);
    assert.match(agent.stderr, /ETIMEDOUT/);
  }),
);
