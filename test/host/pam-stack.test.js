import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { pamRules } from '../../dist/cli/host/pam-stack.js';
import { scratchDir } from '../support/scratch.js';

test('a NUL ends a line, also in the name of a file to include', () => {
  const root = scratchDir();
  mkdirSync(`${root}/etc/pam.d`, { recursive: true });
  writeFileSync(`${root}/etc/pam.d/sshd`, '@include common\0x\n');
  writeFileSync(`${root}/etc/pam.d/common`, 'auth required pam_unix.so\0 nullok\n');
  assert.deepEqual(pamRules(root, 'sshd'), [{ type: 'auth', module: 'pam_unix.so', args: [] }]);
});
