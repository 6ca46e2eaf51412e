// What the table of verdicts cannot show through a TACACS+ server.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { test } from 'node:test';
import fc from 'fast-check';
import { extensionsOf } from '../../dist/pki/certificate-extensions.js';
import { parseCrls } from '../../dist/pki/certificates.js';
import { encodeElement, onlyElement, Tag } from '../../dist/pki/der.js';
import { comparableRdn } from '../../dist/pki/names.js';
import { TrustStore } from '../../dist/pki/path/trust-store.js';
import { validatePath } from '../../dist/pki/path/validate.js';
import { cases } from '../support/certificate-cases.js';
import * as x from '../support/extensions.js';
import { withOctetsChanged } from '../support/octets.js';
import { needs } from '../support/peers.js';
import { authority, crlExtensions, extension, inDays, keyPair, nameOf } from '../support/pki.js';
import { holds, thrownBy } from '../support/property.js';
import { fileWith } from '../support/tls-peers.js';

const root = authority();
const read = ({ der }) => new X509Certificate(der);

function validate([leaf, ...presented], { cas = [[root]], crls = [], purpose = 'server' } = {}) {
  const authorities = new TrustStore(cas.map((entry) => ({ certificates: entry.map(read), crls: [] })));
  return validatePath({
    leaf: read(leaf),
    presented: presented.map(read),
    authorities,
    crls: crls.flatMap(parseCrls),
    purpose,
  });
}

test('a client is judged for client use', () => {
  const [forClients, forServers] = ['client', 'server'].map((usage) => root.issue('peer', { usage: [usage] }));
  const serverCa = authority('Server CA', { issuer: root, extensions: [x.extKeyUsage('serverAuth')] });
  const purpose = 'client';
  assert.equal(validate([forClients], { purpose }).path.length, 2);
  assert.throws(() => validate([forServers], { purpose }), {
    message: /not valid for a TLS client/,
    advice: /client use/,
  });
  assert.throws(() => validate([serverCa.issue('peer'), serverCa], { purpose }), /may not vouch for a TLS client/);
});

test('a verdict lasts until the first certificate or CRL behind it runs out', () => {
  const sub = authority('Issuing CA', { issuer: root, notAfter: inDays(5) });
  const [chain, nextUpdate] = [[sub.issue('peer'), sub], inDays(2)];
  assert.equal(validate(chain).validUntil, sub.notAfter.getTime());
  const crls = [root.crl([], { nextUpdate }), root.crl([], { thisUpdate: inDays(3) })];
  assert.equal(validate(chain, { crls }).validUntil, nextUpdate.getTime());
});

test('no order of certificates, entries or CRLs changes a verdict', () => {
  const shuffled = (list) => fc.shuffledSubarray(list, { minLength: list.length });
  const rows = cases.filter(
    ({ chain, cas, crls, pins }) => pins.length === 0 && chain.length + cas.flat().length + crls.length > 3,
  );
  const orders = fc
    .constantFrom(...rows)
    .chain((row) =>
      fc.tuple(
        fc.constant(row),
        shuffled(row.chain.slice(1)),
        fc.tuple(...row.cas.map(shuffled)).chain(shuffled),
        shuffled(row.crls),
      ),
    );
  holds(
    [orders],
    ([{ what, chain, refused }, sent, cas, crls]) => {
      const error = thrownBy(() => validate([chain[0], ...sent], { cas, crls }));
      assert.match(error?.message ?? '', refused ?? /^$/, what);
    },
    150,
  );
});

test('CAs that all certify one another end the search early', (t) => {
  const cas = Array.from({ length: 6 }, (_, i) => authority(`CA ${i}`));
  const mesh = cas.flatMap((ca) =>
    cas.filter((issuer) => issuer !== ca).map((issuer) => authority(ca.name, { keys: ca, issuer })),
  );
  const { mock } = t.mock.method(X509Certificate.prototype, 'verify');
  assert.throws(() => validate([cas[0].issue('peer'), ...mesh]), /too many possible paths/);
  assert.ok(mock.callCount() <= 201);
});

test('the right CA is found among more namesakes than a search has steps', () => {
  const namesake = Buffer.from(authority().der);
  const cas = Array.from({ length: 250 }, (_, i) => [{ der: Buffer.concat([namesake.subarray(0, -1), Buffer.of(i)]) }]);
  assert.deepEqual(validate([root.issue('peer')], { cas: [...cas, [root]] }).path[1].raw, root.der);
});

test('too many names for too many constraints are refused, not compared', () => {
  const dns = Array.from({ length: 520 }, (_, i) => `h${i}.test`);
  const extensions = [x.nameConstraints({ permitted: dns.map((dNSName) => ({ dNSName })) })];
  const sub = authority('Issuing CA', { issuer: root, extensions });
  assert.throws(() => validate([sub.issue('peer', { dns }), sub]), /too many names/);
});

