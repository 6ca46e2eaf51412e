import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { FaultyDisk } from '../../bench/soak/faulty-disk.js';
import { keepAuditLog } from '../../dist/agent/management/audit.js';
import { tacacsConfig } from '../support/agent.js';
import { datastoreOf, faultOf, tagOf } from '../support/datastore.js';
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

test('a line that was cut short does not swallow the next', () => {
  const { store, root } = datastoreOf({});
  const path = `${scratchDir()}/audit.log`;
  writeFileSync(path, '{"time":"20');
  keepAuditLog(store, path, 8192, {});
  root.change({ 'ietf-system:system': { contact: 'noc' } });
  assert.equal(JSON.parse(readFileSync(path, 'utf8').split('\n')[1]).event, 'commit');
});

test('an uncertain commit is audited and stops further ones, and so is the start of a confirmed commit', () => {
  const { store, root, options } = datastoreOf({});
  const [disk, path] = [new FaultyDisk(dirname(options.path)), `${scratchDir()}/audit.log`];
  const set = (contact) => root.change({ 'ietf-system:system': { contact } });
  const events = [];
  store.on('uncertain', ({ changes }) => events.push(changes.length));
  disk.fails = (_, kind) => kind !== 'write';
  disk.during(() => {
    assert.equal(faultOf(() => set('doubtful')).details.appTag, 'outcome-uncertain');
    assert.match(faultOf(() => root.change({})).message, /nothing can be changed until/);
  });
  const restarted = datastoreOf(undefined, { options, beforeStart: (next) => keepAuditLog(next, path, 8192, {}) });
  restarted.root.commit({ confirmWithin: 9 });
  restarted.store.stop();
  const lines = readFileSync(path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  assert.deepEqual(
    [events, lines.map(({ event, user, seconds }) => [event, user, seconds])],
    [
      [1],
      [
        ['commit', 'root', undefined],
        ['confirmation', 'root', 9],
      ],
    ],
  );
});
