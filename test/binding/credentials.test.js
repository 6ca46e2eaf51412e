import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { test } from 'node:test';
import { encodeCms, parseBundle } from '../../dist/pki/certificates.js';
import { serverEntry, TACACS, tacacsConfig } from '../support/agent.js';
import { boundAgent, configOf, identities, PLACEMENTS, trusts } from '../support/credentials.js';
import { TACACS_PATH } from '../support/operator.js';
import { needs } from '../support/peers.js';
import { authority, inDays, keyPair, mutualTls } from '../support/pki.js';
import { rawKeyServer } from '../support/raw-key-server.js';
import { scratchDir } from '../support/scratch.js';
import { alice, lab, perlLogin, secret, tcpServer, until } from '../support/tacacs.js';
import { fileWith } from '../support/tls-peers.js';

const { ca, server, client, labTls } = mutualTls();
const psk = randomBytes(32);
const cms = (...parts) => encodeCms(parseBundle(Buffer.concat(parts)));
const [ours, ourCa] = [identities.certificate(client, cms(client.certificate)), trusts.ca(cms(ca.certificate))];
const S0 = `${TACACS_PATH}/server[name='s0']`;
const plain = (name, { port }, more) => serverEntry(name, port, { 'shared-secret': secret, timeout: 120, ...more });

/** What the server is known by: its start, then the right identity and trust, then wrong ones. */
const kinds = {
  'ca-certificate': [
    (t) => lab(t, { tls: labTls }),
    ours,
    ourCa,
    identities.certificate(authority('Other').issue('x')),
    ourCa,
  ],
  'server-certificate': [(t) => lab(t, { tls: labTls }), ours, trusts.pin(server.der), ours, trusts.pin(client.der)],
  psk: [
    (t) => lab(t, { tls: { psk: { identity: 'me', key: psk } } }),
    identities.psk(psk),
    trusts.psk(),
    identities.psk(randomBytes(32)),
    trusts.psk(),
  ],
  'raw-public-key': [
    (t) => rawKeyServer(t, server),
    identities.rawKey(client),
    trusts.rawKey(server),
    identities.rawKey(client),
    trusts.rawKey(keyPair()),
  ],
};

for (const [kind, [start, identity, trust, wrongIdentity, wrongTrust]] of Object.entries(kinds))
  test(
    `${kind}: works from every place, and rotating it reaches every server`,
    kind === 'raw-public-key' ? needs('gnutls') : {},
    async (t) => {
      const { put, patch, passes, login, state, act } = await boundAgent(t);
      const servers = [await start(t), await start(t)].map(({ port }) => ({
        port,
        leaves: { 'single-connection': true },
      }));
      for (const placement of PLACEMENTS) {
        await put(configOf(placement, identity, trust, servers));
        await passes();
        assert.equal((await state()).tls['authenticated-by'], kind, placement);
        assert.equal((await act('test', 's1')).ok, true);
        const rotated = configOf(placement, wrongIdentity, wrongTrust, servers);
        // Where the material is referred to, the servers' own entries are not touched.
        if (placement !== 'inline') delete rotated['ietf-system:system'][TACACS].server;
        await patch(rotated);
        assert.equal((await login()).status, 'no-answer', placement);
      }
    },
  );

test('cert-data may be CMS with a chain, bare DER or PEM, and a private key any format, whatever its label', async (t) => {
  const { put, passes } = await boundAgent(t);
  const [peer, middle] = [await lab(t, { tls: labTls }), authority('Middle', { issuer: ca })];
  const leaf = middle.issue('leaf', { keys: keyPair('rsa') });
  for (const [keys, data, format, type] of [
    [leaf, cms(middle.certificate, leaf.certificate), 'rsa-private-key', 'pkcs1'],
    [client, client.der, 'ec-private-key', 'sec1'],
    [client, client.certificate, 'one-asymmetric-key', 'pkcs8'],
    [client, client.der, 'ec-private-key', 'pkcs8'],
  ]) {
    const identity = identities.certificate(keys, data);
    Object.assign(identity.inline.certificate['inline-definition'], {
      'private-key-format': `ietf-crypto-types:${format}-format`,
      'cleartext-private-key': keys.key.export({ format: 'der', type }).toString('base64'),
    });
    await put(configOf('inline', identity, trusts.ca(ca.certificate), [peer]));
    await passes();
  }
});

