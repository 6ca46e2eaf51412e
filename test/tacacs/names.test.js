import assert from 'node:assert/strict';
import { test } from 'node:test';
import dnsPacket from 'dns-packet';
import fc from 'fast-check';
import { readReply } from '../../dist/tacacs/names/dns.js';
import { parseHosts, parseResolverSettings, wordsOf } from '../../dist/tacacs/names/system-files.js';
import { holds } from '../support/property.js';

test('hosts and resolv.conf are read whatever their spacing, comments and line ends', () => {
  const space = fc.constantFrom(' ', '\t', ' \t ');
  const end = fc.constantFrom('\n', '\r\n', ' # 192.0.2.9 east\n', '\n\n#nameserver 192.0.2.9\n', '\nnonsense east\n');
  holds([space, end], (gap, stop) => {
    const lines = (...rows) => wordsOf(rows.map((row) => row.replaceAll(' ', gap) + stop).join(''));
    assert.deepEqual(parseHosts(lines('192.0.2.1 EAST.example east', ' 2001:db8::1 east')).get('east'), [
      { address: '192.0.2.1', family: 4 },
      { address: '2001:db8::1', family: 6 },
    ]);
    assert.deepEqual(
      parseResolverSettings(
        lines('domain old', 'nameserver ::1', 'nameserver nowhere', 'search a b', 'options rotate ndots:2'),
      ),
      { servers: ['::1'], search: ['a', 'b'], ndots: 2 },
    );
  });
});

test('a reply that is cut short gives no address', () => {
  for (const [type, address, family] of [
    ['A', '192.0.2.1', 4],
    ['AAAA', '2001:db8::1', 6],
  ]) {
    const question = { type, name: 'east' };
    const answers = [{ ...question, data: address }];
    const bytes = dnsPacket.encode({ type: 'response', id: 1, questions: [question], answers });
    const read = (length) => readReply(bytes.subarray(0, length), 'east', new Map([[1, type]]));
    assert.deepEqual(read(bytes.length).addresses, [{ address, family }]);
    for (let length = 0; length < bytes.length; length++) assert.equal(read(length), undefined, `${length} bytes`);
  }
});
