import assert from 'node:assert/strict';
import { test } from 'node:test';
import { chapResponse } from '../../dist/tacacs/exchange/chap.js';
import { AuthenStatus, decodeContinue, decodeStart } from '../../dist/tacacs/packet/authentication.js';
import {
  alice,
  assertCounters,
  authenReply,
  clientOf,
  entry,
  lab,
  oneLogin,
  scripted,
  until,
} from '../support/tacacs.js';

const hex = (text) => Buffer.from(text, 'hex');
const labClient = async (t) => clientOf(t, entry('s', await lab(t)));

for (const type of ['pap', 'ascii', 'chap', 'mschap', 'mschapv2'])
  test(`${type} passes only with the right password`, async (t) => {
    const client = await labClient(t);
    assert.deepEqual(await client.authenticate({ ...alice, type }), { status: 'pass', server: 's', message: '' });
    const messages = type === 'ascii' ? 2 : 1;
    assertCounters(client, 's', { ...oneLogin, messagesSent: messages, messagesReceived: messages });
    assert.equal((await client.authenticate({ ...alice, type, password: 'Wonderland' })).status, 'fail');
    assert.equal((await client.authenticate({ ...alice, type, user: 'nobody' })).status, 'fail');
  });

test('MS-CHAP v1 gives the response of RFC 2433, appendix B', () => {
  const response = chapResponse('mschap', { id: 0, challenge: hex('102db5df085d3041'), user: hex('') }, 'MyPw');
  assert.equal(response.toString('hex'), `${'00'.repeat(24)}4e9d3c8f9cfd385d5bf4d3246791956ca4c351ab409a3d6101`);
});

test('MS-CHAP v2 gives the response of RFC 2759, 9.2, with or without a domain', () => {
  const [challenge, peer] = [hex('5b5d7c7d7b3f2f3e3c2c602132262628'), '21402324255e262a28295f2b3a337c7e'];
  for (const name of ['User', 'CORP\\User']) {
    const fields = { id: 0, challenge, user: Buffer.from(name), peerChallenge: hex(peer) };
    const expected = `${peer}${'00'.repeat(8)}82309ecd8d708b5ea08faa3981cd83544233114a3d85d6df00`;
    assert.equal(chapResponse('mschapv2', fields, 'clientPass').toString('hex'), expected);
  }
});

test("a peer's own challenge and response are passed on", async (t) => {
  const client = await labClient(t);
  const asked = { id: 9, challenge: Buffer.alloc(12, 3), user: Buffer.from('alice') };
  const challenge = { ...asked, response: chapResponse('chap', asked, alice.password) };
  assert.equal((await client.authenticate({ user: 'alice', type: 'chap', challenge })).status, 'pass');
  await assert.rejects(client.authenticate({ user: 'alice', type: 'mschap', challenge }), { code: 'invalid-request' });
});

test('a dialogue asks for the name aloud and the password in silence', async (t) => {
  const prompts = [];
  const prompt = (asked) => prompts.push(asked) && alice[asked.kind];
  assert.equal((await (await labClient(t)).authenticate({ user: '', prompt })).status, 'pass');
  assert.deepEqual(prompts, [
    { kind: 'user', message: 'Username: ', echo: true, server: 's' },
    { kind: 'password', message: 'Password: ', echo: false, server: 's' },
  ]);
});

test('the password answers one question and the callback the rest, shown without terminal escapes', async (t) => {
  const replies = [
    authenReply(AuthenStatus.getPassword),
    authenReply(AuthenStatus.getData, '\x1b[2JCode:\r\n', true),
    authenReply(AuthenStatus.pass, 'Welcome'),
  ];
  const server = await scripted(t, (_packet, reply) => reply(replies.shift()));
  const prompt = ({ message, echo }) => JSON.stringify([message, echo]);
  assert.equal((await clientOf(t, entry('s', server)).authenticate({ ...alice, prompt })).message, 'Welcome');
  const answers = server.packets.slice(1).map(({ body }) => String(decodeContinue(body).answer));
  assert.deepEqual(answers, ['wonderland', '["\ufffd[2JCode:\\n",false]']);
});

test('the time a person takes to type is not counted against the timeout', async (t) => {
  const client = await labClient(t);
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const prompt = () => t.mock.timers.tick(3_600_000) ?? alice.password;
  assert.equal((await client.authenticate({ user: 'alice', prompt })).status, 'pass');
});

const endings = {
  'returns nothing': [() => undefined, { code: 'aborted' }],
  throws: [() => Promise.reject(new Error('no terminal')), /no terminal/],
  'is overtaken by the signal': [(controller) => new Promise(() => controller.abort()), { code: 'aborted' }],
};
for (const [what, [answer, error]] of Object.entries(endings))
  test(`the server is told when the prompt ${what}`, async (t) => {
    const server = await scripted(
      t,
      ({ sequence }, reply) => sequence === 1 && reply(authenReply(AuthenStatus.getPassword)),
    );
    const [client, controller] = [clientOf(t, entry('s', server)), new AbortController()];
    await assert.rejects(
      client.authenticate({ user: 'alice', signal: controller.signal, prompt: () => answer(controller) }),
      error,
    );
    await until(() => server.packets.length === 2);
    assert.equal(decodeContinue(server.packets[1].body).abort, true);
    assertCounters(client, 's', { ...oneLogin, messagesSent: 2 });
  });

