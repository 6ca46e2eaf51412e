import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { copyFileSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { applyEdit } from '../../dist/data/edit.js';
import { faultsOf } from '../../dist/data/errors.js';
import { encodeJson } from '../../dist/data/json-encode.js';
import { Journal } from '../../dist/datastore/journal.js';
import { SECRET, serverEntry, TACACS, tacacsConfig } from '../support/agent.js';
import { schemaOf, treeOf } from '../support/data.js';
import { agentSchema, datastoreOf, journalOptions, newJournal } from '../support/datastore.js';
import { projectDir } from '../support/peers.js';

const BY = { user: 'test', via: 'test' };
const configOf = (port) => tacacsConfig({ server: [serverEntry('a', port)] });
const contents = (journal) => journal.commits.map(({ id, tree }) => [id, encodeJson(agentSchema, tree)]);

function threeCommits() {
  const options = journalOptions();
  const journal = newJournal(options, configOf(1));
  const files = [2, 3].map((port) => {
    journal.append(treeOf(agentSchema, configOf(port)), BY);
    return readFileSync(options.path);
  });
  return { options, journal, two: files[0], three: files[1] };
}

test('any series of configurations reads back, with the order of lists and across compaction', () => {
  const server = fc.record({
    name: fc.constantFrom('a', 'b', 'c', `q'"`, 'é\n'),
    timeout: fc.option(fc.integer({ min: 1, max: 3 }), { nil: undefined }),
  });
  const config = fc
    .uniqueArray(server, { selector: ({ name }) => name })
    .map((list) =>
      tacacsConfig({ server: list.map(({ name, timeout }, index) => serverEntry(name, index + 1, { timeout })) }),
    );
  fc.assert(
    fc.property(
      fc.array(config, { minLength: 1, maxLength: 400, size: 'max' }),
      fc.integer({ min: 1, max: 20 }),
      (configs, keep) => {
        const options = journalOptions(agentSchema, keep);
        const { root, store } = datastoreOf({}, { options });
        for (const next of configs) root.change(next, { defaultOperation: 'replace' });
        const reopened = Journal.open(options);
        assert.deepEqual(contents(reopened), contents(store.options.journal));
        assert.deepEqual(
          encodeJson(agentSchema, reopened.latest.tree),
          encodeJson(agentSchema, treeOf(agentSchema, configs.at(-1))),
        );
      },
    ),
    { seed: 7, numRuns: 12 },
  );
});

test('the file stays bounded, private, and free of anything readable', () => {
  const options = journalOptions(agentSchema, 5);
  const journal = newJournal(options, configOf(1));
  for (let port = 2; port < 1000; port++) journal.append(treeOf(agentSchema, configOf(port)), BY);
  const { size, mode } = statSync(options.path);
  assert.ok(size < 120_000, `${size} bytes`);
  assert.equal(mode & 0o777, 0o600);
  for (const text of [SECRET, '127.0.0.1', 'server']) assert.ok(!readFileSync(options.path).includes(text));
});

test('a write torn at any byte is as if it never happened, and the next commit follows on', () => {
  const { options, two, three } = threeCommits();
  for (let length = two.length; length <= three.length; length++) {
    writeFileSync(options.path, Buffer.concat([two, three.subarray(two.length, length)]));
    const journal = Journal.open(options);
    assert.equal(journal.latest.id, length === three.length ? 3 : 2);
    journal.append(treeOf(agentSchema, configOf(9)), BY);
    assert.deepEqual(contents(Journal.open(options)), contents(journal));
  }
});

test('any altered byte and any truncation is refused', () => {
  const { options, three } = threeCommits();
  for (let at = 0; at < three.length; at++) {
    for (const damaged of [three.subarray(0, at), three.map((byte, index) => (index === at ? byte ^ 1 : byte))]) {
      writeFileSync(options.path, damaged);
      assert.throws(() => Journal.open(options), { name: 'StoreError' }, `byte ${at}`);
    }
  }
});

test('a wrong key and a newer format are each named', () => {
  const { options, three } = threeCommits();
  assert.throws(() => Journal.open({ ...options, key: randomBytes(32) }), { code: 'wrong-key' });
  writeFileSync(options.path, three.toString('latin1').replace('store 1', 'store 2'), 'latin1');
  assert.throws(() => Journal.open(options), { code: 'newer-format' });
});

test('a store that was removed under a running agent is written anew by the next commit', () => {
  const { options, journal } = threeCommits();
  rmSync(options.path);
  journal.append(treeOf(agentSchema, configOf(4)), BY);
  assert.deepEqual(contents(Journal.open(options)), contents(journal));
});

test('a store in format 1 opens whole', () => {
  const options = { ...journalOptions(), key: Buffer.alloc(32, 1) };
  copyFileSync(`${projectDir}test/fixtures/format-1.store`, options.path);
  const { root, store } = datastoreOf(undefined, { options });
  assert.deepEqual(
    store.options.journal.commits.map(({ id, user, revertTo }) => [id, user, revertTo]),
    [
      [1, 'test', undefined],
      [2, 'root', undefined],
      [3, 'root', 2],
      [4, 'tacacs-agent', undefined],
    ],
  );
  assert.deepEqual(root.json(), {
    'ietf-system:system': { [TACACS]: { server: [serverEntry('c', 3), serverEntry('a', 1, { timeout: 9 })] } },
  });
});

test('whatever any series of edits leaves is what reads back', () => {
  const schema = schemaOf(`list l { key k; ordered-by user; leaf k { type string; }
    leaf-list v { type union { type int8; type string; } ordered-by user; }
    choice one { leaf x { type empty; } container y { leaf z { type empty; } } container p { presence p; } } }`);
  const directives = ['merge', 'replace', 'create', 'remove'].map((name) => ` operation="${name}"`);
  const directive = fc.oneof({ arbitrary: fc.constant(''), weight: 3 }, fc.constantFrom(...directives));
  const place = fc.constantFrom('', ' yang:insert="first"', ' yang:insert="last"');
  const some = (part) => fc.array(part, { maxLength: 3 }).map((parts) => parts.join(''));
  const element = (name, content, more = fc.constant('')) =>
    fc.tuple(directive, more, content).map(([one, other, text]) => `<${name}${one}${other}>${text}</${name}>`);
  const nothing = fc.constant('');
  const member = fc.oneof(
    element('v', fc.constantFrom('1', '+1', 'a', ' a&#13;', ''), place),
    element('x', nothing),
    element('y', fc.oneof(nothing, element('z', nothing))),
    element('p', nothing),
    fc.constantFrom('<y><z/></y>', '<x/><y/>'),
  );
  const content = fc.tuple(fc.constantFrom('a', 'b', ''), some(member)).map(([key, rest]) => `<k>${key}</k>${rest}`);
  const entry = element(
    'l',
    content,
    place.map((text) => `${text} xmlns="urn:t" xmlns:yang="urn:ietf:params:xml:ns:yang:1"`),
  );
  const shown = ({ commits }) => commits.map(({ tree }) => encodeJson(schema, tree));
  fc.assert(
    fc.property(fc.array(entry, { minLength: 80, maxLength: 80 }), (edits) => {
      const options = journalOptions(schema, 100);
      const journal = newJournal(options, {});
      for (const edit of edits) {
        try {
          journal.append(applyEdit(journal.latest.tree, treeOf(schema, edit, 'edit')), BY);
        } catch (error) {
          if (!faultsOf(error)) throw error;
        }
      }
      assert.ok(journal.commits.length > 10);
      assert.deepEqual(shown(Journal.open(options)), shown(journal));
    }),
    { seed: 7, numRuns: 8, endOnFailure: true },
  );
});
