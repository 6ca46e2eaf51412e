import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { applyEdit } from '../../dist/data/edit.js';
import { validate } from '../../dist/data/validate.js';
import { schemaOf, treeOf } from '../support/data.js';
import { holds } from '../support/property.js';

const schema = schemaOf(`
  leaf on { type boolean; }
  list item {
    key k; unique "a b inner/c";
    leaf k { type uint8; } leaf a { type uint8; } leaf b { when "/on = 'true'"; type uint8; default 0; }
    container inner { leaf c { type uint8; } }
  }`);

test('through any series of edits, unique finds exactly the entries that repeat an earlier one', () => {
  const value = fc.option(fc.nat(1), { nil: undefined, freq: 8 });
  const change = fc.record({ k: fc.nat(3), a: value, b: value, c: value, on: fc.boolean() });
  holds([fc.array(change, { minLength: 20, maxLength: 40 })], (changes) => {
    let tree = treeOf(schema, {});
    const items = new Map();
    for (const { k, a, b, c, on } of changes) {
      const item = [{ '@': { 'ietf-netconf:operation': 'replace' }, k, a, b, inner: { c } }];
      tree = applyEdit(tree, treeOf(schema, { 't:on': on, 't:item': item }, 'edit'));
      items.set(k, { a, b, c });
      const tuples = [...items.values()].map((held) => [held.a, held.b ?? (on ? 0 : undefined), held.c]);
      const repeats = (_, index) =>
        !tuples[index].includes(undefined) && tuples.map(String).indexOf(String(tuples[index])) < index;
      const found = validate(schema, tree, { content: 'config' }).filter(
        ({ details }) => details.appTag === 'data-not-unique',
      );
      assert.deepEqual(
        found.map(({ path }) => path),
        [...items.keys()].filter(repeats).map((key) => `/t:item[k='${key}']`),
      );
    }
  });
});
