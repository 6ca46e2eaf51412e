import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { formatFinding } from '../../dist/cli/shared/findings.js';
import { check } from '../../dist/conformance/check/check.js';
import { findingToJson } from '../../dist/conformance/check/findings.js';
import { modelFor } from '../../dist/conformance/check/model.js';
import { config, configXml, SECRET, SERVER_XML, server } from '../support/instances.js';

const schema = modelFor('config', {});
const findings = (content) => check(schema, [{ name: 'f', content }], { kind: 'config' }).errors;
const shown = (content) =>
  findings(content)
    .map((finding) => formatFinding(finding, 'error', (_, text) => text) + JSON.stringify(findingToJson(finding)))
    .join('');
const json = (fields) => JSON.stringify(config(server({ 'shared-secret': 'QQQQ', timeout: 0, ...fields })));
const xml = (secret) => configXml(`${SERVER_XML.replace(SECRET, () => secret)}<timeout>0</timeout>`);

for (const [name, content] of Object.entries({
  'beside the fault': json(),
  'in a misspelt leaf': json({ 'shared-secret': undefined, 'shard-secret': 'QQQQ' }),
  'in a misplaced leaf': JSON.stringify({ 'ietf-system:system': { 'shared-secret': 'QQQQ' } }),
  'in a leaf at the top': JSON.stringify({ name: 'QQQQ' }),
  'of the wrong shape': json({ 'shared-secret': { name: 'QQQQ', QQQQ: ['QQQQ'] } }),
  'without quotes': json().replace('"QQQQ"', 'QQQQ'),
  'with a bare quote': json().replace('QQQQ', 'QQ"QQ","QQ'),
  'with a bad escape': json().replace('QQQQ', 'QQ\\QQ'),
  'in an unclosed string': json().replace('QQQQ', `${'Q'.repeat(99)}\nQQ`),
  'in a JSON comment': json().replace('"timeout"', '/* was QQQQ */"timeout"'),
  'given twice': json().replace('"timeout"', '"shared-secret":"QQQQ","timeout"'),
  'that is a password': JSON.stringify({
    'ietf-system:system': { authentication: { user: [{ name: 'u', password: 'QQQQ' }] } },
  }),
  'over several lines': xml('QQ\nQQ\nQQ'),
  'in CDATA': xml('<![CDATA[QQ</shared-secret><name>QQ</name>\nQQ]]>'),
  'in an XML comment': xml('x<!-- QQQQ -->'),
  'in an attribute': configXml(SERVER_XML, ' secret="QQQQ"'),
  'with an ampersand': xml('QQ&QQ'),
  'with markup': xml('QQ<QQ>QQ'),
  'with a prefixed tag': xml('QQ<QQ:QQ>QQ'),
  'after a lost bracket': xml('QQQQ').replace('</port><shared-secret>', 'shared-secret>'),
  'on folded lines': `NOTE: '\\' line wrapping per RFC 8792\n${xml('QQ\\\n  QQ')}`,
})) {
  test(`a secret ${name} is not shown`, () => {
    const text = shown(content);
    assert.match(text, /\*\*\*/);
    assert.doesNotMatch(text, /QQ/);
  });
}

test('no damage to a file shows its secret', () => {
  const damage = fc.tuple(
    fc.constantFrom(json(), xml('QQQQ')),
    fc.nat(),
    fc.nat(2),
    fc.constantFrom('', ...'"<>&\\{}[],:/\n'),
  );
  const property = fc.property(damage, ([text, place, removed, inserted]) => {
    const at = Math.max(0, text.indexOf('QQQQ') - 40 + (place % 80));
    const lines = findings(text.slice(0, at) + inserted + text.slice(at + removed)).map(({ excerpt }) => excerpt?.text);
    assert.doesNotMatch(lines.join('\n'), /QQ/);
  });
  fc.assert(property, { seed: 9950, numRuns: 3000 });
});

test('a long line is cut to a window with the caret on the fault', () => {
  const servers = Array.from({ length: 50 }, (_, port) =>
    server({ name: `s${port}`, port, timeout: port === 25 ? 0 : 1 }),
  );
  const [{ excerpt }] = findings(JSON.stringify(config(...servers)));
  assert.match(excerpt.text, /^….{40,120}…$/);
  assert.ok(excerpt.text.startsWith('"timeout":0', excerpt.caret));
});

test('control characters in a file do not reach the terminal', () => {
  assert.doesNotMatch(shown(json({ name: 'a\u009b\u202e', 'x\u001b': 1 })).replace(/\{"tag.*/g, ''), /[\u009b\u202e]/);
});