test('a CRL revokes from the CMS, and from a file that changes while the agent runs', async (t) => {
  const file = fileWith(ca.crl());
  const { put, passes, login, state, agent } = await boundAgent(t, {
    settings: { crlFiles: [file], crlCheckSeconds: 1 },
  });
  const peer = { port: (await lab(t, { tls: labTls })).port, leaves: { 'single-connection': true } };
  await put(configOf('central', ours, trusts.ca(cms(ca.certificate, ca.crl([server]))), [peer]));
  assert.match((await login()).message, /revoked/);
  assert.equal((await state())['cert-errors'], '1');
  await put(configOf('central', ours, ourCa, [peer]));
  await passes();

  writeFileSync(file, ca.crl([server]));
  await until(async () => (await login()).status !== 'pass');
  writeFileSync(file, 'not a CRL');
  const refused = await agent.cli(['reload-crls']);
  assert.equal(refused.status, 1);
  assert.match(refused.stderr, /earlier CRLs stay in force/);
  assert.match((await login()).message, /revoked/);
  writeFileSync(file, ca.crl());
  assert.equal((await agent.cli(['reload-crls'])).status, 0);
  await passes();
});

test('a CRL file that cannot be read does not hold back a revocation in another', async (t) => {
  const [broken, sound] = [fileWith(authority('Other').crl()), fileWith(ca.crl())];
  const { put, passes, login, agent } = await boundAgent(t, { settings: { crlFiles: [broken, sound] } });
  await put(configOf('central', ours, ourCa, [await lab(t, { tls: labTls })]));
  await passes();
  writeFileSync(broken, '<html>Not Found</html>');
  writeFileSync(sound, ca.crl([server]));
  const { status, stderr } = await agent.cli(['reload-crls']);
  assert.deepEqual([status, stderr.includes(broken), stderr.includes(sound)], [1, true, false]);
  assert.match(String((await login()).message), /revoked/);
});

test('an older CRL is refused unless forced, by a commit or a file, and after a restart too', async (t) => {
  const [older, newer] = [ca.crl([], { thisUpdate: inDays(-2) }), ca.crl([server], { thisUpdate: inDays(-1) })];
  const peer = await lab(t, { tls: labTls });
  const trusting = (crl) => configOf('central', ours, trusts.ca(cms(ca.certificate, crl)), [peer]);
  const byCommit = await boundAgent(t);
  await byCommit.put(trusting(newer));
  await assert.rejects(byCommit.put(trusting(older)), /older than the one in force/);
  assert.equal(
    (await byCommit.agent.cli(['put', '/', '-', '--force'], { input: JSON.stringify(trusting(older)) })).status,
    0,
  );
  await byCommit.passes();

  const settings = { crlFiles: [fileWith(newer)] };
  const first = await boundAgent(t, { settings });
  await first.put(configOf('central', ours, ourCa, [peer]));
  writeFileSync(settings.crlFiles[0], older);
  assert.match((await first.agent.cli(['reload-crls'])).stderr, /older than the one in force.*--force/);
  await first.agent.stop();
  const { agent, login, passes } = await boundAgent(t, { settings, stateDir: first.agent.stateDir });
  assert.match((await login()).message, /revoked/);
  assert.equal((await agent.cli(['reload-crls', '--force'])).status, 0);
  await passes();
});

test('each certificate near its end is notified once, and the others not at all', async (t) => {
  const { patch, passes, agent } = await boundAgent(t);
  const [ourLeaf, theirLeaf] = [5, 9].map((days) => ca.issue('x', { ip: ['127.0.0.1'], notAfter: inDays(days) }));
  const peer = await lab(t, {
    tls: { ...labTls, certificate: theirLeaf.certificate, privateKey: theirLeaf.privateKey },
  });
  const events = [];
  const NOTICE = /<name>s0<\/name><certificate-expiring[^>]*><certificate>(.*?)<.*<expires>(.*?)</;
  const onNotification = (xml) => {
    const [, certificate, expires] = NOTICE.exec(xml) ?? [];
    if (certificate) events.push([certificate, new Date(expires)]);
  };
  const session = await agent.netconf({ onNotification });
  await session.rpc('<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>');
  await patch(configOf('central', identities.certificate(ourLeaf), ourCa, [peer]));
  await until(() => events.length > 0);
  // The server's certificate is known from the first handshake, and a commit brings the next check forward.
  await passes();
  await patch({ 'ietf-system:system': { contact: 'noc' } });
  await until(() => events.length > 1);
  assert.deepEqual(events, [
    ['client', ourLeaf.notAfter],
    ['server', theirLeaf.notAfter],
  ]);
  await until(() => agent.stderr.includes('certificate-expiring'));
});

