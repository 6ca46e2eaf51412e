import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { compile } from '../../dist/yang-entry.js';
import { cli } from '../support/cli.js';
import { dirWith } from '../support/instances.js';
import { yang } from '../support/modules.js';
import { damaged, holds } from '../support/property.js';

const dir = dirWith({ 'broken.yang': 'module broken {' });
const SOUND = 'leaf sound { type uint8; must ". < 9"; }';
function compiled(body, lenient) {
  writeFileSync(`${dir}/m.yang`, yang('m', `${body} ${SOUND}`));
  return compile({ modules: [`${dir}/m.yang`], lenient });
}

/** A faulty body, what is said of it, and data that must be accepted or refused all the same. */
const CASES = [
  [
    `leaf a { type string; must "string-length(../b | '') < 9"; must ". != 'x'"; }`,
    /unchecked: this "must" of leaf "a"/,
    { a: 'y' },
    { a: 'x' },
  ],
  ['leaf a { when "(("; type uint8; mandatory true; }', /unchecked: this "when"/, {}, { a: 'x' }],
  [
    'container c { when "f()"; leaf a { type uint8; mandatory true; } }',
    /unchecked: this "when"/,
    {},
    { c: { a: 300 } },
  ],
  ['choice c { when "f()"; mandatory true; leaf a { type uint8; } }', /unchecked: this "when"/, {}, { a: 300 }],
  [
    'leaf a { type string { length 1; pattern "["; } }',
    /unchecked: this "pattern" of leaf "a"/,
    { a: 'x' },
    { a: 'xx' },
  ],
  ['leaf a { type uint8 { range "1..300"; } }', /unchecked: this "range"/, { a: 0 }, { a: 256 }],
  [
    'typedef t { type nothing; } leaf a { type t { range 1; } default 1; }',
    /unchecked: the values of typedef "t"/,
    { a: 7 },
    { a: {} },
  ],
  ['leaf a { type leafref { path "../b"; } }', /unchecked: the values of leaf "a"/, { a: true }, { a: [] }],
  ['leaf a { type uint8; default 300; }', /ignored: this "default"/, {}, { a: 300 }],
  [
    'list l { key x; leaf a { type uint8; } }',
    /unchecked: this "key"/,
    { l: [{ a: 1 }, { a: 1 }] },
    { l: [{ a: 300 }] },
  ],
  [
    'list l { key a; unique z; leaf a { type uint8; } }',
    /unchecked: this "unique"/,
    { l: [{ a: 1 }] },
    { l: [{ a: 1 }, { a: 1 }] },
  ],
  ['container c { uses g; leaf a { type uint8; } }', /left out: uses "g"/, { c: { a: 1 } }, { c: { b: 1 } }],
  ['augment /m:x { leaf a { type uint8; } }', /left out: augment/, {}, { a: 1 }],
  ['import absent { prefix x; } leaf a { x:e; type x:t; }', /left out: import "absent"/, { a: 1 }, { b: 1 }],
  ['import broken { prefix x; } leaf a { type x:t; }', /not closed; left out: import "broken"/, { a: 1 }, { b: 1 }],
  ['typedef t { type uint8; status obsolete; } leaf a { type t; }', /taken as it stands/, { a: 1 }, { a: 300 }],
];

test('a fault is named with what it leaves unchecked, and the rest is checked', () => {
  for (const [body, warning, good, bad] of CASES) {
    assert.equal(compiled(body, false).ok, false, body);
    const { model, warnings, errors } = compiled(body, true);
    assert.equal(errors, undefined, body);
    assert.match(warnings[0].message, warning, body);
    const accepts = (data) =>
      model.validate(
        JSON.stringify(Object.fromEntries(Object.entries(data).map(([name, value]) => [`m:${name}`, value]))),
      ).ok;
    assert.deepEqual([good, bad, { ...good, sound: 9 }].map(accepts), [true, false, false], body);
  }
});

test('a module is lenient without a warning exactly when it is valid', () => {
  const body = `feature f; identity i; typedef t { type union { type int8 { range "1..5"; } type identityref { base i; } } default 3; }
    grouping g { leaf a { if-feature f; type t; } } container c { uses g { refine a { must ". != 2"; } }
    list l { key k; unique v; leaf k { type leafref { path "../../a"; } } leaf v { when "../k"; type t; } }
    choice h { default r; leaf r { type t; } } } augment /m:c { leaf z { type empty; } } deviation /m:c/m:z { deviate not-supported; }`;
  holds(
    [damaged(body, ['x', 'uses g;', 'type t;', 'key a;', 'config false;', 'mandatory true;', '../', 'm:'])],
    (text) => {
      const lenient = compiled(text, true);
      assert.equal(lenient.ok && lenient.warnings.length === 0, compiled(text, false).ok);
      if (lenient.ok)
        assert.ok(Array.isArray(lenient.model.validate('{"m:c": {"a": 1, "l": [{"k": 1, "v": 1}]}}').errors));
    },
  );
});

test('validate offers --lenient, which warns on standard error', async () => {
  const cwd = dirWith({ 'm.yang': yang('m', CASES[0][0]), 'a.json': { 'm:a': 'y' } });
  const strict = await cli(['validate', '--module', 'm.yang', 'a.json'], { cwd });
  assert.deepEqual([strict.status, /add --lenient/.test(strict.stderr)], [2, true]);
  const { status, stdout, stderr } = await cli(['validate', '--lenient', '--module', 'm.yang', 'a.json'], { cwd });
  assert.deepEqual([status, stdout], [0, 'a.json: valid\n']);
  assert.match(stderr, /^warning: m.yang:2:\d+: invalid XPath.*unchecked/);
});
