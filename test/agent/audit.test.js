import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { keepAuditLog } from '../../dist/agent/management/audit.js';
import { tacacsConfig } from '../support/agent.js';
import { datastoreOf, tagOf } from '../support/datastore.js';
import { scratchDir } from '../support/scratch.js';

test('refusals, however many or long, do not push commits out of the audit log', () => {
  const { store, root, login } = datastoreOf({});
  const [path, logged] = [`${scratchDir()}/audit.log`, []];
  keepAuditLog(store, path, 8192, { warn: ({ record }) => logged.push(record) });
  root.change({ 'ietf-system:system': { contact: 'noc' } });
  const eve = login('eve');
  for (const name of ['x'.repeat(20_000), ...Array(200).fill('a')])
    assert.equal(
      tagOf(() => eve.change(tacacsConfig({ server: [{ name }] }))),
      'access-denied',
    );
  const records = readFileSync(path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  assert.deepEqual([records[0].event, records[1].event, records.length + logged.length], ['commit', 'denied', 202]);
});
