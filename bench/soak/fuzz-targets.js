// Each parser, with valid inputs to start from and the errors by which it may refuse. Anything else is a crash.

import assert from 'node:assert/strict';
import { compileAgentModel } from '../../dist/binding/model.js';
import { check } from '../../dist/conformance/check/check.js';
import { declaredModel } from '../../dist/conformance/library/declared.js';
import { readListing } from '../../dist/conformance/library/listing.js';
import { throwIfAny } from '../../dist/data/errors.js';
import { applyFilter } from '../../dist/data/filter.js';
import { encodeXml } from '../../dist/data/xml-encode.js';
import { compileModel } from '../../dist/model/standard.js';
import { FrameDecoder } from '../../dist/netconf/framing.js';
import { extensionsOf } from '../../dist/pki/certificate-extensions.js';
import { encodeCms, parseBundle } from '../../dist/pki/certificates.js';
import { parseFields } from '../../dist/restconf/fields.js';
import { parseResourcePath } from '../../dist/restconf/path.js';
import { accounting, decodeRecord, encodeAccountingReply, encodeRecord } from '../../dist/tacacs/packet/accounting.js';
import {
  authentication,
  decodeContinue,
  decodeStart,
  encodeAuthenticationReply,
  encodeContinue,
  encodeStart,
} from '../../dist/tacacs/packet/authentication.js';
import {
  authorization,
  decodeTask,
  encodeAuthorizationReply,
  encodeTask,
} from '../../dist/tacacs/packet/authorization.js';
import { encodePacket, PacketReader } from '../../dist/tacacs/packet/frame.js';
import { fromJsonNode, parseJson } from '../../dist/text/json.js';
import { formatPath, formatResourcePath, jsonContext, parsePath } from '../../dist/yang/instance-path.js';
import { Unit } from '../../dist/yang/module.js';
import { Expression } from '../../dist/yang/xpath/expression.js';
import { serverEntry, TACACS, tacacsConfig } from '../../test/support/agent.js';
import { treeOf } from '../../test/support/data.js';
import { authority } from '../../test/support/pki.js';
import { scratchDir } from '../../test/support/scratch.js';
import { inputFile } from './fuzz-files.js';

const SERVER = `/ietf-system:system/${TACACS}/server`;
const CONFIG = {
  ...tacacsConfig(
    {
      server: [
        serverEntry('a', 49, { address: '2001:db8::1', 'sni-enabled': false, 'domain-name': 'example' }),
        serverEntry('b', 300, { 'shared-secret': undefined, 'server-authentication': { 'tls13-epsks': [null] } }),
      ],
    },
    { contact: 'é "\\ <&>', authentication: { 'user-authentication-order': ['local-users'] } },
  ),
  'ietf-netconf-acm:nacm': {
    'rule-list': [{ name: 'l', group: ['*'], rule: [{ name: 'r', path: `${SERVER}[name='a']`, action: 'deny' }] }],
  },
};
const MODULE = `module f { yang-version 1.1; namespace "urn:f"; prefix f; revision 2020-01-01; // remark
  feature x; identity i; identity j { base i; } extension e { argument a; }
  typedef t { type union { type int8 { range "1..5 | 9"; } type string { length "1..max"; pattern '[a-c]+\\d{1,3}'; } } default 3; }
  grouping g { leaf a { type t; } leaf-list b { type decimal64 { fraction-digits 2; } } }
  container c { /* remark */ f:e "a" + 'b\\n'; uses g { refine a { must ". != ../b"; } }
    list l { key k; unique v; leaf k { type bits { bit p; } } leaf v { type identityref { base i; } default j; } action go { input { anydata d; } } }
    choice h { default r; leaf r { if-feature "x or not x"; type leafref { path "../l[k=current()/../a]/v"; } } case s { when "a"; leaf s { type enumeration { enum u; } } } } }
  augment /f:c { leaf z { type empty; } } deviation /f:c/f:b { deviate add { max-elements 3; } } }`;
const HELLO =
  '<hello><capabilities><capability>urn:m?module=m&amp;revision=2020-01-01&amp;features=a,b</capability></capabilities></hello>';
const LIBRARY = `{"ietf-yang-library:yang-library": {"schema": [{"name": "s", "module-set": ["a"]}], "datastore": [{"name": "ds:running", "schema": "s"}],
  "module-set": [{"name": "a", "module": [{"name": "m", "revision": "2020-01-01", "feature": ["f"], "deviation": ["d"], "submodule": [{"name": "s"}]}]}]}}`;
