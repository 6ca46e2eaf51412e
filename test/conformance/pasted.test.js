// Captures, fragments and damaged text, as people paste them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { fragmentPath } from '../../dist/cli/offline/fragment-path.js';
import { messagesIn } from '../../dist/conformance/check/capture.js';
import { check } from '../../dist/conformance/check/check.js';
import { modelFor } from '../../dist/conformance/check/model.js';
import { convert } from '../../dist/conformance/convert/convert.js';
import { compile } from '../../dist/yang-entry.js';
import { cli } from '../support/cli.js';
import { config, configXml, dirWith, NETCONF, SECRET, SERVER_XML, server, TACACS_PATH } from '../support/instances.js';
import { yang } from '../support/modules.js';
import { damaged, holds } from '../support/property.js';

const schema = modelFor('config', {});
const file = (content) => ({
  name: 'f',
  content: typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
});
const faults = (content, { path, model = schema, ...options } = {}) =>
  check(model, [file(content)], { kind: 'config', path: path && fragmentPath(model, path), ...options }).errors;
const told = (...given) =>
  faults(...given)
    .map(({ error, hint }) => `${error.message} (${hint})`)
    .join('\n');

const HELLO = `<hello xmlns="${NETCONF}"><capabilities/></hello>]]>]]>`;
const reply = (content) => `<rpc-reply xmlns="${NETCONF}">${content}</rpc-reply>`;
const rpc = (content) => `<rpc xmlns="${NETCONF}">${content}</rpc>`;
const chunked = (...parts) => `${parts.map((part) => `\n#${Buffer.byteLength(part)}\n${part}`).join('')}\n##\n`;
const BAD = configXml(`${SERVER_XML}\n<timeout>0</timeout>`);
const DATA = reply(`<data>${BAD}</data>`);
const CAPTURES = {
  delimited: `${HELLO}\n${HELLO}\n${rpc('<get/>')}]]>]]>\n${DATA}]]>]]>\n${reply('<ok/>')}]]>]]>\nConnection closed.\n`,
  chunked: HELLO + chunked(rpc('<get/>')) + chunked(DATA.slice(0, 30), DATA.slice(30, 200), DATA.slice(200)),
  edited: chunked(DATA).replace(/#\d+/, '#7').trim(),
  declared: `<?xml version="1.0"?>${chunked(DATA)}`,
  banner: `$ ssh -s router netconf\n<?xml version="1.0"?>\n${DATA}]]>]]>`,
  netopeer2: `> lock --target running\nOK\n> get-config --source running\nDATA\n<data xmlns="${NETCONF}">\n${BAD}\n</data>\n\n> `,
};

test('a fault in a capture is reported at its line, however the capture was saved', () => {
  for (const [name, text] of Object.entries(CAPTURES)) {
    const line = text.split('\n').findIndex((each) => each.startsWith('<timeout>')) + 1;
    const crlf = text.replaceAll('\n', '\r\n');
    for (const content of [
      text,
      crlf,
      text.replaceAll('\n', '\r'),
      text.replace(/^(#.*|DATA|OK)$/gm, '$1 '),
      Buffer.from(`\uFEFF${crlf}`, 'utf16le'),
    ]) {
      const found = faults(content);
      assert.deepEqual(
        found.map(({ error, position }) => [error.tag, position.line, position.column]),
        [['invalid-value', line, 1]],
        name,
      );
    }
  }
});

test('the type picks the messages, and each is checked by itself', () => {
  const edit = rpc(`<edit-config><config>${BAD}</config></edit-config>`);
  const capture = HELLO + [edit, DATA, DATA].map((message) => chunked(message)).join('');
  assert.deepEqual([faults(capture).length, faults(capture, { kind: 'edit' }).length], [2, 1]);
  assert.match(convert(schema, file(capture), { to: 'json' }).errors[0].error.message, /2 such messages/);
  assert.match(told(HELLO + HELLO), /only a hello.*--yang-library/);
  assert.match(told(HELLO + chunked(reply('<ok/>')) + chunked(reply('<rpc-error/>'))), /holds an error/);
});

test('chunks come back as they were sent, also when they hold what looks like a marker', () => {
  const part = fc
    .array(fc.constantFrom('a', 'é', '\n', '\n#3\n', '\n##\n', '#', ']]>]]>'), { minLength: 1 })
    .map((bits) => bits.join(''));
  holds([fc.array(fc.array(part, { maxLength: 3 }), { minLength: 1, maxLength: 3 })], (rests) => {
    const messages = rests.map((rest) => ['<a>', ...rest]);
    const text = messages.map((parts) => chunked(...parts)).join('');
    const read = messagesIn(text);
    assert.deepEqual(
      read.map((message) => message.text),
      messages.map((parts) => parts.join('')),
    );
    for (const message of read)
      for (let at = 0; at < message.text.length; at++) assert.equal(text[message.originalOffset(at)], message.text[at]);
  });
});

test('a damaged capture never shows its secret', () => {
  for (const text of Object.values(CAPTURES))
    holds(
      [damaged(text, ['\n#', '\n##\n', '\n#4\n', ']]>]]>', '\nDATA\n', '<'])],
      (content) => {
        for (const { error, excerpt } of faults(content))
          assert.ok(!`${error.message} ${excerpt?.text}`.includes(SECRET));
      },
      150,
    );
});

const SERVERS = `${TACACS_PATH}/server`;
const member = 'ietf-system-tacacs-plus:server';

test('a fragment is checked at its place, which the path names by its top or its parent', () => {
  for (const path of [TACACS_PATH, SERVERS, `${SERVERS}[name='a']`, `${SERVERS}=a`]) {
    assert.deepEqual(faults({ [member]: [server()] }, { path }), []);
    assert.deepEqual(
      faults({ [member]: [server({ port: undefined })] }, { path }).map(({ error }) => error.path),
      [`${SERVERS}[name='a']/port`],
    );
  }
  assert.deepEqual(faults(server({ name: undefined }), { path: `${SERVERS}[name='a']` }), []);
  assert.deepEqual(faults({ timeout: 3 }, { path: `${SERVERS}[name='a']/timeout` }), []);
  assert.match(told({ timeout: 0 }, { path: `${SERVERS}[name='a']/timeout` }), /outside the range/);
  assert.match(told({ [member]: [server()] }, { path: `${SERVERS}[name='b']` }), /other keys than the path/);
  assert.throws(() => fragmentPath(schema, `${SERVERS}/port`), /is wrong: .*"server"/);
});

test('a fragment without a path is told the option to add', () => {
  assert.ok(told({ [member]: [server()] }).endsWith(`add --path ${SERVERS})`));
  assert.ok(
    told({ 'ietf-system-tacacs-plus:single-connection': true }).includes(
      `--path "${SERVERS}[name='NAME']/single-connection"`,
    ),
  );
});

test('a fragment converts to a fragment, and refers to --datastore', async () => {
  const fragment = { [member]: [server({ 'source-interface': 'e' })] };
  const path = fragmentPath(schema, SERVERS);
  const xml = convert(schema, file(fragment), { to: 'xml', path }).text;
  assert.deepEqual(JSON.parse(convert(schema, file(xml), { to: 'json', path }).text), fragment);
  const cwd = dirWith({ 'f.xml': xml, 'd.json': { 'ietf-interfaces:interfaces': { interface: [{ name: 'e' }] } } });
  assert.match((await cli(['validate', '--path', SERVERS, 'f.xml'], { cwd })).stdout, /matches no[\s\S]*--datastore/);
  assert.equal(
    (await cli(['validate', '--path', SERVERS, '--datastore', 'd.json', 'f.xml'], { cwd })).stdout,
    'f.xml: valid\n',
  );
});

test('what pasting did to an instance is named', () => {
  for (const [content, cause] of [
    ['# servers\nietf-system:system:\n  hostname: r', /YAML/],
    ['---\na: 1', /YAML/],
    ['Here it is:\n```json\n{}\n```', /Markdown fence/],
    ['{}\n```\n', /Markdown fence/],
    [`${configXml()}\n\`\`\`\n`, /Markdown fence/],
    [configXml().replace('"', '\u201C'), /curly quote/],
    [configXml().replace('  <tac', '\u00A0 <tac'), /no-break space/],
    [configXml().replace(' xmlns', '\u00A0xmlns'), /no-break space/],
    [`\u00A0${configXml()}`, /no-break space/],
    [config(server({ 'server-type': 'authentication\u00A0accounting' })), /no-break space/],
    [yang('m', ''), /YANG module/],
  ])
    assert.match(told(content), cause, String(content));
});

test('what pasting did to a module is named', () => {
  for (const [text, cause] of [
    [yang('m', 'description \u201Ca b\u201D;'), /curly quote/],
    [yang('m', 'leaf \u2018a\u2019 { type string; }'), /curly quote/],
    [yang('m', 'leaf\u00A0a { type string; }'), /no-break space/],
    [yang('m', 'leaf a\u00A0{ type string; }'), /no-break space/],
    [yang('m', '\u00A0 leaf a { type string; }'), /no-break space/],
    [`Try this\n\`\`\`yang\n${yang('m', '')}\n\`\`\``, /Markdown fence/],
    [`${yang('m', '')}\n<CODE ENDS>`, /block of code/],
    [yang('m', 'description "\u201Ca\u201D" b;'), /statement$/],
  ])
    assert.match(compile({ modules: [`${dirWith({ 'm.yang': text })}/m.yang`] }).errors[0].message, cause, text);
});

test('a module that is missing is named, with the option that adds it', () => {
  const nacm = (
    declaration,
  ) => `<nacm xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-acm"><rule-list><name>l</name><rule><name>r</name>
    <path ${declaration}>/x:a</path><action>deny</action></rule></rule-list></nacm>`;
  assert.match(
    told(nacm('xmlns:x="urn:ietf:params:xml:ns:yang:ietf-routing"')),
    /module that is not loaded \(add --module ietf-routing/,
  );
  assert.match(told(nacm('xmlns:x="urn:acme"')), /namespace "urn:acme"/);
  assert.match(
    told(configXml(SERVER_XML, ' xmlns:or="urn:ietf:params:xml:ns:yang:ietf-origin" or:origin="or:intended"')),
    /add --type data/,
  );
  assert.match(told({ 'openconfig-system:system': {} }), /\(add --module openconfig-system/);
  assert.match(told('<system xmlns="http://openconfig.net/yang/system"/>'), /\(add --module for/);
  assert.match(told({ 'ietf-sytem:system': {} }), /write "ietf-system:system"/);
  const dir = dirWith({
    't.yang': yang('t', 'identity a; identity b { base a; }'),
    'm.yang': yang('m', 'import t { prefix t; } leaf i { type identityref { base t:a; } }'),
  });
  assert.match(
    told({ 'm:i': 't:b' }, { model: modelFor('config', { modules: [`${dir}/m.yang`] }) }),
    /not implemented \(add --module t\)/,
  );
});

test('dropping the quotes is advised only where it helps', () => {
  assert.match(told(config(server({ timeout: '5' }))), /drop the quotes/);
  assert.match(told(config(server({ timeout: 'n/a' }))), /must be a JSON number.*\(undefined\)$/);
});
