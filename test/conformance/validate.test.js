import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cli } from '../support/cli.js';
import { config, configXml, dirWith, NETCONF, SERVER_XML, server, TACACS_PATH } from '../support/instances.js';

async function validate(files, ...options) {
  const names = Object.keys(files).filter((name) => !name.endsWith('.yang') && !options.includes(name));
  const result = await cli(['validate', '--output', 'json', ...options, ...names], { cwd: dirWith(files) });
  const reports = result.stdout.split('\n').filter(Boolean).map(JSON.parse);
  const tags = Object.fromEntries(reports.map(({ file, errors }) => [file, errors.map(({ tag }) => tag).join(' ')]));
  return { ...result, reports, tags };
}

const MODULE = `module t { yang-version 1.1; namespace "urn:t"; prefix t; feature f;
  leaf extra { if-feature f; type string; }
  list box { key id; leaf id { type string; }
    action open { input { leaf force { type uint8; mandatory true; } } output { leaf done { type boolean; mandatory true; } } } }
  rpc ping { input { leaf box { type leafref { path "/box/id"; } } } output { leaf time { type uint8; } } }
  notification alarm { leaf level { type uint8; mandatory true; } } }`;
const withModule = (files, ...options) => validate({ 't.yang': MODULE, ...files }, '--module', 't.yang', ...options);

test('every fault is reported with its place, rule and hint', async () => {
  const { status, reports } = await validate({ 'a.json': config(server({ port: undefined, timeout: 0, timout: 3 })) });
  assert.equal(status, 1);
  const entry = `${TACACS_PATH}/server[name='a']`;
  const [{ valid, errors }] = reports;
  assert.equal(valid, false);
  assert.deepEqual(
    errors.map(({ tag, path, line, column, rule }) => [tag, path, line, column, rule?.text]),
    [
      ['missing-element', `${entry}/port`, 5, 9, 'mandatory true'],
      ['invalid-value', `${entry}/timeout`, 10, 11, 'range 1..max'],
      ['unknown-element', entry, 11, 11, undefined],
    ],
  );
  assert.match(errors[0].message, /49.*300.*migrate/);
  assert.equal(errors[1].source, '"timeout": 0,');
  assert.equal(errors[2].hint, 'did you mean "timeout"?');
});

test('text output points at the fault, without colour in a pipe', async () => {
  const { stdout, status } = await cli(['validate', '-'], { input: configXml(`${SERVER_XML}\n<timeout>x</timeout>`) });
  assert.equal(status, 1);
  assert.match(stdout, /^standard input:4:1: error: .*\n {4}4 \| <timeout>x<\/timeout>.*\n {6}\| \^\n {2}path: /);
  assert.match(stdout, /standard input: invalid, 1 error\n$/);
  assert.ok(!stdout.includes('\u001b'));
});

test('malformed content is a verdict; an unreadable file is not, and stops no other', async () => {
  const files = { 'bad.json': '{"a":1,}', 'good.xml': configXml() };
  assert.equal((await validate(files)).status, 1);
  const { status, stderr, reports } = await validate(files, 'absent.json');
  assert.equal(status, 2);
  assert.match(stderr, /cannot read absent.json/);
  assert.deepEqual(
    reports.map(({ file, valid }) => [file, valid]),
    [
      ['absent.json', false],
      ['bad.json', false],
      ['good.xml', true],
    ],
  );
});

test('a module that does not compile is wrong usage', async () => {
  const { status, stderr } = await validate({ 'm.yang': 'module m {', 'a.json': '{}' }, '--module', 'm.yang');
  assert.equal(status, 2);
  assert.match(stderr, /m\.yang:1/);
});

test('files as people have them give the clean result', async () => {
  const xml = configXml();
  const json = JSON.stringify(config(server()), null, 2);
  const note = "NOTE: '\\' line wrapping per RFC 8792";
  const { tags, status } = await validate({
    bom: `\uFEFF${json}`,
    utf16: Buffer.from(`\uFEFF${xml}`.replaceAll('\n', '\r\n'), 'utf16le'),
    latin1: Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${xml.replace('>a<', '>é<')}`, 'latin1'),
    cdata: xml.replace('49', '<!-- default --><![CDATA[49]]>'),
    reply: `<rpc-reply xmlns="${NETCONF}" message-id="1"><data>${xml}</data></rpc-reply>\n]]>]]>\n`,
    restconf: `{"ietf-restconf:data":${json}}`,
    set: `{"ietf-yang-instance-data:instance-data-set":{"name":"x","content-data":${json}}}`,
    folded: `   ===== ${note} =====\n\n${json.replace('authentication', 'authen\\\n   tication')}`,
  });
  assert.deepEqual(Object.values(tags), new Array(8).fill(''));
  assert.equal(status, 0);
});

test('what the standards forbid is named', async () => {
  const causes = {
    'duplicate member': '{"a":1,"a":2}',
    'trailing comma': '{"a":[1,]}',
    comments: '// ours\n{}',
    'block of code': '```json\n{}\n```',
    'not valid UTF-8': Buffer.from('{"é":1}', 'latin1'),
    'an error, not data': `<rpc-reply xmlns="${NETCONF}"><rpc-error/></rpc-reply>`,
  };
  const { reports } = await validate(causes);
  assert.equal(reports.length, 6);
  for (const { file, errors } of reports) assert.ok(errors[0].message.includes(file), errors[0].message);
});

test('a fault after a folded line is placed in the file as it is', async () => {
  const text = `NOTE: '\\' line wrapping per RFC 8792\n\n{"ietf-system:sys\\\n  tem": {"bad": 1}}`;
  const [{ errors }] = (await validate({ text })).reports;
  assert.deepEqual([errors[0].line, errors[0].column], [4, 10]);
});

test('merged files refer to each other, and a fault names its own file', async () => {
  const files = {
    'servers.json': config(server({ 'source-interface': 'eth0' })),
    'if.xml': `<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces"><interface><name>eth0</name>
      <type xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">t:other</type></interface></interfaces>`,
  };
  assert.equal((await validate(files)).tags['servers.json'], 'data-missing');
  assert.equal((await validate(files, '--merge')).status, 0);
  const { reports } = await validate({ ...files, 'more.json': config(server({ name: 'b' })) }, '--merge');
  assert.deepEqual(
    reports[0].errors.map(({ appTag, file, line }) => [appTag, file, line]),
    [['data-not-unique', 'more.json', 5]],
  );
});

