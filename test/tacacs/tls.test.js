// Certificates and pre-shared keys, against TLS servers that are not ours.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { encodeCms, parseBundle } from '../../dist/pki/certificates.js';
import { needs } from '../support/peers.js';
import { authority, keyPair, mutualTls, pem } from '../support/pki.js';
import { alice, assertCounters, clientOf, entry, oneLogin } from '../support/tacacs.js';
import { fileWith, openssl, stunnel } from '../support/tls-peers.js';

const { ca, server, client: router, clientTls } = mutualTls();
const { identity } = clientTls;
const name = 'tacacs.example.net';
const sub = authority('Issuing CA', { issuer: ca });
const underSub = sub.issue(name);
const cms = (...pems) => encodeCms(parseBundle(Buffer.concat(pems)));
const trusting = (...caCertificates) => ({ caCertificates });
const failure = { connectionOpens: 1, connectionFailures: 1 };
const keyFiles = (leaf) => ['-cert', fileWith(leaf.certificate), '-key', fileWith(leaf.privateKey)];
const mutual = ['-Verify', '3', '-verify_return_error', '-CAfile', fileWith(ca.certificate)];

function serving(t, leaf, ...chain) {
  const certificates = fileWith(Buffer.concat([leaf, ...chain].map(({ certificate }) => certificate)));
  const verify = ['verifyChain = yes', `CAfile = ${fileWith(ca.certificate)}`];
  return stunnel(t, [`cert = ${certificates}`, `key = ${fileWith(leaf.privateKey)}`, ...verify]);
}

async function assertPasses(t, peer, settings, authenticatedBy) {
  const client = clientOf(t, entry('s', peer, settings));
  assert.equal((await client.authenticate(alice)).status, 'pass');
  assertCounters(client, 's', oneLogin);
  const { tls } = client.status('s');
  assert.deepEqual([tls.version, tls.authenticatedBy], ['TLSv1.3', authenticatedBy]);
  return client.status('s');
}

async function assertRefused(t, peer, settings, message, counters) {
  const client = clientOf(t, entry('s', peer, settings));
  await assert.rejects(client.authenticate(alice), { code: 'unavailable', message });
  assertCounters(client, 's', counters);
}

const stranger = authority('Other CA');

// Trusting any raw key as well moves the whole handshake to GnuTLS.
const engines = { 'node:tls': {}, GnuTLS: { rawPublicKeys: [keyPair().publicKey] } };

for (const [engine, extra] of Object.entries(engines)) {
  const peers = (name) => (engine === 'GnuTLS' ? needs(name, 'gnutls') : needs(name));
  const settings = (trust, more, tls) => ({
    domainName: name,
    tls: { identity, trust: { ...trust, ...extra }, ...tls },
    ...more,
  });

  test(`${engine} logs in through stunnel, which sends an intermediate`, peers('stunnel'), async (t) => {
    const peer = await serving(t, underSub, sub);
    const { expiry } = await assertPasses(t, peer, settings(trusting(ca.der)), 'ca-certificate');
    assert.deepEqual([expiry.peer, expiry.client], [underSub.notAfter, router.notAfter]);
  });

  test(`${engine} refuses an RSA key of 1024 bits, pinned or not`, peers('openssl'), async (t) => {
    const weak = ca.issue(name, { keys: keyPair('rsa', { modulusLength: 1024 }) });
    for (const trust of [trusting(ca.der), { serverCertificates: [weak.der] }]) {
      const peer = await openssl(t, ['-cipher', 'DEFAULT@SECLEVEL=0', ...keyFiles(weak)]);
      await assertRefused(t, peer, settings(trust), /1024 bits/, { ...failure, certErrors: 1 });
    }
  });

  test(`${engine} refuses TLS 1.2`, peers('openssl'), async (t) => {
    const peer = await openssl(t, [...keyFiles(server), '-tls1_2']);
    await assertRefused(t, peer, settings(trusting(ca.der)), /does not offer TLS 1\.3/, failure);
  });

  test(`${engine} sends our chain, whatever its order in the CMS`, peers('openssl'), async (t) => {
    const ours = sub.issue('router', { keys: keyPair('rsa') });
    const privateKey = ours.key.export({ format: 'der', type: 'pkcs1' });
    const tls = { identity: { type: 'certificate', certificate: cms(sub.certificate, ours.certificate), privateKey } };
    const peer = await openssl(t, [...keyFiles(server), ...mutual]);
    await assertPasses(t, peer, settings(trusting(ca.der), {}, tls), 'ca-certificate');
  });

  test(`${engine} reports that the server refused our certificate`, peers('openssl'), async (t) => {
    const { certificate, privateKey } = stranger.issue('router');
    const tls = { identity: { type: 'certificate', certificate, privateKey } };
    const peer = await openssl(t, [...keyFiles(server), ...mutual]);
    const counters = { ...failure, certErrors: 1, messagesSent: 1 };
    await assertRefused(t, peer, settings(trusting(ca.der), {}, tls), /refused our certificate/, counters);
  });

  test(`${engine} sends SNI only when it is enabled`, peers('openssl'), async (t) => {
    const byName = ['-servername', name, '-cert2', fileWith(server.certificate), '-key2', fileWith(server.privateKey)];
    const peer = await openssl(t, [...keyFiles(ca.issue('default.example.net')), ...byName]);
    await assertRefused(t, peer, settings(trusting(ca.der)), /is for DNS:default/, { ...failure, certErrors: 1 });
    const client = clientOf(t, entry('s', peer, settings(trusting(ca.der), { sni: true })));
    // s_server prints the name that it saw into the data stream, so only the handshake is looked at.
    assert.equal((await client.test('s')).steps[3].status, 'passed');
  });

  for (const suite of ['TLS_CHACHA20_POLY1305_SHA256', 'TLS_AES_128_CCM_SHA256'])
    test(`${engine} offers only ${suite}`, peers('openssl'), async (t) => {
      const only = settings(trusting(ca.der), {}, { cipherSuites: [suite] });
      const able = await openssl(t, [...keyFiles(server), '-ciphersuites', `TLS_AES_256_GCM_SHA384:${suite}`]);
      assert.equal((await assertPasses(t, able, only, 'ca-certificate')).tls.cipherSuite, suite);
      const unable = await openssl(t, [...keyFiles(server), '-ciphersuites', 'TLS_AES_256_GCM_SHA384']);
      await assertRefused(t, unable, only, /handshake failed/, failure);
    });
}

