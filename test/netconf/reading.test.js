// Filters, with-defaults, NMDA, monitoring and the YANG library.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { projectDir } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';
import { until } from '../support/tacacs.js';
import {
  addUser,
  contact,
  contactOf,
  data,
  editConfig,
  get,
  getConfig,
  getSchema,
  list,
  lock,
  monitoring,
  nmda,
  ns,
  ok,
  refused,
  servers,
  tacacs,
} from './support.js';

const config = tacacsConfig({
  server: [serverEntry('a', 1), serverEntry('b', 2, { timeout: 5 }), serverEntry('c', 3, { timeout: 9 })],
});
const agent = await startAgent(undefined, { config });
const client = await agent.netconf({ timeoutMs: 600_000 });
after(() => client.close().then(() => agent.stop()));

const xpath = (select, declarations = '') => `<get><filter type="xpath"${declarations} select="${select}"/></get>`;
const timeouts = tacacs('<server><timeout/></server>');
const library = async (name, session = client) =>
  (await data(session, get(`<${name} xmlns="${ns('ietf-yang-library')}"/>`)))[name];

test('a subtree filter selects, and is never validated', async () => {
  assert.deepEqual(await servers(client, getConfig(tacacs('<server><port>2</port><timeout/></server>'))), [
    { name: 'b', port: '2', timeout: '5' },
  ]);
  for (const filter of [
    '',
    '<nothing xmlns="urn:example"/>',
    tacacs('<server><port>high</port></server>'),
    tacacs('<server><colour/></server>'),
  ])
    assert.equal(await data(client, getConfig(filter)), '');
});

test('an XPath filter takes declared prefixes, module names or bare names', async () => {
  for (const request of [
    xpath(
      '/s:system/t:tacacs-plus/t:server[t:port > 2]/t:timeout',
      ` xmlns:s="${ns('ietf-system')}" xmlns:t="${ns('ietf-system-tacacs-plus')}"`,
    ),
    xpath('/ietf-system:system/ietf-system-tacacs-plus:tacacs-plus/server[last()]/timeout'),
    xpath("//server[name='c']/timeout"),
    nmda(
      'get-data',
      'running',
      `<xpath-filter xmlns:t="${ns('ietf-system-tacacs-plus')}">//t:timeout[. = 9]</xpath-filter>`,
    ),
  ])
    assert.deepEqual(await servers(client, request), [{ name: 'c', timeout: '9' }]);
});

test('a filter that cannot be meant is refused', async () => {
  for (const select of ['/system[', '/nope:system', 'count(/system)'])
    await refused(client, xpath(select), 'invalid-value');
  await refused(client, '<get><filter type="xpath"/></get>', 'missing-attribute');
  await refused(client, '<get><filter select="/system"/></get>', 'unknown-attribute');
  await refused(client, '<get><filter type="regex"/></get>', 'bad-attribute');
  await refused(client, get('/system'), 'bad-element');
});

test('with-defaults has four modes, and explicit is the basic one', async () => {
  const request = (mode) =>
    getConfig(timeouts).replace(
      '</get-config>',
      `<with-defaults xmlns="${ns('ietf-netconf-with-defaults')}">\n ${mode}\n</with-defaults>$&`,
    );
  const read = async (xml) => (await servers(client, xml)).map(({ name, timeout }) => name + timeout).join();
  assert.equal(await read(getConfig(timeouts)), 'b5,c9');
  for (const [mode, expected] of Object.entries({
    explicit: 'b5,c9',
    trim: 'c9',
    'report-all': 'a5,b5,c9',
    'report-all-tagged': 'a5,b5,c9',
  }))
    assert.equal(await read(request(mode)), expected);
  const tag = 'xmlns:wd="urn:ietf:params:xml:ns:netconf:default:1.0" wd:default="true"';
  assert.deepEqual((await client.rpc(request('report-all-tagged'))).match(/<timeout.*?>/g), [
    `<timeout ${tag}>`,
    '<timeout>',
    '<timeout>',
  ]);
  await refused(client, request('all'), 'invalid-value');

  const toDefault = (value) =>
    editConfig(tacacs(`<server><name>c</name><timeout ${tag}>${value}</timeout></server>`), { target: 'candidate' });
  await refused(client, toDefault(9), 'invalid-value');
  await ok(client, toDefault(5));
  assert.equal(await read(getConfig(timeouts, 'candidate')), 'b5');
  await ok(client, '<discard-changes/>');
});

