// Valid instances to mutate. Those of one set lend each other their parts.
import { BUNDLED_YANG_DIR, STANDARD_MODULES } from '../../dist/model/standard.js';
import { projectDir } from '../support/peers.js';

const weight = { 'ex-types:weight': 3 };
const item = (name, more) => ({ name, host: `${name}.example`, ...more });
const types = [
  { 'ex-types:numbers': { i8: -128, i16: 5, i32: 2147483647, i64: '-9223372036854775808', u8: 50 } },
  { 'ex-types:numbers': { u16: 65535, u32: 4294967295, u64: '18446744073709551615', d2: '-1.5', d18: '9.2' } },
  { 'ex-types:texts': { plain: 'a <b> & "c"', word: 'abc', classes: '12 É', short: '😀é', bytes: 'AQID' } },
  { 'ex-types:texts': { '@': weight, plain: '', '@plain': weight, classes: 'xy' } },
  { 'ex-types:labels': { yes: false, mark: [null], colour: 'deep blue', warm: 'red', flags: 'c a' } },
  { 'ex-types:labels': { some: 'a', animal: 'ex-nodes:fox', tame: 'dog' } },
  { 'ex-types:unions': { mixed: 7, nested: 'b a', many: [3, 'abc', 1] } },
  { 'ex-types:unions': { mixed: '2.5', nested: 'ex-types:cat', many: ['a'], '@many': [weight] } },
];
const nodes = [
  {
    'ex-nodes:lists': {
      item: [item('a', { port: 7, extra: { note: 'n', more: 1 } }), item('b')],
      first: 'a',
      'first-port': 7,
    },
  },
  {
    'ex-nodes:lists': {
      item: [item('a', { 'ex-changes:host': 1, 'ex-changes:more': { level: 2 } })],
      either: ['a', 'none'],
      far: { again: 'a' },
    },
  },
  {
    'ex-nodes:lists': {
      pair: [
        { a: 2, b: 'c a', tag: ['p', 'q'] },
        { a: 1, b: 'a', tag: ['p'] },
      ],
      level: [3, 1],
      loose: 9,
    },
  },
  {
    'ex-nodes:lists': {
      item: [item('a')],
      pointer: "/ex-nodes:lists/item[name='a']/port",
      dangling: "/ex-nodes:lists/level[.='7']",
    },
  },
  { 'ex-nodes:choices': { udp: [null], delay: 1, old: 'x' } },
  { 'ex-nodes:choices': { 'tcp-port': 80, nagle: true, left: 1, rate: 2 } },
  { 'ex-nodes:choices': { 'tcp-port': 8, right: [1, 2] } },
  { 'ex-nodes:choices': { tls: { name: 'n' }, burst: 1 } },
  { 'ex-nodes:choices': { 'ex-changes:pipe': 'p' } },
  { 'ex-nodes:rules': { kind: 'ex-types:dog', size: 8, leash: 1, cage: 'c', den: { depth: 8 }, meat: 'm' } },
  { 'ex-nodes:rules': { kind: 'ex-nodes:fox', flags: 'c', plant: 'oak', label: ' a' } },
  { 'ex-nodes:rules': { colour: 'red', score: [1, 2, -4], total: -1, best: 2, label: 'xB5' } },
  {
    'ex-nodes:rules': { colour: 'green', total: 3 },
    'ex-nodes:opaque': { data: { 'ex-types:texts': { word: 'abc' } }, xml: {} },
  },
];
const state = {
  'ex-nodes:lists': { item: [item('a', { seen: 1 })], log: [{ line: 'x', code: [1, 1] }, { line: 'x' }] },
};

