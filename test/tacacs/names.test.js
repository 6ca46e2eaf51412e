import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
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
