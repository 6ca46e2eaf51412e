import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { test } from 'node:test';
import fc from 'fast-check';
import { callLoginPlane } from '../../dist/host/login-socket.js';
import { answerCalls, encodeMessage, MessageReader } from '../../dist/host/varlink.js';
import { startAgent } from '../support/agent.js';
import { holds, thrownBy } from '../support/property.js';
import { scratchDir } from '../support/scratch.js';

test('messages come out as they went in, however the stream is cut', () => {
  const call = fc.record({
    method: fc.string({ unit: 'grapheme' }),
    parameters: fc.dictionary(fc.string(), fc.string({ unit: 'binary' })),
  });
  holds([fc.array(call), fc.integer({ min: 1, max: 40 })], (calls, size) => {
    const [bytes, reader, read] = [Buffer.from(calls.map(encodeMessage).join('')), new MessageReader(1e6), []];
    for (let at = 0; at < bytes.length; at += size) {
      reader.push(bytes.subarray(at, at + size));
      for (let message = reader.next(); message; message = reader.next()) read.push(message);
    }
    assert.equal(JSON.stringify(read), JSON.stringify(calls));
  });
});

test('what is too long or no JSON object is refused, without being quoted', () => {
  for (const [text, reason] of [
    ['"secret"\0', /not a JSON object/],
    ['{secret\0', /not a JSON object/],
    ['[]\0', /not a JSON object/],
    ['secret'.repeat(9), /more than 50 bytes/],
  ]) {
    const reader = new MessageReader(50);
    reader.push(Buffer.from(text));
    const { message } = thrownBy(() => reader.next());
    assert.match(message, reason);
    assert.doesNotMatch(message, /secret/);
  }
});

test('null stands for no parameters, and a call with unusable flags ends the connection', async (t) => {
  const path = `${scratchDir()}/echo`;
  const methods = new Map([['a.Echo', ({ parameters }) => ({ parameters })]]);
  const server = createServer((socket) => answerCalls(socket, methods, 100)).listen(path);
  t.after(() => server.close());
  for (const flags of [{ more: 1 }, { more: true, oneway: true }]) {
    const socket = connect(path);
    socket.write(
      [{ parameters: null }, flags, {}].map((call) => encodeMessage({ method: 'a.Echo', ...call })).join(''),
    );
    assert.equal((await socket.toArray()).join(''), '{"parameters":{}}\0');
  }
});

test('the user database refuses a filter, and a list for a caller who takes one reply', async (t) => {
  const path = `${scratchDir()}/userdb`;
  const front = fork(new URL('../../dist/host/userdb-front.js', import.meta.url), [path], { execArgv: [] });
  t.after(() => front.disconnect());
  await once(front, 'message');
  front.on('message', ({ id }) => front.send({ id, answer: [{ n: 1 }, { n: 2 }] }));
  const firstReply = async (parameters, more) => {
    const socket = connect(path);
    socket.write(encodeMessage({ method: 'io.systemd.UserDatabase.GetUserRecord', parameters, more }));
    const [chunk] = await once(socket, 'data');
    socket.destroy();
    return JSON.parse(String(chunk).split('\0')[0]);
  };
  assert.deepEqual(await firstReply({ uidMin: null }, true), { parameters: { n: 1 }, continues: true });
  assert.equal((await firstReply({}, false)).error, 'org.varlink.service.ExpectedMore');
  assert.deepEqual(await firstReply({ uidMin: 5 }, true), {
    error: 'org.varlink.service.InvalidParameter',
    parameters: { parameter: 'uidMin' },
  });
});

test('the login socket refuses parameters of the wrong type, and passes on none that it does not know', async (t) => {
  const { stateDir } = await startAgent(t);
  const call = (method, parameters) => callLoginPlane(`${stateDir}/login.sock`, method, parameters);
  const request = { operation: 'authorize', user: 'alice', args: ['service=shell'] };
  const session = { type: 'open_session', user: 'alice', pid: process.pid };
  for (const odd of [{ operation: 'other' }, { args: undefined }, { args: [1] }, { port: 1 }, { handles: {} }])
    await assert.rejects(call('Request', { ...request, ...odd }), /InvalidParameter/);
  for (const odd of [{ type: 'other' }, { user: null }, { pid: '1' }, { pid: -1 }])
    await assert.rejects(call('Pam', { ...session, ...odd }), /InvalidParameter/);
  assert.equal((await call('Request', { ...request, signal: { aborted: true } })).status, 'no-answer');
  assert.equal((await call('Pam', session)).status, 'pass');
});