const FILLER = 'AQIDBA==';
const SPKI = 'ietf-crypto-types:subject-public-key-info-format';
const key = {
  'public-key-format': SPKI,
  'public-key': FILLER,
  'private-key-format': 'ietf-crypto-types:ec-private-key-format',
  'cleartext-private-key': FILLER,
};
const server = (name, address, more) => ({
  name,
  'server-type': 'authentication accounting',
  address,
  port: 49,
  ...more,
});
const secret = { 'shared-secret': 'an-example-secret-of-32-letters!' };
const system = (plus, more) => ({ 'ietf-system:system': { ...more, 'ietf-system-tacacs-plus:tacacs-plus': plus } });
const inline = { 'ca-certs': { 'inline-definition': { certificate: [{ name: 'ca', 'cert-data': FILLER }] } } };
const tacacs = [
  system({
    server: [
      server('a', '192.0.2.1', { ...secret, timeout: 9, 'single-connection': true }),
      server('b', 'tacacs.example', secret),
    ],
  }),
  system(
    {
      server: [
        server('a', '2001:db8::1', { ...secret, 'source-ip': '192.0.2.9' }),
        server('b', '192.0.2.1', { ...secret, 'server-type': 'accounting' }),
      ],
    },
    {
      hostname: 'router',
      authentication: {
        'user-authentication-order': ['ietf-system-tacacs-plus:tacacs-plus', 'ietf-system:local-users'],
        user: [{ name: 'u', password: '$0$pass' }],
      },
    },
  ),
  system({
    server: [
      server('a', '192.0.2.1', {
        'domain-name': 'tacacs.example',
        'sni-enabled': true,
        'client-identity': { certificate: { 'inline-definition': { ...key, 'cert-data': FILLER } } },
        'server-authentication': inline,
        'hello-params': { 'tls-versions': { min: 'ietf-tls-common:tls13' } },
      }),
    ],
  }),
  system({
    'client-credentials': [
      {
        id: 'a',
        'tls13-epsk': {
          'inline-definition': {
            'key-format': 'ietf-crypto-types:octet-string-key-format',
            'cleartext-symmetric-key': FILLER,
          },
          'external-identity': 'me',
          hash: 'sha-384',
        },
      },
    ],
    'server-credentials': [{ id: 'b', 'tls13-epsks': [null] }],
    server: [
      server('a', '192.0.2.1', {
        'client-identity': { 'credentials-reference': 'a' },
        'server-authentication': { 'credentials-reference': 'b' },
      }),
    ],
  }),
  {
    'ietf-keystore:keystore': { 'asymmetric-keys': { 'asymmetric-key': [{ name: 'a', ...key }] } },
    'ietf-truststore:truststore': {
      'public-key-bags': {
        'public-key-bag': [
          { name: 'b', 'public-key': [{ name: 'a', 'public-key-format': SPKI, 'public-key': FILLER }] },
        ],
      },
    },
    ...system({
      server: [
        server('a', '192.0.2.1', {
          'client-identity': { 'raw-private-key': { 'central-keystore-reference': 'a' } },
          'server-authentication': { 'raw-public-keys': { 'central-truststore-reference': 'b' } },
        }),
      ],
    }),
  },
  {
    'ietf-interfaces:interfaces': {
      interface: [
        {
          name: 'a',
          type: 'iana-if-type:ethernetCsmacd',
          'ietf-ip:ipv4': { address: [{ ip: '192.0.2.9', 'prefix-length': 24 }] },
        },
      ],
    },
    ...system({ server: [server('a', '192.0.2.1', { ...secret, 'source-interface': 'a' })] }),
  },
  {
    'ietf-netconf-acm:nacm': {
      'read-default': 'deny',
      groups: { group: [{ name: 'a', 'user-name': ['u'] }] },
      'rule-list': [
        { name: 'a', group: ['*'], rule: [{ name: 'a', 'access-operations': 'update read', action: 'permit' }] },
      ],
    },
  },
];

const as = (type, instances) => instances.map((instance) => ({ type, instance }));

export const SETS = {
  'the test modules': {
    directories: [`${projectDir}test/fixtures/yang`, BUNDLED_YANG_DIR],
    modules: ['ex-types', 'ex-nodes', 'ex-changes'],
    seeds: [
      ...as('config', [...types, ...nodes]),
      ...as('data', [state]),
      ...as('rpc', [{ 'ex-nodes:ping': { to: 'a', count: 4, flood: [null] } }]),
      ...as('reply', [{ 'ex-nodes:ping': { reply: [{ time: '0.25' }] } }]),
      ...as('notif', [{ 'ex-nodes:alarm': { colour: 'red', why: 'w' } }]),
    ],
  },
  'the TACACS+ model': { directories: [BUNDLED_YANG_DIR], modules: STANDARD_MODULES, seeds: as('config', tacacs) },
};
