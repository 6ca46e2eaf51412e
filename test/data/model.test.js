// What is easy to get wrong about RFC 9950, and about the files that hold it.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { readDocument } from '../../dist/data/document.js';
import { encodeJson } from '../../dist/data/json-encode.js';
import { encodeXml } from '../../dist/data/xml-encode.js';
import { compileModel } from '../../dist/model/standard.js';
import { formatPath } from '../../dist/yang/instance-path.js';
import { faultsIn, schemaOf, treeOf } from '../support/data.js';
import { holds } from '../support/property.js';

const schema = compileModel();
const PLUS = 'ietf-system-tacacs-plus:tacacs-plus';
const server = (more) => ({
  name: 'a',
  'server-type': 'authentication',
  address: '192.0.2.1',
  port: 49,
  'shared-secret': 'hush',
  ...more,
});
const config = (servers, more) => ({ 'ietf-system:system': { ...more, [PLUS]: { server: servers } } });
const serverPath = (name) => `/ietf-system:system/${PLUS}/server[name='${name}']`;

function onlyFault(instance, content, model = schema) {
  const faults = faultsIn(model, instance, content);
  assert.equal(faults.length, 1, faults.join('\n'));
  return faults[0];
}

test('a missing port is refused, with what to add', () => {
  const fault = onlyFault(config([server({ port: undefined })]));
  assert.deepEqual([fault.tag, fault.path], ['missing-element', `${serverPath('a')}/port`]);
  assert.match(fault.explanation, /49.*300.*migrate/);
});

test('only the first server counts for the authentication order', () => {
  const order = { authentication: { 'user-authentication-order': [PLUS] } };
  const servers = [server(), server({ name: 'b', port: 50, 'server-type': 'accounting' })];
  assert.deepEqual(faultsIn(schema, config(servers, order)), []);
  assert.match(onlyFault(config(servers.toReversed(), order)).message, /first|reorder/i);
});

test('sni-enabled needs domain-name even when false', () => {
  const fault = onlyFault(config([server({ 'sni-enabled': false })]));
  assert.deepEqual([fault.details.appTag, fault.path], ['must-violation', `${serverPath('a')}/sni-enabled`]);
  assert.deepEqual(faultsIn(schema, config([server({ 'sni-enabled': false, 'domain-name': 'a.example' })])), []);
});

test('unique compares canonical addresses', () => {
  for (const [one, other] of [
    ['2001:db8::1', '2001:DB8:0::1'],
    ['a.example', 'A.Example'],
  ]) {
    const fault = onlyFault(config([server({ address: one }), server({ name: 'b', address: other })]));
    assert.deepEqual([fault.details.appTag, fault.path], ['data-not-unique', serverPath('b')]);
  }
});

test('a network instance needs a mount point unless a deviation lifts that', () => {
  const instances = { 'ietf-network-instance:network-instances': { 'network-instance': [{ name: 'red' }] } };
  assert.equal(
    onlyFault({ ...instances, ...config([server({ 'vrf-instance': 'red' })]) }).details.info.missingChoice,
    'root-type',
  );
});

test('statistics are read-only, and their counters are strings in JSON', () => {
  const counted = (value) =>
    config([server({ statistics: { 'discontinuity-time': '2026-01-01T00:00:00Z', 'connection-opens': value } })]);
  assert.match(onlyFault(counted('1')).message, /read-only/);
  assert.match(String(faultsIn(schema, counted(1), 'data')[0]), /must be a JSON string.*double quotes/);
  const huge = counted('18446744073709551615');
  assert.deepEqual(encodeJson(schema, treeOf(schema, huge, 'data')), huge);
});

test('"$" is literal in the pattern of crypt-hash', () => {
  const withPassword = (password) => ({
    'ietf-system:system': { authentication: { user: [{ name: 'u', password }] } },
  });
  assert.deepEqual(faultsIn(schema, withPassword('$0$x')), []);
  assert.equal(onlyFault(withPassword('x$0$x')).tag, 'invalid-value');
});

test('envelopes, encodings and line ends do not change what is read', () => {
  const instance = config([server({ name: 'é' })]);
  const xml = encodeXml(schema, treeOf(schema, instance), { pretty: true });
  for (const text of [
    xml.replaceAll('\n', '\r\n'),
    `<?xml version="1.0"?><config>${xml}</config>`,
    `<rpc-reply xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><data>${xml}</data></rpc-reply>`,
    JSON.stringify({ 'ietf-restconf:data': instance }),
    JSON.stringify({ 'ietf-yang-instance-data:instance-data-set': { name: 'n', 'content-data': instance } }),
  ]) {
    const { source } = readDocument(Buffer.from(`\uFEFF${text}`, 'utf16le'), 'f');
    assert.deepEqual(encodeJson(schema, treeOf(schema, source.text)), instance);
  }
});

test('a leafref to a union of references is checked against its own path', () => {
  const model = schemaOf(`leaf-list name { type string; }
    leaf-list chosen { type union { type leafref { path "../name"; } type uint8; } }
    container c { leaf again { type leafref { path "../../chosen"; } } }`);
  const instance = (again) => ({ 't:name': ['a', 'b'], 't:chosen': ['a'], 't:c': { again } });
  assert.deepEqual(faultsIn(model, instance('a')), []);
  assert.equal(onlyFault(instance('b'), 'config', model).details.appTag, 'instance-required');
});

const everythingIn = (faults) =>
  faults
    .map(
      (fault) =>
        `${fault} ${JSON.stringify(fault.details.info, (name, value) => (name === 'nonUnique' ? value.map(formatPath) : value))}`,
    )
    .join('\n');

test('no fault quotes a secret, whatever its type or place', () => {
  const model = schemaOf(`import ietf-netconf-acm { prefix nacm; }
    leaf-list name { type string; }
    leaf number { nacm:default-deny-all; type uint8; }
    leaf ref { nacm:default-deny-all; type leafref { path "../name"; } }
    leaf path { nacm:default-deny-all; type instance-identifier; }
    leaf-list many { nacm:default-deny-all; type string; must "false()"; }
    list keyed { key k; unique n; leaf k { nacm:default-deny-all; type string; } leaf n { type uint8; } }
    container guarded { nacm:default-deny-all; leaf key { type binary; } }`);
  const faults = faultsIn(model, {
    't:number': 'hush',
    't:ref': 'hush',
    't:path': '/t:hush',
    't:many': ['hush', 'hush'],
    't:keyed': [
      { k: 'hush', n: 1 },
      { k: 'hush2', n: 1 },
      { k: 'hush3', n: 'x' },
    ],
    't:guarded': { key: 'hush!' },
  });
  assert.equal(faults.length, 8);
  assert.doesNotMatch(everythingIn(faults), /hush/);
});

test('no fault quotes a secret that was pasted without escaping', () => {
  const pasted = fc
    .array(fc.constantFrom('hush', 'hush', ...'<>&;:/"\\ =,\x01'), { minLength: 1, maxLength: 6 })
    .map((parts) => parts.join(''));
  const instance = config([server({ 'shared-secret': 'HERE', port: 'x' })]);
  const templates = [
    JSON.stringify(instance),
    encodeXml(schema, treeOf(schema, config([server({ 'shared-secret': 'HERE' })]))),
  ];
  holds(
    [pasted, fc.constantFrom(...templates)],
    (secret, template) => {
      assert.doesNotMatch(
        everythingIn(
          faultsIn(
            schema,
            template.replace('HERE', () => secret),
          ),
        ),
        /hush/,
      );
    },
    3000,
  );
});
