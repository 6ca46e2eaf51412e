// Rules that span files or nodes, and those that are only warnings because published modules break them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compileModel } from '../../dist/model/standard.js';
import { formatFault } from '../../dist/yang/errors.js';
import { cli } from '../support/cli.js';
import { dirWith } from '../support/instances.js';
import { yang } from '../support/modules.js';
import { thrownBy } from '../support/property.js';

const submodule = (name, body) => `submodule ${name} { belongs-to m { prefix m; } ${body} }`;
const leaf = (name, more = '') => `leaf ${name} { type string; ${more} }`;
const reference = (more) => `leaf r { type leafref { path "../a"; } ${more} }`;
const OTHERS = {
  'o@2020-01-01.yang': yang('o', 'revision 2020-01-01; container c;', '1'),
  'o@2021-01-01.yang': yang('o', 'revision 2021-01-01; container c; grouping g { container c; }', '1'),
  'types.yang': submodule('types', 'revision 2020-01-01; typedef t { type string; }'),
  'blind.yang': submodule('blind', 'leaf a { type t; }'),
  'seeing.yang': submodule('seeing', 'include types; leaf a { type t; }'),
  'dated.yang': submodule('dated', 'include types { revision-date 2019-01-01; }'),
  'nodes.yang': submodule('nodes', 'container c { leaf a { type string; } }'),
  'adding.yang': submodule('adding', 'augment /m:c { leaf b { type string; } }'),
  'pointing.yang': submodule('pointing', 'leaf r { type leafref { path /c/a; } }'),
  'ring.yang': submodule('ring', 'include ring;'),
};
const O = 'import o { prefix o; }';

function verdict(body, version) {
  const said = [];
  const onWarning = ({ message }) => said.push(`warning: ${message}`);
  const error = thrownBy(() =>
    compileModel({ modules: [`${dirWith({ ...OTHERS, 'm.yang': yang('m', body, version) })}/m.yang`], onWarning }),
  );
  if (error && !error.faults) throw error;
  return [...said, ...(error?.faults ?? []).map((fault) => `error: ${formatFault(fault)}`)].join('\n');
}

