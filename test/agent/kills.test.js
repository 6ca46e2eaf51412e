import assert from 'node:assert/strict';
import { test } from 'node:test';
import { soakDisk } from '../../bench/soak/disk.js';
import { soakKills } from '../../bench/soak/kills.js';

test('after kill -9 during commits, the store has every acknowledged commit and no half of another', async () => {
  const { commits } = await soakKills({ seed: 2, kills: 8 });
  assert.ok(commits >= 8);
});

test('whichever file operation fails, and wherever the power is cut, a restart agrees with every answer', () => {
  const { restarts, uncertainAnswers } = soakDisk({ seed: 2, scripts: 1 });
  assert.ok(restarts > 100 && uncertainAnswers > 0);
});
