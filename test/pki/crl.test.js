import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { test } from 'node:test';
import fc from 'fast-check';
import { parseCrls } from '../../dist/pki/certificates.js';
import { Crl } from '../../dist/pki/crl.js';
import { CrlEntries } from '../../dist/pki/crl-entries.js';
import { encodeElement, onlyElement, Tag } from '../../dist/pki/der.js';
import { findOlderCrls } from '../../dist/pki/older-crls.js';
import * as x from '../support/extensions.js';
import { withOctetsChanged } from '../support/octets.js';
import { authority, crlExtensions, extension, inDays } from '../support/pki.js';
import { holds, thrownBy } from '../support/property.js';

const [ca, namesake] = [authority(), authority()];
const [identified, identifiedNamesake] = [1, 2].map(() => authority('Test CA', { identified: true }));
const server = ca.issue('server');
const [caCertificate, serverCertificate] = [ca, server].map(({ der }) => new X509Certificate(der));
const thisUpdate = inDays(-10);
const crl = (options, issuer = ca, revoked = []) => parseCrls(issuer.crl(revoked, { thisUpdate, ...options }))[0];
const [one, two] = [1, 2].map((number) => crl({ number }));
const delta = (number) => crl({ number, extensions: [crlExtensions.delta] });
const [earlier, later] = [-3, -2].map((days) => crl({ thisUpdate: inDays(days) }));
const huge = (hex) => crl({ extensions: [extension('2.5.29.20', Buffer.from(`0214${hex.padStart(40, '7')}`, 'hex'))] });

/** The CRLs in force, those proposed, whether the first of those is older, and the CAs that are known. */
const changes = {
  'a lower number': [[two], [one], true],
  'a higher number': [[one], [two], false],
  'the same CRL': [[two], [two], false],
  'a lower number with a later date': [[two], [crl({ number: 1, thisUpdate: inDays(-1) })], true],
  'a lower number of 20 octets': [[huge('2')], [huge('1')], true],
  'an earlier date without numbers': [[later], [earlier], true],
  'a later date without numbers': [[earlier], [later], false],
  'an earlier date where only one has a number': [[later], [two], true],
  'a lower number beside the one in force': [[two], [one, two], false],
  'a lower number beside a higher one': [[two], [one, crl({ number: 3 })], false],
  'dropping the newer of two': [[one, two], [one], true],
  'dropping every CRL': [[two], [], false],
  'a lower number beside a later delta': [[two], [one, delta(3)], true],
  'an earlier delta': [[one, delta(3)], [delta(2), one], true],
  'a complete CRL that follows a delta': [[one, delta(2)], [two], false],
  'another part': [[two], [crl({ number: 1, extensions: [crlExtensions.onlyCas] })], false],
  'another CA': [[two], [crl({ number: 1 }, authority('Other CA'))], false],
  'another key, by its identifier': [[crl({ number: 2 }, identified)], [crl({ number: 1 }, identifiedNamesake)], false],
  'another key, by its signature': [[two], [crl({ number: 1 }, namesake)], false, [caCertificate]],
};

for (const [what, [inForce, proposed, isOlder, authorities]] of Object.entries(changes))
  test(`${what} is ${isOlder ? 'a' : 'no'} step back`, () => {
    const found = findOlderCrls(inForce, proposed, authorities);
    assert.deepEqual(
      found.map(({ crl, displaced }) => [proposed.indexOf(crl), inForce.indexOf(displaced)]),
      isOlder ? [[0, inForce.length - 1]] : [],
    );
  });

test('a serial number is found exactly when an entry holds it', () => {
  const serial = fc
    .array(fc.constantFrom(0, 1, 2, 0x30), { minLength: 1, maxLength: 3 })
    .map((octets) => Buffer.from(octets));
  const value = (octets) => octets.readUIntBE(0, octets.length);
  holds([fc.array(fc.tuple(serial, fc.nat(300))), serial], (listed, wanted) => {
    const entry = ([number, size]) =>
      encodeElement(
        Tag.sequence,
        encodeElement(Tag.integer, number),
        encodeElement(Tag.time, Buffer.alloc(size, wanted)),
      );
    const entries = new CrlEntries(onlyElement(encodeElement(Tag.sequence, ...listed.map(entry))));
    assert.equal(
      entries.reasonsFor(wanted, '').length,
      listed.filter(([number]) => value(number) === value(wanted)).length,
    );
  });
});

test('a damaged CRL is refused or answers every question, and is not taken as signed', () => {
  const entry = x.entryFor(server, x.reasonCode('keyCompromise'), x.certificateIssuer(ca), x.unknown(false));
  const extensions = [crlExtensions.delta, x.issuingDistributionPoint({ uri: 'http://crl.example.net', reasons: 6 })];
  const original = crl({ number: 2, extensions }, ca, [ca, entry]);
  const signed = onlyElement(original.raw).content.subarray(0, -90);
  holds(
    [withOctetsChanged(original.raw)],
    (bytes) => {
      const error = thrownBy(() => new Crl(bytes));
      if (error) return assert.equal(error.code, 'invalid-key-material', error);
      const list = new Crl(bytes);
      assert.equal(typeof list.lists(serverCertificate), 'boolean');
      assert.ok(bytes.includes(signed) || !list.signedBy(caCertificate));
    },
    1000,
  );
});

test('a CRL that cannot be evaluated still loads', () => {
  const unreadableDate = Buffer.from(one.raw);
  unreadableDate.write('xx', unreadableDate.indexOf(Buffer.of(Tag.utcTime, 13)) + 4);
  assert.match(new Crl(unreadableDate).defect, /cannot be read \(thisUpdate\)/);
  assert.match(crl({ extensions: [x.unreadable('2.5.29.28')] }).defect, /issuingDistributionPoint/);
  assert.match(crl({ extensions: [crlExtensions.onlyCas, crlExtensions.onlyUsers] }).defect, /twice/);
});

test('a CRL whose two signature algorithms differ is not taken as signed', () => {
  const bytes = Buffer.from(one.raw);
  const ecdsaWithSha256 = Buffer.from('2a8648ce3d040302', 'hex');
  bytes[bytes.lastIndexOf(ecdsaWithSha256) + ecdsaWithSha256.length - 1] = 3;
  assert.deepEqual([one.signedBy(caCertificate), new Crl(bytes).signedBy(caCertificate)], [true, false]);
});
