import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { BUNDLED_YANG_DIR, compileModel } from '../../dist/model/standard.js';
import { needs, referenceYangDir } from '../support/peers.js';
import { thrownBy } from '../support/property.js';
import { scratchDir } from '../support/scratch.js';

const dir = scratchDir();
const file = `${dir}/t.yang`;
const L = 'leaf a { type string; }';
const M = 'leaf a { type string; mandatory true; }';
const OTHER = 'import o { prefix o; }';
writeFileSync(
  `${dir}/o.yang`,
  `module o { yang-version 1.1; namespace "urn:o"; prefix o; revision 2026-01-01; container c { ${L} } }`,
);
writeFileSync(`${dir}/s1.yang`, 'submodule s1 { yang-version 1.1; belongs-to t { prefix t; } include s2; }');
writeFileSync(
  `${dir}/s2.yang`,
  'submodule s2 { yang-version 1.1; belongs-to t { prefix t; } typedef x { type string; } }',
);

function faultsOf(body, version = '1.1', options = {}) {
  writeFileSync(file, `module t { yang-version ${version}; namespace "urn:t"; prefix t;\n${body}\n}`);
  const error = thrownBy(() => compileModel({ modules: [file], ...options }));
  if (error && !error.faults) throw error;
  return error?.faults ?? [];
}

/** A body and its one fault. */
const INVALID = [
  ['contaner c;', /not a YANG statement; did you mean "container"/],
  ['constructor c;', /not a YANG statement/],
  ['container c { key a; }', /"key" cannot stand in "container"/],
  ['leaf a { type string; type int8; }', /only one "type"/],
  ['leaf a;', /needs a "type"/],
  ['container;', /needs an argument/],
  [`rpc r { input i { ${L} } }`, /takes no argument/],
  ['container 1c;', /must be an identifier/],
  ['container c { config yes; }', /true or false/],
  ['revision 2026-02-30;', /a date/],
  ['leaf-list a { type string; max-elements 0; }', /positive number/],
  ['leaf a { type enumeration { enum " x"; } }', /white space/],
  [`${L} ${OTHER}`, /"import" must come before "leaf"/],
  ['description "\x01";', /does not allow this character/],
  [`${L} deviation /a { deviate delete { config false; } }`, /cannot stand in "deviate delete"/],
  [`${L} deviation /a { deviate not-supported; deviate add { units s; } }`, /beside another/],
  [`${L} deviation /a { deviate delete { units s; } }`, /to delete/],
  [`${L} deviation /a { deviate add { default x; default y; } }`, /has "default" already/],
  ['deviation /a { deviate not-supported; }', /not at that path/],
  ['t:e;', /no extension "e"/],
  ['x:e;', /prefix "x"/],
  ['extension e { argument a; } t:e;', /needs an argument/],
  ['import ietf-yang-metadata { prefix md; } md:annotation a { units s; }', /needs a "type"/],
  ['import nowhere { prefix n; }', /in none of the YANG directories/],
  ['import o { prefix t; }', /used twice/],
  ['include s2; typedef x { type int8; }', /defined twice/, 1],
  ['include s1;', /must include s2 itself/, 1],
  ['typedef string { type int8; }', /built-in type/],
  ['typedef x { type y; }', /no typedef "y"/],
  ['typedef x { type x; }', /in terms of itself/],
  ['typedef x { type int8; default 300; }', /the default is outside/],
  ['typedef x { type int8; default 9; } leaf a { type x { range 1..2; } }', /the default is outside/],
  ['typedef x { type int8 { range "5..1"; } }', /ascending/],
  ['typedef x { type string { range 1; } }', /cannot restrict/],
  ['typedef x { type decimal64; }', /fraction-digits/],
  ['typedef x { type bits { bit a { position 1; } bit b { position 1; } } }', /taken/],
  ['typedef x { type string { pattern "("; } }', /not an XML Schema/],
  ['typedef x { type int8; } container c { typedef x { type int8; } }', /hides another/],
  ['container c { grouping g; grouping g; }', /defined twice/],
  ['container c { grouping g; container d { grouping g; } }', /hides another/],
  ['grouping g { uses g; }', /uses itself/],
  [`grouping g { ${L} ${L} }`, /defined twice/],
  ['grouping g { leaf a { type int8; default x; } }', /the default is not an integer/],
  [`grouping g { ${L} } uses g { refine b { config false; } }`, /not at that path/],
  [`grouping g { ${L} } uses g { refine a { presence p; } }`, /does not apply/],
  [`grouping g { ${L} } uses g { refine a { default x; default y; } }`, /only one default/],
  ['identity i { base i; }', /derived from itself/],
  ['feature f { if-feature f; }', /depends on itself/],
  ['feature f; container c { if-feature "f and"; }', /if-feature expression/],
  ['feature f; leaf a { if-feature "not f"; type int8; default x; }', /not an integer/],
  ['feature f; leaf a { type enumeration { enum x { if-feature f; } } default x; }', /depend on a feature/],
  ['container c { must "a +"; }', /invalid XPath in "must"/],
  ['container c { when "nope()"; }', /no function "nope"/],
  ['container c { must "count(1)"; }', /needs a node-set/],
  ['container c { must "x:a"; }', /prefix "x"/],
  [`${L} leaf b { type leafref { path "a"; } }`, /leafref path/],
  [`${L} leaf b { type leafref { path "../a[. = 'x']"; } }`, /leafref path/],
  ['leaf b { type leafref { path "../a"; } }', /not there/],
  ['leaf b { type leafref { path "../b"; } }', /back to itself/],
  ['leaf a { config false; type string; } leaf b { type leafref { path "../a"; } }', /to state data/],
  [
    `list l { key a; ${L} } leaf b { type leafref { path "/l[x = current()/../b]/a"; } }`,
    /names "x", which is not there/,
  ],
  [
    `list l { key a; ${L} leaf x { type int8; } } leaf b { type leafref { path "/l[x = current()/../b]/a"; } }`,
    /"x", which is not a key/,
  ],
  [
    `list l { key a; ${L} } leaf b { type leafref { path "/l[a = current()/../y]/a"; } }`,
    /names "y", which is not there/,
  ],
  ['leaf a { type int8; } leaf b { type leafref { path "../a"; } default x; }', /not an integer/],
  ['leaf a { type empty; default ""; }', /empty has no value/],
  ['leaf a { type string; mandatory true; default x; }', /mandatory, and cannot have a default/],
  ['leaf-list a { type string; min-elements 1; default x; }', /cannot have a default/],
  ['leaf-list a { type int8; default 1; default +1; }', /default twice/],
  ['leaf-list a { type int8; min-elements 2; max-elements 1; }', /greater than/],
  [`${L} choice a;`, /defined twice/],
  [`${L} rpc a;`, /defined twice/],
  [`choice c { case x { ${L} } case y { ${L} } }`, /defined twice/],
  ['choice c { case x; case x; }', /defined twice/],
  [`choice c { default b; ${L} }`, /no case "b"/],
  [`choice c { default x; case x { container d { ${M} } } }`, /default case cannot hold/],
  [`${OTHER} augment /o:c { container d { ${M} } }`, /cannot add the mandatory node "d"/],
  [`${OTHER} augment /o:c/o:a { ${L} }`, /leaf cannot be augmented/],
  [`list l { ${L} }`, /needs a key/],
  [`list l { key b; ${L} }`, /not a leaf/],
  [`list l { key "a a"; ${L} }`, /twice/],
  ['list l { key a; leaf a { when 1; type string; } }', /cannot have "when"/],
  ['list l { key a; leaf a { config false; type string; } }', /"config" of its list/],
  [`list l { key a; unique b; ${L} }`, /names no leaf/],
  [`list l { key a; unique "a b"; ${L} leaf b { config false; type string; } }`, /cannot mix/],
  ['container c { config false; container d { config true; } }', /below state data/],
  [`list l { config false; ${L} container c { action x; } }`, /below a list without a key/],
  ['notification n { container c { notification m; } }', /within an operation/],
  ['grouping g { action x; } uses g;', /top level/],
  [
    'typedef x { status obsolete; type int8; } leaf a { status deprecated; type x; }',
    /deprecated definition cannot refer to the obsolete/,
  ],
  ['grouping g { status deprecated; } uses g;', /deprecated grouping "g"/],
  ['leaf a { status deprecated; type int8; } leaf b { type leafref { path "../a"; } }', /deprecated leaf "a"/],
];

