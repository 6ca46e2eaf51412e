import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { TacacsClient } from '../../dist/tacacs/index.js';
import { checkedTable } from '../../dist/tacacs/table.js';
import { projectDir } from '../support/peers.js';
import { inDays, keyPair, mutualTls } from '../support/pki.js';
import { scratchDir } from '../support/scratch.js';
import { alice, assertCounters, clientOf, entry, lab, oneLogin, secret } from '../support/tacacs.js';

const { ca, server: leaf, labTls, clientTls } = mutualTls();
const filler = Buffer.from('BASE64VALUE=', 'base64');
const somewhere = { port: 1 };
const withIdentity = (change) => ({ tls: { ...clientTls, identity: { ...clientTls.identity, ...change } } });
const withTrust = (trust) => ({ tls: { ...clientTls, trust } });
const withPsk = (change, more) => ({
  tls: { identity: { type: 'psk', identity: 'r', key: Buffer.alloc(16), ...change }, trust: { psk: true }, ...more },
});

const refusals = [
  [withIdentity({ privateKey: filler }), 'private-key', /neither PEM nor/],
  [withIdentity({ certificate: filler }), 'certificate', /neither PEM nor/],
  [withIdentity({ privateKey: keyPair().privateKey }), 'certificate', /does not match/],
  [withIdentity({ publicKey: keyPair().publicKey }), 'public-key', /does not match/],
  [withIdentity({ privateKey: keyPair('x25519').privateKey }), 'private-key', /cannot sign/],
  [withIdentity({ privateKey: keyPair('rsa', { modulusLength: 1024 }).privateKey }), 'private-key', /2048/],
  [withTrust({ caCertificates: [ca.der, ca.der, filler] }), 'ca-certificate', /neither/, 2],
  [withTrust({ serverCertificates: [ca.crl()] }), 'server-certificate', /no certificate/, 0],
  [withTrust({ rawPublicKeys: [ca.publicKey, ca.der] }), 'raw-public-key', /SubjectPublicKeyInfo/, 1],
  [withTrust({ psk: true }), 'trust', /not a pre-shared key/],
  [withTrust({ caCertificates: [] }), 'trust', /no certificate or key/],
  [withPsk({ key: Buffer.alloc(15) }), 'psk', /16 to/],
  [withPsk({ key: Buffer.from(secret) }), 'psk', /differ from every shared secret/],
  [{ tls: clientTls, domainName: '.example.net' }, 'domain-name', /domain name/],
  [{ tls: clientTls, domainName: '.' }, 'domain-name', /domain name/],
  [{ tls: clientTls, address: '.example.net' }, 'address', /host name/],
  [withPsk({ identity: '' }), 'psk-identity', /1 to 255/],
  [withPsk({}, { cipherSuites: ['TLS_AES_256_GCM_SHA384'] }), 'cipher-suite', /sha-256/, 0],
  [withPsk({}, { cipherSuites: ['TLS_AES_128_GCM_SHA256', 'TLS_RSA_WITH_RC4_128_SHA'] }), 'cipher-suite', /only/, 1],
  [{ secret: undefined }, 'secret', /either/],
  [{ secret: '' }, 'secret', /empty/],
  [{ port: 0 }, 'port', /1 to 65535/],
  [{ address: 'a b' }, 'address', /host name/],
  [{ timeoutMs: Number.NaN }, 'timeout', /positive/],
  [{ tls: clientTls, sni: true }, 'domain-name', /SNI/],
  [{ sourceAddress: 'eth0' }, 'source-address', /IP address/],
  [{ vrf: 'a-name-of-sixteen' }, 'vrf', /15 characters/],
];

test('settings that cannot work are refused with their place, and change nothing', () => {
  const client = new TacacsClient({ servers: [entry('old', somewhere)] });
  for (const [change, piece, reason, index] of refusals) {
    const servers = [entry('good', somewhere), entry('bad', somewhere, change)];
    assert.throws(() => client.prepare({ servers }), { code: 'invalid-settings', server: 'bad', piece, reason, index });
  }
  assert.throws(() => client.prepare({ servers: [entry('a', somewhere), entry('a', somewhere)] }), { piece: 'name' });
  assert.throws(() => client.prepare({ servers: [], holdDownMs: -1 }), { piece: 'options' });
  client.prepare({ servers: [entry('never applied', somewhere)] });
  assert.deepEqual(
    client.status().map(({ name }) => name),
    ['old'],
  );
});

