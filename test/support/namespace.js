import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import { basename } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { needs } from './peers.js';

/** Runs the calling test file again in new network and mount namespaces, and only there lets `define` declare its tests. */
export function inOwnNetwork(fileUrl, peers, define) {
  if (process.argv[2] === 'inside') {
    execFileSync('ip', ['link', 'set', 'lo', 'up']);
    define();
    return;
  }
  const file = fileURLToPath(fileUrl);
  test(`${basename(file)} passes in a network namespace of its own`, needs('namespaces', ...peers), () => {
    const { NODE_TEST_CONTEXT: _, ...env } = process.env;
    const args = ['--net', '--mount', process.execPath, '--test-reporter=tap', file, 'inside'];
    const { status, stdout, stderr } = spawnSync('unshare', args, { env, encoding: 'utf8', timeout: 600_000 });
    assert.equal(status, 0, stdout + stderr);
    assert.match(stdout, /^# pass [1-9]/m);
  });
}
