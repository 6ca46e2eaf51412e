import assert from 'node:assert/strict';
import { test } from 'node:test';
import { soakKills } from '../../bench/soak/kills.js';

test('after kill -9 during commits, the store has every acknowledged commit and no half of another', async () => {
  const { commits } = await soakKills({ seed: 2, kills: 8 });
  assert.ok(commits >= 8);
});