test('requiring TLS refuses a server that was accepted before', () => {
  const servers = [entry('tls', somewhere, { tls: clientTls }), entry('plain', somewhere)];
  const client = new TacacsClient({ servers });
  assert.throws(() => client.prepare({ servers, requireTls: true }), { server: 'plain', piece: 'secret' });
  client.prepare({ servers: servers.slice(0, 1), requireTls: true }).apply();
  assert.deepEqual(client.status('tls').expiry.anchors, ca.notAfter);
});

test('what is unchanged is not checked again, and equal credentials share one context', () => {
  const servers = Array.from({ length: 1000 }, (_, i) => entry(`s${i}`, somewhere, { tls: { ...clientTls } }));
  const before = checkedTable({ servers });
  assert.equal(new Set(before.targets.map(({ credentials }) => credentials)).size, 1);
  const edited = checkedTable({ servers: servers.with(7, { ...servers[7], port: 2 }) }, before);
  assert.deepEqual(
    edited.targets.filter((target, i) => target !== before.targets[i]),
    [edited.find('s7')],
  );
  const reordered = checkedTable({ servers: servers.toReversed() }, before);
  assert.equal(reordered.targets[0], before.find('s999'));
  assert.equal(reordered.find('s0'), before.targets[0]);
});

test('an edit keeps the connection, the counters, both or neither, as far as it reaches', async (t) => {
  const [first, second] = [await lab(t), await lab(t)];
  const settings = entry('s', first, { singleConnection: true });
  const client = clientOf(t, settings);
  const after = async (...servers) => {
    client.prepare({ servers }).apply();
    await client.authenticate(alice);
    const { connectionOpens, connectionCloses, sessions } = client.status('s').counters;
    return [connectionOpens, connectionCloses, sessions];
  };
  assert.deepEqual(await after(settings), [1, 0, 1]);
  assert.deepEqual(await after(settings, entry('other', second)), [1, 0, 2]);
  assert.deepEqual(await after({ ...settings, timeoutMs: 99_000 }), [1, 0, 3]);
  assert.deepEqual(await after({ ...settings, sourceAddress: '127.0.0.1' }), [2, 1, 4]);
  assert.deepEqual(await after({ ...settings, port: second.port }), [1, 0, 1]);
});

test('a dialogue outlives the removal of its server, whose connection then closes', async (t) => {
  const server = await lab(t);
  const client = clientOf(t, entry('s', server, { singleConnection: true }));
  const closed = once(server, 'disconnection');
  const prompt = () => client.prepare({ servers: [] }).apply() ?? alice.password;
  assert.equal((await client.authenticate({ user: 'alice', prompt })).status, 'pass');
  await closed;
});

test('a request in flight fails over into the new list, not the old', async (t) => {
  const [a, removed, added] = [Object.assign(await lab(t), { behaviour: 'error' }), await lab(t), await lab(t)];
  const client = clientOf(t, [entry('a', a), entry('removed', removed)]);
  a.once('packet', () => client.prepare({ servers: [entry('a', a), entry('added', added)] }).apply());
  assert.equal((await client.authenticate(alice)).server, 'added');
  assert.deepEqual([a.counts.sessions, removed.counts.connections], [1, 0]);
});

test('correcting a held-down server takes effect at once', async (t) => {
  const [a, b] = [entry('a', await lab(t)), entry('b', await lab(t))];
  const client = clientOf(t, [{ ...a, secret: 'wrong' }, b]);
  assert.equal((await client.authenticate(alice)).server, 'b');
  client.prepare({ servers: [a, b] }).apply();
  assert.equal((await client.authenticate(alice)).server, 'a');
  assertCounters(client, 'b', oneLogin);
});

async function resumes(client) {
  await client.authenticate(alice);
  return client.status('s').tls.resumed;
}

