import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseJson } from '../../dist/text/json.js';
import { LimitError } from '../../dist/text/source.js';
import { damaged, holds, thrownBy } from '../support/property.js';

/** More than the parser holds, so that later items are read by a template. */
const LONG = 260;

const plain = ({ kind, name, text, children, at }, origin) => ({
  kind,
  name,
  text,
  at: at - origin,
  children: children.map((child) => plain(child, origin)),
});
const leading = (model) => `[${`${model},\n`.repeat(LONG)}`;

const value = fc.oneof(
  fc.string({ unit: fc.constantFrom(...'ab "\\:,{]1é') }),
  fc.integer(),
  fc.constantFrom(true, false, null, 1.5, 1e21),
);
/** Items with the same names in the same places, and any values. */
const alike = fc.tuple(fc.json({ maxDepth: 0 }), fc.nat(2)).chain(([name, indent]) => {
  const item = fc.tuple(value, value, value).map(([a, b, c]) => ({ a, [name]: { b: [b, c], empty: {} } }));
  return fc.array(
    item.map((object) => JSON.stringify(object, null, indent)),
    { minLength: 2, maxLength: 20 },
  );
});

test('an item far down an array reads as it does alone, with the same positions', () => {
  holds([alike], ([model, ...items]) => {
    let at = leading(model).length;
    const { children } = parseJson(`${leading(model)}${items.join(',')}]`);
    for (const [index, item] of items.entries()) {
      assert.deepEqual(plain(children[LONG + index], at), plain(parseJson(item), 0));
      at += item.length + 1;
    }
  });
});

test('a damaged item far down an array has the outcome that it has in a short one', () => {
  const model = '{"name": "a", "port": 49, "on": true, "more": {"list": [1, "x"]}}';
  const pieces = ['"', '\\', '0', '-', '.', 'e', ',', '\t', '\n', '}', 'x', '"name": 1,', 'null'];
  const outcome = (before, item) => {
    const text = `${before}${item}]`;
    const error = thrownBy(() => parseJson(text));
    return error ? [error.message, error.at - before.length] : plain(parseJson(text).children.at(-1), before.length);
  };
  holds(
    [damaged(model, pieces)],
    (item) => assert.deepEqual(outcome(leading(model), item), outcome('[0,', item)),
    1000,
  );
});

test('the limit on values counts those of every item', () => {
  const text = `${leading('{"a": 1, "b": [true]}')}0]`;
  const values = 1 + 4 * LONG + 1;
  assert.equal(parseJson(text, undefined, values).children.length, LONG + 1);
  for (let short = 1; short < 10; short++) assert.throws(() => parseJson(text, undefined, values - short), LimitError);
});
