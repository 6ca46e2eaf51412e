// libyang's view of the modules in yang/: they compile, and have the same shape as the published ones.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needs, projectDir, referenceYangDir } from '../support/peers.js';

const ourDir = join(projectDir, 'yang');
// yanglint 2.1.30 crashes when it draws these, published or ours.
const undrawable = ['ietf-netconf', 'ietf-netconf-with-defaults', 'ietf-origin'];
const yangFiles = (dir) => readdirSync(dir).filter((file) => file.endsWith('.yang'));
const moduleName = (file) => file.replace(/(@.*)?\.yang$/, '');

/** Compiles `files` of `dir` together, with every feature on, and returns what yanglint prints. */
function yanglint(dir, files, ...options) {
  // yanglint enables features file by file, and those of ietf-tls-client depend on ietf-tls-common's.
  const isFirst = (file) => Number(moduleName(file) === 'ietf-tls-common');
  const paths = files.toSorted((a, b) => isFirst(b) - isFirst(a)).map((file) => join(dir, file));
  const features = files.flatMap((file) => ['-F', `${moduleName(file)}:*`]);
  const run = spawnSync('yanglint', ['-D', '-p', dir, ...features, ...options, ...paths], {
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
  assert.equal(run.status, 0, run.signal ?? run.stderr);
  assert.doesNotMatch(run.stderr, /libyang err|YANGLINT\[E\]/);
  return run.stdout;
}

test('yanglint compiles every file in yang/', needs('yanglint'), () => {
  const files = yangFiles(ourDir);
  assert.ok(files.map(moduleName).includes('ietf-system-tacacs-plus'));
  yanglint(ourDir, files);
});

test('yanglint draws the same trees for our modules and the published ones', needs('yanglint', 'shared'), () => {
  const files = yangFiles(referenceYangDir).filter((file) => !undrawable.includes(moduleName(file)));
  const published = yanglint(referenceYangDir, files, '-f', 'tree');
  assert.match(published, /shared-secret/);
  assert.deepEqual(yanglint(ourDir, files, '-f', 'tree').split('\n'), published.split('\n'));
});
