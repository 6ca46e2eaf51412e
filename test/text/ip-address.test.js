import assert from 'node:assert/strict';
import { SocketAddress } from 'node:net';
import { test } from 'node:test';
import fc from 'fast-check';
import { networkOf } from '../../dist/limits/admission.js';
import { addressOctets } from '../../dist/text/ip-address.js';
import { holds } from '../support/property.js';

test('every spelling of an address gives its octets, and the same /64', () => {
  const groups = fc.array(fc.oneof(fc.constant(0), fc.nat(0xffff)), { minLength: 8, maxLength: 8 });
  holds([groups], (values) => {
    const padded = values.map((value) => value.toString(16).padStart(4, '0'));
    const [full, octets] = [padded.join(':'), Buffer.from(padded.join(''), 'hex')];
    const { address: short } = new SocketAddress({ address: full, family: 'ipv6' });
    const ipv4 = octets.subarray(12).join('.');
    const mixed = `${padded.slice(0, 6).join(':')}:${ipv4}`.replace(/(^|:)(0000:)+/, '::');
    for (const spelling of [full, full.toUpperCase(), short, `${short}%eth0.1`, mixed]) {
      assert.deepEqual(addressOctets(spelling), octets, spelling);
      assert.equal(networkOf(spelling), padded.slice(0, 4).join(''), spelling);
    }
    assert.deepEqual(addressOctets(ipv4), octets.subarray(12));
  });
});

test('other text has no octets', () => {
  for (const text of ['', 'host', '1.2.3', '1.2.3.256', '1::2::3', '1:2:3:4:5:6:7:8:9'])
    assert.equal(addressOctets(text), undefined, text);
});