test('sessions are resumed until the trust changes or the ticket lifetime is over', async (t) => {
  const settings = entry('s', await lab(t, { tls: labTls }), { tls: clientTls });
  t.mock.timers.enable({ apis: ['Date'], now: Date.now() });
  const client = clientOf(t, settings);
  assert.deepEqual([await resumes(client), await resumes(client), await resumes(client)], [false, true, true]);
  const servers = [{ ...settings, ...withTrust({ serverCertificates: [leaf.der] }) }];
  client.prepare({ servers }).apply();
  assert.deepEqual([await resumes(client), await resumes(client)], [false, true]);
  t.mock.timers.tick(3_600_000);
  assert.deepEqual([await resumes(client), await resumes(client)], [false, true]);
  client.prepare({ servers, ticketLifetimeMs: 0 }).apply();
  assert.deepEqual([await resumes(client), await resumes(client)], [false, false]);
});

for (const singleConnection of [false, true]) {
  const kept = singleConnection ? 'an open connection' : 'a ticket';

  test(`a new CRL is not evaded by ${kept}`, async (t) => {
    const client = clientOf(t, entry('s', await lab(t, { tls: labTls }), { tls: clientTls, singleConnection }));
    const empty = ca.crl();
    client.setRevocationLists([empty]);
    await client.authenticate(alice);
    client.setRevocationLists([Buffer.from(empty)]);
    await client.authenticate(alice);
    const { tls, counters } = client.status('s');
    assert.ok(tls.resumed || counters.connectionOpens === 1, 'an unchanged CRL disturbs nothing');
    client.setRevocationLists([empty, ca.crl([leaf])]);
    assert.throws(() => client.setRevocationLists([empty, filler]), { piece: 'crl', index: 1 });
    await assert.rejects(client.authenticate(alice), /revoked/);
    client.setRevocationLists([]);
    assert.equal((await client.authenticate(alice)).status, 'pass');
  });

  test(`the end of a CRL's validity is not evaded by ${kept}`, async (t) => {
    const client = clientOf(t, entry('s', await lab(t, { tls: labTls }), { tls: clientTls, singleConnection }));
    t.mock.timers.enable({ apis: ['Date'], now: Date.now() });
    client.setRevocationLists([ca.crl([], { nextUpdate: inDays(0.001) })]);
    await client.authenticate(alice);
    t.mock.timers.tick(100_000);
    await assert.rejects(client.authenticate(alice), /out of date/);
  });
}

test('without koffi the library loads, says what it lacks and refuses settings that need it', () => {
  const dir = scratchDir();
  for (const folder of ['tacacs', 'pki', 'text'])
    cpSync(`${projectDir}/dist/${folder}`, `${dir}/${folder}`, { recursive: true });
  writeFileSync(`${dir}/package.json`, '{"type":"module"}');
  const changes = [
    { vrf: 'blue' },
    withPsk({ hash: 'sha-384' }),
    withTrust({ rawPublicKeys: [ca.publicKey] }),
    withPsk(),
  ];
  const script = `
    import { capabilities, TacacsClient } from './tacacs/index.js';
    const revive = (_, value) => (value?.type === 'Buffer' ? Buffer.from(value.data) : value);
    const verdicts = JSON.parse(await new Response(process.stdin).text(), revive).map((server) => {
      try { return new TacacsClient({ servers: [server] }).status().length; } catch (error) { return error.piece; }
    });
    console.log(JSON.stringify([Object.values(capabilities()), verdicts]));`;
  const input = JSON.stringify(changes.map((change) => entry('s', somewhere, change)));
  const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: dir, input, env: {} });
  assert.deepEqual(JSON.parse(output), [
    [false, false, false],
    ['vrf', 'psk-hash', 'raw-public-key', 1],
  ]);
});

test('a session that is repeated after a new CRL does not resume from before it', async (t) => {
  const server = await lab(t, { tls: labTls });
  const client = clientOf(t, entry('s', server, { tls: clientTls, singleConnection: true }));
  await client.authenticate(alice);
  server.behaviour = 'stall';
  const login = client.authenticate(alice);
  await once(server, 'packet');
  client.setRevocationLists([ca.crl([leaf])]);
  server.behaviour = 'serve';
  server.dropConnections();
  await assert.rejects(login, /revoked/);
});

test('a shared secret may not spell a pre-shared key in hex or base64 either', () => {
  const key = Buffer.alloc(32, 0xab);
  for (const text of [key.toString('hex'), key.toString('hex').toUpperCase(), key.toString('base64')]) {
    const servers = [entry('old', somewhere, { secret: text }), entry('new', somewhere, withPsk({ key }))];
    assert.throws(() => new TacacsClient({ servers }), { piece: 'psk', server: 'new' });
  }
});
