import assert from 'node:assert/strict';
import { test } from 'node:test';
import dnsPacket from 'dns-packet';
import fc from 'fast-check';
import { readReply } from '../../dist/tacacs/names/dns-reply.js';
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

const replyWith = (answers, flags = dnsPacket.RECURSION_AVAILABLE) =>
  dnsPacket.encode({ type: 'response', id: 1, flags, questions: [{ type: 'A', name: 'east' }], answers });
const read = (bytes) => readReply(bytes, 'east', new Map([[1, 'A']]));
const record = (name, data, more) => ({ name, type: 'A', data, ...more });

test('only the addresses of the name and its aliases are taken, in any order of records', () => {
  const answers = [
    record('East', 'one', { type: 'CNAME' }),
    record('one', 'TWO', { type: 'CNAME' }),
    record('two', 'east', { type: 'CNAME' }),
    record('two', '192.0.2.1'),
    record('west', '192.0.2.2'),
    record('two', '192.0.2.3', { class: 'CH' }),
    record('two', '2001:db8::1', { type: 'AAAA' }),
  ];
  holds([fc.shuffledSubarray(answers, { minLength: answers.length })], (shuffled) => {
    assert.deepEqual(read(replyWith(shuffled)).addresses, [{ address: '192.0.2.1', family: 4 }]);
  });
});

test('a reply truncated anywhere in its records is known to be truncated', () => {
  const bytes = replyWith([record('east', '192.0.2.1'), record('east', '192.0.2.2')], dnsPacket.TRUNCATED_RESPONSE);
  for (let length = replyWith([]).length; length < bytes.length; length++) {
    const { isTruncated, addresses } = read(bytes.subarray(0, length));
    assert.deepEqual({ isTruncated, addresses }, { isTruncated: true, addresses: [] }, `${length} bytes`);
  }
});

test('a referral does not say that a name has no address', () => {
  assert.match(read(replyWith([], 0)).failure, /does not offer recursion/);
  assert.equal(read(replyWith([record('east', '192.0.2.1')], 0)).failure, undefined);
  for (const flags of [dnsPacket.RECURSION_AVAILABLE, dnsPacket.AUTHORITATIVE_ANSWER])
    assert.equal(read(replyWith([], flags)).failure, undefined);
});
