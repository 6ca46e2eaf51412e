import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { connect } from 'node:net';
import { test } from 'node:test';
import { needs } from '../support/peers.js';
import { alice, clientOf, entry, lab, tcpServer, until } from '../support/tacacs.js';
import { fileWith } from '../support/tls-peers.js';

const secret = 'one-word-secret';

/** A capture of raw IPv4, with each chunk as one TCP segment to or from port 49. */
function pcapOf(chunks) {
  const sent = [0, 0];
  const records = chunks.map(({ toServer, bytes }) => {
    const head = Buffer.from(
      `${'00'.repeat(16)}4500000000000000400600007f0000017f000001${'00'.repeat(12)}5018ffff00000000`,
      'hex',
    );
    const [length, side] = [40 + bytes.length, Number(toServer)];
    head.writeUInt32LE(length, 8);
    head.writeUInt32LE(length, 12);
    head.writeUInt16BE(length, 18);
    head.writeUInt16BE(toServer ? 50_000 : 49, 36);
    head.writeUInt16BE(toServer ? 49 : 50_000, 38);
    head.writeUInt32BE(sent[side], 40);
    head.writeUInt32BE(sent[1 - side], 44);
    sent[side] += bytes.length;
    return Buffer.concat([head, bytes]);
  });
  return Buffer.concat([Buffer.from('d4c3b2a1020004000000000000000000ffff000065000000', 'hex'), ...records]);
}

function dissect(chunks) {
  const args = ['-n', '-r', fileWith(pcapOf(chunks)), '-o', `tacplus.key:${secret}`, '-V', '-O', 'tacplus'];
  return execFileSync('tshark', args, { encoding: 'utf8', stdio: 'pipe' })
    .split(/^Frame /m)
    .slice(1);
}

test('tshark, given the key, decodes each kind of packet', needs('tshark'), async (t) => {
  const [server, chunks] = [await lab(t, { secret }), []];
  const proxy = await tcpServer(t, (near) => {
    const far = connect(server.port, '127.0.0.1').on('error', () => {});
    near.on('data', (bytes) => chunks.push({ toServer: true, bytes })).pipe(far);
    far.on('data', (bytes) => chunks.push({ toServer: false, bytes })).pipe(near);
  });
  const client = clientOf(t, entry('s', proxy, { secret, singleConnection: true }));
  const login = { ...alice, port: 'tty7', remoteAddress: '192.0.2.9' };
  const task = { ...login, privilegeLevel: 7, args: ['service=shell', 'cmd=show', 'cmd-arg*version'] };
  const origin = ['User: alice', 'Port: tty7', 'Remote Address: 192.0.2.9'];
  const tail = ['Privilege Level: 7', 'TACACSPLUS', 'Arg count: 3', 'value: service=shell', 'value: cmd-arg*version'];
  const passed = ['Authentication Passed'];
  const [ascii, askPassword] = [
    ['Minor version: 0', 'ASCII', ...origin],
    ['Send Password', 'Password: '],
  ];
  const expected = [];
  const expect = async (request, ...frames) => expected.push(...frames) && (await request);

  await expect(
    client.authenticate(login),
    ['Minor version: 1', 'PAP', 'Password: wonderland', 'Single Connection: Set', ...origin],
    passed,
  );
  await expect(
    client.authenticate({ ...login, type: 'chap' }),
    ['type: CHAP', 'Challenge: ', 'Response: ', ...origin],
    passed,
  );
  await expect(client.authenticate({ ...login, type: 'mschap' }), ['MS-CHAP', 'Data Length: 58', ...origin], passed);
  await expect(client.authenticate({ ...login, type: 'mschapv2' }), ['(6)', ': 66', ...origin], passed);
  await expect(
    client.authenticate({ ...login, type: 'ascii' }),
    ascii,
    askPassword,
    ['Sequence number: 3', 'User: wonderland'],
    passed,
  );
  const enable = client.authenticate({ ...login, action: 'enable', password: 'looking-glass' });
  await expect(enable, ['ENABLE', 'Privilege Level: 15', ...ascii], askPassword, ['User: looking-glass'], passed);
  await expect(client.authorize(task), ['Authorization', ...origin, ...tail], ['PASS_ADD']);
  for (const [record, flag] of [
    ['start', 'Start'],
    ['watchdog', 'Watchdog'],
    ['stop', 'Stop'],
  ])
    await expect(client.account({ ...task, record }), [`${flag}: Set`, ...origin, ...tail], ['Success']);
  const change = client.authenticate({ ...login, action: 'change-password' }).then(() => client.close());
  await expect(
    change,
    ['Change password', ...ascii],
    ['Send Data'],
    ['User: wonderland'],
    ['Send Password'],
    ['(Abort)'],
  );
  await until(() => chunks.length === expected.length);

  const frames = dissect(chunks);
  assert.equal(frames.length, expected.length);
  for (const [i, frame] of frames.entries()) {
    assert.doesNotMatch(frame, /Malformed|Expert Info/);
    for (const words of expected[i]) assert.ok(frame.includes(words), `no "${words}" in frame ${frame}`);
  }
});
