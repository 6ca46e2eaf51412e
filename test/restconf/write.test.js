import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseStringPromise } from 'xml2js';
import { SECRET, serverEntry, TACACS } from '../support/agent.js';
import { needs } from '../support/peers.js';
import { assertRefused, DATA, NAMESPACE, SERVER, startRestconf, T, XML, yangPatch } from './support.js';

const body = (...args) => ({ [SERVER]: [serverEntry(...args)] });
const OPERATIONS = '/restconf/operations/tacacs-agent';

test('POST, PUT, PATCH and DELETE', needs('curl'), async (t) => {
  const { curl, order } = await startRestconf(t);
  const name = 'é /,=%?#\'"';
  const { status, headers } = await curl('POST', `${T}?insert=first`, body(name, 3));
  assert.equal(status, 201);
  assert.equal((await curl('GET', headers.location)).json[SERVER][0].name, name);
  assertRefused(await curl('POST', T, body(name, 3)), 409, 'resource-denied');
  const point = encodeURIComponent(headers.location.slice(DATA.length));
  assert.equal((await curl('PUT', `${T}/server=c?insert=after&point=${point}`, body('c', 4))).status, 201);
  assert.equal(await order(), `${name} c a b`);

  const xml = `<server xmlns="${NAMESPACE}"><name>c</name><timeout>9</timeout></server>`;
  assert.equal((await curl('PATCH', `${T}/server=c`, xml, { 'Content-Type': XML })).status, 204);
  const c = async () => (await curl('GET', `${T}/server=c?content=config`)).json[SERVER][0];
  assert.deepEqual(await c(), serverEntry('c', 4, { timeout: 9 }));
  assert.equal((await curl('PUT', `${T}/server=c`, body('c', 5))).status, 204);
  assert.deepEqual(await c(), serverEntry('c', 5));
  assert.equal((await curl('PATCH', `${T}/server=c/timeout`, { 'ietf-system-tacacs-plus:timeout': 2 })).status, 204);
  assert.equal((await curl('DELETE', `${T}/server=c/timeout`)).status, 204);
  assert.deepEqual(await c(), serverEntry('c', 5));

  assert.equal((await curl('DELETE', headers.location)).status, 204);
  assert.equal(await order(), 'c a b');
  const whole = (await curl('GET', `${DATA}?content=config`)).json;
  assert.equal((await curl('PUT', T, { [TACACS]: {} })).status, 204);
  assert.equal((await curl('GET', `${T}/server`)).status, 404);
  assert.equal((await curl('PUT', DATA, whole)).status, 204);
  assert.equal(await order(), 'c a b');
});