test('get-data reads each datastore, with origins from the operational one', async () => {
  const request = (datastore, more = '', filter = tacacs()) =>
    nmda('get-data', datastore, `<subtree-filter>${filter}</subtree-filter>${more}`);
  const first = async (...args) => (await servers(client, request(...args)))[0];
  assert.match(await client.rpc(request('running')), new RegExp(`<data xmlns="${ns('ietf-netconf-nmda')}">`));
  for (const datastore of ['running', 'candidate', 'intended'])
    assert.deepEqual(await first(datastore), { ...serverEntry('a', '1') });
  const inUse = await first('operational');
  assert.deepEqual([inUse.timeout, inUse.statistics.sessions], ['5', '0']);
  assert.deepEqual(Object.keys(await first('operational', '<config-filter>false</config-filter>')), [
    'name',
    'statistics',
    'health',
  ]);
  assert.equal((await first('operational', '<config-filter>true</config-filter>')).statistics, undefined);
  assert.equal((await first('running', '<with-defaults>report-all</with-defaults>')).timeout, '5');
  assert.deepEqual(await first('running', '<max-depth>2</max-depth>'), { name: 'a' });
  assert.equal((await first('running', '<max-depth>unbounded</max-depth>')).port, '1');
  assert.deepEqual(
    (await client.rpc(request('operational', '<with-origin/>', timeouts))).match(/(?<=origin=")[^"]+/g),
    ['or:intended', 'or:default'],
  );
  const of = async (name) =>
    (await servers(client, request('operational', `<${name}>or:default</${name}>`, timeouts)))
      .filter(({ timeout }) => timeout)
      .map((entry) => entry.name);
  assert.deepEqual([await of('origin-filter'), await of('negated-origin-filter')], [['a'], ['b', 'c']]);
  for (const args of [
    ['running', '<with-origin/>'],
    ['operational', '<with-defaults>trim</with-defaults>'],
    ['startup'],
    ['dynamic'],
  ])
    await refused(client, request(...args), 'invalid-value');
});

test('edit-data, lock and validate name a datastore by its identity', async () => {
  const on = (name, wrapper, datastore) =>
    `<${name}><${wrapper}><datastore xmlns="${ns('ietf-netconf-nmda')}" xmlns:ds="${ns('ietf-datastores')}">ds:${datastore}</datastore></${wrapper}></${name}>`;
  const edit = (datastore) => nmda('edit-data', datastore, `<config>${contact('by identity')}</config>`);
  await ok(client, on('lock', 'target', 'candidate'));
  await refused(client, lock('candidate'), 'lock-denied');
  await ok(client, edit('candidate'));
  assert.deepEqual([await contactOf(client, 'candidate'), await contactOf(client)], ['by identity', undefined]);
  for (const datastore of ['candidate', 'intended']) await ok(client, on('validate', 'source', datastore));
  await ok(client, on('unlock', 'target', 'candidate'));
  for (const request of [
    edit('intended'),
    edit('operational'),
    on('lock', 'target', 'operational'),
    on('validate', 'source', 'operational'),
  ])
    await refused(client, request, 'invalid-value');
});