test('with no prompt, being asked for the password again is a failure', async (t) => {
  const server = await scripted(t, (_packet, reply) => reply(authenReply(AuthenStatus.getPassword, 'Try again')));
  const result = await clientOf(t, entry('s', server)).authenticate({ ...alice, type: 'ascii' });
  assert.deepEqual(result, { status: 'fail', server: 's', message: 'Try again' });
});

test('sequence numbers never wrap', async (t) => {
  const server = await scripted(t, ({ sequence }, reply) => sequence < 255 && reply(authenReply(AuthenStatus.getData)));
  await assert.rejects(clientOf(t, entry('s', server)).authenticate({ user: 'a', prompt: () => 'x' }), /never stops/);
  await until(() => server.packets.length === 128);
  assert.equal(decodeContinue(server.packets.at(-1).body).abort, true);
});

test('RESTART begins one new session with another type, and never exposes a challenge password', async (t) => {
  const server = await scripted(t, (_packet, reply) => reply(authenReply(AuthenStatus.restart)));
  const client = clientOf(t, entry('s', server));
  for (const type of ['pap', 'ascii', 'chap'])
    assert.equal((await client.authenticate({ ...alice, type })).status, 'fail');
  assert.deepEqual(
    server.packets.map(({ body }) => decodeStart(body).authenticationType),
    [2, 1, 1, 2, 3],
  );
  assert.equal(new Set(server.packets.map(({ sessionId }) => sessionId)).size, 5);
});

test('a login can pass after RESTART', async (t) => {
  const statusFor = ({ version }) => (version === 0xc1 ? AuthenStatus.restart : AuthenStatus.pass);
  const server = await scripted(t, (packet, reply) => reply(authenReply(statusFor(packet))));
  assert.equal((await clientOf(t, entry('s', server)).authenticate(alice)).status, 'pass');
});

test('FOLLOW is a failure, and final', async (t) => {
  const server = await scripted(t, (_packet, reply) => reply(authenReply(AuthenStatus.follow)));
  const client = clientOf(t, [entry('s', server), entry('next', await lab(t))]);
  assert.deepEqual(await client.authenticate(alice), { status: 'fail', server: 's', message: '' });
});

test('enable needs the enable password and the level', async (t) => {
  const client = await labClient(t);
  const enable = async (request) => (await client.authenticate({ action: 'enable', ...request })).status;
  assert.equal(await enable({ user: 'alice', password: 'looking-glass' }), 'pass');
  assert.equal(await enable(alice), 'fail');
  assert.equal(await enable({ user: 'bob', password: 'builder' }), 'fail');
  assert.equal(await enable({ user: 'bob', password: 'builder', privilegeLevel: 1 }), 'pass');
});

test('a password can be changed', async (t) => {
  const client = await labClient(t);
  const change = { action: 'change-password', newPassword: 'jabberwock' };
  assert.equal((await client.authenticate({ ...alice, ...change, password: 'wrong' })).status, 'fail');
  assert.equal((await client.authenticate({ ...alice, ...change })).status, 'pass');
  assert.equal((await client.authenticate(alice)).status, 'fail');
  assert.equal((await client.authenticate({ ...alice, password: 'jabberwock' })).status, 'pass');
});

test('names follow UsernameCasePreserved and addresses RFC 5952', async (t) => {
  const server = await scripted(t, (_packet, reply) => reply(authenReply(AuthenStatus.fail)));
  const client = clientOf(t, entry('s', server));
  const names = {
    Ａlice: 'Alice',
    'Rene\u0301': 'Ren\u00e9',
    'Ann Lee': 'Ann Lee',
    col·lega: 'col·lega',
    שלום: 'שלום',
  };
  for (const user of Object.keys(names))
    await client.authenticate({ ...alice, user, remoteAddress: '2001:DB8:0:0:1:0:0:01' });
  const starts = server.packets.map(({ body }) => decodeStart(body));
  assert.deepEqual(
    starts.map(({ user }) => String(user)),
    Object.values(names),
  );
  assert.equal(String(starts[0].remoteAddress), '2001:db8::1:0:0:1');
});

test('a request that cannot be sent as it is says why, and sends nothing', async (t) => {
  const client = await labClient(t);
  const cases = [
    [{ user: 'a\nb' }, /U\+000A/],
    [{ user: 'ad\u200bmin' }, /U\+200B/],
    [{ user: 'Henry\u2163' }, /U\+2163/],
    [{ user: '\ufb01n' }, /U\+FB01/],
    [{ user: 'aש' }, /directions/],
    [{ user: 'alice ' }, /space/],
    [{ user: '' }, /needs a user name/],
    [{ user: 'é'.repeat(128) }, /256 bytes/],
    [{ password: 'x'.repeat(256) }, /^the password is 256 bytes long; the limit is 255$/],
    [{ password: undefined }, /needs a password/],
    [{ port: 'tty\t1' }, /printable/],
    [{ privilegeLevel: 16 }, /0 to 15/],
    [{ type: 'constructor' }, /must be one of/],
    [{ action: 'enable', type: 'pap' }, /ASCII/],
    [{ service: 'enable' }, /action/],
  ];
  for (const [change, message] of cases)
    await assert.rejects(client.authenticate({ ...alice, ...change }), { code: 'invalid-request', message });
  assertCounters(client, 's', {});
});
