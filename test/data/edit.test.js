import assert from 'node:assert/strict';
import { test } from 'node:test';
import { withDefaults } from '../../dist/data/defaults.js';
import { diff } from '../../dist/data/diff.js';
import { applyEdit } from '../../dist/data/edit.js';
import { faultsOf } from '../../dist/data/errors.js';
import { encodeJson } from '../../dist/data/json-encode.js';
import { dropUnmetWhens } from '../../dist/data/prune.js';
import { formatPath } from '../../dist/yang/instance-path.js';
import { schemaOf, treeOf } from '../support/data.js';
import { thrownBy } from '../support/property.js';

const schema = schemaOf(`container c {
  leaf n { type uint8; default 5; }
  leaf-list v { type string; ordered-by user; }
  list l { key k; ordered-by user; leaf k { type string; } leaf a { type uint8; } leaf b { type uint8; } }
  leaf-list s { type string; }
  choice one { leaf x { type empty; } case y { leaf y { type empty; } leaf d { type uint8; default 7; } } }
  leaf first { when "../n = 1"; type empty; }
  leaf second { when "../first"; type empty; }
}`);
const [P, Q] = [{ k: 'p', a: 1 }, { k: 'q' }];
const START = { n: 1, v: ['a', 'b', 'c'], l: [P, Q], x: [null] };
const tree = (members) => treeOf(schema, { 't:c': members });
const members = (node) => encodeJson(schema, node)['t:c'];
const NAMESPACES =
  'xmlns="urn:t" xmlns:t="urn:t" xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" xmlns:y="urn:ietf:params:xml:ns:yang:1" xmlns:wd="urn:ietf:params:xml:ns:netconf:default:1.0"';
const edited = (xml, options, from = tree(START)) =>
  applyEdit(from, treeOf(schema, `<c ${NAMESPACES}>${xml}</c>`, 'edit'), options);

test('each operation of edit-config changes what it names, and nothing else', () => {
  for (const [xml, changed, defaultOperation] of [
    ['<l><k>p</k><b>2</b></l>', { l: [{ ...P, b: 2 }, Q] }],
    ['<l nc:operation="replace"><k>p</k><b>2</b></l>', { l: [{ k: 'p', b: 2 }, Q] }],
    ['<l nc:operation="create"><k>r</k></l>', { l: [P, Q, { k: 'r' }] }],
    ['<l nc:operation="delete"><k>p</k></l>', { l: [Q] }],
    ['<n operation="delete"/>', { n: undefined }],
    ['<v nc:operation="remove">b</v><v nc:operation="remove">z</v>', { v: ['a', 'c'] }],
    ['<l nc:operation="delete"><k>p</k></l><l nc:operation="create"><k>p</k></l>', { l: [Q, { k: 'p' }] }],
    ['<n>9</n><l><k>q</k><a nc:operation="merge">3</a></l>', { l: [P, { ...Q, a: 3 }] }, 'none'],
    ['<n>2</n>', { n: 2, v: undefined, l: undefined, x: undefined }, 'replace'],
    ['<y/>', { x: undefined, y: [null] }],
    ['<n wd:default="true">5</n>', { n: undefined }],
    ['<v y:insert="first">c</v><v>d</v>', { v: ['c', 'a', 'b', 'd'] }],
    ['<v y:insert="last">a</v>', { v: ['b', 'c', 'a'] }],
    ['<v y:insert="after" y:value="a">d</v><v y:insert="before" y:value="d">c</v>', { v: ['a', 'c', 'd', 'b'] }],
    [`<l y:insert="before" y:key="[t:k='p']"><k>q</k></l>`, { l: [Q, P] }],
    [`<l y:insert="after" y:key="[k='p']"><k>r</k></l>`, { l: [P, { k: 'r' }, Q] }],
  ])
    assert.deepEqual(
      members(edited(xml, { defaultOperation })),
      JSON.parse(JSON.stringify({ ...START, ...changed })),
      xml,
    );
});

