import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { test } from 'node:test';
import fc from 'fast-check';
import { encodeCms, parseBundle, parseCertificates, parseCrls } from '../../dist/pki/certificates.js';
import { parsePrivateKey, parsePublicKey } from '../../dist/pki/keys.js';
import { needs } from '../support/peers.js';
import { crlExtensions, keyPair, mutualTls, pem } from '../support/pki.js';
import { fileWith } from '../support/tls-peers.js';

const { ca, server, client } = mutualTls();
const crl = ca.crl([server]);
const everything = Buffer.concat([server.certificate, ca.certificate, crl]);
const cms = encodeCms(parseBundle(everything));
const openssl = (args, input) => execFileSync('openssl', args, { input, stdio: 'pipe' });
const summary = ({ certificates, crls }) => [...certificates.map(({ subject }) => subject).sort(), crls.length];
const expected = ['CN=Test CA', 'CN=tacacs.example.net', 1];
const invalid = (message) => ({ code: 'invalid-key-material', message });

test('PEM is read however it was saved', () => {
  const text = String(everything);
  const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le');
  const forms = [
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n'),
    text.replaceAll('\n', ' '),
    `Bag Attributes\n  friendlyName: x\n${server.privateKey}${text}trailing words`,
    utf16,
    Buffer.from(utf16).swap16(),
    cms,
    cms.toString('base64'),
    pem('PKCS7', cms),
  ];
  for (const form of forms) assert.deepEqual(summary(parseCertificates(Buffer.from(form))), expected);
});

test('CMS goes both ways with openssl, in DER and BER', needs('openssl'), () => {
  const certificates = fileWith(Buffer.concat([server.certificate, ca.certificate]));
  const theirs = openssl(['crl2pkcs7', '-certfile', certificates, '-outform', 'DER'], crl);
  assert.deepEqual(summary(parseCertificates(theirs)), expected);
  const printed = openssl(['pkcs7', '-inform', 'DER', '-print_certs'], cms);
  for (const part of [server.certificate, ca.certificate, crl]) assert.ok(printed.includes(part));
  const signer = ['-signer', fileWith(server.certificate), '-inkey', fileWith(server.privateKey)];
  const streamed = openssl(['cms', '-sign', '-stream', '-nodetach', '-outform', 'DER', ...signer], 'text');
  assert.equal(streamed[1], 0x80);
  assert.deepEqual(summary(parseCertificates(streamed)), ['CN=tacacs.example.net', 0]);
});

const signers = { RSA: ['rsa'], 'RSA-PSS': ['rsa', '-sigopt', 'rsa_padding_mode:pss'], Ed25519: ['ed25519'] };
for (const [name, [type, ...options]] of Object.entries(signers))
  test(`a CRL that openssl signed with ${name} is verified`, needs('openssl'), () => {
    const key = fileWith(keyPair(type).privateKey);
    const root = openssl(['req', '-x509', '-key', key, '-subj', '/CN=test  ca']);
    const index = fileWith(`R\t491231000000Z\t240101000000Z\t${server.serial.toString('hex')}\tunknown\t/CN=x\n`);
    const config = fileWith(`[ca]\ndefault_ca=c\n[c]\ndatabase=${index}\ndefault_md=default\ndefault_crl_days=1\n`);
    const [list] = parseCrls(
      openssl(['ca', '-gencrl', '-config', config, '-keyfile', key, '-cert', fileWith(root), ...options]),
    );
    const [signer, other, revoked, good] = [root, ca.der, server.der, client.der].map((c) => new X509Certificate(c));
    assert.deepEqual([list.signedBy(signer), list.signedBy(other)], [true, false]);
    assert.deepEqual([list.covers(revoked), list.lists(revoked), list.lists(good)], [true, true, false]);
  });

test('private keys are read in every format, and encrypted ones are named as such', () => {
  const [rsa, ec] = [keyPair('rsa').key, keyPair().key];
  const lock = { cipher: 'aes-128-cbc', passphrase: 'x' };
  for (const [key, type] of [
    [rsa, 'pkcs1'],
    [rsa, 'pkcs8'],
    [ec, 'sec1'],
    [ec, 'pkcs8'],
  ])
    for (const format of ['der', 'pem']) {
      assert.ok(parsePrivateKey(Buffer.from(key.export({ type, format }))).equals(key));
      if (format === 'der' && type !== 'pkcs8') continue;
      assert.throws(() => parsePrivateKey(Buffer.from(key.export({ type, format, ...lock }))), invalid(/is encrypted/));
    }
});

test('the wrong kind of thing gets a message that says so', () => {
  assert.throws(() => parsePrivateKey(server.certificate), invalid(/not a PKCS#1/));
  assert.throws(() => parsePrivateKey(keyPair('rsa').publicKey), invalid(/not a PKCS#1/));
  assert.throws(() => parsePrivateKey(Buffer.concat([ca.privateKey, server.privateKey])), invalid(/more than one/));
  assert.throws(() => parsePublicKey(server.privateKey), invalid(/SubjectPublicKeyInfo/));
  assert.throws(() => parseCertificates(server.privateKey), invalid(/no certificate/));
  assert.throws(() => parseCertificates(server.key.export({ type: 'sec1', format: 'der' })), invalid(/is a key/));
  assert.throws(() => parseCertificates(server.certificate.subarray(0, 200)), invalid(/END line/));
  assert.throws(() => parseCertificates(Buffer.alloc(0)), invalid(/empty/));
  assert.throws(() => parseCertificates(Buffer.alloc(200_000, Buffer.of(0x30, 0x80))), invalid(/neither/));
  assert.throws(() => parseCrls(server.der), invalid(/no CRL/));
  assert.throws(() => parseCrls(ca.crl([], { extensions: [crlExtensions.unknown] })), invalid(/critical extension/));
});

test('a certificate with a damaged public key is refused', () => {
  const key = parsePublicKey(server.publicKey).export({ format: 'der', type: 'spki' });
  const damaged = Buffer.from(server.der);
  damaged[damaged.indexOf(key) + key.length - 1] ^= 1;
  assert.throws(() => parseCertificates(damaged), invalid(/not a valid X.509 certificate/));
});

test('damaged input is read or refused, and never breaks a parser', () => {
  const delta = parseCrls(ca.crl([server], { extensions: [crlExtensions.delta] }))[0].raw;
  const samples = [
    cms,
    delta,
    everything,
    server.der,
    server.publicKey,
    server.key.export({ type: 'pkcs8', format: 'der' }),
  ];
  const edits = fc.array(fc.tuple(fc.nat(2000), fc.nat(255)), { minLength: 1, maxLength: 4 });
  const property = fc.property(fc.constantFrom(...samples), edits, (sample, changes) => {
    const input = Buffer.from(sample);
    for (const [at, octet] of changes) input[at % input.length] = octet;
    for (const parse of [parseBundle, parsePrivateKey, parsePublicKey])
      try {
        parse(input);
      } catch (error) {
        assert.equal(error.code, 'invalid-key-material', error);
      }
  });
  fc.assert(property, { seed: 5652, numRuns: 400 });
});
