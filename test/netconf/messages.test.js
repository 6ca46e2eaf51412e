// Hellos, framing, the rpc envelope and errors, on a real agent.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import fc from 'fast-check';
import { parseStringPromise } from 'xml2js';
import { SECRET, startAgent } from '../support/agent.js';
import {
  BASE,
  chunk,
  contact,
  contactOf,
  data,
  editConfig,
  errorIn,
  getConfig,
  hello,
  list,
  logged,
  monitoring,
  ns,
  ok,
  operation,
  parse,
  rawChannel,
  refused,
  rpc,
  server,
  servers,
  system,
  tacacs,
  transcript,
} from './support.js';

const agent = await startAgent();
const client = await agent.netconf({ timeoutMs: 600_000 });
after(() => client.close().then(() => agent.stop()));

test('the hello lists YANG 1.0 modules with features and deviations, and leaves the rest to the library', async (t) => {
  const channel = await rawChannel(t, agent);
  channel.end();
  const [, text] = /<capabilities>(.*)<\/capabilities>/s.exec((await channel.toArray()).join(''));
  assert.doesNotMatch(text, /\s/);
  const { capabilities } = client;
  assert.ok(
    capabilities.includes(
      `${ns('ietf-system')}?module=ietf-system&revision=2014-08-06&features=authentication,local-users&deviations=tacacs-agent-deviations`,
    ),
  );
  assert.deepEqual(
    capabilities.filter((uri) => /module=ietf-system-tacacs-plus|:startup|:url|partial-lock/.test(uri)),
    [],
  );
  assert.deepEqual((await monitoring(client, 'capabilities')).capability, capabilities);
});

test('a hello and requests in one write are answered in chunks, whatever white space parts them', async (t) => {
  const channel = await rawChannel(t, agent);
  channel.write(
    `\uFEFF${hello('1.0', '1.1')}\r\n${chunk(rpc(getConfig(''), 1))} \n${chunk(rpc('<close-session/>', 2))}${chunk(rpc(editConfig(contact('late')), 3))}`,
  );
  const reply = (id, body) => chunk(`<rpc-reply xmlns="${BASE}" message-id="${id}">${body}</rpc-reply>`);
  assert.equal(await transcript(channel), reply(1, '<data></data>') + reply(2, '<ok/>'));
  assert.notEqual(await contactOf(client), 'late');
});

