// Properties of codecs, edits, differences and validation, on random trees.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { withDefaults } from '../../dist/data/defaults.js';
import { diff, editBetween } from '../../dist/data/diff.js';
import { applyEdit } from '../../dist/data/edit.js';
import { encodeJson } from '../../dist/data/json-encode.js';
import { dropUnmetWhens } from '../../dist/data/prune.js';
import { nodeAt } from '../../dist/data/tree.js';
import { validate } from '../../dist/data/validate.js';
import { encodeXml } from '../../dist/data/xml-encode.js';
import { normalise } from '../differential/judges.js';
import { schemaOf, treeOf } from '../support/data.js';
import { holds } from '../support/property.js';

const schema = schemaOf(`import ietf-yang-metadata { prefix md; }
  md:annotation note { type string; }
  identity a; identity b { base a; }
  container top {
    leaf limit { type uint8; default 2; }
    leaf text { type string; }
    leaf id { type identityref { base a; } }
    leaf either { type union { type uint8; type string; } }
    leaf to { type instance-identifier; }
    leaf-list order { type uint8; ordered-by user; }
    container flag { presence on; }
    choice kind {
      default one;
      case one { leaf x { type uint8; default 1; } }
      case two { container y { leaf z { type empty; } } leaf-list w { type uint8; } }
    }
    list item {
      key k; ordered-by user; unique "inner/n";
      leaf k { type uint8; }
      leaf peer { type leafref { path "../../item/k"; } }
      leaf far { type leafref { path "/top/order"; } }
      container inner {
        must "not(n = 3 and m = 3)";
        leaf n { type uint8; must ". <= ../../../limit"; }
        leaf m { type uint8; default 3; when "not(/top/flag)"; }
        leaf dependent { when "../m = 3"; type uint8; }
      }
      container deep { presence p; leaf needed { when "/top/x = 1"; type uint8; mandatory true; } }
    }
    list pair { key "a b"; max-elements 3; leaf a { type uint8; } leaf b { type string; } leaf v { type uint8; must "not(../following-sibling::pair/v = .)"; } }
  }`);

const small = fc.integer({ min: 1, max: 3 });
const some = (members, requiredKeys = []) => fc.record(members, { requiredKeys, noNullPrototype: true });
const note = some({ 't:note': fc.constantFrom('n', '<"\n') }, ['t:note']);
const item = some(
  {
    k: small,
    peer: small,
    far: small,
    inner: some({ n: small, m: small, dependent: small }),
    deep: some({ needed: small }),
    '@': note,
  },
  ['k'],
);
const common = some({
  limit: small,
  text: fc.string({ unit: fc.constantFrom(...'a <&"\r\n\té😀'), maxLength: 4 }),
  id: fc.constant('t:b'),
  either: fc.constantFrom(1, 'x'),
  to: small.map((key) => `/t:top/item[k='${key}']/inner/m`),
  order: fc.shuffledSubarray([0, 1, 2, 3, 4]),
  flag: some({ '@': note }),
  item: fc.uniqueArray(item, { selector: ({ k }) => k, maxLength: 3 }),
  pair: fc.uniqueArray(some({ a: small, b: fc.constantFrom('', "'"), v: small }, ['a', 'b']), {
    selector: ({ a, b }) => a + b,
    maxLength: 4,
  }),
});
const kind = fc.oneof(
  some({ x: small }),
  some({ y: some({ z: fc.constant([null]) }), w: fc.shuffledSubarray([1, 2, 3]) }),
);
// Drawing from a pool is quick, and a failure is shown as JSON, not with the whole schema that a tree points to.
const pool = fc
  .sample(fc.tuple(common, kind), { seed: 1, numRuns: 400 })
  .map(([one, other]) => ({ 't:top': { ...one, ...other } }));
const instances = fc.noBias(fc.noShrink(fc.constantFrom(...pool)));
const trees = instances.map((instance) =>
  Object.assign(treeOf(schema, instance), { [fc.toStringMethod]: () => JSON.stringify(instance) }),
);