test('monitoring counts sessions and messages', async () => {
  const before = await monitoring(client, 'statistics');
  const other = await agent.netconf();
  await refused(other, '<get>', 'malformed-message');
  await refused(other, '<kill-session/>', 'missing-element');
  const { 'login-time': since, ...own } = (await monitoring(other, 'sessions')).session.at(-1);
  assert.ok(since >= before['netconf-start-time']);
  assert.deepEqual(own, {
    'session-id': String(other.sessionId),
    transport: 'ncm:netconf-ssh',
    username: 'admin',
    'source-host': '127.0.0.1',
    'in-rpcs': '2',
    'in-bad-rpcs': '1',
    'out-rpc-errors': '2',
    'out-notifications': '0',
  });
  await (await agent.netconf()).close();
  other.destroy();
  await until(async () => list((await monitoring(client, 'sessions')).session).length === 1);
  const now = await monitoring(client, 'statistics');
  assert.deepEqual(
    ['in-sessions', 'dropped-sessions', 'in-bad-rpcs', 'out-rpc-errors'].map((name) => now[name] - before[name]),
    [2, 1, 1, 2],
  );
});

test('the hello, both forms of the library and the list of schemas agree', async () => {
  const [current, older] = [await library('yang-library'), await library('modules-state')];
  const ids = client.capabilities.flatMap(
    (uri) => /yang-library:1\..\?revision=2019-01-04&.*-id=(.*)/.exec(uri)?.[1] ?? [],
  );
  assert.deepEqual(ids, [older['module-set-id'], current['content-id']]);
  assert.deepEqual(
    current.datastore.map(({ name }) => name),
    ['ds:running', 'ds:candidate', 'ds:intended', 'ds:operational'],
  );
  const { module: implemented, 'import-only-module': imported } = current['module-set'];
  const model = implemented.find(({ name }) => name === 'ietf-system-tacacs-plus');
  assert.deepEqual([model.revision, model.deviation], ['2026-03-31', 'tacacs-agent-deviations']);
  const sorted = (modules) => modules.map(({ name, identifier }) => name ?? identifier).sort();
  assert.deepEqual(sorted(older.module), sorted([...implemented, ...imported]));
  assert.deepEqual(sorted((await monitoring(client, 'schemas')).schema), sorted(older.module));
});

test('get-schema gives the text in use, which --yang-dir replaces', async (t) => {
  const file = 'ietf-system@2014-08-06.yang';
  const bundled = readFileSync(`${projectDir}yang/${file}`, 'utf8');
  assert.equal(
    await data(client, getSchema('ietf-system', '<version>2014-08-06</version><format>yang</format>')),
    bundled,
  );
  for (const args of [
    ['ietf-sistem'],
    ['ietf-system', '<version>2000-01-01</version>'],
    ['ietf-system', '<format>yin</format>'],
  ])
    await refused(client, getSchema(...args), 'invalid-value');

  const [directory, own] = [scratchDir(), `// <ours> & "é" ]]>]]>\n${bundled}`];
  writeFileSync(`${directory}/${file}`, own);
  const other = await (await startAgent(t, { args: ['--yang-dir', directory] })).netconf({ framing: 'end-of-message' });
  assert.equal(await data(other, getSchema('ietf-system')), own);
  assert.notEqual((await library('yang-library', other))['content-id'], (await library('yang-library'))['content-id']);
});

test('each operation needs its own NACM right, except close-session', async (t) => {
  const strict = await startAgent(t, { config: { 'ietf-netconf-acm:nacm': { 'exec-default': 'deny' } } });
  const guest = await strict.netconf(await addUser(await strict.netconf(), 'guest'));
  for (const request of [
    '<get/>',
    getConfig(),
    editConfig(''),
    nmda('get-data', 'running'),
    nmda('edit-data', 'running', '<config/>'),
    getSchema('ietf-system'),
    lock('running'),
    '<commit/>',
  ]) {
    const error = await refused(guest, request, 'access-denied');
    assert.match(error['error-path'], new RegExp(`^/nc:rpc/\\w+:${/[\w-]+/.exec(request)}$`));
  }
  await ok(guest, '<close-session/>');
});
