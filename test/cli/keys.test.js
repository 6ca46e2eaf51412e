import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createPrivateKey, randomBytes } from 'node:crypto';
import { test } from 'node:test';
import fc from 'fast-check';
import { readKeyFiles } from '../../dist/cli/credentials/key-files.js';
import { keyUsage } from '../support/extensions.js';
import { operatorOf } from '../support/operator.js';
import { needs } from '../support/peers.js';
import { authority, crlExtensions, inDays, keyPair, mutualTls, pem } from '../support/pki.js';
import { lab } from '../support/tacacs.js';
import { fileWith } from '../support/tls-peers.js';

const { ca, client, server, labTls } = mutualTls();
const middle = authority('Middle CA', { issuer: ca });
const files = (...contents) => contents.map(fileWith).join(' ');
const pairs = (config) => config['ietf-keystore:keystore']['asymmetric-keys']['asymmetric-key'];
const bags = (config) => config['ietf-truststore:truststore']['certificate-bags']['certificate-bag'];
const addServer = ({ port }, security) =>
  `server add east 127.0.0.1 --port ${port} --type authentication --timeout 120 ${security}`;

/** The subjects and CRLs in `cert-data`, as OpenSSL reads it. */
function contentOf(entry) {
  const input = Buffer.from(entry['cert-data'], 'base64');
  const text = String(execFileSync('openssl', ['pkcs7', '-inform', 'DER', '-print_certs'], { input }));
  return [...text.matchAll(/^subject=CN ?= ?(.*)|BEGIN X509 (CRL)/gm)].map(([, name, crl]) => name ?? crl).sort();
}

test('keys are stored in the formats of RFC 9640, from PEM or DER', needs('openssl'), async (t) => {
  const { ok, config, json } = await operatorOf(t);
  const kinds = {
    ec: ['ec-private-key', 'sec1'],
    rsa: ['rsa-private-key', 'pkcs1'],
    ed25519: ['one-asymmetric-key', 'pkcs8'],
  };
  for (const [name, [format, type]] of Object.entries(kinds)) {
    const keys = keyPair(name);
    const leaf = middle.issue(name, { keys });
    const key = name === 'ec' ? keys.key.export({ format: 'der', type: 'pkcs8' }) : keys.privateKey;
    const { stderr } = await ok(`key import ${name} ${files(middle.der, key, leaf.certificate + server.certificate)}`);
    assert.match(stderr, /left out 1 certificate not in the chain/);
    const stored = pairs(await config()).find((pair) => pair.name === name);
    assert.equal(stored['private-key-format'], `ietf-crypto-types:${format}-format`);
    assert.equal(stored['cleartext-private-key'], keys.key.export({ format: 'der', type }).toString('base64'));
    assert.equal(stored['public-key'], keys.publicKey.toString('base64'));
    assert.deepEqual(stored.certificates.certificate.map(contentOf), [['Middle CA', name]]);
  }
  const { items } = await json('key list');
  assert.deepEqual(
    items
      .filter(({ kind }) => kind === 'key-pair')
      .map(({ description }) => description)
      .sort(),
    ['ec prime256v1', 'ed25519', 'rsa 2048'],
  );
});

test('importing again rotates a key, and a certificate alone renews it', async (t) => {
  const { ok, attempt, json } = await operatorOf(t);
  const stranger = authority('Other CA').issue('stranger');
  await ok('key import device -', stranger.privateKey + stranger.certificate);
  await ok(`trust import ca ${files(ca.certificate)}`);
  await ok(addServer(await lab(t, { tls: labTls }), '--certificate device --ca ca'));
  assert.equal((await attempt('aaa authenticate alice', 'wonderland')).status, 3);
  await ok(`key import device ${files(client.privateKey, client.der)}`);
  await ok('aaa authenticate alice', 'wonderland');
  const renewed = ca.issue('renewed', { keys: client, notAfter: inDays(50) });
  await ok(`key import device ${files(renewed.certificate)}`);
  await ok(`key import device ${files(client.privateKey)}`);
  assert.equal(
    Date.parse((await json('status')).servers[0].health['certificate-expiry'].client),
    renewed.notAfter.getTime(),
  );
});