const json = (tree) => encodeJson(schema, tree);
const content = (tree) => normalise(json(tree), schema.root);
const fresh = (tree) => treeOf(schema, json(tree));

test('a tree comes back the same from JSON and from XML', () => {
  holds([trees, fc.boolean()], (tree, pretty) => {
    assert.deepEqual(json(fresh(tree)), json(tree));
    assert.deepEqual(json(treeOf(schema, `<config>${encodeXml(schema, tree, { pretty })}</config>`)), json(tree));
  });
});

test('the edit between two trees leads from one to the other, also by way of JSON or XML', () => {
  holds(
    [trees, trees],
    (before, after) => {
      const [untouched, edit] = [json(before), editBetween(before, after)];
      for (const form of [
        edit,
        treeOf(schema, json(edit), 'edit'),
        treeOf(schema, `<config>${encodeXml(schema, edit)}</config>`, 'edit'),
      ])
        assert.deepEqual(content(applyEdit(before, form)), content(after));
      assert.deepEqual(json(before), untouched);
    },
    1000,
  );
});

test('replacing gives the edit itself, and merging twice is merging once', () => {
  holds([trees, trees], (before, edit) => {
    assert.deepEqual(json(applyEdit(before, edit, { defaultOperation: 'replace' })), json(edit));
    const merged = applyEdit(before, edit);
    assert.deepEqual(json(applyEdit(merged, edit)), json(merged));
  });
});

test('trees have differences exactly when they differ, each at its path', () => {
  holds(
    [trees, trees, fc.boolean()],
    (before, other, isNear) => {
      const after = isNear ? applyEdit(before, other) : other;
      assert.deepEqual(diff(before, fresh(before)), []);
      const changes = diff(before, after);
      assert.equal(changes.length === 0, JSON.stringify(content(before)) === JSON.stringify(content(after)));
      for (const change of changes)
        assert.ok(nodeAt(before, change.path) === change.before && nodeAt(after, change.path) === change.after);
    },
    1000,
  );
});

test('validation that relies on earlier results agrees with validation from scratch', () => {
  const faults = (tree) => validate(schema, tree, { content: 'config' }).map(String);
  // One top-level member changes at a time, so that the rest keeps its marks.
  const step = fc.tuple(
    trees,
    fc.constantFrom('limit', 'order', 'flag', 'x', 'item', 'pair', 'to'),
    fc.boolean(),
    fc.boolean(),
  );
  let reused = 0;
  holds(
    [trees, fc.array(step, { minLength: 4, maxLength: 8 })],
    (start, steps) => {
      let tree = start;
      for (const [source, member, merges, prunes] of steps) {
        assert.deepEqual(faults(tree), faults(fresh(tree)));
        const value = json(source)['t:top']?.[member];
        const target = treeOf(schema, {
          't:top': merges
            ? { [member]: value }
            : { ...json(tree)['t:top'], ...(member === 'x' && { y: undefined, w: undefined }), [member]: value },
        });
        const next = applyEdit(tree, merges ? target : editBetween(tree, target));
        tree = prunes ? dropUnmetWhens(schema, tree, next) : next;
        reused +=
          nodeAt(tree, [{ schema: schema.find('/t:top') }, { schema: schema.find('/t:top/pair') }])?.entries.filter(
            ({ verified }) => verified,
          ).length ?? 0;
      }
    },
    500,
  );
  assert.ok(reused > 0);
});

test('adding defaults changes no verdict, and trimming takes them away again', () => {
  holds([trees], (tree) => {
    const full = withDefaults(schema, tree, 'report-all', 'config');
    const [faults, faultsOfFull] = [tree, full].map((one) => validate(schema, one, { content: 'config' }).map(String));
    assert.deepEqual(faultsOfFull, faults);
    assert.deepEqual(...[full, tree].map((one) => json(withDefaults(schema, one, 'trim', 'config'))));
  });
});
