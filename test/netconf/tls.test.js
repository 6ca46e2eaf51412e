// Certificates instead of passwords: NETCONF over TLS with GnuTLS as the client, Call Home, and RESTCONF with curl.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { connect } from 'node:tls';
import { certificateLogin } from '../../dist/authentication/certificates.js';
import { nameFor } from '../../dist/pki/cert-to-name.js';
import { TrustStore } from '../../dist/pki/path/trust-store.js';
import { curlTo, DATA, httpsFiles } from '../restconf/support.js';
import { startAgent } from '../support/agent.js';
import { needs } from '../support/peers.js';
import { authority, selfSigned } from '../support/pki.js';
import { tcpServer, until } from '../support/tacacs.js';
import { fileWith } from '../support/tls-peers.js';

const BASE = 'urn:ietf:params:xml:ns:netconf:base:1.0';
const HELLO = `<hello xmlns="${BASE}"><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>]]>]]>`;
const rpc = (content) => `<rpc message-id="1" xmlns="${BASE}">${content}</rpc>]]>]]>`;
const ca = authority('Clients');
const middle = authority('Controllers', { issuer: ca });
const [admin, reader, pinned] = [middle.issue('admin'), ca.issue('reader'), selfSigned('pinned')];
const fingerprintOf = ({ der }) => `04:${new X509Certificate(der).fingerprint256}`;

async function start(t, more = {}) {
  const [{ caFile, https }, crlFile] = [httpsFiles(), fileWith(ca.crl())];
  const certToName = [
    { fingerprint: fingerprintOf(pinned), mapType: 'specified', name: 'by-pin' },
    { fingerprint: fingerprintOf(ca), mapType: 'san-any' },
  ];
  const settings = {
    crlFiles: [crlFile],
    crlCheckSeconds: 1,
    https: { ...https, clientCertificates: true },
    netconfTls: { ...https, ...more },
    clientCertificates: { caFiles: [fileWith(ca.certificate)], certToName },
  };
  return { agent: await startAgent(t, { settings }), caFile, crlFile };
}
const filesOf = (client) => [
  fileWith(client.certificate + (client === admin ? middle.certificate : '')),
  fileWith(client.privateKey),
];

test('GnuTLS logs in as whom its certificate maps to, under NACM, until it is revoked', needs('gnutls'), async (t) => {
  const { agent, caFile, crlFile } = await start(t);
  const session = (client, input) => {
    const [certificate, key] = client ? filesOf(client) : [];
    const own = client ? ['--x509certfile', certificate, '--x509keyfile', key] : [];
    const child = spawn('gnutls-cli', [
      '--logfile=/dev/null',
      '--x509cafile',
      caFile,
      ...own,
      '-p',
      agent.listening.tls.split(':')[1],
      '127.0.0.1',
    ]);
    t.after(() => child.kill());
    child.stdin.on('error', () => {}).write(HELLO + input);
    return text(child.stdout);
  };
  const work =
    rpc('<get/>') + rpc('<kill-session><session-id>999</session-id></kill-session>') + rpc('<close-session/>');
  assert.match(await session(admin, work), /:netconf-tls<\/transport><username>admin<.*there is no session 999/s);
  assert.match(await session(reader, work), /<username>reader<.*access-denied/s);
  assert.match(await session(pinned, work), /<username>by-pin</);
  for (const stranger of [
    undefined,
    selfSigned('admin'),
    authority('Clients').issue('admin'),
    ca.issue('admin', { usage: ['server'] }),
    ca.issue('admin', { dns: [] }),
  ])
    assert.equal(await session(stranger, work), '');
  const held = session(reader, '');
  await until(() => agent.stderr.match(/"user":"reader".*session started/g).length === 2);
  writeFileSync(crlFile, ca.crl([reader]));
  assert.match(await held, /<hello/);
  assert.equal(await session(reader, work), '');
});

test('it calls home, and is the TLS server there', async (t) => {
  const controller = await tcpServer(t, (socket) => {
    const stream = connect({ socket, cert: reader.certificate, key: reader.privateKey, rejectUnauthorized: false });
    controller.answer ??= text(stream.end(HELLO + rpc('<get/>').repeat(20)));
    stream.on('error', () => {});
  });
  const { agent } = await start(t, { listen: undefined, callHome: [{ host: '127.0.0.1', port: controller.port }] });
  await until(() => controller.answer);
  assert.equal((await controller.answer).match(/<username>reader</g)?.length, 20);
  agent.child.kill();
  assert.deepEqual(await once(agent.child, 'exit'), [0, null]);
});

test('RESTCONF takes a client certificate, over HTTP/1.0 too', needs('curl'), async (t) => {
  const { agent, caFile } = await start(t);
  const patchAs = async (client) => {
    const [certificate, key] = client ? filesOf(client) : [];
    const curl = curlTo(`https://${agent.listening.https}`, [
      '--http1.0',
      '--cacert',
      caFile,
      ...(client ? ['--cert', certificate, '--key', key] : []),
    ]);
    return (
      await curl('PATCH', `${DATA}/ietf-system:system`, { 'ietf-system:system': { contact: String(Math.random()) } })
    ).status;
  };
  assert.deepEqual(
    await Promise.all([admin, reader, selfSigned('admin'), undefined].map(patchAs)),
    [204, 403, 401, 401],
  );
});

test('each map type gives the name of RFC 7407, and a rule that gives none is passed over', () => {
  const { der } = ca.issue('Common', {
    dns: ['A, DNS:b.Example'],
    ip: ['2001:db8::1'],
    altNames: [{ rfc822Name: 'Joe@Example.NET' }],
  });
  const nameBy = (leaf, ...types) =>
    nameFor(
      [leaf, ca.der].map((each) => new X509Certificate(each)),
      types.map((mapType) => ({ fingerprint: fingerprintOf(ca).slice(3), mapType })),
    );
  assert.deepEqual(
    ['san-rfc822-name', 'san-dns-name', 'san-ip-address', 'common-name'].map((type) => nameBy(der, type)),
    ['Joe@example.net', 'a, dns:b.example', '20010db8000000000000000000000001', 'Common'],
  );
  assert.equal(nameBy(reader.der, 'san-ip-address', 'common-name'), 'reader');
});

test('a rule for a root holds though the CA below it is trusted too, and for no other chain', () => {
  const [other, x509] = [authority('Clients'), ({ der }) => new X509Certificate(der)];
  const authorities = new TrustStore([ca, middle, other].map((each) => ({ certificates: [x509(each)], crls: [] })));
  const loginBy = (root) =>
    certificateLogin(
      [x509(admin)],
      () => ({ authorities, crls: [], rules: [{ fingerprint: fingerprintOf(root), mapType: 'common-name' }] }),
      {},
    );
  assert.equal(loginBy(ca).name, 'admin');
  assert.throws(() => loginBy(other), /no rule/);
});