const YANG_WORDS = [
  '{',
  '}',
  ';',
  '"',
  "'",
  '+',
  '/*',
  '//',
  '\\',
  'uses g;',
  'type t;',
  'key a;',
  'config false;',
  'mandatory true;',
  'default 1;',
  'leaf q { type t; }',
  'f:',
  '../',
  'min',
  'import f { prefix p; }',
];
const XPATH_WORDS = [
  '(',
  ')',
  '[',
  ']',
  '/',
  '//',
  '..',
  '*',
  '|',
  '@',
  '::',
  ' or ',
  ' div ',
  '-',
  "'",
  ',',
  'current()',
  'text()',
  'following::',
  'deref(.)',
  'name',
  '$v',
];

/** Feeds the bytes in two pieces, and takes every message that they hold. */
function drain(reader, bytes, take = () => {}) {
  for (const piece of [bytes.subarray(0, bytes.length >> 1), bytes.subarray(bytes.length >> 1)]) {
    reader.push(piece);
    for (let message = reader.next(); message !== undefined; message = reader.next()) take(message);
  }
}

function packets() {
  const [text, args] = [Buffer.from('text'), [Buffer.from('service=shell'), Buffer.from('cmd*')]];
  const origin = { user: text, port: text, remoteAddress: text, privilegeLevel: 1, authenticationType: 2, service: 1 };
  const reply = { status: 1, message: text, data: text };
  const bodies = [
    [decodeStart, encodeStart({ ...origin, action: 1, data: text })],
    [decodeContinue, encodeContinue({ answer: text, data: text, abort: false })],
    [decodeTask, encodeTask({ ...origin, method: 6, args })],
    [decodeRecord, encodeRecord({ ...origin, method: 6, flags: 2, args })],
    [authentication.decodeReply, encodeAuthenticationReply({ ...reply, noEcho: true })],
    [authorization.decodeReply, encodeAuthorizationReply({ ...reply, args })],
    [accounting.decodeReply, encodeAccountingReply(reply)],
  ];
  // The session id picks the decoder, so that mutation also tries each body on the others.
  return {
    seeds: bodies.map(([, body], sessionId) =>
      encodePacket({ version: 0xc0, type: 1, sequence: 1, flags: 0, sessionId }, body, undefined),
    ),
    words: ['\0\0\0\0', '=', '*'],
    refusals: ['MalformedPacket'],
    run: (bytes) =>
      drain(new PacketReader(), bytes, ({ sessionId, body }) => bodies[sessionId % bodies.length][0](body)),
  };
}

function instances(schema, seed, words) {
  return {
    seeds: [seed],
    words,
    refusals: ['DataError', 'DataErrors', 'UsageError'],
    run: (content) =>
      throwIfAny(check(schema, [{ name: 'input', content }], { kind: 'config' }).errors.map(({ error }) => error)),
  };
}

const LIST_ITEM = { name: 'a', port: 49, on: true, more: { list: [1, 'x', null] } };

