import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { modelFor } from '../../dist/conformance/check/model.js';
import { convert } from '../../dist/conformance/convert/convert.js';
import { cli, run } from '../support/cli.js';
import { schemaOf } from '../support/data.js';
import { config, configXml, dirWith, NETCONF, SECRET, SERVER_XML, server } from '../support/instances.js';
import { needs, projectDir } from '../support/peers.js';

const standard = modelFor('data', {});

function converted(content, to, { schema = standard, ...options } = {}) {
  const text = typeof content === 'string' ? content : JSON.stringify(content);
  return convert(schema, { name: 'f', content: text }, { to, ...options });
}

function assertRoundTrip(json, options) {
  const xml = converted(json, 'xml', options);
  assert.deepEqual(xml.errors, []);
  assert.deepEqual(JSON.parse(converted(xml.text, 'json', options).text), json);
  return xml.text;
}

test('the command converts both ways, and refuses what does not fit the modules', async () => {
  const json = await cli(['convert', '--to', 'json', '-'], { input: `<data>${configXml()}</data>` });
  assert.deepEqual(JSON.parse(json.stdout), config(server()));
  assert.match(json.stderr, /envelope \(data\)/);
  const refused = await cli(['convert', '--to', 'xml', '-'], {
    input: JSON.stringify(config(server({ key: SECRET }))),
  });
  assert.deepEqual([refused.status, refused.stdout], [1, '']);
  assert.match(refused.stderr, /unknown member "key"/);
  assert.ok(!refused.stderr.includes(SECRET));
});

test("the agent's own nodes convert too", async () => {
  const json = {
    'ietf-system:system': {
      'ietf-system-tacacs-plus:tacacs-plus': { 'tacacs-agent:options': { 'require-tls': true } },
    },
  };
  assert.match(
    (await cli(['convert', '--to', 'xml', '-'], { input: JSON.stringify(json) })).stdout,
    /<require-tls>true</,
  );
});

test('every valid case of the suite survives a round trip', () => {
  const { cases } = JSON.parse(readFileSync(`${projectDir}suites/rfc9950/suite.json`, 'utf8'));
  const valid = cases.filter(({ valid, data }) => valid && data && !JSON.stringify(data).includes('{}'));
  assert.ok(valid.length > 20);
  for (const { data } of valid) assertRoundTrip(data);
});

test('order, state, metadata and awkward text are kept', () => {
  const origin = { 'ietf-origin:origin': 'ietf-origin:learned' };
  assertRoundTrip(
    config(
      server({ name: 'z', '@': origin, statistics: { sessions: '18446744073709551615' } }),
      server({
        name: ' <&>\r\n"é😀 ',
        '@port': origin,
        timeout: 5,
        '@timeout': { 'ietf-netconf-with-defaults:default': true },
      }),
    ),
  );
  assertRoundTrip({});
});

test('the attributes of an edit are kept', () => {
  const edit = config(
    { name: 'a', '@': { 'ietf-netconf:operation': 'delete' } },
    { name: 'b', '@': { 'yang:insert': 'after', 'yang:key': `[name="it's"]` } },
  );
  edit['ietf-system:system']['dns-resolver'] = {
    search: ['a.example'],
    '@search': [{ 'yang:insert': 'before', 'yang:value': 'b.example' }],
  };
  assert.match(assertRoundTrip(edit), /yang:key="\[sys-tcs-plus:name=&quot;it's&quot;\]"/);
});

test('an instance data set keeps its header, unless asked not to', () => {
  const set = (more) => ({
    'ietf-yang-instance-data:instance-data-set': {
      name: 'lab',
      'content-schema': { module: ['ietf-system@2014-08-06'] },
      description: ['one', 'two'],
      datastore: 'ietf-datastores:running',
      revision: [{ date: '2026-01-01', description: 'first' }],
      'content-data': config(server()),
      ...more,
    },
  });
  assertRoundTrip(set());
  assert.match(converted(set({ 'acme:owner': 'x' }), 'xml').errors[0].error.message, /"acme:owner".*--bare/);
  assert.deepEqual(JSON.parse(converted(set({ 'acme:owner': 'x' }), 'json', { bare: true }).text), config(server()));
});

test('operations and notifications convert', () => {
  assertRoundTrip(
    { 'ietf-system:set-current-datetime': { 'current-datetime': '2026-01-01T00:00:00Z' } },
    { kind: 'rpc' },
  );
  const event = { 'ietf-netconf-notifications:netconf-session-start': { username: 'u', 'session-id': 1 } };
  assertRoundTrip(
    { 'ietf-restconf:notification': { eventTime: '2026-01-01T00:00:00Z', ...event } },
    { kind: 'notification' },
  );
});

test('what would be lost is refused', () => {
  const origin = { '@': { 'ietf-origin:origin': 'ietf-origin:learned' } };
  assert.match(
    converted({ 'ietf-system:system': { clock: origin } }, 'xml').errors[0].error.message,
    /attribute would be lost/,
  );
  const schema = schemaOf('anyxml blob;');
  assertRoundTrip({ 't:blob': { a: ['1', '2'] } }, { schema });
  assert.match(converted({ 't:blob': { a: [1] } }, 'xml', { schema }).errors[0].error.message, /would change/);
  assert.match(
    converted('<blob xmlns="urn:t"><a/><b/><a/></blob>', 'json', { schema }).errors[0].error.message,
    /would change/,
  );
  assert.match(converted('<blob xmlns="urn:t">a<b/></blob>', 'json', { schema }).errors[0].error.message, /mixes text/);
});

test('yanglint reads our XML as the JSON that it came from', needs('yanglint'), async () => {
  const json = config(server({ name: 'z', 'single-connection': true }), server({ port: 50 }));
  const dir = dirWith({ 'out.xml': converted(json, 'xml').text });
  const module = `${projectDir}yang/ietf-system-tacacs-plus@2026-03-31.yang`;
  const { stdout } = await run('yanglint', [
    '-i',
    '-p',
    `${projectDir}yang`,
    '-t',
    'config',
    '-f',
    'json',
    module,
    `${dir}/out.xml`,
  ]);
  assert.deepEqual(JSON.parse(stdout), json);
});

test('a leaf that an edit deletes needs no value', () => {
  const xml = configXml(`${SERVER_XML}<timeout xmlns:nc="${NETCONF}" nc:operation="remove"/>`);
  assert.match(converted(converted(xml, 'json').text, 'xml').text, /<timeout [^>]*operation="remove"\/>/);
});
