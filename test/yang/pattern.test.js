import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { compileStrictly, patternFault, patternMatcher, toEcmaScript } from '../../dist/yang/pattern.js';
import { holds } from '../support/property.js';

test('patterns are XML Schema expressions', () => {
  for (const [pattern, yes, no] of [
    ['b', 'b', 'abc'],
    ['^a$', '^a$', 'a'],
    ['$0$.*', '$0$x', '$0$x\n'],
    ['\\d', '٣', 'x'],
    ['\\w', '+', '_'],
    ['\\s', '\t', '\u00A0'],
    ['.', '😀', '\r'],
    ['[a-z-[aeiou]]+', 'xyz', 'xaz'],
    ['\\i\\c*', 'a1', '1a'],
    ['\\p{IsBasicLatin}', 'a', 'é'],
    ['(a|){2,3}', '', 'aaaa'],
  ])
    assert.deepEqual([yes, no].map(patternMatcher(pattern)), [true, false], pattern);
});

test('the automaton and the RegExp for JSON Schema agree with xspattern', () => {
  const characters = [...'ab-^$1 _.é😀\n/]'];
  const escapes = String.raw`\d \D \s \S \w \W \i \C \. \- \^ \] \[ \\ \n \p{L} \P{Ll} \p{IsBasicLatin}`.split(' ');
  const inClass = fc
    .array(fc.constantFrom(...'ab-^$.|(é😀', 'a-z', '+--', ...escapes), { minLength: 1, maxLength: 3 })
    .map((parts) => parts.join(''));
  const classes = fc
    .tuple(inClass, fc.option(inClass, { freq: 2 }))
    .map(([some, less]) => `[${some}${less ? `-[${less}]` : ''}]`);
  const { expression } = fc.letrec((tie) => ({
    atom: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(...'ab-^$./😀', ...escapes),
      classes,
      tie('expression').map((inner) => `(${inner})`),
    ),
    piece: fc
      .tuple(tie('atom'), fc.constantFrom('', '', '?', '*', '+', '{2}', '{0}', '{0,2}', '{1,}'))
      .map((parts) => parts.join('')),
    expression: fc
      .array(fc.array(tie('piece'), { maxLength: 2 }), { minLength: 1, maxLength: 2 })
      .map((branches) => branches.map((pieces) => pieces.join('')).join('|')),
  }));
  const texts = fc.array(fc.string({ unit: fc.constantFrom(...characters), maxLength: 4 }), { minLength: 20 });
  holds(
    [expression, texts],
    (pattern, samples) => {
      fc.pre(!patternFault(pattern));
      const all = [...characters, ...samples];
      const expected = all.map(compileStrictly(pattern));
      assert.deepEqual(all.map(patternMatcher(pattern)), expected);
      const source = toEcmaScript(pattern);
      if (source)
        assert.deepEqual(
          all.map((text) => new RegExp(source, 'u').test(text)),
          expected,
        );
    },
    1000,
  );
});

test('patterns on which backtracking never ends are decided', () => {
  for (const pattern of ['(a+)+b', '(a|a)*b', '(a|aa)*b', '(.*a){30}b', '(a?){60}a{60}b', `${'a*'.repeat(30)}b`]) {
    for (const length of [100, 200_000]) assert.equal(patternMatcher(pattern)('a'.repeat(length)), false);
  }
});

test('a pattern with more states than are remembered is still right', () => {
  const matches = patternMatcher('[ab]*a[ab]{16}');
  const [text] = fc.sample(fc.noBias(fc.string({ unit: fc.constantFrom('a', 'b'), minLength: 6000 })), {
    seed: 1,
    numRuns: 1,
  });
  for (let cut = 0; cut < 4; cut++) assert.equal(matches(text.slice(0, text.length - cut)), text.at(-17 - cut) === 'a');
});

test('a malformed or enormous pattern is refused', () => {
  for (const pattern of ['(', 'a)', '[a', 'a**', '(?:a)', '\\b', 'a{2,1}', '[z-a]', '('.repeat(10_000)])
    assert.match(patternFault(pattern), /not an XML Schema/, pattern);
  const [endless, nested] = ['3'.repeat(400), `${'('.repeat(60)}a${'){999999}'.repeat(60)}`];
  for (const pattern of ['((a{1000}){1000}){1000}', `a{1,${endless}}`, `a{${endless}}`, `(${nested}){0}b{999999999}`])
    assert.match(patternFault(pattern), /expands to more than/);
});
