import assert from 'node:assert/strict';
import { test } from 'node:test';
import { applyFilter } from '../../dist/data/filter.js';
import { encodeJson } from '../../dist/data/json-encode.js';
import { parseXmlFragment } from '../../dist/xml/parse.js';
import { Expression } from '../../dist/yang/xpath/expression.js';
import { schemaOf, treeOf } from '../support/data.js';

const schema = schemaOf(`import ietf-yang-metadata { prefix md; }
  md:annotation site { type string; }
  container top { container users { list user {
    key name;
    leaf name { type string; } leaf type { type string; }
    container company-info { leaf dept { type uint8; } leaf id { type uint8; } }
  } } }`);
const user = (name, type, dept, id) => ({ name, type, 'company-info': { dept, id } });
const ALL = [
  user('root', 'superuser', 1, 1),
  user('fred', 'admin', 2, 2),
  { '@': { 't:site': 'b' }, ...user('barney', 'admin', 2, 3) },
];
const [ROOT, FRED, BARNEY] = ALL;
const tree = treeOf(schema, { 't:top': { users: { user: ALL } } });
const users = (filter, options) => encodeJson(schema, applyFilter(schema, tree, filter, options))['t:top']?.users?.user;
const subtree = (xml) => ({ kind: 'subtree', elements: parseXmlFragment(xml) });
const within = (xml) => subtree(`<top xmlns="urn:t"><users>${xml}</users></top>`);

test('the examples of RFC 6241, 6.4', () => {
  assert.equal(users(subtree('')), undefined);
  for (const [xml, expected] of [
    ['', ALL],
    ['<user/>', ALL],
    ['<user><name/></user>', [{ name: 'root' }, { name: 'fred' }, { '@': BARNEY['@'], name: 'barney' }]],
    ['<user><name>fred</name></user>', [FRED]],
    ['<user><name>fred</name><type/></user>', [{ name: 'fred', type: 'admin' }]],
    [
      `<user><name>root</name><company-info/></user>
       <user><name>fred</name><company-info><id/></company-info></user>
       <user><name>barney</name><type>superuser</type><company-info><dept/></company-info></user>`,
      [
        { name: 'root', 'company-info': ROOT['company-info'] },
        { name: 'fred', 'company-info': { id: 2 } },
      ],
    ],
    ['<user xmlns:t="urn:t" t:site="b"/>', [BARNEY]],
  ])
    assert.deepEqual(users(within(xml)), expected, xml);
});

test('a filter is not data: values are canonical, and what does not fit selects nothing', () => {
  assert.deepEqual(users(within('<user><company-info><id> +02 </id></company-info></user>')), [
    { name: 'fred', 'company-info': FRED['company-info'] },
  ]);
  assert.deepEqual(users(subtree('<top><users/></top>')), ALL);
  assert.equal(users(subtree('<top xmlns="urn:other"/>')), undefined);
  for (const xml of ['<nobody/>', '<user><company-info><id>x</id></company-info></user>', '<user>text</user>'])
    assert.equal(users(within(xml)), undefined);
});

test('an XPath filter keeps keys and ancestors, and must give nodes within the limit', () => {
  const xpath = (text) => ({ kind: 'xpath', expression: new Expression(text, (prefix) => schema.module(prefix)) });
  assert.deepEqual(users(xpath('//user[company-info/id = 2]/type')), [{ name: 'fred', type: 'admin' }]);
  assert.deepEqual(users(xpath('//user[1]'), { maxDepth: 1 }), [{ name: 'root' }]);
  assert.throws(() => users(xpath('1')), { tag: 'invalid-value' });
  assert.throws(() => users(xpath('//*[//*]'), { limits: { steps: 100, milliseconds: Infinity } }), {
    tag: 'resource-denied',
  });
});
