import assert from 'node:assert/strict';
import { test } from 'node:test';
import { TreeView } from '../../dist/data/view.js';
import { evaluate } from '../../dist/data/xpath/evaluate.js';
import { Expression } from '../../dist/yang/xpath/expression.js';
import { XPathError } from '../../dist/yang/xpath/lex.js';
import { schemaOf, treeOf } from '../support/data.js';
import { damaged, holds, thrownBy } from '../support/property.js';

const schema = schemaOf(`identity a; identity b { base a; }
  container c {
    leaf first { type leafref { path "../l/k"; } }
    list l { key k; ordered-by user; leaf k { type string; } leaf n { type int8; } }
    leaf last { type uint8; default 9; }
  }
  container y {
    leaf id { type identityref { base a; } }
    leaf e { type enumeration { enum x { value 4; } } }
    leaf-list f { type bits { bit p; bit q; } }
    leaf to { type instance-identifier; }
  }`);
const tree = treeOf(schema, {
  't:c': {
    first: 'q',
    l: [
      { k: 'p', n: 1 },
      { k: 'q', n: 2 },
      { k: 'r', n: 4 },
    ],
  },
  't:y': { id: 'b', e: 'x', f: ['p', 'q'], to: "/t:c/l[k='r']/n" },
});

/** With /c as the context node. A node-set is given as its leaves' values and its other nodes' names. */
function run(text, options) {
  const view = new TreeView(schema, tree, options);
  const expression = new Expression(text, (prefix) => schema.module(prefix || 't'));
  const result = evaluate(expression, view.instances(view.root, schema.find('/t:c'))[0], view);
  return typeof result === 'object'
    ? result.map(({ node }) => node.value ?? (node.schema.name || '/')).join(' ')
    : result;
}

function table(name, rows) {
  test(name, () => assert.deepEqual(Object.fromEntries(Object.keys(rows).map((text) => [text, run(text)])), rows));
}

table('every axis', {
  'child::*': 'q l l l 9',
  'self::c | self::y': 'c',
  'l/parent::*': 'c',
  'l[1]/k/ancestor::node()': '/ c l',
  'l[1]/k/ancestor::*[1]': 'l',
  'l[1]/ancestor-or-self::*': 'c l',
  'descendant::n': '1 2 4',
  'l[2]/descendant-or-self::*': 'l q 2',
  'l[2]/following-sibling::*': 'l 9',
  'l[3]/preceding-sibling::l[1]/k': 'q',
  'l[2]/k/following::*[position() < 5]': '2 l r 4',
  'l[2]/n/preceding::*': 'q l p 1 q',
  '(l[2]/n/preceding::k)[1]': 'p',
  'attribute::* | @k | namespace::*': '',
  '//t:n[. > 1]/../k/text()': 'q r',
  '//comment() | //processing-instruction("x")': '',
  '/t:*': 'c y',
  '/..': '',
  'last | l/n | first | last': 'q 1 2 4 9',
  "l[k = 'r']/n | l[k = current()/first]/n": '2 4',
});

table('operators and conversions', {
  '1 + 2 * 3 - -4 div 8': 7.5,
  '-5 mod 2': -1,
  'true() or false() and false()': true,
  '3 > 2 > 1': false,
  'l/n = 2 and l/n != 2': true,
  'l/k = first': true,
  'none = none or none != 1': false,
  'none = false()': true,
  "'1.0' = 1": true,
  "'1.0' = '1'": false,
  "'x' = true()": true,
  "'2' < '10'": true,
  'div div div': Number.NaN,
  "/y/id = 'b' and /y/id = 't:b'": true,
});

table('the functions of XPath 1.0', {
  'l[last()]/k | l[position() = 1]/k': 'p r',
  'count(l)': 3,
  "id('p')": '',
  "concat(local-name(), ' ', name(l), ' ', namespace-uri(), name(none))": 'c t:l urn:t',
  'string()': 'qp1q2r49',
  "concat(1 div 0, ' ', 0 div 0, ' ', -0, ' ', 1.50, ' ', true())": 'Infinity NaN 0 1.5 true',
  "concat(1000000000000 * 1000000000000, ' ', 1 div 10000000)": '1000000000000000000000000 0.0000001',
  "starts-with('ab', 'a') and contains('abc', 'bc') and not(contains('a', 'b'))": true,
  "concat(substring-before('1/2/3', '/'), '|', substring-after('1/2/3', '/'))": '1|2/3',
  "substring('12345', 1.5, 2.6)": '234',
  "substring('12345', 0, 3)": '12',
  "substring('12345', -1 div 0, 1 div 0)": '',
  "substring('😀ab', 2)": 'ab',
  "string-length('😀a')": 2,
  "normalize-space('  a \n b ')": 'a b',
  "translate('--aaa--', 'abca-', 'ABCD')": 'AAA',
  "boolean(0 div 0) or boolean('') or boolean(none) or lang('en')": false,
  "number(' -1.5 ')": -1.5,
  "number('1e3')": Number.NaN,
  'sum(l/n)': 7,
  "concat(floor(-1.5), ' ', ceiling(-1.5), ' ', round(-1.5), ' ', round(2.5))": '-2 -1 -1 3',
});

table('the functions of YANG', {
  'l[current()/first = k]/n': '2',
  "re-match('1.22', '\\d\\.\\d+') and not(re-match('ab', 'a'))": true,
  'deref(first)/../n | deref(/y/to) | deref(last)': '2 4',
  "derived-from(/y/id, 'a') and not(derived-from(/y/id, 't:b')) and derived-from-or-self(/y/id, 'b')": true,
  'enum-value(/y/e)': 4,
  'enum-value(first)': Number.NaN,
  "bit-is-set(/y/f, 'p') and not(bit-is-set(/y/f, 'q'))": true,
});

test('a bad expression is refused with the cause', () => {
  for (const [text, message] of [
    ['l[', /expected/],
    ["'a", /not closed/],
    ['$v', /variable/],
    ['count()', /0 arguments/],
    ['sideways::a', /axis/],
    ['x:a', /prefix "x"/],
    ['1 | 2', /node-set/],
    ["re-match('a', '(')", /malformed/],
    ["re-match('a', '((a{999}){999}){999}')", /too large/],
    ['('.repeat(1000), /nested deeper/],
    [`1${'+1'.repeat(5000)}`, /operators/],
  ])
    assert.throws(() => run(text), { message });
});

test('work past the limit is cut off', () => {
  assert.equal(run('count(//*)', { limits: { steps: 10_000, milliseconds: Infinity } }), 18);
  assert.throws(
    () => run(`${'//*['.repeat(20)}1${']'.repeat(20)}`, { limits: { steps: 10_000, milliseconds: Infinity } }),
    { name: 'WorkLimitError' },
  );
});

test('a damaged expression gives a value or an XPath error', () => {
  const sample =
    "count(//l[k = current()/first or n > -1.5][2]/ancestor::*) + sum(deref(first)/../n | /y/e) = substring('abc', 2)";
  holds(
    [damaged(sample, [..."()[]/.*|,:@'- 1", '::', 'text()', ' div '])],
    (text) => {
      const error = thrownBy(() => run(text));
      assert.ok(!error || error instanceof XPathError, error);
    },
    3000,
  );
});