test('a hello in a chunk is accepted, as ncclient sometimes sends it', async (t) => {
  const channel = await rawChannel(t, agent);
  channel.end(chunk(hello('1.1').slice(0, -6)) + chunk(rpc(getConfig(''))));
  assert.match(await transcript(channel), /^\n#\d+\n<rpc-reply.*<data>/);
});

test('a base:1.0 client gets delimiters, no malformed-message, and answers to all it sent before its end', async (t) => {
  const channel = await rawChannel(t, agent);
  channel.end(`${hello('1.0')}\n${rpc('<get>')}]]>]]>\n\n${rpc(getConfig(''), 2)}]]>]]>\n`);
  const [first, second, rest] = (await transcript(channel)).split(']]>]]>');
  await errorIn(first, 'operation-failed');
  assert.deepEqual([await parse(second), rest], [{ data: '' }, '']);
});

for (const [fault, text] of Object.entries({
  'is not XML': '<hello]]>]]>',
  'is a request': `${rpc('<get/>')}]]>]]>`,
  'shares no version': hello('2.0'),
  'has a session-id': hello('1.1').replace('</hello>', '<session-id>4</session-id></hello>'),
  'has no namespace': hello('1.1').replace(/ xmlns=".*?"/, ''),
})) {
  test(`a hello that ${fault} closes the session, unanswered`, async (t) => {
    const count = async () => Number((await monitoring(client, 'statistics'))['in-bad-hellos']);
    const before = await count();
    const channel = await rawChannel(t, agent);
    channel.write(text);
    assert.equal(await transcript(channel), '');
    assert.equal(await count(), before + 1);
  });
}

for (const [fault, bytes, reason] of [
  ['a delimiter after base:1.1', `${rpc('<get/>')}]]>]]>`, /base:1.1 uses chunked framing/],
  ['a wrong chunk size', '\n#3\n<rpc/>\n##\n', /size of the last chunk/],
  ['Latin-1', Buffer.from('\n#1\n\xe9\n##\n', 'latin1'), /not valid UTF-8/],
]) {
  test(`${fault} gets an error, and ends that session alone`, async (t) => {
    const channel = await rawChannel(t, agent);
    channel.write(hello('1.1'));
    channel.write(bytes);
    const error = await errorIn((await transcript(channel)).split('\n')[2], 'malformed-message');
    assert.match(error['error-message'], reason);
    await logged(agent, reason);
    assert.equal(await data(client, getConfig('')), '');
  });
}

test('every attribute of the rpc comes back', async () => {
  const attributes = `xmlns:nc="${BASE}" xmlns:ex="urn:example" message-id="a&quot;&lt;&#10;b" ex:user="fred" xml:lang="de"`;
  const reply = await client.send(`<?xml version="1.0"?>\n<nc:rpc ${attributes}><nc:discard-changes/></nc:rpc>`);
  assert.equal(reply, `<rpc-reply xmlns="${BASE}" ${attributes}><ok/></rpc-reply>`);
});

test('a faulty envelope is refused with its own tag', async () => {
  const noId = await errorIn(await client.send(`<rpc xmlns="${BASE}"><get/></rpc>`), 'missing-attribute');
  assert.deepEqual(
    [noId['error-type'], noId['error-info']],
    ['rpc', { 'bad-attribute': 'message-id', 'bad-element': 'rpc' }],
  );
  const bare = await errorIn(await client.send('<rpc message-id="1"><get/></rpc>'), 'unknown-element');
  assert.match(bare['error-message'], /"rpc" without a namespace/);
  await refused(client, '', 'missing-element');
  await refused(client, '<get/><get/>', 'unknown-element');
  await refused(client, 'get<get/>', 'bad-element');
  assert.match(
    (await refused(client, '<get-confg/>', 'operation-not-supported'))['error-message'],
    /did you mean "get-config"/,
  );
  assert.match(
    (await refused(client, '<get-schema/>', 'operation-not-supported'))['error-message'],
    /xmlns=".*monitoring"/,
  );
  await refused(client, `<system-restart xmlns="${ns('ietf-system')}"/>`, 'operation-not-supported');
  await refused(client, '<kill-session/>', 'missing-element');
  const stray = await refused(client, '<lock><target><runing/></target></lock>', 'unknown-element');
  assert.deepEqual([stray['error-type'], stray['error-path']], ['protocol', '/nc:rpc/nc:lock/nc:target']);
});

test('malformed XML is refused with its place and message-id, and the session goes on', async () => {
  const reply = await client.send(rpc('\n<get>\n  </got>', 77));
  assert.match(reply, / message-id="77"/);
  assert.match((await errorIn(reply, 'malformed-message'))['error-message'], /^line 3, column \d+: malformed XML/);
  const dtd = `<!DOCTYPE rpc [<!ENTITY a "b">]>${rpc(editConfig(contact('&a;')))}`;
  assert.match((await errorIn(await client.send(dtd), 'malformed-message'))['error-message'], /DTD/);
  assert.doesNotMatch(await client.rpc(editConfig(tacacs(server('a', 1).replace(SECRET, 'top<hidden:x>')))), /hidden/);
  assert.equal(await data(client, getConfig('')), '');
});

test('whatever is done to a request, the answer is one well-formed reply and no failure of the agent', async () => {
  const seeds = [
    editConfig(tacacs(server('a', 1, operation('create'))), { options: '<test-option>test-only</test-option>' }),
    getConfig(tacacs('<server><name>a</name></server>')),
    '<get><filter type="xpath" select="/system/*[1]"/></get>',
  ];
  const pieces = (text) => text.match(/<[^>]*>|[^<]+/g);
  const change = fc.tuple(fc.nat(), fc.nat(3), fc.oneof(fc.constantFrom('', ...seeds.flatMap(pieces)), fc.string()));
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...seeds), fc.array(change, { maxLength: 2 }), async (seed, changes) => {
      const parts = pieces(seed);
      for (const [at, count, text] of changes) parts.splice(at % parts.length, count, text);
      const reply = await client.rpc(parts.join('').replace('"create"', '"remove"'));
      assert.match(Object.keys(await parse(reply)).join(), /^(ok|data|rpc-error)$/);
      assert.doesNotMatch(reply, /failed unexpectedly/);
    }),
    { seed: 6241, numRuns: 400 },
  );
});