test("the relay's secret cannot be committed as a pre-shared key", async (t) => {
  const relay = { listen: '127.0.0.1:0', secretFile: fileWith(`${psk.toString('hex')}\n`) };
  const { refuses } = await boundAgent(t, { settings: { relay } });
  await refuses(
    configOf('inline', identities.psk(psk), trusts.psk(), [{ port: 300 }]),
    `${S0}/client-identity/tls13-epsk/inline-definition/cleartext-symmetric-key`,
    /relay/,
  );
});

test(
  'the relay of the settings carries a Perl login to a TLS server, and counts it',
  needs('perlTacacs'),
  async (t) => {
    const relay = { listen: '127.0.0.1:0', secretFile: fileWith('local-secret\r\n') };
    const { agent, put, state } = await boundAgent(t, { settings: { relay } });
    await put(configOf('inline', ours, ourCa, [await lab(t, { tls: labTls })]));
    const login = (password) =>
      perlLogin({ port: agent.listening.relay.split(':')[1] }, 'local-secret', { ...alice, password }, 'pap');
    assert.deepEqual([await login(alice.password), await login('wrong')], ['pass', 'fail']);
    const { sessions, tls } = await state();
    assert.deepEqual([sessions, tls.version], ['2', 'TLSv1.3']);
  },
);

