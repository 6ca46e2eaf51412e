import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import * as acct from '../../dist/tacacs/packet/accounting.js';
import * as authen from '../../dist/tacacs/packet/authentication.js';
import * as author from '../../dist/tacacs/packet/authorization.js';
import { encodePacket, MalformedPacket, obfuscate, PacketReader } from '../../dist/tacacs/packet/frame.js';
import { displayText, normalizeUser } from '../../dist/tacacs/text.js';

const check = (...args) => fc.assert(fc.property(...args), { seed: 8907, numRuns: 300 });
const bytes = (maxLength, minLength = 0) => fc.uint8Array({ minLength, maxLength, size: 'max' }).map(Buffer.from);
const [octet, short, long] = [fc.nat(255), bytes(255), bytes(700)];
const oneOf = (codes) => fc.constantFrom(...Object.values(codes));
const args = fc.array(short, { maxLength: 8 });
const origin = {
  privilegeLevel: octet,
  authenticationType: octet,
  service: octet,
  user: short,
  port: short,
  remoteAddress: short,
};
const task = { ...origin, method: octet, args };
const reply = (statuses, more) => ({ status: oneOf(statuses), message: long, data: long, ...more });

const codecs = {
  START: [authen.encodeStart, authen.decodeStart, { ...origin, action: octet, data: short }],
  CONTINUE: [authen.encodeContinue, authen.decodeContinue, { answer: long, data: long, abort: fc.boolean() }],
  'authentication REPLY': [
    authen.encodeAuthenticationReply,
    authen.authentication.decodeReply,
    reply(authen.AuthenStatus, { noEcho: fc.boolean() }),
  ],
  'authorization REQUEST': [author.encodeTask, author.decodeTask, task],
  'authorization REPLY': [
    author.encodeAuthorizationReply,
    author.authorization.decodeReply,
    reply(author.AuthorStatus, { args }),
  ],
  'accounting REQUEST': [acct.encodeRecord, acct.decodeRecord, { ...task, flags: octet }],
  'accounting REPLY': [acct.encodeAccountingReply, acct.accounting.decodeReply, reply(acct.AcctStatus)],
};

for (const [name, [encode, decode, fields]] of Object.entries(codecs)) {
  test(`${name} survives a round trip, but not a change of length`, () =>
    check(fc.record(fields), fc.nat(), (value, cut) => {
      const body = encode(value);
      assert.deepEqual(decode(body), { ...value });
      assert.throws(() => decode(body.subarray(0, cut % body.length)), MalformedPacket);
      assert.throws(() => decode(Buffer.concat([body, Buffer.of(0)])), MalformedPacket);
    }));

  test(`${name} with a damaged octet is read in full or called malformed`, () =>
    check(fc.record(fields), fc.nat(9), octet, (value, at, damage) => {
      const body = encode(value);
      body[at] = damage;
      let decoded;
      try {
        decoded = decode(body);
      } catch (error) {
        return error instanceof MalformedPacket;
      }
      return encode(decoded).length === body.length;
    }));
}

test('packets come out of a stream as they went in, wherever it is cut', () => {
  const version = fc.constantFrom(0xc0, 0xc1);
  const packet = fc.record({
    version,
    type: octet,
    sequence: octet,
    flags: octet,
    sessionId: fc.nat(2 ** 32 - 1),
    body: long,
  });
  check(fc.array(packet), bytes(100, 1), fc.integer({ min: 1, max: 300 }), (packets, secret, step) => {
    const stream = Buffer.concat(packets.map((each) => encodePacket(each, each.body, secret)));
    const [reader, read] = [new PacketReader(), []];
    for (let at = 0; at < stream.length; at += step) {
      reader.push(stream.subarray(at, at + step));
      for (let next = reader.next(); next; next = reader.next()) read.push(next);
    }
    for (const each of read) obfuscate(each, each.body, secret);
    assert.deepEqual(
      read,
      packets.map((each) => ({ ...each })),
    );
  });
});

test('a user name is refused or brought to a form that stays as it is', () =>
  check(
    fc.string({
      unit: fc.oneof(fc.string({ unit: 'grapheme', maxLength: 1 }), fc.constantFrom('a', ' ', '\0')),
      maxLength: 3,
    }),
    (user) => {
      let name;
      try {
        name = normalizeUser(user);
      } catch (error) {
        return error.code === 'invalid-request';
      }
      return normalizeUser(name) === name && !/\p{C}/u.test(name);
    },
  ));

test("a server's text holds no control characters but line feeds and tabs", () =>
  check(long, (text) => !/[^\P{Cc}\n\t]/u.test(displayText(text))));
