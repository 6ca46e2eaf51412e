import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { serverEntry, tacacsConfig } from '../support/agent.js';
import { cliPath, run } from '../support/cli.js';
import { scratchDir } from '../support/scratch.js';

const SERVERS = 2000;
const file = `${scratchDir()}/large.json`;
const server = Array.from({ length: SERVERS }, (_, index) => serverEntry(`s${index}`, 1 + index));
writeFileSync(file, JSON.stringify(tacacsConfig({ server })));

/** The output is far more than a pipe holds. */
const convertInto = (sink) =>
  run('bash', [
    '-c',
    `set -o pipefail; "$@" ${sink}`,
    'bash',
    process.execPath,
    cliPath,
    'convert',
    '--to',
    'xml',
    file,
  ]);

test('a reader that is slow gets the whole output, and one that leaves causes no error', async () => {
  const [slow, leaving] = await Promise.all([convertInto('| (sleep 0.5; cat)'), convertInto('| head -c 1')]);
  assert.equal(slow.stdout.split('<server>').length - 1, SERVERS);
  assert.deepEqual(leaving, { status: 0, stdout: '<', stderr: '' });
});

test('output that cannot be written is a failure, with its cause', { skip: process.platform !== 'linux' }, async () => {
  const { status, stderr } = await convertInto('> /dev/full');
  assert.notEqual(status, 0);
  assert.match(stderr, /no space left/i);
});