test('an extension may not be given twice', () => {
  const extensions = [x.keyUsage('keyEncipherment'), x.keyUsage('digitalSignature')];
  assert.throws(() => validate([root.issue('peer', { extensions })]), /has the extension keyUsage twice/);
});

test('an excluded name stays excluded in another spelling', () => {
  for (const [base, subject] of [
    [{ rfc822Name: 'Noc@example.net' }, ['CN=x', 'E=nOC@example.net']],
    [{ directoryName: nameOf(['O=Strasse 1']) }, ['O=Stra\u00adße\u200b\t1', 'CN=x']],
  ]) {
    const sub = authority('Issuing CA', { issuer: root, extensions: [x.nameConstraints({ excluded: [base] })] });
    assert.throws(() => validate([sub.issue(subject, { dns: ['peer'] }), sub]), /is excluded by/);
  }
});

test('values in a name that are not strings are compared by their octets', () => {
  const uniqueIdentifier = (octet) => {
    const attribute = [Buffer.from('060355042d', 'hex'), encodeElement(Tag.bitString, Buffer.of(0, octet))];
    return comparableRdn(onlyElement(encodeElement(Tag.set, encodeElement(Tag.sequence, ...attribute))));
  };
  assert.equal(new Set([0x41, 0x61, 0xfe, 0xff].map(uniqueIdentifier)).size, 4);
});

test('basic constraints make no CA of a certificate before version 3', () => {
  for (const version of [0, 1]) {
    const sub = authority('Issuing CA', { issuer: root, version });
    assert.throws(() => validate([sub.issue('peer'), sub]), /is not a CA/);
    assert.equal(validate([sub.issue('peer')], { cas: [[sub]] }).path.length, 2);
  }
});

test("a CA's own CRL does not stand for a distribution point with another cRLIssuer", () => {
  const uri = 'http://crl.example.net';
  const crls = [root.crl([], { extensions: [x.issuingDistributionPoint({ uri })] })];
  const servedBy = (name) => [root.issue('peer', { extensions: [x.distributionPoint(uri, name)] })];
  assert.equal(validate(servedBy(root.name), { crls }).path.length, 2);
  assert.throws(() => validate(servedBy('CRL Signer'), { crls }), /does not cover/);
});

test('only a delta CRL from the key that placed a hold lifts it', () => {
  const oldKey = authority('Root', { identified: true });
  const newKey = authority('Root', { identified: true, issuer: oldKey });
  const peer = newKey.issue('peer');
  const listed = (reason) => [x.entryFor(peer, x.reasonCode(reason))];
  const liftedBy = (ca) => {
    const delta = ca.crl(listed('removeFromCRL'), { number: 2, extensions: [crlExtensions.delta] });
    const crls = [oldKey.crl(), newKey.crl(listed('certificateHold'), { number: 1 }), delta];
    return validate([peer, newKey], { cas: [[oldKey]], crls });
  };
  assert.equal(liftedBy(newKey).path.length, 3);
  assert.throws(() => liftedBy(oldKey), /has been revoked/);
});

test('RSA-PSS is as strong as its digest', needs('openssl'), () => {
  const [key, request] = [fileWith(keyPair('rsa').privateKey), 'req -x509 -sigopt rsa_padding_mode:pss'.split(' ')];
  const certify = (...args) => ({ der: execFileSync('openssl', [...request, ...args]) });
  const ca = certify('-key', key, '-subj', '/CN=RSA CA');
  const signed = (digest) =>
    certify('-key', fileWith(root.privateKey), '-subj', '/CN=peer', '-CA', fileWith(ca.der), '-CAkey', key, digest);
  assert.equal(validate([signed('-sha384')], { cas: [[ca]] }).path.length, 2);
  assert.throws(() => validate([signed('-sha1')], { cas: [[ca]] }), /weak or unknown algorithm/);
});

test('a CA with a damaged extension gives a verdict, and is refused if that cannot be read', () => {
  const samples = [
    x.nameConstraints({
      permitted: [{ dNSName: 'peer' }, { iPAddress: '192.0.2.0/24' }],
      excluded: [{ rfc822Name: 'a@b' }],
    }),
    x.policies('2.999.10'),
    x.policyMapping('2.999.10', '2.999.11'),
    x.policyConstraints(3, 1),
    x.pathLength(1),
    x.keyUsage('keyCertSign'),
    x.extKeyUsage('serverAuth'),
    x.distributionPoint('http://crl.example.net'),
  ];
  const keys = authority('Issuing CA');
  const leaf = keys.issue('peer', { ip: ['192.0.2.1'] });
  const damaged = samples.map(({ extnID, extnValue }) =>
    withOctetsChanged(Buffer.from(extnValue.buffer)).map((value) => extension(extnID, value, true)),
  );
  holds(
    [fc.oneof(...damaged)],
    (changed) => {
      const sub = authority(keys.name, { keys, issuer: root, extensions: [changed] });
      const error = thrownBy(() => validate([leaf, sub]));
      if (error || extensionsOf(read(sub)).defect) assert.equal(error?.code, 'invalid-certification-path', error);
    },
    200,
  );
});