/** A `share` below 1 is for a target too slow for the full count. */
export function fuzzTargets() {
  const schema = compileAgentModel();
  const tree = treeOf(schema, CONFIG);
  const moduleFile = inputFile(`${scratchDir()}/f.yang`);
  const ca = authority();
  const reply = `<rpc-reply><data>${encodeXml(schema, tree)}</data></rpc-reply>`;
  const jsonWords = [
    '{',
    '}',
    '[',
    ']',
    ',',
    ':',
    '"',
    '\\u',
    '\\',
    'null',
    '[null]',
    'true',
    '1.5',
    '"@":{},',
    '"@name":',
    '//',
  ];
  return {
    yang: {
      seeds: [MODULE],
      words: YANG_WORDS,
      refusals: ['SchemaError'],
      run: (bytes) => new Unit('input', bytes.toString()),
    },
    xpath: {
      seeds: [
        "//server[name='a' and port > 1]/address | /*/contact",
        "//*[re-match(., 'a+(b|c){2}') or bit-is-set(., 'x')][last()]/ancestor::*",
        "//port[substring(concat(., 'x'), 1, 2) = sum(../port) mod -count(preceding::node())]",
        "//*[derived-from(., 'ietf-system:authentication-method')]/text()",
      ],
      words: XPATH_WORDS,
      refusals: ['DataError', 'FilterError', 'NotANodeSet'],
      run: (bytes) =>
        applyFilter(
          schema,
          tree,
          { kind: 'xpath', expression: new Expression(bytes.toString(), (prefix) => schema.module(prefix)) },
          { limits: { steps: 5000, milliseconds: Infinity } },
        ),
    },
    json: {
      seeds: [JSON.stringify(CONFIG), '[1e3, -0.5, "\\ud83d\\udd11", {"a": [true, null]}]'],
      words: jsonWords,
      refusals: ['TextError', 'LimitError'],
      run: (bytes) => assert.deepEqual(fromJsonNode(parseJson(bytes.toString())), JSON.parse(bytes.toString())),
    },
    'json-long-array': {
      seeds: [JSON.stringify([LIST_ITEM, { ...LIST_ITEM, name: 'b', port: -300 }]).slice(1)],
      words: jsonWords,
      refusals: ['TextError', 'LimitError'],
      // Items this far down are read by a template, made from the last of those before.
      run(bytes) {
        const text = `[${'0,'.repeat(256)}${JSON.stringify(LIST_ITEM)},${bytes}`;
        assert.deepEqual(parseJson(text).children.slice(256).map(fromJsonNode), JSON.parse(text).slice(256));
      },
    },
    framing: {
      seeds: ['\n#5\n<rpc/\n#1\n>\n##\n\n#2\né\n##\n', '<hello/>]]>]]>\n<rpc>]]</rpc>]]>]]>'],
      words: ['\n#', '\n##\n', ']]>]]>', ']]>', '0', '4294967295'],
      refusals: ['FramingError'],
      run: (bytes) =>
        drain(
          Object.assign(new FrameDecoder(1000), { framing: bytes[0] === 0x3c ? 'end-of-message' : 'chunked' }),
          bytes,
        ),
    },
    'instance-path': {
      seeds: [
        `${SERVER}[name='a']/port`,
        "/ietf-system:system/authentication/user-authentication-order[.='ietf-system:local-users']",
        '/ietf-system:system/authentication/user[name=$USER]',
      ],
      words: XPATH_WORDS,
      refusals: ['PathError'],
      run(bytes) {
        const canonical = (text) => formatPath(parsePath(text, jsonContext(schema), 'pattern'));
        const once = canonical(bytes.toString());
        assert.equal(canonical(once), once);
      },
    },
    'resource-path': {
      seeds: [
        `${SERVER}=a%2Cb%C3%A9/statistics`,
        '/ietf-netconf-monitoring:netconf-state/schemas/schema=a,b,ietf-netconf-monitoring%3Ayang',
      ],
      words: ['/', '=', ',', '%', '%00', '%ED%A0%80', ':', '..'],
      refusals: ['DataError'],
      run(bytes) {
        const once = formatResourcePath(parseResourcePath(schema, bytes.toString()));
        assert.equal(formatResourcePath(parseResourcePath(schema, once)), once);
      },
    },
    fields: {
      seeds: ['name;statistics(sessions;cert-errors);tacacs-agent:health/tls'],
      words: ['(', ')', ';', '/', 'port'],
      refusals: ['DataError'],
      run: (bytes) => parseFields(schema, schema.find(SERVER), bytes.toString()),
    },
    packets: packets(),
    'yang-compiler': {
      share: 0.1,
      seeds: [MODULE],
      words: YANG_WORDS,
      refusals: ['SchemaError'],
      run(bytes) {
        compileModel({ modules: [moduleFile(bytes)] });
      },
    },
    'lenient-compiler': {
      seeds: [MODULE],
      words: YANG_WORDS,
      refusals: ['SchemaError'],
      run(bytes) {
        compileModel({ modules: [moduleFile(bytes)], onWarning() {}, onUnchecked() {} });
      },
    },
    capture: {
      ...instances(schema, '', ['\n#', '\n#9\n', '\n##\n', ']]>]]>', '\nDATA\n', '\n> get\n', '<', '\r']),
      seeds: [
        `${HELLO}]]>]]>\n#${Buffer.byteLength(reply)}\n${reply}\n##\n`,
        `${HELLO}]]>]]>${reply}]]>]]>`,
        `> get\nDATA\n${reply}\n> `,
      ],
    },
    'yang-library': {
      seeds: [HELLO, LIBRARY],
      words: [...jsonWords, '<', '&amp;', '../', ']]>]]>'],
      refusals: ['SchemaError'],
      run: (content) => declaredModel(readListing({ name: 'input', content }, 'running')),
    },
    'json-instance': instances(schema, JSON.stringify(CONFIG), jsonWords),
    'xml-instance': instances(schema, encodeXml(schema, tree), [
      '<',
      '>',
      '</',
      '/>',
      '&',
      '&#0;',
      '<![CDATA[',
      '<!--',
      ' xmlns=""',
      ' a:b="c"',
      '<!DOCTYPE a>',
      '<port>1</port>',
    ]),
    certificates: {
      seeds: [
        ca.certificate + ca.crl([ca], { number: 1 }),
        encodeCms(parseBundle(Buffer.from(ca.certificate + ca.crl()))),
      ],
      words: ['0\x7f', '-----'],
      refusals: ['KeyMaterialError'],
      run(bytes) {
        const { certificates, crls } = parseBundle(bytes);
        for (const certificate of certificates) {
          extensionsOf(certificate);
          for (const crl of crls) crl.lists(certificate);
        }
      },
    },
  };
}