test('domain-name is checked, and sent only with sni-enabled; cipher suites are as listed', async (t) => {
  const { put, passes, login, state } = await boundAgent(t);
  const [peer, hellos] = [await lab(t, { tls: labTls }), []];
  const { port } = await tcpServer(t, (socket) => {
    socket.once('data', (hello) => hellos.push(hello));
    socket.pipe(connect(peer.port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  const use = (leaves) => put(configOf('shared-central', ours, ourCa, [{ port, leaves }]));
  for (const enabled of [true, false, undefined]) {
    await use({ 'domain-name': 'tacacs.example.net', 'sni-enabled': enabled });
    await passes();
    assert.equal(hellos.at(-1).includes('tacacs.example.net'), enabled === true);
  }
  await use({ 'domain-name': 'other.example.net' });
  assert.match((await login()).message, /other\.example\.net/);
  for (const suite of ['TLS_CHACHA20_POLY1305_SHA256', 'TLS_AES_128_GCM_SHA256']) {
    await use({ 'hello-params': { 'cipher-suites': { 'cipher-suite': [suite] } } });
    await passes();
    assert.equal((await state()).tls['cipher-suite'], suite);
  }
});

test('what cannot work is refused at its own path', async (t) => {
  const { refuses } = await boundAgent(t);
  const [filler, nowhere] = [Buffer.from('BASE64VALUE=', 'base64'), [{ port: 300 }]];
  const KEY = "/ietf-keystore:keystore/asymmetric-keys/asymmetric-key[name='k']";
  const [CLIENT, SERVER] = ['client', 'server'].map((side) => `${TACACS_PATH}/${side}-credentials[id='id']`);
  const noKey = { ...client, key: { export: () => filler } };
  const identityFaults = [
    [identities.certificate(noKey), 'cleartext-private-key', /neither PEM nor/],
    [identities.certificate(client, filler), 'cert-data', /neither PEM nor/],
    [identities.certificate(client, server.der), 'cert-data', /does not match/],
    [identities.certificate({ ...client, publicKey: server.publicKey }), 'public-key', /does not match/],
    [
      identities.certificate(ca.issue('weak', { keys: keyPair('rsa', { modulusLength: 1024 }) })),
      'cleartext-private-key',
      /2048/,
    ],
  ];
  for (const [identity, leaf, message] of identityFaults) {
    const check = (placement, path) =>
      refuses(configOf(placement, identity, ourCa, nowhere), `${path}/${leaf}`, message);
    await check('inline', `${S0}/client-identity/certificate/inline-definition`);
    await check('shared-inline', `${CLIENT}/certificate/inline-definition`);
    await check('central', leaf === 'cert-data' ? `${KEY}/certificates/certificate[name='c']` : KEY);
  }
  for (const [placement, path] of [
    ['inline', `${S0}/server-authentication/ca-certs/inline-definition`],
    ['shared-inline', `${SERVER}/ca-certs/inline-definition`],
    ['central', "/ietf-truststore:truststore/certificate-bags/certificate-bag[name='b']"],
  ])
    await refuses(
      configOf(placement, ours, trusts.ca(filler), nowhere),
      `${path}/certificate[name='c']/cert-data`,
      /neither PEM nor/,
    );
  await refuses(
    configOf('central', identities.certificate(noKey), ourCa, []),
    `${KEY}/cleartext-private-key`,
    /neither PEM nor/,
  );
  await refuses(
    configOf('inline', ours, trusts.psk(), nowhere),
    `${S0}/server-authentication`,
    /could ever be trusted/,
  );

  const PSK = "/ietf-keystore:keystore/symmetric-keys/symmetric-key[name='k']/cleartext-symmetric-key";
  await refuses(configOf('central', identities.psk(psk.subarray(0, 15)), trusts.psk(), nowhere), PSK, /16 to 256/);
  const twice = configOf('central', identities.psk(secret), trusts.psk(), nowhere);
  twice['ietf-system:system'][TACACS].server.unshift(plain('old', { port: 49 }));
  await refuses(twice, PSK, /differ from every shared secret/);
  const strict = tacacsConfig({
    server: [plain('old', { port: 49 })],
    'tacacs-agent:options': { 'require-tls': true },
  });
  await refuses(strict, `${TACACS_PATH}/tacacs-agent:options/require-tls`, /TLS is required/);
  const old = [
    {
      port: 300,
      leaves: {
        'hello-params': {
          'cipher-suites': { 'cipher-suite': ['TLS_AES_128_GCM_SHA256', 'TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256'] },
        },
      },
    },
  ];
  await refuses(
    configOf('inline', ours, ourCa, old),
    `${S0}/hello-params/cipher-suites/cipher-suite[.='TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256']`,
    /TLS 1\.3 has only/,
  );
});

test('counters and health survive edits to other servers, and the two actions work', async (t) => {
  const { put, patch, passes, state, act } = await boundAgent(t);
  const [peer, other] = [await lab(t, { tls: labTls }), await lab(t)];
  await put(
    configOf('central', ours, ourCa, [{ port: peer.port, leaves: { 'single-connection': true } }], {
      'tacacs-agent:options': { 'require-tls': true },
    }),
  );
  assert.equal((await state()).reachability, 'unknown');
  await passes();
  const before = await state();
  assert.deepEqual(
    [
      before.reachability,
      before['connection-opens'],
      before['messages-received'],
      before.sessions,
      before['open-connections'],
    ],
    ['up', '1', '1', '1', 1],
  );
  assert.deepEqual(
    Object.values(before['certificate-expiry']).map(Date.parse),
    [client, ca, server].map(({ notAfter }) => +notAfter),
  );
  await patch({
    ...tacacsConfig({
      server: [plain('s1', other, { 'shared-secret': 'wrong' })],
      'tacacs-agent:options': { 'require-tls': false },
    }),
    'ietf-keystore:keystore': identities.psk(psk).keystore,
  });
  assert.deepEqual(await state(), before);
  await passes();
  assert.equal(peer.counts.connections, 1);

  const { ok, step } = await act('test', 's1');
  assert.deepEqual([ok, step.at(-1).name, step.at(-1).status], [false, 'exchange', 'failed']);
  assert.match(step.at(-1).advice, /secret/);
  await act('reset-counters');
  const after = await state();
  assert.deepEqual([after.sessions, (await state('s1'))['messages-sent']], ['0', '1']);
  assert.ok(Date.parse(after['discontinuity-time']) > Date.parse(before['discontinuity-time']));
});

test('without koffi the agent runs, and neither advertises nor accepts what needs it', async (t) => {
  const preload = `${scratchDir()}/no-koffi.cjs`;
  writeFileSync(
    preload,
    `const Module = require('node:module'), load = Module._load;
     Module._load = (name, ...rest) => load(name === 'koffi' ? 'not-installed' : name, ...rest);`,
  );
  const { put, passes, refuses, state, client: restconf } = await boundAgent(t, { nodeArgs: ['--require', preload] });
  const library = JSON.stringify(await restconf.get('/ietf-yang-library:yang-library'));
  assert.match(library, /client-ident-x509-cert/);
  assert.doesNotMatch(library, /raw-public-key/);
  const peers = [await lab(t, { tls: labTls })];
  await put(configOf('inline', ours, ourCa, peers));
  await passes();
  assert.equal((await state())['rpk-errors'], undefined);
  await assert.rejects(put(configOf('inline', identities.rawKey(client), ourCa, peers)), /raw-private-key.*feature/);
  await assert.rejects(put(configOf('inline', ours, trusts.rawKey(server), peers)), /raw-public-keys.*feature/);
  await refuses(
    configOf('inline', identities.psk(psk, { hash: 'sha-384' }), trusts.psk(), peers),
    `${S0}/client-identity/tls13-epsk/hash`,
    /GnuTLS/,
  );
  const inVrf = {
    ...tacacsConfig({ server: [plain('s0', peers[0], { 'vrf-instance': 'lo' })] }),
    'ietf-network-instance:network-instances': { 'network-instance': [{ name: 'lo' }] },
  };
  await refuses(inVrf, `${S0}/vrf-instance`, /koffi/);
});