test('node:tls sends a lone certificate of ours with its issuer, if we trust that', needs('openssl'), async (t) => {
  const { certificate, privateKey } = sub.issue('router');
  const tls = { identity: { type: 'certificate', certificate, privateKey }, trust: trusting(ca.der, sub.der) };
  await assertPasses(t, await openssl(t, [...keyFiles(server), ...mutual]), { tls }, 'ca-certificate');
});

const key = Buffer.alloc(48, 'pre-shared');
/** s_server takes a SHA-384 key only as a saved session: version 1, TLS 1.3, TLS_AES_256_GCM_SHA384, no id, the key. */
const session = Buffer.concat([Buffer.from('303f020101020203040402130204000430', 'hex'), key]);
const pskArguments = {
  'sha-256': ['-psk', key.toString('hex')],
  'sha-384': ['-psk_session', fileWith(pem('SSL SESSION PARAMETERS', session))],
};

for (const [hash, args] of Object.entries(pskArguments)) {
  const peers = hash === 'sha-384' ? needs('openssl', 'gnutls') : needs('openssl');
  const pskServer = (t) => openssl(t, ['-nocert', '-psk_identity', 'router', ...args]);
  const using = (trust, more) => ({
    tls: { identity: { type: 'psk', identity: 'router', key, hash, ...more }, trust },
  });

  test(`a ${hash} PSK authenticates both ends`, peers, async (t) => {
    const { tls } = await assertPasses(t, await pskServer(t), using({ psk: true }), 'psk');
    assert.ok(tls.cipherSuite.endsWith(hash.slice(-3)));
  });

  test(`a ${hash} PSK works beside every other kind of trust`, needs('openssl', 'gnutls'), async (t) => {
    const all = { ...trusting(ca.der), serverCertificates: [server.der], ...engines.GnuTLS, psk: true };
    await assertPasses(t, await pskServer(t), using(all), 'psk');
  });

  test(`the wrong ${hash} PSK is refused`, peers, async (t) => {
    const settings = using({ psk: true }, { key: Buffer.alloc(48, 'wrong') });
    await assertRefused(t, await pskServer(t), settings, /refused the pre-shared key/, failure);
  });

  test(`a ${hash} PSK proves nothing unless it is trusted`, peers, async (t) => {
    await assertRefused(t, await pskServer(t), using(trusting(ca.der)), /proved only a pre-shared key/, failure);
  });

  test(`a server that ignores the ${hash} PSK is judged by its certificate`, peers, async (t) => {
    const peer = await openssl(t, keyFiles(server));
    await assertRefused(t, peer, using({ psk: true }), /ignored the pre-shared key/, { ...failure, certErrors: 1 });
    await assertPasses(t, peer, using({ psk: true, ...trusting(ca.der) }), 'ca-certificate');
  });
}

test("the system's CA store vouches for nobody", needs('openssl'), async (t) => {
  const { port } = await openssl(t, keyFiles(server));
  const script = `
    import { once } from 'node:events';
    import { connect } from 'node:tls';
    import { TacacsClient } from '${new URL('../../dist/tacacs/index.js', import.meta.url)}';
    const plain = connect(${port}, '127.0.0.1');
    await once(plain, 'secureConnect');
    console.log('node trusts it:', plain.authorized);
    plain.destroy();
    const tls = { identity: { type: 'psk', identity: 'router', key: Buffer.alloc(32) }, trust: { psk: true } };
    const client = new TacacsClient({ servers: [{ name: 's', address: '127.0.0.1', port: ${port}, timeoutMs: 6e4, tls }] });
    await client.authenticate(${JSON.stringify(alice)}).then(console.log, (error) => console.log(error.message));`;
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: fileWith(ca.certificate) };
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], { env });
  assert.match(stdout, /node trusts it: true\n.*ignored the pre-shared key/);
});

test('a session with stunnel is resumed', needs('stunnel'), async (t) => {
  const client = clientOf(t, entry('s', await serving(t, server), { tls: clientTls }));
  for (const resumed of [false, true, true]) {
    assert.equal((await client.authenticate(alice)).status, 'pass');
    assert.deepEqual([client.status('s').tls.resumed, client.status('s').expiry.peer], [resumed, server.notAfter]);
  }
});
