import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { formatPath, jsonContext, PathError, parsePath } from '../../dist/yang/instance-path.js';
import { parseValue } from '../../dist/yang/values.js';
import { pathToXml } from '../../dist/yang/xml-values.js';
import { schemaOf } from '../support/data.js';
import { damaged, holds, thrownBy } from '../support/property.js';

/** A type, texts with their canonical forms, and texts that it refuses. */
const TYPES = [
  ['int8', { '+007': '7', '-0': '0', '-128': '-128', ' 1\n': '1' }, ['128', '', '1.0', '0x1', '1e1', '1 1', '\u00A01']],
  ['uint64', { '18446744073709551615': '18446744073709551615' }, ['18446744073709551616', '-1', '9'.repeat(100_000)]],
  ['int16 { range "min..-5 | 7"; }', { '-32768': '-32768', 7: '7' }, ['-4', '8']],
  [
    'decimal64 { fraction-digits 2; }',
    { 1: '1.0', '-00.500': '-0.5', '-0.0': '0.0' },
    ['0.001', '.5', '1.', '92233720368547758.08'],
  ],
  ['string { length 2; }', { '😀é': '😀é' }, ['a', 'abc', 'a\0', 'a\uFFFE', 'a\uD800']],
  [`string { pattern 'a.*'; pattern '.*z' { modifier invert-match; } }`, { ab: 'ab' }, ['b', 'az']],
  ['boolean', { true: 'true' }, ['True', '1', ' true']],
  ['empty', { '': '' }, ['x']],
  ['enumeration { enum "a b"; }', { 'a b': 'a b' }, ['a', '0']],
  ['bits { bit b { position 2; } bit a { position 1; } }', { ' b  a': 'a b', '': '' }, ['a a', 'c', 'a,b']],
  ['binary { length 1..2; }', { 'AR==': 'AQ==' }, ['AQ', 'AQID', 'A Q==', '====', 'A===']],
  ['identityref { base root; }', { sub: 't:sub', 't:sub': 't:sub' }, ['root', 'x:sub', ':sub']],
  ['union { type int8; type string { length 3; } }', { '001': '1', 300: '300' }, ['3000']],
  ['leafref { path "../l0"; }', { '+1': '1' }, ['x']],
  [
    'instance-identifier',
    { '/t:list[b="+1"][ a = "x" ]/a': "/t:list[a='x'][b='1']/a" },
    ['/list', "/t:list[a='x']", '/t:none', ''],
  ],
  [
    'inet:ipv6-address',
    { '2001:DB8:0:0:1:0:0:1%Eth': '2001:db8::1:0:0:1%Eth', '0::FFFF:102:304': '::ffff:1.2.3.4' },
    ['1::2::3'],
  ],
  ['inet:ip-prefix', { '192.0.2.77/26': '192.0.2.64/26', '2001:db8::1/32': '2001:db8::/32' }, ['192.0.2.0/33']],
  ['inet:domain-name', { 'Example.COM': 'example.com' }, ['a..b']],
];
const schema = schemaOf(`import ietf-inet-types { prefix inet; }
  identity root; identity sub { base root; }
  ${TYPES.map(([type], index) => `leaf l${index} { type ${type}${type.endsWith('}') ? '' : ';'} }`).join('\n')}
  leaf hex { type int8; default -0x10; } leaf octal { type int8; default 010; }
  list list { key "a b"; leaf a { type string; } leaf b { type int8; } leaf-list v { type string; } }
  list log { config false; leaf line { type string; } }`);
const context = jsonContext(schema, schema.module('t'));
const leafOf = (type) => schema.find(`/t:l${TYPES.findIndex(([text]) => text.startsWith(type))}`);
const read = (type, text, form = 'key') => parseValue(leafOf(type).type, text, { ...context, form }).value;

