import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import xml2js from 'xml2js';
import { TextError } from '../../dist/text/source.js';
import { lookupPrefix, parseXml, parseXmlFragment } from '../../dist/xml/parse.js';
import { escapeAttribute, escapeText, writeContent } from '../../dist/xml/write.js';
import { damaged, holds, thrownBy } from '../support/property.js';

const SAMPLE =
  '<?xml version="1.0"?><!-- c --><p:a xmlns:p="urn:p" xmlns="urn:d" p:k="v">x<b>&lt;<![CDATA[&]]>&#65;</b>y<c xmlns=""/></p:a>';

test('namespaces, attributes, CDATA and references are resolved', () => {
  const { name, namespace, attributes, text, children } = parseXml(SAMPLE);
  assert.deepEqual([name, namespace, text], ['a', 'urn:p', 'xy']);
  assert.deepEqual(attributes, [{ name: 'k', prefix: 'p', namespace: 'urn:p', value: 'v' }]);
  assert.deepEqual(
    children.map((child) => [child.namespace, child.text]),
    [
      ['urn:d', '<&A'],
      ['', ''],
    ],
  );
  assert.equal(lookupPrefix(children[1].scope, 'p'), 'urn:p');
  assert.equal(children[0].at, SAMPLE.indexOf('<b>'));
  assert.equal(parseXmlFragment('<a/> <b/>').length, 2);
});

test('malformed and oversized XML is refused with the cause', () => {
  for (const [text, message, options] of [
    ['<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', /DTD/],
    ['<a>&nbsp;</a>', /no known entity/],
    ['<a>x & y</a>', /&amp;/],
    ['<a k="1" k="2"/>', /duplicate attribute/],
    ['<a/><b/>', /only one root/],
    ['<a/>junk', /outside any XML element/],
    ['<a>\x01</a>', /character/],
    ['<p:a/>', /unbound namespace prefix/],
    ['<a><b></a>', /close tag/],
    ['<a>', /unclosed/],
    ['', /no element/],
    ['<a>'.repeat(100_000), /deeper than 128/],
    ['<a><b/><b/></a>', /more than 2 elements/, { maxElements: 2 }],
  ])
    assert.throws(() => parseXml(text, options), { message }, text.slice(0, 40));
});

test('escaped text comes back the same, also through another parser', () => {
  const texts = fc.string({
    unit: fc.oneof(fc.constantFrom(...'<>&"\'\r\n\t ]'), fc.string({ unit: 'grapheme', maxLength: 1 })),
  });
  holds([texts], (text) => {
    const xml = `<a k="${escapeAttribute(text)}">.${escapeText(text)}</a>`;
    const element = parseXml(xml);
    assert.deepEqual([element.attributes[0].value, element.text], [text, `.${text}`]);
    let theirs;
    xml2js.parseString(xml, (_, result) => {
      theirs = result;
    });
    assert.deepEqual([theirs.a.$.k, theirs.a._], [text, `.${text}`]);
  });
  assert.equal(escapeText('\0\uD800'), '\uFFFD\uFFFD');
});

test('damaged XML is refused cleanly, or its content can be written and read again', () => {
  const shape = ({ name, namespace, text, attributes, children }) => [
    name,
    namespace,
    text,
    attributes,
    children.map(shape),
  ];
  holds(
    [damaged(SAMPLE, [...'<>/&;"=: p', '<d/>', ']]>'])],
    (text) => {
      const error = thrownBy(() => parseXml(text));
      if (error) return assert.ok(error instanceof TextError, error);
      const element = parseXml(text);
      const again = parseXml(`<other xmlns="urn:other">${writeContent(element)}</other>`);
      assert.deepEqual([again.text, again.children.map(shape)], [element.text, element.children.map(shape)]);
    },
    3000,
  );
});

test('attributes and pieces of text are bounded too, and a long text is read whole across slices', () => {
  for (const text of [`<a>${'<b c="" d=""/>'.repeat(6)}</a>`, `<a>${'x<!---->'.repeat(12)}</a>`])
    assert.throws(() => parseXml(text, { maxElements: 10 }), /more than 10 attributes and pieces of text/);
  const { text, children } = parseXml(`<a>${'&lt;\r\n😀'.repeat(400_001)}<b/></a>`);
  assert.ok(text === '<\n😀'.repeat(400_001));
  assert.equal(children[0].at, 3 + 8 * 400_001);
});
