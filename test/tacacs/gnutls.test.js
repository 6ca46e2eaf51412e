// GnuTLS sessions live outside the garbage collector, so each way of ending must free its own, once.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gnutls } from '../../dist/tacacs/tls/gnutls-library.js';
import { needs } from '../support/peers.js';
import { mutualTls } from '../support/pki.js';
import { alice, clientOf, entry, lab, tcpServer } from '../support/tacacs.js';

const { ca, labTls, clientTls } = mutualTls();
// Trusting any raw key as well moves the handshake to GnuTLS.
const tls = { ...clientTls, trust: { ...clientTls.trust, rawPublicKeys: [ca.publicKey] } };
const connected = (t, server, more) => clientOf(t, entry('s', server, { tls, ...more }));
const fails = (client, message) => assert.rejects(client.authenticate(alice), message);

const endings = {
  'a login': async (t, server) => assert.equal((await connected(t, server).authenticate(alice)).status, 'pass'),
  'the wrong name': (t, server) => fails(connected(t, server, { domainName: 'other.test' }), /not other.test/),
  'a reset': (t, server) => fails(connected(t, Object.assign(server, { behaviour: 'reset' })), { code: 'unavailable' }),
  'a close during the handshake': async (t) =>
    fails(connected(t, await tcpServer(t, (socket) => socket.end())), /handshake failed/),
  async 'an abort during the handshake'(t) {
    const controller = new AbortController();
    const client = connected(t, await tcpServer(t, (socket) => socket.once('data', () => controller.abort())));
    await assert.rejects(client.authenticate({ ...alice, signal: controller.signal }), { code: 'aborted' });
  },
  async 'a bare close of an idle connection'(t, server) {
    await connected(t, server, { singleConnection: true }).authenticate(alice);
    server.dropConnections();
  },
  async 'a chain that cannot be read'(t, server) {
    t.mock.method(gnutls(), 'peers', () => [Buffer.from('not a certificate')]);
    await fails(connected(t, server), /handshake failed/);
  },
};

for (const [what, end] of Object.entries(endings))
  test(`the session is freed after ${what}`, needs('gnutls'), async (t) => {
    const { deinit } = gnutls();
    let onFreed;
    const freed = new Promise((resolve) => {
      onFreed = resolve;
    });
    const { mock } = t.mock.method(gnutls(), 'deinit', (session) => onFreed(deinit(session)));
    const server = await lab(t, { tls: labTls });
    await end(t, server);
    await freed;
    await server.stop();
    assert.equal(mock.callCount(), 1);
  });

test('PEM text and the server name end in a NUL that their length leaves out', needs('gnutls'), async (t) => {
  const [keys, names] = ['setCertificate', 'setServerName'].map((name) => t.mock.method(gnutls(), name).mock);
  const unseen = { ...tls, cipherSuites: ['TLS_AES_128_GCM_SHA256'] };
  const settings = { tls: unseen, domainName: 'tacacs.example.net', sni: true };
  assert.equal((await connected(t, await lab(t, { tls: labTls }), settings).authenticate(alice)).status, 'pass');
  const [, chain, key] = keys.calls[0].arguments;
  const [, , name, length] = names.calls[0].arguments;
  for (const { data, size } of [chain, key, { data: name, size: length }]) assert.equal(data.indexOf(0), size);
});
