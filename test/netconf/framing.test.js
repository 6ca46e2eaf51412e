import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { FrameDecoder, FramingError, frame, frameBytes } from '../../dist/netconf/framing.js';

function decode(framing, reads, limit = 1 << 24) {
  const decoder = new FrameDecoder(limit);
  decoder.framing = framing;
  const messages = [];
  for (const read of reads) {
    decoder.push(Buffer.from(read));
    for (let message = decoder.next(); message !== undefined; message = decoder.next()) messages.push(message);
  }
  return messages;
}

function split(bytes, sizes) {
  const parts = [];
  for (let start = 0; start < bytes.length; start += parts.at(-1).length) {
    parts.push(bytes.subarray(start, start + sizes[parts.length % sizes.length]));
  }
  return parts;
}

const seeded = { seed: 6242, numRuns: 1000 };
const sizes = fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1 });
const space = fc.string({ unit: fc.constantFrom(' ', '\n', '\r', '\t') });
const body = fc.string({ unit: fc.constantFrom(']]>', ']', '\n#', '\n##\n', '1', 'é', '😀', ' ') });
const message = body.map((text) => `<a>${text}</a>`);

test('decodes the example of RFC 6242, 4.2', () => {
  const last = '     xmlns="urn:ietf:params:xml:ns:netconf:base:1.0">\n  <close-session/>\n</rpc>';
  const wire = `\n#4\n<rpc\n#18\n message-id="102"\n\n#79\n${last}\n##\n`;
  assert.deepEqual(decode('chunked', [wire]), [`<rpc message-id="102"\n${last}`]);
});

test('a chunk size counts bytes', () => {
  assert.equal(frame('<é/>', 'chunked'), '\n#5\n<é/>\n##\n');
});

test('the framing can change after a hello that shares a read with the first request', () => {
  const decoder = new FrameDecoder(100);
  decoder.push(Buffer.from('<hello/>]]>]]>\r\n\n#10\n<a]]>]]>/>\n##\n\n'));
  assert.equal(decoder.next(), '<hello/>');
  assert.equal(decoder.incomplete, true);
  decoder.framing = 'chunked';
  assert.equal(decoder.next(), '<a]]>]]>/>');
  assert.equal(decoder.next(), undefined);
  assert.equal(decoder.incomplete, false);
});

test('messages survive any chunking, any reads and whitespace between them', () => {
  const chunks = (text, lengths) =>
    split(Buffer.from(text), lengths).flatMap((part) => [Buffer.from(`\n#${part.length}\n`), part]);
  const property = fc.property(fc.array(message), space, sizes, sizes, (messages, gap, lengths, reads) => {
    const wire = Buffer.concat(messages.flatMap((text) => [...chunks(text, lengths), Buffer.from(`\n##\n${gap}`)]));
    assert.deepEqual(decode('chunked', split(wire, reads)), messages);
    const plain = messages.filter((text) => !text.includes(']]>]]>'));
    const delimited = Buffer.from(plain.map((text) => gap + frame(text, 'end-of-message')).join(''));
    assert.deepEqual(decode('end-of-message', split(delimited, reads)), plain);
  });
  fc.assert(property, seeded);
});

test('noise gives messages or a FramingError, the same however it is read', () => {
  const noise = fc.string({
    unit: fc.constantFrom('\n#', '\n#1\na', '\n##\n', '\n', '0', '9', ']]>', ']', '\xff', ' '),
  });
  const outcome = (framing, reads) => {
    try {
      return decode(framing, reads, 12);
    } catch (error) {
      assert.ok(error instanceof FramingError);
      return error.message;
    }
  };
  const property = fc.property(fc.constantFrom('chunked', 'end-of-message'), noise, sizes, (framing, text, reads) => {
    const bytes = Buffer.from(text, 'latin1');
    assert.deepEqual(outcome(framing, split(bytes, reads)), outcome(framing, [bytes]));
  });
  fc.assert(property, seeded);
});

for (const [framing, wire, reason] of [
  ['chunked', '<rpc/>]]>]]>', /byte 0: .*uses chunked framing/],
  ['chunked', '\n#0\n', /byte 2: .*positive/],
  ['chunked', '\n#01\n', /leading zero/],
  ['chunked', '\n#\n', /positive/],
  ['chunked', '\n#1\r\n', /byte 3/],
  ['chunked', '\n#4294967296', /at most 4294967295/],
  ['chunked', '\n##\n', /before its first chunk/],
  ['chunked', '\n#1\nab', /byte 5: .*size of the last chunk/],
  ['chunked', '\n#1\na\n###', /after "##"/],
  ['end-of-message', '\n#8\n<hello/>', /found a chunk header/],
]) {
  test(`${framing} framing refuses ${JSON.stringify(wire)}`, () => {
    assert.throws(() => decode(framing, [wire], 2 ** 40), { code: 'malformed', message: reason });
  });
}

test('the size limit is exact, and refuses before the rest arrives', () => {
  assert.deepEqual(decode('chunked', ['\n#4\n<a/>\n##\n'], 4), ['<a/>']);
  assert.deepEqual(decode('end-of-message', ['<a/>]]>]]', '>'], 4), ['<a/>']);
  assert.throws(() => decode('chunked', ['\n#3\nabc\n#2'], 4), { code: 'too-big' });
  assert.throws(() => decode('end-of-message', ['<ab/>'], 4), { code: 'too-big', message: /4 bytes/ });
});

test('bad UTF-8 is refused, and nothing after it is decoded', () => {
  for (const bytes of ['\xc0\xaf', '\xed\xa0\x80', '\xe2\x82']) {
    const decoder = new FrameDecoder(100);
    decoder.push(Buffer.from(`${bytes}]]>]]><a/>]]>]]>`, 'latin1'));
    assert.throws(() => decoder.next(), { code: 'not-utf8' });
    assert.throws(() => decoder.next(), { code: 'not-utf8' });
  }
});

test('a message that the delimiter would cut short is not sent', () => {
  for (const text of ['<a b="]]>]]>"/>', 'a]]>']) assert.throws(() => frame(text, 'end-of-message'), /needs chunked/);
});

test('a message framed as bytes is the same as framed as text', () => {
  const message = fc.oneof(fc.stringMatching(/^[a-z<>/]+$/), fc.stringMatching(/^[a-zé]+$/));
  const agrees = (pieces, framing) => frameBytes(pieces, framing).equals(Buffer.from(frame(pieces.join(''), framing)));
  fc.assert(fc.property(fc.array(message, { minLength: 1 }), fc.constantFrom('chunked', 'end-of-message'), agrees), {
    seed: 1,
  });
});
