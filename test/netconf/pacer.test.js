import assert from 'node:assert/strict';
import { PassThrough } from 'node:stream';
import { test } from 'node:test';
import { MessageChannel } from '../../dist/netconf/message-channel.js';
import { Pacer } from '../../dist/netconf/pacer.js';
import { until } from '../support/tacacs.js';

test('however many sessions are heavy, other work gets a turn after each of their requests', async () => {
  const [pacer, events] = [new Pacer(), []];
  const message = (text) => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 110);
    events.push(text);
    setImmediate(() => events.push('other'));
  };
  for (const name of ['a', 'b', 'c']) {
    const stream = new PassThrough();
    new MessageChannel(stream, 100, pacer, { message, broken: assert.fail, ended: assert.fail });
    stream.write(`${name}]]>]]>`.repeat(3));
  }
  await until(() => events.length === 18);
  // A session is known to be heavy only after its first request.
  assert.equal(events.slice(6).join(' '), 'a other b other c other a other b other c other');
});