test('each type has its lexical and its canonical form', () => {
  for (const [type, accepted, refused] of TYPES) {
    for (const [text, canonical] of Object.entries(accepted))
      assert.deepEqual([read(type, text), read(type, canonical)], [canonical, canonical], type);
    for (const text of refused) assert.equal(read(type, text), undefined, `${type}: ${text.slice(0, 30)}`);
  }
});

test('a module may write integers in hexadecimal and octal', () => {
  assert.deepEqual(
    ['hex', 'octal'].map((name) => schema.find(`/t:${name}`).defaults[0].value),
    ['-16', '8'],
  );
});

test('in JSON the kind of value counts, and picks the member of a union', () => {
  assert.deepEqual(
    [read('int8', '1', 'string'), read('uint64', '1', 'number'), read('boolean', 'true', 'string')],
    [undefined, undefined, undefined],
  );
  assert.deepEqual([read('union', '001', 'string'), read('union', '300', 'number')], ['001', undefined]);
});

test('numbers are exact to 64 bits', () => {
  holds([fc.bigInt(-(2n ** 65n), 2n ** 65n)], (number) => {
    assert.equal(read('uint64', `${number}`), BigInt.asUintN(64, number) === number ? `${number}` : undefined);
    const decimal = read(
      'decimal64',
      `${number}`.replace(/\d+/, (digits) => digits.padStart(3, '0').replace(/..$/, '.$&')),
    );
    const hundredths = decimal && BigInt(decimal.replace(/\.(.*)/, (_, fraction) => fraction.padEnd(2, '0')));
    assert.equal(hundredths, BigInt.asIntN(64, number) === number ? number : undefined);
  });
});

test('IPv6 addresses are shortened as the URL standard shortens them', () => {
  holds([fc.array(fc.constantFrom('0', '00', '0', '1', 'A0', '0DB8'), { minLength: 8, maxLength: 8 })], (groups) => {
    assert.equal(`[${read('inet:ipv6-address', groups.join(':'))}]`, new URL(`http://[${groups.join(':')}]`).host);
  });
});

test('an instance path with any key survives both of its forms', () => {
  holds(
    [fc.string({ unit: fc.constantFrom(...'a []/=:é'), maxLength: 6 }), fc.constantFrom('"', "'")],
    (text, quote) => {
      const other = quote === '"' ? "'" : '"';
      const path = parsePath(
        `/t:list[a=${quote}${text}${other}${quote}][b='1']/v[.=${quote}${text}${quote}]`,
        context,
        'instance',
      );
      assert.deepEqual([path[0].keys[0].value, path[1].keys[0].value], [text + other, text]);
      assert.equal(formatPath(parsePath(formatPath(path), context, 'instance')), formatPath(path));
      assert.equal(
        formatPath(parsePath(pathToXml(path, schema, new Set()), { ...context, form: 'xml' }, 'instance')),
        formatPath(path),
      );
    },
  );
});

test('a pattern may leave out keys, and only state data has positions', () => {
  for (const text of ['/', '/t:list', '/t:list[a=$USER]/v', '/t:log[2]/line'])
    assert.equal(formatPath(parsePath(text, context, 'pattern')), text);
  for (const [text, message] of [
    ['/t:list[1]', /by position/],
    ['/t:log', /its position/],
    ["/t:list[a='x'][a='y']", /twice/],
    ["/t:list[v='x']", /not a key/],
    ['/t:log[1]/t:line', /repeats the module/],
    ['/t:lst', /did you mean "list"/],
  ])
    assert.throws(() => parsePath(text, context, 'instance'), { message });
});

test('a damaged path is read or refused, never anything else', () => {
  holds(
    [damaged("/t:list[a='x'][b='1']/v[.='y']", [...'/[]\'"=.:$1 ', '$USER'])],
    (text) => {
      const error = thrownBy(() => formatPath(parsePath(text, context, 'pattern')));
      assert.ok(!error || error instanceof PathError, error);
    },
    2000,
  );
});
