import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { sign } from 'node:crypto';
import { test } from 'node:test';
import { unpackPkcs12 } from '../../dist/cli/credentials/pkcs12.js';
import { encodeRequestInfo } from '../../dist/pki/csr.js';
import { encodeElement, onlyElement, sequence, Tag } from '../../dist/pki/der.js';
import { needs } from '../support/peers.js';
import { keyPair, pem, selfSigned } from '../support/pki.js';
import { fileWith } from '../support/tls-peers.js';

test('a request holds no value that its string type forbids', () => {
  const { key } = keyPair();
  assert.ok(encodeRequestInfo(key, { subject: 'C=DE,serialNumber=A-1/2,CN=a_b' }).includes('A-1/2'));
  assert.throws(() => encodeRequestInfo(key, { subject: 'serialNumber=A_1' }), /only letters, digits/);
  assert.throws(() => encodeRequestInfo(key, { subject: 'C=Germany' }), /two letters/);
});

test('a certificate leaves PKCS#12 as it went in', needs('openssl'), () => {
  const keys = keyPair('rsa');
  const fields = sequence(sequence(onlyElement(selfSigned('peer', { keys }).der))[0]).map(({ raw }) => raw);
  const withoutParameters = Buffer.from('300b06092a864886f70d01010b', 'hex');
  const signed = encodeElement(Tag.sequence, ...fields.with(2, withoutParameters));
  const signature = encodeElement(Tag.bitString, Buffer.of(0), sign('sha256', signed, keys.key));
  const der = encodeElement(Tag.sequence, signed, withoutParameters, signature);
  const file = fileWith(pem('CERTIFICATE', der));
  const packed = execFileSync('openssl', ['pkcs12', '-export', '-nokeys', '-in', file, '-passout', 'pass:x']);
  assert.deepEqual(unpackPkcs12(packed, 'x'), [der]);
});
