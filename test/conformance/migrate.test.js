import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cli, run } from '../support/cli.js';
import { config, configXml, dirWith, NETCONF, SECRET, SERVER_XML, server } from '../support/instances.js';
import { needs, referenceYangDir } from '../support/peers.js';

const migrate = (input) =>
  cli(['migrate', '-'], {
    input: typeof input === 'object' && !Buffer.isBuffer(input) ? JSON.stringify(input, null, 2) : input,
  });
const old = (fields) => server({ port: undefined, ...fields });
const oldXml = SERVER_XML.replace('<port>49</port>', '');

test('a server without a port gets 49, and the result is valid', async () => {
  const { stdout, stderr, status } = await migrate(
    config(old({ 'source-ip': '192.0.2.12', timeout: 10 }), server({ name: 'b', port: 50 })),
  );
  assert.equal(status, 0);
  const expected = config(server({ 'source-ip': '192.0.2.12', timeout: 10 }), server({ name: 'b', port: 50 }));
  assert.equal(stdout, `${JSON.stringify(expected, null, 2)}\n`);
  assert.match(stderr, /^changed: server "a": added port 49.*\n.*1 change, valid/);
  assert.equal((await cli(['validate', '-'], { input: stdout })).status, 0);
  const again = await migrate(stdout);
  assert.deepEqual([again.stdout, /0 changes/.test(again.stderr)], [stdout, true]);
});

test('XML keeps its envelope, comments, prefixes and the data of other modules', async () => {
  const wrap = (content) => `<config><!-- ours -->${configXml(content)}<x xmlns="urn:acme">é</x></config>\n`;
  const declaration = ' xmlns:t="urn:ietf:params:xml:ns:yang:ietf-system-tacacs-plus"';
  const address = `<t:address${declaration}>192.0.2.1</t:address>`;
  const content = oldXml.replace(/<address>.*<\/address>/, address);
  const prolog = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>\n`;
  const { stdout, stderr, status } = await migrate(Buffer.from(prolog('ISO-8859-1') + wrap(content), 'latin1'));
  assert.equal(stdout, prolog('UTF-8') + wrap(content.replace(address, `${address}<t:port${declaration}>49</t:port>`)));
  assert.match(stderr, /"urn:acme" is kept/);
  assert.equal(status, 0);
});

test('what only the operator can settle is reported at its place in the original', async () => {
  const tls = { 'shared-secret': undefined, 'server-authentication': { 'tls13-epsks': [null] } };
  const { stdout, stderr, status } = await migrate(config(old(), old({ name: 'b' }), old({ name: 'c', ...tls })));
  assert.equal(status, 1);
  assert.equal(stdout.match(/"port": 49/g).length, 2);
  assert.match(stderr, /input:11:9: error: .*unique[\s\S]*Join the two entries[\s\S]*input:17:9: [\s\S]*TLS uses 300/);
  assert.ok(!stderr.includes(SECRET));
});

test('state data and the header of an instance data set are carried over', async () => {
  const set = (revision, entry) => ({
    'ietf-yang-instance-data:instance-data-set': {
      'content-schema': { module: [`ietf-system-tacacs-plus@${revision}`] },
      'content-data': config(entry({ statistics: { sessions: '1' } })),
    },
  });
  const { stdout, status } = await migrate(set('2021-08-05', old));
  assert.deepEqual([JSON.parse(stdout), status], [set('2026-03-31', server), 0]);
});

test('an edit or a malformed file gives no output', async () => {
  for (const input of [configXml(oldXml, ` xmlns:nc="${NETCONF}" nc:operation="merge"`), '{"a":']) {
    const { stdout, status } = await migrate(input);
    assert.deepEqual([stdout, status], ['', 1]);
  }
});

test(
  'to yanglint, the input under RFC 9105 means what the output does under RFC 9950',
  needs('yanglint', 'shared'),
  async () => {
    const dir = dirWith({ 'old.xml': configXml(oldXml), 'new.xml': (await migrate(configXml(oldXml))).stdout });
    const withDefaults = async (module, file) => {
      const options = ['-i', '-p', referenceYangDir, '-t', 'config', '-f', 'json', '-d', 'all'];
      const { stdout } = await run('yanglint', [...options, `${referenceYangDir}/${module}`, `${dir}/${file}`]);
      return JSON.parse(stdout)['ietf-system:system']['ietf-system-tacacs-plus:tacacs-plus'].server;
    };
    assert.deepEqual(
      await withDefaults('ietf-system-tacacs-plus@2026-03-31.yang', 'new.xml'),
      await withDefaults('rfc9105/ietf-system-tacacs-plus@2021-08-05.yang', 'old.xml'),
    );
  },
);