test('each chain gets an entry, and a CRL stays with its CA until another replaces it', needs('openssl'), async (t) => {
  const { ok, attempt, config } = await operatorOf(t);
  const other = authority('Other CA');
  const entries = async () =>
    bags(await config())[0]
      .certificate.map(contentOf)
      .sort();
  const login = async () => (await attempt('aaa authenticate alice', 'wonderland')).status;
  await ok(`trust import ca ${files(ca.certificate + other.certificate + middle.certificate, other.crl(), other.der)}`);
  assert.deepEqual(await entries(), [
    ['CRL', 'Other CA'],
    ['Middle CA', 'Test CA'],
  ]);
  await ok(addServer(await lab(t, { tls: { ...labTls, ca: undefined } }), '--ca ca'));
  assert.equal(await login(), 3);
  await ok(`trust import ca ${files(ca.der)} --add`);
  assert.equal(await login(), 0);
  await ok(`trust import ca ${files(ca.crl([server]))}`);
  assert.equal(await login(), 3);
  await ok(`trust import ca ${files(ca.der)}`);
  assert.deepEqual(await entries(), [['CRL', 'Test CA']]);
  assert.equal(await login(), 3);
  await ok(`trust import ca ${files(ca.crl([], { extensions: [crlExtensions.delta] }))}`);
  assert.deepEqual([await entries(), await login()], [[['CRL', 'CRL', 'Test CA']], 3]);
  await ok(`trust import ca ${files(ca.crl())}`);
  assert.equal(await login(), 0);
  assert.match((await ok('trust list')).stdout, /^ca +ca-certificate .* CN=Test CA\nca +crl +[\d-]+ \(6 d\)/m);
});

