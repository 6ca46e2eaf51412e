// The server in this process, where a datastore can be made to fail and turns of the event loop can be counted.

import assert from 'node:assert/strict';
import { Duplex } from 'node:stream';
import { test } from 'node:test';
import { setImmediate as turn } from 'node:timers/promises';
import { compileAgentModel } from '../../dist/binding/model.js';
import { Resources } from '../../dist/limits/resources.js';
import { NetconfServer } from '../../dist/netconf/server.js';
import { authenticate, errorIn, hello, lock, parse, rpc } from './support.js';

const schema = compileAgentModel();
const limits = {
  sessions: 1,
  messageBytes: 1e6,
  messageElements: 1e3,
  nesting: 20,
  filterSteps: 1e3,
  queuedOutputBytes: 1e6,
  helloSeconds: 600,
};

async function connected(t, methods) {
  const [events, replies] = [[], []];
  const open = (user) => ({ id: 1, user, schema, close() {}, ...methods });
  const server = new NetconfServer({
    schema,
    limits,
    open,
    resources: new Resources(1e7),
    onEvent: (event) => events.push(event),
  });
  const stream = new Duplex({
    read() {},
    write(bytes, _, done) {
      replies.push(String(bytes).slice(0, -6));
      done();
    },
  });
  t.after(() => server.close());
  server.accept(stream, { name: 'alice', via: 'netconf' });
  stream.push(hello('1.0'));
  await turn();
  await turn();
  replies.shift();
  return { events, replies, send: (content) => stream.push(`${rpc(content)}]]>]]>`) };
}

test('a lone request is answered at once, and pipelined ones one in each turn of the event loop', async (t) => {
  const { replies, send } = await connected(t, { lock() {} });
  for (let count = 0; count < 5; count++) send(lock('running'));
  for (let count = 1; count <= 5; count++) {
    assert.equal(replies.length, count);
    await turn();
  }
});

test('an unexpected exception is reported, answered without its text, and survived', async (t) => {
  const bug = new TypeError('private detail');
  const fail = () => {
    throw bug;
  };
  const { events, replies, send } = await connected(t, { lock: fail, invoke: async () => fail(), discardChanges() {} });
  for (const request of [lock('running'), authenticate('a', 'b'), '<discard-changes/>']) send(request);
  while (replies.length < 3) await turn();
  for (const reply of replies.slice(0, 2)) await errorIn(reply, 'operation-failed');
  assert.doesNotMatch(replies.join(), /private detail/);
  assert.deepEqual(await parse(replies[2]), { ok: '' });
  assert.deepEqual(
    events.filter(({ type }) => type === 'failed').map(({ error }) => error),
    [bug, bug],
  );
});
