// Raw public keys (RFC 7250). gnutls-serv listens on every address, so this file runs in a network namespace of its own.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inOwnNetwork } from '../support/namespace.js';
import { keyPair, mutualTls, pem } from '../support/pki.js';
import { rawKeyPriority as priority, rawKeyServer } from '../support/raw-key-server.js';
import { alice, assertCounters, clientOf, entry, until } from '../support/tacacs.js';
import { fileWith, gnutlsServ } from '../support/tls-peers.js';

const [ours, theirs] = [keyPair(), keyPair('ed25519')];
const identity = { type: 'raw-public-key', privateKey: ours.privateKey };
const rawFiles = [
  '--rawpkkeyfile',
  fileWith(theirs.privateKey),
  '--rawpkfile',
  fileWith(pem('PUBLIC KEY', theirs.publicKey)),
];
const { ca, server, clientTls } = mutualTls();
const certificateFiles = ['--x509certfile', fileWith(server.certificate), '--x509keyfile', fileWith(server.privateKey)];
const rpkFailure = { connectionOpens: 1, connectionFailures: 1, rpkErrors: 1 };

/** Sends a request that gnutls-serv will never answer, and gives the status once that server has seen who we are. */
async function handshake(t, peer, tls, sign) {
  const client = clientOf(t, entry('s', peer, { tls }));
  const controller = new AbortController();
  const request = client.authenticate({ ...alice, signal: controller.signal });
  await Promise.race([request, until(() => sign.test(peer.log.replaceAll(/\s/g, '')) && client.status('s').tls)]);
  controller.abort();
  await assert.rejects(request, { code: 'aborted' });
  return client.status('s');
}

inOwnNetwork(import.meta.url, ['gnutls', 'openssl'], () => {
  const ourKeyShown = new RegExp(ours.publicKey.toString('base64').replaceAll('+', '\\+'));

  test('both ends show raw keys', async (t) => {
    const peer = await gnutlsServ(t, [...rawFiles, '--priority', priority, '--require-client-cert']);
    const trust = { rawPublicKeys: [keyPair().publicKey, theirs.publicKey], caCertificates: [ca.der] };
    const { tls } = await handshake(t, peer, { identity, trust }, ourKeyShown);
    assert.deepEqual([tls.version, tls.authenticatedBy], ['TLSv1.3', 'raw-public-key']);
  });

  test("our raw key goes with the server's certificate", async (t) => {
    const peer = await gnutlsServ(t, [...certificateFiles, '--priority', priority, '--require-client-cert']);
    const { tls } = await handshake(t, peer, { identity, trust: clientTls.trust }, ourKeyShown);
    assert.equal(tls.authenticatedBy, 'ca-certificate');
  });

  test("our certificate goes with the server's raw key", async (t) => {
    const peer = await gnutlsServ(t, [...rawFiles, '--priority', priority, '--require-client-cert']);
    const settings = { ...clientTls, trust: { rawPublicKeys: [theirs.publicKey] } };
    assert.equal((await handshake(t, peer, settings, /CN=router/)).tls.authenticatedBy, 'raw-public-key');
  });

  const refusals = {
    'an unknown raw key': [[...rawFiles, '--priority', priority], /not a trusted one/],
    'a server without raw keys': [certificateFiles, /raw public key/],
  };
  for (const [what, [args, message]] of Object.entries(refusals))
    test(`${what} is refused`, async (t) => {
      const tls = { identity, trust: { rawPublicKeys: [server.publicKey] } };
      const client = clientOf(t, entry('s', await gnutlsServ(t, args), { tls }));
      await assert.rejects(client.authenticate(alice), { code: 'unavailable', message });
      assertCounters(client, 's', rpkFailure);
    });

  test('many sessions share a connection secured by raw keys', async (t) => {
    const peer = await rawKeyServer(t, theirs);
    const tls = { identity, trust: { rawPublicKeys: [theirs.publicKey] } };
    const client = clientOf(t, entry('s', peer, { tls, singleConnection: true }));
    const results = await Promise.all(Array.from({ length: 200 }, () => client.authenticate(alice)));
    assert.ok(results.every(({ status }) => status === 'pass'));
    const args = Array.from({ length: 200 }, (_, i) => `a${i}=`.padEnd(255, 'x'));
    assert.equal((await client.account({ user: 'alice', record: 'start', args })).status, 'success');
    assertCounters(client, 's', { connectionOpens: 1, messagesSent: 201, messagesReceived: 201, sessions: 201 });
  });
});
