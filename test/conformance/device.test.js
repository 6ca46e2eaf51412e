// A device's module set: its library, its files, and the revisions that it has.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { test } from 'node:test';
import { readListing } from '../../dist/conformance/library/listing.js';
import { compile } from '../../dist/yang-entry.js';
import { serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { dirWith, NETCONF } from '../support/instances.js';
import { LIBRARY, yang } from '../support/modules.js';
import { damaged, holds, thrownBy } from '../support/property.js';
import { scriptedServer } from '../support/scripted-server.js';
import { PASSWORD } from '../support/ssh.js';

const leaves =
  'feature f; feature g; leaf f { if-feature f; type t:n; } leaf g { if-feature g; type t:n; } leaf d { type t:n; }';
const FILES = {
  'm@2020-01-01.yang': yang('m', `import t { prefix t; } revision 2020-01-01; ${leaves} leaf old { type t:n; }`),
  'm@2021-01-01.yang': yang('m', `import t { prefix t; } revision 2021-01-01; ${leaves} leaf new { type t:n; }`),
  'types/t@2020-01-01.yang': yang('t', 'revision 2020-01-01; typedef n { type uint8 { range 1..5; } }'),
  'types/t@2021-01-01.yang': yang('t', 'revision 2021-01-01; typedef n { type uint8; }'),
  'dev.yang': yang('dev', 'import m { prefix m; } deviation /m:d { deviate not-supported; }'),
};
const m = { name: 'm', revision: '2020-01-01', feature: ['f', 'unheard-of'] };
const t = { name: 't', revision: '2020-01-01' };
const entry = (name, revision, more = '') => `<name>${name}</name><revision>${revision}</revision>${more}`;
const uris = [
  'urn:m?module=m&amp;revision=2020-01-01&amp;features=f&amp;deviations=dev',
  'urn:t?module=t&amp;revision=2020-01-01',
];
const hello = `<hello xmlns="${NETCONF}"><capabilities>${uris.map((uri) => `<capability>${uri}</capability>`).join('')}</capabilities></hello>`;
const state = `<modules-state xmlns="${LIBRARY}"><module/><module>${entry('m', m.revision, '<feature>f</feature><deviation><name>dev</name></deviation>')}</module>
<module>${entry('t', t.revision, '<conformance-type>import</conformance-type>')}</module></modules-state>`;
const LISTINGS = {
  hello,
  state,
  capture: `Welcome\n${hello.replace('2020', '2021')}]]>]]>\n#1\n<rpc-reply xmlns="${NETCONF}"><data>${state}</data></rpc-reply>\n##\n`,
  utf16: Buffer.from(`\uFEFF${state.replaceAll('\n', '\r\n')}`, 'utf16le'),
  nmda: JSON.stringify({
    'ietf-yang-library:yang-library': {
      'module-set': [
        { name: 'a', module: [{ ...m, deviation: ['dev'] }, { name: 'dev' }], 'import-only-module': [t] },
        { name: 'b', module: [{ name: 'absent' }] },
      ],
      schema: [{ name: 's', 'module-set': ['a'] }],
      datastore: [{ name: 'ietf-datastores:operational', schema: 's' }],
    },
  }),
};

test('every form of library gives the revisions, features and deviations', () => {
  const directories = [dirWith(FILES)];
  for (const [form, yangLibrary] of Object.entries(LISTINGS)) {
    const { model, errors } = compile({ yangLibrary, directories });
    assert.equal(errors, undefined, form);
    const accepts = ([name, value]) => model.validate(JSON.stringify({ [`m:${name}`]: value })).ok;
    const tried = [
      ['old', 5],
      ['f', 1],
      ['old', 6],
      ['new', 1],
      ['g', 1],
      ['d', 1],
    ];
    assert.deepEqual(tried.filter(accepts), tried.slice(0, 2), form);
  }
});

test('all that a library lists and the folders lack is told, and passed over when lenient', () => {
  const yangLibrary = state.replace(
    '<module/>',
    `<module>${entry('x', '')}</module><module>${entry('y', '')}</module>`,
  );
  const options = { yangLibrary, directories: [dirWith(FILES)] };
  assert.deepEqual(
    compile(options).errors.map(({ message }) => /"(.)"/.exec(message)[1]),
    ['x', 'y'],
  );
  assert.equal(compile({ ...options, lenient: true }).warnings.length, 2);
  const other = { ...options, yangLibrary: state.replace('2020-01-01', '2019-01-01') };
  assert.match(compile(other).errors[0].message, /"m@2019-01-01" is in none.* has the revision 2021-01-01/);
  assert.match(compile({ ...other, lenient: true }).warnings[0].message, /that one is used/);
});

test('a file that is no library is refused with its cause', () => {
  assert.match(compile({ yangLibrary: '{}' }).errors[0].message, /lists no module/);
  const [{ message, line }] = compile({ yangLibrary: state.replace('<name>t', '<name>../t') }).errors;
  assert.deepEqual([line, /is not the name of a module/.test(message)], [2, true]);
});

test('a damaged library is read or refused, and names no path', () => {
  for (const text of [LISTINGS.capture, LISTINGS.nmda, hello]) {
    holds([damaged(text, ['<', '"', '/', '../', '[', '{', '\n#', '&', ']]>]]>'])], (content) => {
      const error = thrownBy(() => {
        for (const { name } of readListing({ name: 'l', content }, 'operational')) assert.match(name, /^[\w.-]+$/);
      });
      assert.ok(error === undefined || error.name === 'SchemaError', error);
    });
  }
});

test('folders below a directory are searched after the directories themselves, and only once', () => {
  const typed = (type) => yang('m', `leaf a { type ${type}; }`);
  const first = dirWith({ 'a/b/m.yang': typed('string'), 'z/m.yang': typed('boolean'), '.git/m.yang': typed('empty') });
  symlinkSync(first, `${first}/a/loop`);
  const accepts = (directories, value) =>
    compile({ modules: ['m'], directories }).model.validate(`{"m:a": ${value}}`).ok;
  assert.ok(accepts([first], true));
  assert.ok(accepts([first, dirWith({ 'm.yang': typed('uint8') })], 1));
});

test('each revision is checked, and two cannot be implemented, in either order', async () => {
  const revision = (date, preset) => yang('m', `revision ${date}; leaf a { type uint8; default ${preset}; }`);
  const files = { 'm@2020-01-01.yang': revision('2020-01-01', 300), 'm@2021-01-01.yang': revision('2021-01-01', 3) };
  const cwd = dirWith(files);
  for (const names of [Object.keys(files), Object.keys(files).reverse()]) {
    const checked = await cli(['schema', 'check', ...names], { cwd });
    assert.match(
      checked.stdout,
      /^m@2021-01-01.yang: valid\nm@2020-01-01.yang:2:\d+: the default .*\nm@2020-01-01.yang: invalid\n$/,
    );
    assert.equal(checked.status, 1);
    const { status, stderr } = await cli(['validate', ...names.flatMap((name) => ['--module', name]), '-'], {
      cwd,
      input: '{}',
    });
    assert.match(stderr, /only one revision can be implemented/);
    assert.equal(status, 2);
  }
});

test("two commands check a configuration against an agent's modules", async (context) => {
  const { port, stateDir, adminKeyFile } = await startAgent(context);
  const cwd = dirWith({
    hosts: `[127.0.0.1]:${port} ${readFileSync(`${stateDir}/host_key.pub`, 'utf8')}`,
    'good.json': tacacsConfig({ server: [serverEntry('a', 49)] }),
    'unsupported.json': { 'ietf-system:system': { ntp: {} } },
  });
  const login = ['--server', `admin@127.0.0.1:${port}`, '--identity', adminKeyFile, '--known-hosts', 'hosts'];
  const fetched = await cli(['schema', 'fetch', ...login, 'device'], { cwd });
  assert.equal(fetched.status, 0, fetched.stderr);
  assert.match(fetched.stderr, /^(\d+)\/\1$/m);
  const { stdout } = await cli(
    ['validate', '--yang-library', 'device/yang-library.xml', 'good.json', 'unsupported.json'],
    { cwd },
  );
  assert.match(stdout, /^good.json: valid\n[\s\S]*feature "ntp", which is off/);
});

function serving(library, files, offers = []) {
  const answer = (operation, xml) => {
    if (operation === 'get') return `<data>${xml.includes('modules-state') ? library : ''}</data>`;
    if (operation === 'get-config') return '<data/>';
    const refusal = '<rpc-error><error-tag>invalid-value</error-tag></rpc-error>';
    if (operation !== 'get-schema') return xml.includes('<new') ? refusal : '<ok/>';
    const [, name, revision] = /<identifier>(.*)<\/identifier>(?:<version>(.*)<\/version>)?/.exec(xml);
    const file = Object.keys(files).find((path) => path.endsWith(`${name}${revision ? `@${revision}` : ''}.yang`));
    return file ? `<data><![CDATA[${files[file]}]]></data>` : refusal;
  };
  return { offers, answer };
}

test('without a library the hello is saved, imports are followed, and what is withheld is told', async (context) => {
  const files = { ...FILES, 't.yang': FILES['types/t@2020-01-01.yang'] };
  const login = await scriptedServer(context, serving('', files, [uris[0], 'urn:x?module=x', 'urn:y?module=../y']));
  const cwd = dirWith({});
  const { status, stderr } = await cli(['schema', 'fetch', ...login, 'd'], { cwd, input: PASSWORD });
  assert.match(stderr, /did not hand over x: invalid-value/);
  assert.equal(status, 1);
  assert.deepEqual(readdirSync(`${cwd}/d`).sort(), ['dev.yang', 'm@2020-01-01.yang', 't.yang', 'yang-library.xml']);
  const checked = await cli(['validate', '--lenient', '--yang-library', 'd/yang-library.xml', '-'], {
    cwd,
    input: '{"m:old": 1}',
  });
  assert.equal(checked.status, 0, checked.stderr);
});

test('conform tells of another revision, and skips what it changes', async (context) => {
  const suite = dirWith({
    'm.yang': FILES['m@2021-01-01.yang'],
    't.yang': FILES['types/t@2020-01-01.yang'],
    'suite.json': {
      modules: ['m.yang'],
      cases: [
        { name: 'renamed', valid: true, data: { 'm:new': 1 } },
        { name: 'same', valid: true, data: { 'm:f': 1 } },
      ],
    },
  });
  const run = async (files) => {
    const offers = ['urn:ietf:params:netconf:capability:validate:1.1'];
    return cli(['conform', suite, ...(await scriptedServer(context, serving(state, files, offers)))], {
      input: PASSWORD,
    });
  };
  const handed = await run(FILES);
  assert.match(
    handed.stderr,
    /has m@2020-01-01, and the suite the revision 2021-01-01; cases that this changes are skipped/,
  );
  assert.match(handed.stdout, /SKIP renamed[\s\S]*1 passed, 0 failed, 1 skipped/);
  const withheld = await run({});
  assert.match(withheld.stderr, /has m@2020-01-01.*cannot be taken into account/);
  assert.match(withheld.stdout, /FAIL renamed[\s\S]*the cause may be that the server has m@2020-01-01/);
});