test('a refused edit names its fault and changes nothing', needs('curl'), async (t) => {
  const { curl } = await startRestconf(t, { settings: { limits: { messageBytes: 4096, nesting: 16 } } });
  const before = (await curl('GET', `${DATA}?content=config`)).text;
  const a = `${T}/server=a`;
  const big = JSON.stringify({ a: 'x'.repeat(5000) });
  const authentication = `${DATA}/ietf-system:system/authentication`;
  for (const [request, ...refusal] of [
    [['PUT', a, body('other', 9)], 400, 'invalid-value', /different entries/],
    [['PUT', `${a}/name`, { name: 'b' }], 400, 'invalid-value', /different entries/],
    [['PUT', a, serverEntry('a', 9)], 400, 'malformed-message', /write \{"ietf-system-tacacs-plus:server": \[/],
    [['PUT', a], 400, 'invalid-value', /needs a body/],
    [['PUT', `${T}/server`, body('a', 9)], 400, 'invalid-value', /one entry/],
    [['PUT', `${authentication}/user=typo/password`, { password: '$0$x' }], 404, 'data-missing'],
    [['PUT', `${a}/statistics`, { statistics: {} }], 405, 'operation-not-supported', /read-only/],
    [['PATCH', a, body('a', 1, { statistics: {} })], 400, 'unknown-element', /read-only/],
    [['PATCH', a, body('a', 1, { '@': { 'ietf-netconf:operation': 'delete' } })], 400, 'unknown-attribute'],
    [['PATCH', `${T}/server=c`, body('c', 9)], 404, 'data-missing', /PUT/],
    [['POST', T, { server: [serverEntry('c', 8), serverEntry('d', 9)] }], 400, 'malformed-message', /exactly one/],
    [['POST', T, body('c', 1)], 412, 'operation-failed'],
    [['POST', `${T}?insert=before`, body('c', 9)], 400, 'invalid-value', /point/],
    [['POST', `${T}?insert=after&point=${T.slice(DATA.length)}/server=z`, body('c', 9)], 400, 'bad-attribute'],
    [['POST', `${authentication}?insert=first`, { user: [{ name: 'u' }] }], 400, 'invalid-value', /user orders/],
    [['DELETE', `${T}/server=c`], 404, 'data-missing'],
    [['DELETE', `${T}/server`], 400, 'invalid-value', /one entry/],
    [['DELETE', `${a}/port`], 400, 'missing-element'],
    [['DELETE', `${a}/name`], 405, 'operation-not-supported'],
    [['DELETE', DATA], 405, 'operation-not-supported'],
    [['DELETE', `${a}?dryrun=true`], 400, 'invalid-value', /did you mean "dry-run"/],
    [['DELETE', `${a}?confirm-timeout=5`], 400, 'invalid-value', /persist/],
    [['PUT', DATA, '{"a": '], 400, 'malformed-message'],
    [['PUT', DATA, '[]'], 400, 'malformed-message'],
    [['PUT', DATA, Buffer.from('{"\xe9": 1}', 'latin1')], 400, 'malformed-message', /UTF-8/],
    [['PUT', DATA, '<config/>'], 400, 'malformed-message', /not JSON/],
    [['PUT', DATA, '['.repeat(100)], 413, 'too-big'],
    [['PUT', DATA, big], 413, 'too-big', /4096/],
    [['PUT', DATA, big, { 'Transfer-Encoding': 'chunked' }], 413, 'too-big'],
    [['PUT', DATA, '{}', { 'Content-Type': 'text/plain' }], 415, 'invalid-value'],
    [['PUT', DATA, '{}', { 'Content-Type': 'application/yang-patch+json' }], 415, 'invalid-value'],
  ])
    assertRefused(await curl(...request), ...refusal);
  const { error } = await curl('PATCH', a, '{"server": [{"name": "a",\n  "port": 70000}]}');
  assert.equal(error['error-path'], `${T.slice(DATA.length)}/server[name='a']/port`);
  assert.deepEqual([error['error-info']['tacacs-agent:line'], error['error-info']['tacacs-agent:column']], [2, 3]);
  assert.equal((await curl('GET', `${DATA}?content=config`)).text, before);
});

test('entity tags guard against a lost update', needs('curl'), async (t) => {
  const { curl } = await startRestconf(t);
  const a = `${T}/server=a`;
  const { etag } = (await curl('GET', a)).headers;
  assert.equal((await curl('GET', `${a}?content=config`, undefined, { 'If-None-Match': etag })).status, 304);
  assert.equal((await curl('GET', a, undefined, { 'If-None-Match': etag })).status, 200, 'the counters may have moved');
  await curl('DELETE', `${T}/server=b`);
  const changed = await curl('PUT', a, body('a', 7), { 'If-Match': etag });
  assert.equal(changed.status, 204);
  assert.equal(changed.headers.etag, (await curl('GET', a)).headers.etag);
  for (const headers of [
    { 'If-Match': etag },
    { 'If-None-Match': '*' },
    { 'If-Unmodified-Since': 'Sat, 01 Jan 2000 00:00:00 GMT' },
  ])
    assertRefused(await curl('PUT', a, body('a', 8), headers), 412, 'operation-failed');
  assert.equal((await curl('PUT', `${T}/server=c`, body('c', 8), { 'If-Match': '*' })).status, 412);
  assert.equal((await curl('PUT', `${T}/server=c`, body('c', 8), { 'If-None-Match': '*' })).status, 201);
});

test('YANG Patch', needs('curl'), async (t) => {
  const { curl, order } = await startRestconf(t);
  const edits = [
    { operation: 'create', target: '/server=c', value: body('c', 3) },
    { operation: 'insert', target: '/server=d', where: 'before', point: '/server=b', value: body('d', 4) },
    { operation: 'move', target: '/server=c', where: 'first' },
    { operation: 'merge', target: '/server=d/timeout', value: { timeout: 8 } },
    { operation: 'replace', target: '/server=b', value: body('b', 1) },
    { operation: 'delete', target: '/server=a' },
    { operation: 'remove', target: '/server=a/timeout' },
  ];
  const failed = await yangPatch(curl, T, [...edits, { operation: 'move', target: '/server=a' }]);
  const [{ 'edit-id': id, errors }] = failed.report['edit-status'].edit;
  assert.deepEqual([failed.status, id, errors.error[0]['error-tag']], [404, 'e8', 'data-missing']);
  const invalid = await yangPatch(curl, T, edits.slice(0, 5));
  assert.equal(invalid.report.errors.error[0]['error-app-tag'], 'data-not-unique');
  assert.equal(await order(), 'a b');

  assert.deepEqual((await yangPatch(curl, T, edits, { comment: 'new\u0007' })).report, { 'patch-id': 'p', ok: [null] });
  assert.equal(await order(), 'c d b');
  const { commit } = (await curl('POST', `${OPERATIONS}:list-commits`)).json['tacacs-agent:output'];
  assert.equal(commit.at(-1).comment, 'new\\u0007');

  const xml = `<yang-patch xmlns="urn:ietf:params:xml:ns:yang:ietf-yang-patch"><patch-id>x</patch-id>
    <edit><edit-id>1</edit-id><operation>merge</operation><target>/port</target>
    <value><port xmlns="${NAMESPACE}">77</port></value></edit></yang-patch>`;
  const { text } = await curl('PATCH', `${T}/server=c`, xml, { 'Content-Type': 'application/yang-patch+xml' });
  assert.deepEqual((await parseStringPromise(text))['yang-patch-status'].ok, ['']);
  assert.match((await curl('GET', `${T}/server=c/port`)).text, /:77\}/);

  for (const [edit, message] of [
    [{ operation: 'erase', target: '/server=c' }, /must be create, delete/],
    [{ operation: 'delete' }, /lacks ..target/],
    [{ operation: 'delete', target: '/server=c', value: {} }, /takes no/],
    [{ operation: 'delete', target: '/server=c', were: 'x' }, /did you mean/],
    [{ operation: 'merge', target: '/server=c' }, /needs a value/],
    [{ operation: 'delete', target: '/server' }, /one entry/],
    [{ operation: 'delete', target: '/server=c/statistics' }, /not configuration/],
    [{ operation: 'delete', target: '/server=c/name' }, /cannot be deleted/],
  ]) {
    const reply = await yangPatch(curl, T, [edit]);
    assert.equal(reply.status, 400, reply.text);
    assert.match(reply.text, message);
  }
  assert.equal((await yangPatch(curl, DATA, [{ operation: 'replace', target: '/', value: {} }])).status, 400);
  assert.equal(await order(), 'c d b');
});

test('a dry run validates and describes, without secrets, and changes nothing', needs('curl'), async (t) => {
  const { curl, order } = await startRestconf(t);
  const { status, json, text } = await curl('POST', `${T}?dry-run=true`, body('c', 3));
  assert.deepEqual([status, json['tacacs-agent:changes'].change[0].operation], [200, 'create']);
  assert.ok(!text.includes(SECRET));
  assert.equal((await curl('POST', `${T}?dry-run=true`, body('c', 1))).status, 412);
  assert.equal(await order(), 'a b');
});

test('NETCONF locks are respected', needs('curl'), async (t) => {
  const { agent, curl, order } = await startRestconf(t);
  const netconf = await agent.netconf();
  assert.match(await netconf.rpc('<lock><target><running/></target></lock>'), /<ok\/>/);
  assertRefused(await curl('DELETE', `${T}/server=a`), 409, 'in-use', /locked by NETCONF session 1/);
  assert.equal((await yangPatch(curl, T, [{ operation: 'delete', target: '/server=a' }])).status, 409);
  const input = { 'tacacs-agent:input': { id: '1' } };
  assertRefused(await curl('POST', `${OPERATIONS}:rollback`, input), 409, 'in-use');
  assert.equal((await agent.cli(['delete', `${T}/server=a`])).status, 1);
  assert.equal(await order(), 'a b');
  await netconf.rpc('<unlock><target><running/></target></unlock>');
  assert.equal((await curl('DELETE', `${T}/server=a?confirm-timeout=600&persist=token`)).status, 204);
  assert.match(await netconf.rpc('<cancel-commit><persist-id>token</persist-id></cancel-commit>'), /<ok\/>/);
  assert.equal(await order(), 'a b');
});

test('with a startup datastore, edits outlive a restart once they are confirmed', needs('curl'), async (t) => {
  const settings = { startup: true };
  const { agent, curl } = await startRestconf(t, { settings });
  const netconf = await agent.netconf();
  await netconf.rpc('<lock><target><startup/></target></lock>');
  assertRefused(await curl('POST', T, body('c', 3)), 409, 'in-use', /startup is locked/);
  await netconf.rpc('<unlock><target><startup/></target></unlock>');
  await curl('POST', T, body('c', 3));
  const saved = await netconf.rpc('<get-config><source><startup/></source></get-config>');
  assert.match(saved, /<name>c<\/name>/);
  await curl('POST', `${T}?confirm-timeout=3600&persist=one`, body('d', 4));
  await curl('POST', `${T}?persist-id=one`, body('e', 5));
  await curl('POST', `${OPERATIONS}:confirm-commit`);
  assert.equal((await curl('DELETE', `${T}/server=a?confirm-timeout=3600&persist=two`)).status, 204);
  await agent.stop('SIGKILL');
  const { order } = await startRestconf(t, { settings, stateDir: agent.stateDir });
  assert.equal(await order(), 'a b c d e');
});

test('operations and actions reach the lab server, and the metrics count them', needs('curl'), async (t) => {
  const settings = { metrics: { listen: '127.0.0.1:0' } };
  const { agent, curl } = await startRestconf(t, { config: undefined, settings, args: ['--lab'] });
  const { LAB_USERS } = await import('../../dist/agent/login/lab-users.js');
  const login = (password) => ({ 'tacacs-agent:input': { user: 'alice', password } });
  const passed = await curl('POST', `${OPERATIONS}:authenticate`, login(LAB_USERS.alice.password));
  assert.equal(passed.json['tacacs-agent:output'].status, 'pass');
  const xml = '<input xmlns="urn:tacacs-agent:yang:tacacs-agent"><user>alice</user><password>no</password></input>';
  const failed = await curl('POST', `${OPERATIONS}:authenticate`, xml, { 'Content-Type': XML });
  assert.equal((await parseStringPromise(failed.text)).output.status[0]._, 'fail');
  assertRefused(await curl('POST', `${OPERATIONS}:authenticate`, login()), 400, 'missing-element');
  assertRefused(await curl('POST', `${OPERATIONS}:authenticate`, { user: 'a' }), 400, 'malformed-message', /:input/);
  assertRefused(await curl('POST', `${T}/server=z/tacacs-agent:test`), 404, 'data-missing');

  await curl('POST', T, body('a"b\\c\nd', 1));
  const metrics = async (path = '/metrics') => (await fetch(`http://${agent.listening.metrics}${path}`)).text();
  const lines = (await metrics()).split('\n');
  for (const line of [
    '# TYPE tacacs_agent_server_sessions_total counter',
    'tacacs_agent_server_up{server="lab"} 1',
    String.raw`tacacs_agent_server_sessions_total{server="a\"b\\c\nd"} 0`,
  ])
    assert.ok(lines.includes(line), line);
  assert.match(lines.join('\n'), /sessions_total\{server="lab"\} [1-9]/);
  assert.doesNotMatch(await metrics('/'), /tacacs_agent/);

  const since = async () => (await curl('GET', `${T}/server=lab/statistics/discontinuity-time`)).text;
  const started = await since();
  assert.equal((await curl('POST', `${T}/server=lab/tacacs-agent:reset-counters`)).status, 204);
  assert.notEqual(await since(), started);
});

test(
  'a long YANG Patch has the outcome of its edits one by one, and names the first that fails',
  needs('curl'),
  async (t) => {
    const { curl, order } = await startRestconf(t);
    const names = Array.from({ length: 100 }, (_, index) => `s${index}`);
    const create = (name, index) => ({
      operation: 'create',
      target: `/server=${name}`,
      value: { server: [serverEntry(name, 100 + index)] },
    });
    const timeout = (name) => ({ operation: 'replace', target: `/server=${name}/timeout`, value: { timeout: 9 } });
    const edits = [
      ...names.map(create),
      ...names.map(timeout),
      { operation: 'remove', target: '/server=absent/timeout' },
      { operation: 'delete', target: '/server=a' },
    ];
    const failed = await yangPatch(curl, T, edits.with(70, create('b', 0)).with(90, create('a', 0)));
    assert.deepEqual(
      [failed.status, failed.report['edit-status'].edit[0]['edit-id'], await order()],
      [409, 'e71', 'a b'],
    );
    assert.equal((await yangPatch(curl, T, edits)).status, 200);
    assert.equal(await order(), ['b', ...names].join(' '));
    assert.equal((await curl('GET', `${T}?content=config`)).text.split('"timeout":9').length - 1, 100);
  },
);

test('the limit on elements applies to JSON', needs('curl'), async (t) => {
  const { curl } = await startRestconf(t, { settings: { limits: { messageElements: 100 } } });
  assertRefused(await curl('PATCH', T, `{"a":[${'[],'.repeat(100)}0]}`), 413, 'too-big', /more than 100 values/);
});
