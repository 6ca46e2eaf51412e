import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { test } from 'node:test';
import { projectDir } from '../support/peers.js';
import { freePort, lab, secret } from '../support/tacacs.js';

function example({ port }, password) {
  const args = [`${projectDir}/examples/client.mjs`, '127.0.0.1', String(port), 'alice'];
  return new Promise((resolve) => {
    const done = (error, stdout, stderr) => resolve([error?.code ?? 0, stdout + stderr]);
    execFile(process.execPath, args, { env: { TACACS_SECRET: secret } }, done).stdin.end(`${password}\n`);
  });
}

test('examples/client.mjs logs in, is refused, and says when nobody answers', async (t) => {
  const server = await lab(t);
  const transcript = 'authentication: pass (main)\nauthorization: pass, privilege level 15\naccounting: success\n';
  assert.deepEqual(await example(server, 'wonderland'), [0, transcript]);
  assert.equal(server.records.length, 1);
  assert.deepEqual(await example(server, 'wrong'), [1, 'authentication: fail (main)\n']);
  const [status, output] = await example(await freePort(), 'wonderland');
  assert.equal(status, 3);
  assert.match(output, /no TACACS\+ server answered .*refused/);
});