/** Valid in YANG 1.1 only. */
const SINCE_11 = [
  'anydata a;',
  'container c { action a; }',
  'container c { notification n; }',
  'container xml-thing;',
  'choice c { choice d; }',
  'leaf-list a { type string; default x; }',
  'identity a; identity b; identity c { base a; base b; }',
  'feature f; container c { if-feature "not f"; }',
  'leaf a { type string { pattern x { modifier invert-match; } } }',
  'leaf a { type union { type empty; type int8; } }',
  `${L} leaf b { type leafref { path "../a"; require-instance false; } }`,
  'list l { key a; leaf a { type empty; } }',
  'typedef e { type enumeration { enum x; enum y; } } leaf a { type e { enum x; } }',
  `container c { must "re-match(., 'x')"; }`,
  'import o { prefix o; revision-date 2026-01-01; }',
];

const VALID = [
  ...SINCE_11,
  `grouping g { list l { ${L} } action x; leaf b { type leafref { path "../../far"; } default x; } }`,
  'container c { typedef x { type int8; } } container d { typedef x { type int8; } }',
  `${OTHER} augment /o:c { when "o:a"; ${M} }`,
  `${OTHER} augment /o:c { leaf a { config false; type string; mandatory true; } }`,
  'typedef x { status deprecated; type int8; } container c { status deprecated; leaf a { type x; } }',
  'extension e; t:e { key anything; }',
  'typedef x { type int8; default 9; } leaf a { type x { range 1..2; } default 1; }',
  'include s1; include s2; leaf a { type x; }',
];

