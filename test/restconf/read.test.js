import assert from 'node:assert/strict';
import { statSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { parseStringPromise } from 'xml2js';
import { SECRET, TACACS } from '../support/agent.js';
import { run } from '../support/cli.js';
import { needs, referenceYangDir } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';
import { assertRefused, DATA, NAMESPACE, SERVER, startRestconf, T, XML } from './support.js';

test('retrieval', needs('curl'), async (t) => {
  const { agent, curl } = await startRestconf(t);
  const server = async (query) => (await curl('GET', `${T}/server=a?${query}`)).json[SERVER][0];

  await t.test('only the owner can use the socket', () => {
    assert.equal(statSync(`${agent.stateDir}/restconf.sock`).mode & 0o777, 0o600);
  });

  await t.test('discovery leads from host-meta to the operations and capabilities', async () => {
    const { XRD } = await parseStringPromise((await curl('GET', '/.well-known/host-meta')).text);
    const root = XRD.Link[0].$.href;
    assert.deepEqual((await curl('GET', root)).json, {
      'ietf-restconf:restconf': { data: {}, operations: {}, 'yang-library-version': '2019-01-04' },
    });
    const operations = (await curl('GET', `${root}/operations`)).json['ietf-restconf:operations'];
    assert.deepEqual(operations['tacacs-agent:authenticate'], [null]);
    const inXml = await curl('GET', `${root}/operations`, undefined, { Accept: XML });
    assert.match(inXml.text, /<authenticate xmlns="urn:tacacs-agent:yang:tacacs-agent"\/>/);
    const capabilities = await curl('GET', `${DATA}/ietf-restconf-monitoring:restconf-state/capabilities`);
    assert.match(capabilities.text, /defaults:1.0\?basic-mode=explicit.*yang-patch:1.0/);
    assert.match((await curl('GET', `${DATA}/ietf-yang-library:modules-state`)).text, /ietf-restconf-monitoring/);
  });

  await t.test('content, depth, fields and with-defaults', async () => {
    assert.deepEqual(Object.keys(await server('content=nonconfig')), ['name', 'statistics', 'tacacs-agent:health']);
    assert.equal((await server('content=config')).statistics, undefined);
    assert.deepEqual((await server('depth=2')).statistics, {});
    assert.deepEqual(await server('fields=port;statistics(sessions;messages-sent)'), {
      name: 'a',
      port: 1,
      statistics: { 'messages-sent': '0', sessions: '0' },
    });
    assert.equal((await server('depth=unbounded')).timeout, undefined);
    assert.equal((await server('with-defaults=report-all')).timeout, 5);
    assert.deepEqual((await server('with-defaults=report-all-tagged'))['@timeout'], {
      'ietf-netconf-with-defaults:default': true,
    });
    assert.deepEqual((await curl('GET', `${DATA}?depth=1`)).json, { 'ietf-restconf:data': {} });
    assert.deepEqual((await curl('GET', `${T}/server=a/timeout`)).json, { 'ietf-system-tacacs-plus:timeout': 5 });
  });

  await t.test('omit-secrets leaves them out, and counts them', async () => {
    assert.equal((await server('content=config'))['shared-secret'], SECRET);
    const { text, headers } = await curl('GET', `${DATA}?omit-secrets=true&fields=ietf-system:system`);
    assert.equal(headers['secrets-omitted'], '2');
    assert.doesNotMatch(text, /shared-secret/);
  });

  await t.test('HEAD, OPTIONS and Accept', async () => {
    const [get, head] = [await curl('GET', T), await curl('HEAD', T)];
    assert.deepEqual({ ...head.headers, date: '' }, { ...get.headers, date: '' });
    assert.equal(head.text, '');
    const { headers } = await curl('OPTIONS', T);
    assert.equal(headers.allow, 'GET, POST, PUT, PATCH, DELETE, HEAD, OPTIONS');
    assert.match(headers['accept-patch'], /yang-patch\+json/);
    assert.equal((await curl('OPTIONS', `${T}/server=a/statistics`)).headers.allow, 'GET, HEAD, OPTIONS');
    const xml = await curl('GET', `${T}/server=a`, undefined, { Accept: `application/yang-data+json;q=0.5, ${XML}` });
    assert.equal(xml.headers['content-type'], XML);
    assert.equal((await parseStringPromise(xml.text)).server.$.xmlns, NAMESPACE);
    assertRefused(await curl('GET', T, undefined, { Accept: 'text/html' }), 406, 'invalid-value');
  });

  await t.test('an error in XML declares the prefixes of its path', async () => {
    const { text, status } = await curl('GET', `${T}/server=%3C%26`, undefined, { Accept: XML });
    const [path] = (await parseStringPromise(text)).errors.error[0]['error-path'];
    const [, prefix] = /\/([\w-]+):server\[\1:name='<&'\]$/.exec(path._);
    assert.deepEqual([status, path.$[`xmlns:${prefix}`]], [404, NAMESPACE]);
    assert.equal((await curl('GET', `${T}/server`, undefined, { Accept: XML })).status, 400);
  });

  await t.test('wrong paths and parameters', async () => {
    for (const [path, status, message] of [
      [`${T}/server=nobody`, 404, /no data/],
      ['/restconf/dta', 404, /under \/restconf\/data/],
      [`${T}/sever=a`, 400, /did you mean "server"/],
      [`${DATA}/system`, 400, /write "ietf-system:system"/],
      [`${DATA}/${TACACS}`, 400, /did you mean \/ietf-system:system\/ietf-system-tacacs-plus:tacacs-plus\?/],
      [`${T}/server/port`, 400, /write server=NAME/],
      [`${T}/server=a,b`, 400, /%2C/],
      [`${T}/server=100%`, 400, /%25/],
      [`${T}=x`, 400, /no keys/],
      [`${T}?dept=1`, 400, /did you mean "depth"/],
      [`${T}?depth=0`, 400, /1 to 65535/],
      [`${T}?depth=1&depth=2`, 400, /twice/],
      [`${T}?content=state`, 400, /config, nonconfig or all/],
      [`${T}?fields=server(port`, 400, /expected "\)"/],
      [`${T}?insert=first`, 400, /no query parameter/],
    ])
      assertRefused(await curl('GET', path), status, 'invalid-value', message);
    assertRefused(await curl('GET', '/restconf/operations/tacacs-agent:account'), 405, 'operation-not-supported');
  });

  await t.test('yanglint accepts both encodings', needs('yanglint', 'shared'), async () => {
    for (const format of ['json', 'xml']) {
      const file = `${scratchDir()}/system.${format}`;
      const path = `${DATA}/ietf-system:system?content=config&fields=${TACACS}`;
      const { text } = await curl('GET', path, undefined, { Accept: `application/yang-data+${format}` });
      assert.match(text, /127\.0\.0\.1/);
      writeFileSync(file, text);
      const script = 'yanglint -t config -p "$1" "$1"/ietf-system@*.yang "$1"/ietf-system-tacacs-plus@2026*.yang "$2"';
      const { status, stderr } = await run('sh', ['-c', script, 'sh', referenceYangDir, file]);
      assert.equal(status, 0, stderr);
    }
  });
});