test('each is an error', () => {
  for (const [body, message, version] of [
    [`${O} choice c { default o:a; ${leaf('a')} }`, /no case "a" of module o/],
    [`${O} list l { key o:a; ${leaf('a')} }`, /prefix of another module/],
    ['leaf a { type uint8 { range "010..020"; } }', /"010" cannot have/],
    ['leaf a { type int8 { range "-5..-01"; } }', /"-01" cannot have/],
    ['leaf a { type string { length "1 | +3"; } }', /"\+3" cannot have/],
    ['include types; include blind;', /typedef "t" is in types, which this submodule does not include/, '1'],
    ['include blind; typedef t { type string; }', /is in m, which a YANG 1.0 submodule cannot see/, '1'],
    ['include types; include dated;', /another revision of types/, '1'],
    [`${O} uses o:g { refine c/x { config false; } }`, /no "x" in "c" \(o was read from /],
    ['include ring;', /include of ring is circular/, '1'],
    [`${O} import o { prefix p; revision-date 2020-01-01; }`, /second revision of o/, '1'],
    [
      `${O} augment /o:d/o:e { ${leaf('a')} }`,
      /no "d" at the top \(o was read from .*o@2021-01-01.yang\); did you mean "c"/,
    ],
  ])
    assert.match(verdict(body, version), new RegExp(`^error: .*${message.source}.*$`), body);
});

test('each is a warning', () => {
  for (const [body, message, version] of [
    [leaf('a', 'when "../b";') + leaf('b', 'when "../a";'), /circle: "a" on "b" on "a"/],
    [`choice c { when "b"; ${leaf('a')} } ${leaf('b', 'when "../d";')} ${leaf('d', 'when "../a";')}`, /circle/],
    [`feature f; ${leaf('a', 'if-feature f;')} ${reference('')}`, /lacks the if-feature "f"/],
    [
      `feature f; feature g; ${leaf('a', 'if-feature f;')} ${reference('if-feature "f or g";')}`,
      /lacks the if-feature "f"/,
    ],
    [leaf('name') + leaf('a', 'must "../nmae";'), /"nmae", which matches no node; did you mean "name"/],
    [leaf('kind') + leaf('a', 'when "kind = 1";'), /did you mean "..\/kind"/],
    [`list l { key k; ${leaf('k')} } ${leaf('a', 'must "/l[kk = current()]";')}`, /"kk"/],
    [`${leaf('a')} ${reference('must "deref(.)/../zzz";')}`, /"zzz"/],
    [leaf('a', 'must "../../b";'), /climbs above the root/],
    [leaf('s', 'config false;') + leaf('a', 'must "../s";'), /state data/],
    [`${O} augment /o:c { when "1"; ${leaf('a', 'mandatory true;')} }`, /RFC 6020, 7.15/, '1'],
    [
      'feature f; identity i; identity j { base i; if-feature f; } leaf a { type identityref { base i; } default j; }',
      /depends on a feature/,
    ],
    [`list l { key a; ${leaf('a', 'status obsolete;')} }`, /obsolete key/],
    ['extension e; m:e { nonsense; }', /7.19/],
    ['extension e; m:e { config maybe; }', /true or false/],
    ['include seeing; leaf b { type t; }', /which this module does not include/, '1'],
    ['include nodes; include adding;', /container "c" is in nodes/, '1'],
    ['include nodes; include pointing;', /container "c" is in nodes/, '1'],
    [leaf('a', 'default \u201Cx\u201D;'), /curly quotes/],
  ])
    assert.match(verdict(body, version), new RegExp(`^warning: .*${message.source}.*$`), body);
});

test('their near neighbours are neither', () => {
  for (const [body, version] of [
    [`choice c { default m:a; ${leaf('a')} }`],
    ['leaf a { type decimal64 { fraction-digits 3; range "-0.001..0 | 1.005..10"; } }'],
    ['include types; include seeing;', '1'],
    [leaf('a', 'when "../a or ../b";') + leaf('b', 'must "../a";')],
    [`grouping g { ${leaf('a')} ${leaf('b')} } uses g { when "a or b"; }`],
    [`feature f; feature g { if-feature f; } ${leaf('a', 'if-feature f;')} ${reference('if-feature g;')}`],
    [`feature f; feature g; ${leaf('a', 'if-feature "f or g";')} ${reference('if-feature g;')}`],
    [`feature f; ${leaf('a', 'if-feature "not f";')} container c { ${leaf('b', 'must "/a and ../../a";')} }`],
    [`rpc r { input { ${leaf('a')} ${leaf('b', 'when "../a and /r/a";')} } }`],
    [`${O} ${leaf('a', 'must "/o:c/o:x or //y or ../*/z";')}`],
  ])
    assert.equal(verdict(body, version), '', body);
});

test('a change to one use of a grouping leaves the others as they were', () => {
  const dir = dirWith({
    'm.yang': yang(
      'm',
      `grouping g { container c { ${leaf('a')} } } container plain { uses g; }
      container refined { uses g { refine c/a { default x; } augment c { ${leaf('b')} } } } container deviated { uses g; }
      deviation /deviated/c/a { deviate not-supported; } augment /deviated/c { ${leaf('d')} }`,
    ),
  });
  const schema = compileModel({ modules: [`${dir}/m.yang`] });
  const leaves = (top) =>
    schema
      .find(`/m:${top}/c`)
      .slots.map(({ name, defaults }) => `${name}${defaults.length}`)
      .join();
  assert.deepEqual(['plain', 'refined', 'deviated'].map(leaves), ['a0', 'a1,b0', 'd0']);
});

test('--strict makes a warning fail', async () => {
  const cwd = dirWith({ 'm.yang': yang('m', leaf('a', 'must "../b";')) });
  const statusWith = async (...options) => (await cli(['schema', 'check', ...options, 'm.yang'], { cwd })).status;
  assert.deepEqual([await statusWith(), await statusWith('--strict')], [0, 1]);
});