test('each broken rule is reported once, with file, line and reason', () => {
  for (const [body, message, line = 2] of INVALID) {
    const faults = faultsOf(body);
    assert.equal(faults.length, 1, `${body}: ${faults.map((fault) => fault.message)}`);
    assert.match(faults[0].message, message, body);
    assert.equal(faults[0].position.line, line, body);
    assert.ok(faults[0].position.file.startsWith(dir));
  }
});

test('what the rules allow is accepted', () => {
  for (const body of VALID) assert.deepEqual(faultsOf(body), [], body);
});

test('YANG 1.0 lacks what YANG 1.1 added', () => {
  for (const body of SINCE_11) assert.match(faultsOf(body, '1')[0]?.message ?? body, /1\.1/);
});

test('yanglint gives the same verdicts, apart from rules that it does not enforce', needs('yanglint'), () => {
  const accepts = (body) => {
    writeFileSync(file, `module t { yang-version 1.1; namespace "urn:t"; prefix t;\n${body}\n}`);
    return spawnSync('yanglint', ['-D', '-p', dir, '-p', BUNDLED_YANG_DIR, file]).status === 0;
  };
  assert.deepEqual(
    VALID.filter((body) => !accepts(body)),
    [],
  );
  // It skips unused typedefs, and the defaults of unused groupings and of nodes that are switched off.
  const unenforced =
    /^typedef x \{(?!.*(leaf|container))|^(grouping g|feature f).*default x|not-supported; dev|count\(1\)|type empty; default|action x/;
  assert.deepEqual(
    INVALID.map(([body]) => body).filter((body) => !unenforced.test(body) && accepts(body)),
    [],
  );
});

test('all faults of a stage are reported together, in order', () => {
  const lines = (...body) => faultsOf(body.join('\n')).map(({ position }) => position.line);
  assert.deepEqual(lines('leaf a;', 'lef b;', 'container c { config no; }'), [2, 3, 4]);
  assert.deepEqual(lines('leaf a { type x; }', 'uses g;', 'container c { must "("; }'), [2, 3, 4]);
  assert.deepEqual(lines(`list l { ${L} }`, `augment /x { ${L} }`, `list m { key b; ${L} }`), [2, 3, 4]);
  assert.deepEqual(
    lines('leaf a { type int8; default x; }', 'choice a;', 'leaf b { type leafref { path /x; } }'),
    [2, 3, 4],
  );
});

test('a module past a limit is refused', () => {
  const chain = (length, link) => Array.from({ length }, (_, index) => link(index)).join(' ');
  const doubling = chain(
    40,
    (n) => `grouping g${n} { container a { uses g${n + 1}; } container b { uses g${n + 1}; } }`,
  );
  assert.match(faultsOf(`${doubling} grouping g40; uses g0;`)[0].message, /more than 3000000 nodes/);
  assert.match(
    faultsOf(`${chain(30_000, (n) => `typedef t${n} { type t${n + 1}; }`)} typedef t30000 { type int8; }`)[0].message,
    /too long/,
  );
});

test('an identity that derived-from() cannot find is a warning', () => {
  const warnings = [];
  assert.deepEqual(
    faultsOf(`container c { when "derived-from(., 'x')"; }`, '1.1', {
      onWarning: (fault) => warnings.push(fault.message),
    }),
    [],
  );
  assert.deepEqual(warnings, ['module t has no identity "x"']);
});

test('the bundled modules, which run time does not check, pass every check', () => {
  const modules = readdirSync(BUNDLED_YANG_DIR)
    .filter((name) => name.endsWith('.yang'))
    .map((name) => name.replace(/(@.*)?\.yang$/, ''));
  const warnings = [];
  const schema = compileModel({ modules, checkBundled: true, onWarning: ({ message }) => warnings.push(message) });
  // The slip is RFC 6470's own, whose constraints the bundled module keeps.
  assert.deepEqual(warnings, ['this "when" names "confirm-event", which matches no node']);
  assert.equal(schema.requested.length, new Set(modules).size);
});

test('the published modules pass every check', needs('shared'), () => {
  const modules = readdirSync(referenceYangDir).flatMap((name) =>
    name.endsWith('.yang') ? `${referenceYangDir}/${name}` : [],
  );
  assert.equal(compileModel({ modules }).requested.length, modules.length);
});

test('a module in another directory is checked, even one with a bundled name that is only imported', () => {
  const other = scratchDir();
  const name = 'iana-crypt-hash@2014-08-06.yang';
  copyFileSync(`${BUNDLED_YANG_DIR}/${name}`, `${other}/${name}`);
  assert.ok(compileModel({ modules: ['ietf-system'], directories: [other] }));
  writeFileSync(
    `${other}/${name}`,
    'module iana-crypt-hash { namespace "urn:x"; prefix x; typedef crypt-hash { type string; } nonsense; }',
  );
  assert.throws(
    () => compileModel({ modules: ['ietf-system'], directories: [other] }),
    /"nonsense" is not a YANG statement/,
  );
});
