import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { compileModel } from '../../dist/model/standard.js';
import { SchemaError } from '../../dist/yang/errors.js';
import { Unit } from '../../dist/yang/module.js';
import { projectDir } from '../support/peers.js';
import { damaged, holds, thrownBy } from '../support/property.js';
import { scratchDir } from '../support/scratch.js';

const argument = (text, version = '1.1') =>
  new Unit('f', `module m { yang-version ${version};\n  d ${text}; }`).root.children[1].argument;

test('strings follow RFC 7950, 6.1.3', () => {
  for (const [text, expected, version] of [
    ['a/b*c', 'a/b*c'],
    ['a// comment\n', 'a'],
    [`"hel" + /* c */ 'lo'`, 'hello'],
    [String.raw`"\"\n\t\\"`, '"\n\t\\'],
    [String.raw`'\n // x'`, String.raw`\n // x`],
    ['"first  \n       second"', 'first\n  second'],
    ['"first\r\n  second"', 'first\nsecond'],
    ['"a\n\tb"', 'a\n   b'],
    [String.raw`"\d"`, String.raw`\d`, '1'],
  ])
    assert.equal(argument(text, version), expected);
});

test('a syntax error has its place and cause', () => {
  for (const [text, message] of [
    ['module m {\n  a "b;\n}', /^f:2:5: the string is not closed/],
    ['module m {\n  a b\n}', /^f:3:1: expected ";" or "{"/],
    ['module m {\n  a {', /^f:2:3: the "{" of this "a" statement is not closed/],
    ['module m { /* a', /comment is not closed/],
    ['module m { a "b" + c; }', /quoted string after "\+"/],
    ['module m { } x', /text follows/],
    ['// nothing', /holds no module/],
    ['module m {\n\u00A0a; }', /^f:2:1: .*no-break space/],
    ['leaf m;', /expected "module"/],
    [String.raw`module m { yang-version 1.1; a "\d"; }`, /backslash/],
    ['module m { yang-version 1.1; a b"c; }', /unquoted string/],
    [`module m {${'a {'.repeat(100_000)}`, /nested deeper/],
  ])
    assert.throws(() => new Unit('f', text), { message });
});

test('any argument survives quoting', () => {
  holds([fc.string({ unit: fc.constantFrom(...'a "\'\\\n\t;{}/*+é') })], (text) => {
    assert.equal(argument(JSON.stringify(text)), text);
    assert.equal(argument(`'${text.replaceAll("'", `' + "'" + '`)}'`), text);
  });
});

test('a statement reads the same with one space in it as with any other white space', () => {
  const text = fc.string({ unit: fc.constantFrom(...'a1 "\'\\;{}/*+:.-é'), minLength: 1 });
  const outcome = (statement) => {
    const read = () => new Unit('f', `module m { ${statement} }`).root.children.map((child) => child.argument);
    return thrownBy(read)?.message ?? read();
  };
  holds(
    [text, fc.constantFrom('', '"'), fc.constantFrom(';', ' ;', ' { }')],
    (given, quote, end) => {
      const rest = quote + given + quote + end;
      assert.deepEqual(outcome(`d ${rest}`), outcome(`d\t${rest}`));
    },
    2000,
  );
});

test('a damaged module compiles, or is refused with a place', () => {
  const fixtures = `${projectDir}test/fixtures/yang`;
  const dir = scratchDir();
  for (const name of ['ex-types', 'ex-nodes', 'ex-nodes-rules', 'ex-changes']) {
    const file = `${dir}/${name}.yang`;
    const text = readFileSync(`${fixtures}/${name}.yang`, 'utf8');
    const pieces = [...'"\';{}/:.([|* 1', ...new Set(text.match(/\b[a-z-]+ [^\s;{]+;/g))];
    const insertions = fc
      .tuple(fc.constantFrom(...[...text.matchAll(/[{;]/g)].map(({ index }) => index + 1)), fc.constantFrom(...pieces))
      .map(([at, piece]) => text.slice(0, at) + piece + text.slice(at));
    holds(
      [fc.oneof(damaged(text, pieces), fc.noBias(insertions))],
      (changed) => {
        writeFileSync(file, changed);
        const error = thrownBy(() => compileModel({ modules: [file], directories: [fixtures] }));
        assert.ok(!error || (error instanceof SchemaError && error.faults.every(({ position }) => position)), error);
      },
      100,
    );
    writeFileSync(file, text);
  }
});
