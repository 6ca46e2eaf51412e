import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { decodeText } from '../../dist/text/decode.js';
import { fromJsonNode, itemsOf, parseJson } from '../../dist/text/json.js';
import { Source, TextError } from '../../dist/text/source.js';
import { unfold } from '../../dist/text/unfold.js';
import { didYouMean, printable } from '../../dist/text/wording.js';
import { damaged, holds, thrownBy } from '../support/property.js';

test('UTF-8 and UTF-16, with and without a mark, give the same text', () => {
  holds([fc.string({ unit: 'grapheme' }).map((text) => `{ ${text}`)], (text) => {
    for (const marked of [text, `\uFEFF${text}`]) {
      for (const bytes of [
        Buffer.from(marked),
        Buffer.from(marked, 'utf16le'),
        Buffer.from(marked, 'utf16le').swap16(),
      ])
        assert.equal(decodeText(bytes, 'f'), text);
    }
  });
});

test('a declared encoding is honoured, and none is guessed', () => {
  const declared = (name, text) =>
    decodeText(Buffer.from(`<?xml version="1.0" encoding="${name}"?>${text}`, 'latin1'), 'f').at(-1);
  assert.equal(declared('ISO-8859-1', '\xE9'), 'é');
  assert.equal(declared('windows-1252', '\x80'), '€');
  assert.equal(declared('UTF-16', '\xC3\xA9'), 'é');
  assert.throws(() => declared('EBCDIC-9', 'a'), /cannot be read as EBCDIC-9/);
  assert.throws(() => decodeText(Buffer.from('fffe00007b000000', 'hex'), 'f'), /UTF-32/);
  assert.throws(() => decodeText(Buffer.from('{\n "\xE9"', 'latin1'), 'f'), {
    message: /not valid UTF-8/,
    position: { file: 'f', line: 2, column: 3 },
  });
});

test('lines end in LF, CRLF or CR', () => {
  const source = new Source('f', 'a\r\nb\rc\nde');
  assert.deepEqual(source.locate(8), { file: 'f', line: 4, column: 2 });
  assert.deepEqual(
    [1, 2, 3, 4].map((line) => source.line(line)),
    ['a', 'b', 'c', 'de'],
  );
});

test('both strategies of RFC 8792 unfold, and offsets lead back', () => {
  for (const [mark, fold] of [
    ['\\', '\\\n   '],
    ['\\\\', '\\\r\n  \\'],
  ]) {
    const folded = `== NOTE: '${mark}' line wrapping per RFC 8792 ==\n\n{"ab${fold}cd": 1}`;
    const { text, originalOffset } = unfold(folded);
    assert.equal(text.trim(), '{"abcd": 1}');
    assert.equal(originalOffset(text.indexOf('cd')), folded.indexOf('cd'));
  }
  const quoted = `{"a": "NOTE: '\\' line wrapping per RFC 8792"}`;
  assert.equal(unfold(quoted).text, quoted);
});

test('messages cannot steer a terminal, and suggest only what is near', () => {
  assert.equal(printable('a\x1B[2J\n\u202E'), 'a\\u001b[2J\\u000a\\u202e');
  assert.equal(didYouMean('adress', ['port', 'address']), 'did you mean "address"?');
  assert.equal(didYouMean('zzz', ['port']), undefined);
});

test('JSON is read as JSON.parse reads it', () => {
  holds([fc.jsonValue({ stringUnit: 'binary' }), fc.nat(2)], (value, indent) => {
    const text = JSON.stringify(value, null, indent);
    assert.deepEqual(fromJsonNode(parseJson(text)), JSON.parse(text));
  });
});

test('damaged JSON is refused when JSON.parse refuses it', () => {
  const sample = '{"a": [1, -2.5e+3, true, null], "bb": {"ccc": "x\\n\\u00e9"}, "dddd": []}';
  holds(
    [damaged(sample, [...'{}[]",:\\0.e-\n\t u', 'null'])],
    (text) => {
      const error = thrownBy(() => parseJson(text));
      assert.ok(!error || (error instanceof TextError && error.at <= text.length));
      if (!/duplicate/.test(error?.message)) assert.equal(!error, !thrownBy(() => JSON.parse(text)));
    },
    3000,
  );
});

test('what JSON forbids is named, with its place', () => {
  const many = Array.from({ length: 20 }, (_, index) => `"m${index}":0`).join();
  for (const [text, message, at] of [
    ['{"a":1,}', /trailing comma/, 6],
    ['{"a":1,"a":2}', /duplicate member "a"/, 7],
    [`{${many},"m3":0}`, /duplicate member "m3"/, many.length + 2],
    ['{/* c */}', /comments/, 1],
    ["{'a':1}", /double quotes/, 1],
    ['{“a”:1}', /typographic/, 1],
    ['{"a":"C:\\x"}', /backslash/, 8],
    ['{"a":"b\n"}', /not closed/, 5],
    ['{"a":', /ends early/, 5],
    ['['.repeat(100_000), /deeper than 128/, 128],
  ])
    assert.throws(() => parseJson(text), { message, at });
});

test('a long JSON array gives the same items and places, in one pass or held whole', () => {
  const value = Array.from({ length: 600 }, (_, index) =>
    index % 300 === 299 ? new Array(300).fill(index) : { n: `x${index}` },
  );
  const text = JSON.stringify(value, null, 1);
  const array = parseJson(text);
  assert.deepEqual([[...itemsOf(array)].map(fromJsonNode), fromJsonNode(array)], [value, value]);
  assert.equal(array.children[500].children[0].at, text.indexOf('"n": "x500"'));
  assert.throws(() => parseJson(text.replace('"x500"', '"x500", "n": 1')), /duplicate member/);
});
