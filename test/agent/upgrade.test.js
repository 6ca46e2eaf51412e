// The fixture was written by the release at that commit, which also printed what is expected. Its keys are throwaway ones.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { getConfig } from '../netconf/support.js';
import { operatorOf } from '../support/operator.js';
import { projectDir } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';

test('a state directory of commit 7096538 opens whole: keys, users, history and startup', async (t) => {
  const stateDir = scratchDir();
  cpSync(`${projectDir}test/fixtures/state-7096538`, stateDir, { recursive: true });
  const expected = (name) => JSON.parse(readFileSync(`${stateDir}/expected-${name}.json`, 'utf8'));
  const { agent, config, json, ok } = await operatorOf(t, { stateDir, settings: { startup: true } });
  assert.deepEqual([await config(), await json('history')], [expected('config'), expected('history')]);
  for (const login of [{}, { username: 'carol', password: 'a password of old' }])
    assert.match(await (await agent.netconf(login)).rpc(getConfig().replace('running', 'startup')), /<name>west</);
  await ok('rollback 5');
  assert.deepEqual(
    (await json('status')).servers.map(({ name }) => name),
    ['plain'],
  );
});
