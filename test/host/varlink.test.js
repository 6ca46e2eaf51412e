import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { encodeMessage, MessageReader } from '../../dist/host/varlink.js';
import { holds, thrownBy } from '../support/property.js';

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
