// Source and device binding, in a namespace where every address is local and nothing leads out.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { test } from 'node:test';
import { inOwnNetwork } from '../support/namespace.js';
import { mutualTls } from '../support/pki.js';
import { alice, assertCounters, clientOf, entry, lab, tcpServer } from '../support/tacacs.js';

inOwnNetwork(import.meta.url, [], () => {
  const commands = [
    'link add name left type veth peer name right',
    'link add name bare type veth peer name bare2',
    'address add 192.0.2.1/24 dev left',
    'address add 198.51.100.1/32 dev lo',
    'link set dev left up',
    'link set dev right up',
  ];
  execFileSync('ip', ['-batch', '-'], { input: commands.join('\n') });

  /** A lab server behind a proxy that notes where each connection came from. */
  async function watched(t, options) {
    const [server, sources] = [await lab(t, options), []];
    const proxy = await tcpServer(t, (socket) => {
      sources.push(socket.remoteAddress);
      socket.pipe(connect(server.port, '127.0.0.1').on('error', () => {})).pipe(socket);
    });
    return { ...proxy, sources };
  }

  const bound = [
    [{ sourceAddress: '198.51.100.1' }, '198.51.100.1'],
    [{ sourceInterface: 'left' }, '192.0.2.1'],
    [{ sourceInterface: 'left', address: 'localhost' }, '192.0.2.1'],
    [{ sourceInterface: 'lo' }, '127.0.0.1'],
    [{ vrf: 'lo' }, '127.0.0.1'],
    [{ vrf: 'lo', sourceAddress: '198.51.100.1' }, '198.51.100.1'],
  ];
  for (const [settings, source] of bound)
    test(`${JSON.stringify(settings)} connects from ${source}`, async (t) => {
      const server = await watched(t);
      assert.equal((await clientOf(t, entry('s', server, settings)).authenticate(alice)).status, 'pass');
      assert.deepEqual(server.sources, [source]);
    });

  test('the kernel sees a TLS connection bound to the device', async (t) => {
    const { labTls, clientTls } = mutualTls();
    const server = await lab(t, { tls: labTls });
    await clientOf(t, entry('s', server, { vrf: 'lo', tls: clientTls, singleConnection: true })).authenticate(alice);
    assert.match(String(execFileSync('ss', ['-tn', `dport = :${server.port}`])), /127\.0\.0\.1%lo:/);
  });

  const impossible = [
    [{ sourceAddress: '203.0.113.1' }, /source address is not available/],
    [{ sourceAddress: '::1' }, /wrong family/],
    [{ sourceInterface: 'bare' }, /source interface bare is missing, is down or has no address/],
    [{ sourceInterface: 'absent' }, /source interface absent/],
    [{ vrf: 'absent' }, /no such device/],
    [{ vrf: 'bare' }, /no route/],
    [{ vrf: 'left', timeoutMs: 300 }, /timed out|no route/],
  ];
  for (const [settings, message] of impossible)
    test(`${JSON.stringify(settings)} fails rather than leave another way`, async (t) => {
      const server = await watched(t);
      await assert.rejects(clientOf(t, entry('s', server, settings)).authenticate(alice), {
        code: 'unavailable',
        message,
      });
      assert.deepEqual(server.sources, []);
    });

  test('a device that cannot be bound leaks no descriptor', async (t) => {
    const client = clientOf(t, entry('s', { port: 49 }, { vrf: 'absent' }));
    const before = readdirSync('/proc/self/fd').length;
    for (let i = 0; i < 50; i++) await assert.rejects(client.authenticate(alice));
    assert.ok(readdirSync('/proc/self/fd').length <= before);
  });

  test('IPv6 works, with a source and a device', async (t) => {
    const server = await lab(t, { address: '::1' });
    for (const more of [{}, { sourceInterface: 'lo', vrf: 'lo' }])
      assert.equal(
        (await clientOf(t, entry('s', server, { address: '::1', ...more })).authenticate(alice)).status,
        'pass',
      );
  });

  test('the source is the address of the interface that suits the destination, in both families', async (t) => {
    const own = ['203.0.113.129/32', '2001:db8:7::1/128', 'fd00:7::1/128'].map(
      (address) => `address add ${address} dev lo`,
    );
    const far = ['203.0.113.200/32', '2001:db8:9::1/128', 'fd00:9::1/128'].map(
      (address) => `address add ${address} dev left${address.includes(':') ? ' nodad' : ''}`,
    );
    execFileSync('ip', ['-batch', '-'], { input: [...own, ...far].join('\n') });
    const sources = {
      '192.0.2.1': '198.51.100.1',
      '203.0.113.200': '203.0.113.129',
      '2001:db8:9::1': '2001:db8:7::1',
      'fd00:9::1': 'fd00:7::1',
    };
    for (const [address, source] of Object.entries(sources)) {
      const { steps } = await clientOf(
        t,
        entry('s', await lab(t, { address }), { address, sourceInterface: 'lo' }),
      ).test('s');
      assert.equal(steps[1].detail.split(' from ')[1], source);
    }
  });

  test('a name that does not resolve is a failure with no connection opened', async (t) => {
    const client = clientOf(t, entry('s', { port: 49 }, { address: 'nowhere.invalid' }));
    const [lookup] = (await client.test('s')).steps;
    assert.deepEqual([lookup.status, /could not be resolved/.test(lookup.detail)], ['failed', true]);
    assertCounters(client, 's', { connectionFailures: 1 });
  });
});