test('a refused edit has the tag and path of RFC 6241 and RFC 7950', () => {
  for (const [xml, tag, path, defaultOperation] of [
    ['<l nc:operation="create"><k>p</k></l>', 'data-exists', "/l[k='p']"],
    ['<l><k>q</k><a nc:operation="delete"/></l>', 'data-missing', "/l[k='q']/a"],
    ['<l><k>r</k></l>', 'data-missing', "/l[k='r']", 'none'],
    ['<l><k nc:operation="delete">p</k></l>', 'bad-attribute', "/l[k='p']/k"],
    ['<l><a>1</a></l>', 'missing-element', '/l'],
    ['<n nc:operation="erase"/>', 'bad-attribute', '/n'],
    ['<n wd:default="true">4</n>', 'invalid-value', '/n'],
    ['<v y:insert="after" y:value="z">d</v>', 'bad-attribute', "/v[.='d']"],
    ['<v y:insert="after">d</v>', 'missing-attribute', '/v'],
    ['<s y:insert="first">d</s>', 'unknown-attribute', '/s'],
    ['<x/><y/>', 'bad-element', '/y'],
  ]) {
    const [fault] = faultsOf(thrownBy(() => edited(xml, { defaultOperation }))) ?? [];
    assert.deepEqual([fault?.tag, fault?.path], [tag, `/t:c${path}`], xml);
  }
});

test('with onError the rest of an edit goes on', () => {
  const tags = [];
  const result = edited('<n nc:operation="create">2</n><s>z</s>', { onError: ({ tag }) => tags.push(tag) });
  assert.deepEqual([tags, members(result)], [['data-exists'], { ...START, s: ['z'] }]);
});

test('diff names each change once, and the fewest moves', () => {
  const after = tree({ n: 2, v: ['b', 'c', 'a'], l: [{ k: 'p' }, { k: 'r', a: 1 }], x: [null] });
  assert.deepEqual(
    diff(tree(START), after).map(({ operation, path }) => `${operation} ${formatPath(path).slice(5)}`),
    ['update n', "move v[.='a']", "delete l[k='q']", "delete l[k='p']/a", "create l[k='r']"],
  );
});

test('a change of annotations is a difference', () => {
  const model = schemaOf(
    'import ietf-yang-metadata { prefix md; } md:annotation a { type string; } container c { leaf n { type uint8; } }',
  );
  const changes = (...contents) =>
    diff(...contents.map((more) => treeOf(model, { 't:c': { n: 1, ...more } }))).map(({ path }) => formatPath(path));
  const note = { 't:a': 'x' };
  assert.deepEqual(changes({}, { '@': note, '@n': note }), ['/t:c', '/t:c/n']);
  assert.deepEqual(changes({ '@': note, '@n': note }, { '@': note, '@n': note }), []);
});

test('what an edit leaves with a false when is dropped, in turn; what it sets is not', () => {
  const before = tree({ n: 1, first: [null], second: [null] });
  const pruned = (xml, from) => members(dropUnmetWhens(schema, from, edited(xml, {}, from)));
  assert.deepEqual(pruned('<n>2</n>', before), { n: 2 });
  assert.deepEqual(pruned('<n>2</n><first/>', tree({ n: 1 })), { n: 2, first: [null] });
  assert.equal(dropUnmetWhens(schema, before, before), before);
});

test('the modes of RFC 6243 show the defaults in use', () => {
  const shown = (given, mode) => members(withDefaults(schema, tree(given), mode, 'config'));
  assert.deepEqual(shown({}, 'report-all'), { n: 5 });
  assert.deepEqual(shown({ n: 1, y: [null] }, 'report-all'), { n: 1, y: [null], d: 7 });
  assert.deepEqual(shown({}, 'report-all-tagged'), { n: 5, '@n': { 'ietf-netconf-with-defaults:default': true } });
  assert.deepEqual(shown({ n: 5, y: [null], d: 6 }, 'trim'), { y: [null], d: 6 });
  assert.deepEqual(shown({ n: 5, y: [null] }, 'explicit'), { n: 5, y: [null] });
});

test('a new case removes the old one, also when the edit goes on to name that', () => {
  const choice = schemaOf('choice one { leaf x { type empty; } container y { leaf z { type empty; } } }');
  const edited = applyEdit(
    treeOf(choice, { 't:y': { z: [null] } }),
    treeOf(choice, { 't:x': [null], 't:y': {} }, 'edit'),
  );
  assert.deepEqual(encodeJson(choice, edited), { 't:x': [null] });
});
