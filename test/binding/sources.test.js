// source-ip, source-interface and vrf-instance, from the command line to the socket.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { connect } from 'node:net';
import { test } from 'node:test';
import { inOwnNetwork } from '../support/namespace.js';
import { operatorOf } from '../support/operator.js';
import { lab, secret, tcpServer } from '../support/tacacs.js';

inOwnNetwork(import.meta.url, [], () => {
  const links = [
    'link add name mgmt type veth peer name far',
    'address add 192.0.2.1/24 dev mgmt',
    'link set dev mgmt up',
    'link set dev far up',
  ];
  execFileSync('ip', ['-batch', '-'], { input: links.join('\n') });

  test('each leaf binds the socket, or the request fails', async (t) => {
    const [server, sources] = [await lab(t), []];
    const { port } = await tcpServer(t, (socket) => {
      sources.push(socket.remoteAddress);
      socket.pipe(connect(server.port, '127.0.0.1').on('error', () => {})).pipe(socket);
    });
    const { ok, json } = await operatorOf(t);
    const loginWith = async (options) => {
      await ok(`server set east ${options}`);
      return json('aaa authenticate alice', 'wonderland');
    };
    await ok(
      `server add east 127.0.0.1 --port ${port} --type authentication --timeout 120 --single-connection`,
      secret,
    );
    for (const options of ['--source-ip 127.0.0.9', '--source-interface mgmt', '--source-interface lo --vrf lo'])
      assert.equal((await loginWith(options)).status, 'pass', options);
    assert.match(String(execFileSync('ss', ['-tn', `dport = :${port}`])), /127\.0\.0\.1%lo:/);
    assert.match((await loginWith('--vrf absent')).message, /no such device/);
    assert.match((await loginWith('--source-ip 203.0.113.1 --unset vrf')).message, /not available/);
    assert.deepEqual(sources, ['127.0.0.9', '192.0.2.1', '127.0.0.1']);
  });
});