test('each type admits what it should', async () => {
  const files = {
    state: config(server({ statistics: { sessions: '1' } })),
    partial: config({ name: 'a' }),
    request: `<rpc xmlns="${NETCONF}" message-id="1"><edit-config><target><running/></target><config>
      ${configXml('<name>a</name>', ` xmlns:nc="${NETCONF}" nc:operation="delete"`)}</config></edit-config></rpc>`,
  };
  const valid = async (type) =>
    (await validate(files, '--type', type)).reports.filter((each) => each.valid).map(({ file }) => file);
  assert.deepEqual(await valid('data'), ['state']);
  assert.deepEqual(await valid('get'), ['state', 'partial']);
  assert.deepEqual(await valid('get-config'), ['partial']);
  assert.deepEqual(await valid('edit'), ['partial', 'request']);
  assert.match((await validate(files)).reports[0].errors[0].hint, /--type data/);
});

test('a module that data has nothing of owes its configuration but not its state', async () => {
  const module = (config) =>
    `module m { namespace "urn:m"; prefix m; leaf x { type string; mandatory true; config ${config}; } }`;
  const check = (config) => validate({ 'm.yang': module(config), a: '{}' }, '--type', 'data', '--module', 'm.yang');
  assert.equal((await check(false)).tags.a, '');
  assert.equal((await check(true)).tags.a, 'missing-element');
});

test('features can be selected', async () => {
  const files = { a: { 't:extra': 'x' } };
  assert.equal((await withModule(files, '--features', 't:f')).status, 0);
  assert.equal((await withModule(files, '--features', 't:')).tags.a, 'unknown-element');
  assert.equal((await withModule(files, '--features', 't:g')).status, 2);
});

test('requests are checked bare and in their envelopes', async () => {
  const action = (input) =>
    `<rpc xmlns="${NETCONF}"><action xmlns="urn:ietf:params:xml:ns:yang:1"><box xmlns="urn:t"><id>1</id><open>${input}</open></box></action></rpc>`;
  const files = {
    store: { 't:box': [{ id: '1' }] },
    action: action('<force>1</force>'),
    lacking: action(''),
    found: { 't:ping': { box: '1' } },
    dangling: { 't:ping': { box: '2' } },
    stray: { 't:ping': {}, 't:extra': 'x' },
    none: {},
  };
  assert.deepEqual((await withModule(files, '--type', 'rpc', '--datastore', 'store')).tags, {
    action: '',
    lacking: 'missing-element',
    found: '',
    dangling: 'data-missing',
    stray: 'unknown-element',
    none: 'missing-element',
  });
});

test('a reply needs its operation named, unless it names it', async () => {
  const files = {
    netconf: `<rpc-reply xmlns="${NETCONF}"><done xmlns="urn:t">true</done></rpc-reply>`,
    ok: `<rpc-reply xmlns="${NETCONF}"><ok/></rpc-reply>`,
    restconf: { 't:output': { done: 1 } },
    bare: { 't:ping': { time: 1 } },
  };
  const { tags } = await withModule(files, '--type', 'reply', '--operation', "/t:box[id='1']/open");
  assert.deepEqual(tags, { netconf: '', ok: 'missing-element', restconf: 'invalid-value', bare: '' });
  const { status, stderr } = await withModule(files, '--type', 'reply');
  assert.equal(status, 2);
  assert.match(stderr, /add --operation/);
});

test('notifications are checked with their event time', async () => {
  const netconf = (time) =>
    `<notification xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"><eventTime>${time}</eventTime><alarm xmlns="urn:t"><level>1</level></alarm></notification>`;
  const files = {
    netconf: netconf('2026-01-01T00:00:00Z'),
    untimely: netconf('yesterday'),
    restconf: { 'ietf-restconf:notification': { eventTime: '2026-01-01T00:00:00Z', 't:alarm': {} } },
  };
  const { tags } = await withModule(files, '--type', 'notification');
  assert.deepEqual(tags, { netconf: '', untimely: 'malformed-message', restconf: 'missing-element' });
});