test('an error has every field, with the prefixes of its paths declared', async () => {
  const reply = await client.rpc(editConfig(tacacs(`\n${server('a', 49)}\n  ${server('b', 49)}`)));
  const error = (await parseStringPromise(reply, { explicitArray: false }))['rpc-reply']['rpc-error'];
  const declared = { 'xmlns:sys': ns('ietf-system'), 'xmlns:sys-tcs-plus': ns('ietf-system-tacacs-plus') };
  const entry = "/sys:system/sys-tcs-plus:tacacs-plus/sys-tcs-plus:server[sys-tcs-plus:name='b']";
  const { 'error-message': message, ...fields } = JSON.parse(JSON.stringify(error));
  assert.deepEqual(fields, {
    'error-type': 'application',
    'error-tag': 'operation-failed',
    'error-severity': 'error',
    'error-app-tag': 'data-not-unique',
    'error-path': { _: entry, $: declared },
    'error-info': {
      'non-unique': ['address', 'port'].map((leaf) => ({
        _: `${entry}/sys-tcs-plus:${leaf}`,
        $: { xmlns: 'urn:ietf:params:xml:ns:yang:1', ...declared },
      })),
    },
  });
  assert.match(message._, /^line 3, column 3: /);
  assert.deepEqual(message.$, { 'xml:lang': 'en' });
});

test('each missing node is an error of its own, at the line of its entry', async () => {
  const errors = list(
    (await parse(await client.rpc(editConfig(tacacs('\n<server><name>a</name></server>')))))['rpc-error'],
  );
  assert.deepEqual(
    errors.map((error) => Object.values(error['error-info'])[0]),
    ['server-type', 'address', 'port', 'security'],
  );
  assert.deepEqual([errors[3]['error-tag'], errors[3]['error-app-tag']], ['data-missing', 'missing-choice']);
  for (const error of errors) assert.match(error['error-message'], /^line 2, column 1: /);
});

test('a fault in data from an earlier message is given no line of this one', async () => {
  await ok(client, editConfig(tacacs(server('a', 49) + server('b', 49)), { target: 'candidate' }));
  assert.doesNotMatch((await refused(client, '<commit/>', 'operation-failed'))['error-message'], /^line/);
  await ok(client, '<discard-changes/>');
});

test('<config> and <filter> need no namespace, but data does', async () => {
  await ok(client, editConfig(contact('a &amp; &lt;b&gt; ]]&gt;]]&gt; é')).replace('<config>', '<config xmlns="">'));
  const read = await data(client, getConfig('<system><contact/></system>').replace('<filter>', '<filter xmlns="">'));
  assert.equal(read.system.contact, 'a & <b> ]]>]]> é');
  const misplaced = await refused(client, editConfig(system('<tacacs-plus/>')), 'unknown-element');
  assert.match(
    misplaced['error-message'],
    /"tacacs-plus" in the namespace ".*:ietf-system".*xmlns=".*:ietf-system-tacacs-plus"/,
  );
  const foreign = await refused(client, editConfig('<system xmlns="urn:example"/>'), 'unknown-namespace');
  assert.deepEqual(foreign['error-info'], { 'bad-element': 'system', 'bad-namespace': 'urn:example' });
});

test('an operation attribute is honoured or refused, never ignored', async () => {
  await ok(client, editConfig(tacacs(server('bare', 1))));
  await ok(client, editConfig(tacacs('<server operation="delete"><name>bare</name></server>')));
  assert.deepEqual(await servers(client), []);
  const edit = editConfig(tacacs(server('bare', 1)));
  await refused(client, edit.replace('<config>', `<config${operation('replace')}>`), 'unknown-attribute');
  await refused(client, edit.replace('<edit-config>', '<edit-config operation="delete">'), 'unknown-attribute');
  await refused(
    client,
    edit.replace('<server>', '<server xmlns:x="urn:example" x:operation="delete">'),
    'unknown-attribute',
  );
  await refused(client, edit.replace('<server>', '<server operation="erase">'), 'bad-attribute');
  assert.deepEqual(await servers(client), []);
});