test('an older CRL replaces a newer one only by force', async (t) => {
  const { ok, attempt, refuses } = await operatorOf(t);
  const login = async () => (await attempt('aaa authenticate alice', 'wonderland')).status;
  const [first, second] = [ca.crl([], { number: 1 }), ca.crl([server], { number: 2 })];
  await ok(`trust import ca ${files(ca.certificate, second)}`);
  await ok(addServer(await lab(t, { tls: { ...labTls, ca: undefined } }), '--ca ca'));
  const older = /CRL of "Test CA" \(number 1, .* older than the one in force \(number 2, .*--force/;
  await refuses([
    [`trust import ca ${files(first)}`, 1, older],
    [`trust import ca ${files(ca.certificate, first)}`, 1, older],
  ]);
  assert.equal(await login(), 3);
  await ok(`trust import ca ${files(first)} --force`);
  assert.equal(await login(), 0);
  await ok(`trust import ca ${files(ca.crl([server], { number: 3, extensions: [crlExtensions.delta] }))}`);
  await ok(`trust import ca ${files(first)}`);
  assert.equal(await login(), 3, 'a later delta outlasts its base being imported again');
});

test('every certificate of a CA above the trusted one is kept', async (t) => {
  const { ok, config } = await operatorOf(t);
  const renewed = authority(middle.name, { issuer: ca, keys: middle, notBefore: inDays(1) });
  const lowest = authority('Lowest CA', { issuer: middle });
  await ok(`trust import ca ${files(renewed.der, lowest.der, middle.der, ca.der)}`);
  const holdsBothChains = async () => {
    const stored = bags(await config())[0].certificate.map((entry) => Buffer.from(entry['cert-data'], 'base64'));
    const members = stored.map((cms) =>
      [lowest, middle, renewed, ca].map(({ der }) => Number(cms.includes(der))).join(''),
    );
    assert.deepEqual(members.sort(), ['1011', '1101']);
  };
  await holdsBothChains();
  await ok(`trust import ca ${files(lowest.der, middle.der, ca.der)}`);
  await ok(`trust import ca ${files(lowest.der, renewed.der, ca.der)} --add`);
  await holdsBothChains();
});

test('a pre-shared key is read in each format', async (t) => {
  const key = Buffer.from(randomBytes(16).toString('hex'));
  const { ok, config } = await operatorOf(t);
  await ok('key import-psk hex', `${key.toString('hex').toUpperCase()}\r\n`);
  await ok(`key import-psk base64 ${files(key.toString('base64'))} --format base64`);
  await ok(`key import-psk text ${files(`${key}\n`)} --format text`);
  await ok('key import-psk binary - --format binary', key);
  const stored = async () => (await config())['ietf-keystore:keystore']['symmetric-keys']['symmetric-key'];
  assert.deepEqual(
    (await stored()).map((entry) => entry['cleartext-symmetric-key']),
    Array(4).fill(key.toString('base64')),
  );
  await ok(addServer(await lab(t, { tls: { psk: { identity: 'me', key } } }), '--psk hex --psk-identity me'));
  await ok('aaa authenticate alice', 'wonderland');
  await ok('key remove text');
  assert.equal((await stored()).length, 3);
});

test('unusable material gets one message and changes nothing', async (t) => {
  const { ok, refuses } = await operatorOf(t);
  await ok(`key import device ${files(client.privateKey, client.certificate)}`);
  await ok(`trust import ca ${files(ca.certificate)}`);
  await ok(addServer({ port: 300 }, '--certificate device --ca ca'));
  const noCrlSign = authority('Other CA', { extensions: [keyUsage('keyCertSign')] });
  const locked = (format, type) =>
    files(client.key.export({ format, type, cipher: 'aes-128-cbc', passphrase: 'open' }));
  await refuses([
    [`key import device ${locked('pem', 'pkcs8')}`, 2, /file-\d+: it is encrypted/],
    [`key import device ${locked('der', 'pkcs8')}`, 2, /is encrypted/],
    [`key import device ${locked('pem', 'sec1')}`, 2, /is encrypted/],
    [`key import device ${files(server.privateKey, client.certificate)}`, 1, /does not match the private key/],
    [`key import device ${files(server.certificate)}`, 1, /does not match the stored key/],
    [`key import device ${files(server.privateKey)}`, 1, /does not match the new key/],
    [`key import device ${files(server.privateKey, client.privateKey)}`, 2, /more than one private key/],
    [`key import new ${files(client.certificate)}`, 2, /no private key/],
    ['key import device /nonexistent', 2, /cannot read/],
    [`key import device ${files('')}`, 2, /empty/],
    [`key import device ${files(pem('CERTIFICATE REQUEST', client.der))}`, 2, /CERTIFICATE REQUEST/],
    [`trust import ca ${files(ca.der.subarray(0, 100))}`, 2, /neither PEM nor complete DER/],
    [`trust import ca ${files(ca.privateKey)}`, 2, /key import/],
    [`trust import ca ${files(authority().crl())}`, 1, /not signed by/],
    [`trust import ca ${files(ca.crl([], { nextUpdate: inDays(-1) }))}`, 1, /ran out/],
    [`trust import ca ${files(ca.crl([], { thisUpdate: inDays(1) }))}`, 1, /is not valid before/],
    [`trust import ca ${files(noCrlSign.der, noCrlSign.crl())}`, 1, /lacks the cRLSign key usage/],
    ['key import-psk p', 2, /not in hex/, 'correct horse battery staple'],
    ['key import-psk p', 1, /at least 16 octets/, 'abcd'],
    ['key remove device', 1, /the key device is still in use, by .*east/],
    ['trust remove ca', 1, /the bag ca is still in use, by .*east/],
    ['trust remove other', 1, /no bag "other"/],
  ]);
});

test('a damaged file is read or refused by name, and never crashes the reader', async () => {
  const samples = [
    client.der,
    client.publicKey,
    createPrivateKey(client.privateKey).export({ format: 'der', type: 'sec1' }),
    ca.crl([server]),
  ];
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...samples), fc.nat(), fc.nat(255), async (sample, at, byte) => {
      const file = fileWith(Buffer.from(sample).fill(byte, at % sample.length, (at % sample.length) + 1));
      await readKeyFiles([file]).then(
        (found) => assert.equal(Object.values(found).flat().length, 1),
        (error) => assert.deepEqual([error.status, error.message.startsWith(file)], [2, true]),
      );
    }),
    { seed: 9640, numRuns: 400 },
  );
});
