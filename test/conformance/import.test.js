import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { FORMATS, formatOf, readSite } from '../../dist/conformance/convert/import/read.js';
import { decodeJunos, decodeNxOsType7, decodeType7 } from '../../dist/conformance/convert/import/secrets.js';
import { cli } from '../support/cli.js';
import { needs, sharedDir } from '../support/peers.js';
import { damaged, holds } from '../support/property.js';

const ALL = 'authentication authorization accounting';
const LOGIN = 'authentication authorization';
/** The text, its format, each server's values in the order of the output, and what is listed as left out. */
const SITES = [
  [
    `R1#show running-config
banner motd ^C
tacacs-server host 192.0.2.99 key in-a-banner
^C
aaa group server tacacs+ TAC
 server name WEST
 server name EAST
 server-private 192.0.2.3 port 4949 key 7 0822455D0A16
 ip vrf forwarding Mgmt
 ip tacacs source-interface Loopback0
aaa authentication login CONSOLE group tacacs+ local
aaa authentication login default group TAC local
aaa authorization exec default group TAC if-authenticated
 --More-- \b\b\b\b\b\b\b\b\b         \b\b\b\b\b\b\b\b\btacacs-server key a global key
tacacs-server timeout 7
tacacs-server directed-request
tacacs-server host 192.0.2.9 key unused-secret
tacacs server EAST
 address ipv4 192.0.2.1
 single-connection
tacacs server WEST
 address ipv6 2001:DB8::2
 key 7 14141B180F0B
 timeout 2
!`,
    'ios',
    [
      `WEST|${LOGIN}|2001:DB8::2|49|cisco|Loopback0|Mgmt|2`,
      `EAST|${LOGIN}|192.0.2.1|49|a global key|Loopback0|Mgmt|true|7`,
      `192.0.2.3|${LOGIN}|192.0.2.3|4949|cisco|Loopback0|Mgmt|7`,
    ],
    [11, 16, 17],
  ],
  [
    `feature tacacs+
tacacs-server host 192.0.2.1 key 7 "fewhg123" timeout 9
tacacs-server host 192.0.2.2 key 7 "fewhg"
tacacs-server host 192.0.2.2 port 4949
aaa group server tacacs+ T
    server 192.0.2.2
    server 192.0.2.1
    deadtime 5
    use-vrf management
aaa authentication login default group T
aaa accounting default group T`,
    'nxos',
    [
      '192.0.2.2|authentication accounting|192.0.2.2|4949|cisco|management',
      '192.0.2.1|authentication accounting|192.0.2.1|49|cisco123|management|9',
    ],
    [8],
  ],
  [
    'tacacs-server host 192.0.2.1 single-connection vrf MGMT key 7 070C285F4D06\nip tacacs vrf MGMT source-interface Management1',
    'eos',
    [`192.0.2.1|${ALL}|192.0.2.1|49|cisco|Management1|MGMT|true`],
    [],
  ],
  [
    `me@r1> show configuration system
tacplus-server {
    192.0.2.2 secret "$9$LbHX-wg4Z"; ## SECRET-DATA
    inactive: 192.0.2.9 secret unused-secret;
    192.0.2.1 {
        secret "a; {secret}";
        source-address 192.0.2.100;
        timeout 6;
    }
}
tacplus-options { no-cmd-attribute-value; }
accounting { destination { tacplus { server { 192.0.2.1; } } } }`,
    'junos',
    [`192.0.2.2|${LOGIN}|192.0.2.2|49|lc|3`, `192.0.2.1|${ALL}|192.0.2.1|49|a; {secret}|192.0.2.100|6`],
    [4, 11, 11],
  ],
  [
    'auth sufficient pam_tacplus.so server=[2001:db8::1]:4949 secret=one \\\n server=b.example [secret=t w o] login=pap\naccount required pam_tacplus.so',
    'pam_tacplus',
    [`2001:db8::1|${LOGIN}|2001:db8::1|4949|one`, `b.example|${LOGIN}|b.example|49|t w o`],
    [2],
  ],
  [
    'secret=one\nserver=a1\nserver=b1\nsecret=two\nserver=c1\n',
    'pam_tacplus',
    ['a|one', 'b|one', 'c|two'].map((text) => `${text[0]}1|${ALL}|${text[0]}1|49${text.slice(1)}`),
    [],
  ],
  [
    '{"TACPLUS": {"global": {"passkey": "g"}}, "TACPLUS_SERVER": {"192.0.2.1": {"priority": "1"}, "fc00::1": {"priority": "9", "passkey": "own", "vrf": "mgmt"}}}',
    'sonic',
    [`fc00::1|${ALL}|fc00::1|49|own|mgmt`, `192.0.2.1|${ALL}|192.0.2.1|49|g`],
    [],
  ],
  [
    `<aaa xmlns="http://openconfig.net/yang/aaa"><authentication><config><authentication-method>B</authentication-method></config></authentication><server-groups>${['A', 'B'].map((name) => `<server-group><name>${name}</name><servers><server><address>${name}.example</address><tacacs><config><secret-key>k</secret-key></config></tacacs></server></servers></server-group>`).join('')}</server-groups></aaa>`,
    'openconfig',
    ['B.example|authentication|B.example|49|k'],
    [],
  ],
];
const serversIn = (stdout) => JSON.parse(stdout)['ietf-system:system']['ietf-system-tacacs-plus:tacacs-plus'].server;

for (const [text, format, servers, omitted] of SITES)
  test(`${format} gives its servers in the order of use, and lists the rest`, async () => {
    const { status, stdout, stderr } = await cli(['import', '-'], {
      input: Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
    });
    assert.equal(status, 0, stderr);
    assert.deepEqual(
      serversIn(stdout).map((server) => Object.values(server).join('|')),
      servers,
    );
    assert.deepEqual(
      Array.from(stderr.matchAll(/:(\d+): not carried over/g), ([, line]) => Number(line)),
      omitted,
    );
    assert.ok(stderr.endsWith(`read as ${format}\n`) && !stderr.includes('unused-secret'), stderr);
    assert.equal((await cli(['validate', '--agent', '-'], { input: stdout })).status, 0);
  });

/** The format, the text, the members to look at, and their values for each server. */
const DETAILS = {
  'an accounting list with its methods on the lines below': [
    'ios',
    'aaa authentication login default group tacacs+\naaa accounting exec default\n action-type start-stop\n group tacacs+\n!\ntacacs-server host a',
    ['services'],
    ['authentication,accounting'],
  ],
  "a group's timeout, and its source and VRF for each address family": [
    'ios',
    'aaa group server tacacs+ G\n server-private 192.0.2.1\n server-private 2001:db8::1\n timeout 9\n ip tacacs source-interface Lo4\n ipv6 tacacs source-interface Lo6\n ipv6 vrf forwarding V6',
    ['timeout', 'sourceInterface', 'vrf'],
    ['9|Lo4|', '9|Lo6|V6'],
  ],
  'private servers with their options on the lines below': [
    'ios',
    'tacacs-server key global\naaa group server tacacs+ G\n server-private a port 49\n  key one\n  timeout 2\n !\n server-private b port 49\n  key two\n !\n vrf M\n!',
    ['secret', 'timeout', 'vrf'],
    ['one|2|M', 'two||M'],
  ],
  'a paste that is indented as a whole': [
    'ios',
    '  tacacs server A\n   address ipv4 a\n   key own\n  !\n  radius server R\n   key other',
    ['secret'],
    ['own'],
  ],
  'a host that uses TLS': [
    'eos',
    'tacacs-server key k\ntacacs-server host a tls\ntacacs-server host b',
    ['address'],
    ['b'],
  ],
  'the default list for commands': [
    'nxos',
    'tacacs-server host a\ntacacs-server host b\naaa group server tacacs+ A\n  server a\naaa group server tacacs+ B\n  server b\naaa authorization commands console group A\naaa authorization commands default group B',
    ['address'],
    ['b'],
  ],
  'the default VRF, named or not': [
    'eos',
    'tacacs-server host a vrf M key 0 other\ntacacs-server host a key 0 own\naaa group server tacacs+ G\n   server a\naaa authentication login default group G\nip tacacs vrf default source-interface Vlan1',
    ['secret', 'sourceInterface'],
    ['own|Vlan1'],
  ],
  'a secret that stays in force, and one with a bracket': [
    'pam_tacplus',
    'auth required pam_tacplus.so server=a secret=one server=b server=c [secret=t\\] wo]',
    ['secret'],
    ['one', 'one', 't] wo'],
  ],
  "options on a server's own line": [
    'pam_tacplus',
    'src_ip=192.0.2.9\nserver=a:49,secret=one,timeout=3,vrf=mgmt\nserver=b:49,secret=two,timeout=7',
    ['secret', 'timeout', 'vrf', 'sourceIp'],
    ['one|3|mgmt|192.0.2.9', 'two|7||192.0.2.9'],
  ],
  'servers that only keep accounts': [
    'sonic',
    '{"AAA": {"authentication": {"login": "local"}, "accounting": {"login": "tacacs+"}}, "TACPLUS_SERVER": {"a": {}}}',
    ['services'],
    ['accounting'],
  ],
};

for (const [what, [format, text, members, expected]] of Object.entries(DETAILS))
  test(`${format}: ${what}`, () => {
    const valuesOf = (server) => members.map((name) => server[name]?.text ?? server[name]).join('|');
    assert.deepEqual(readSite(text, format).servers.map(valuesOf), expected);
  });

test('each shared sample gives its one server, and migrate points here', needs('shared'), async () => {
  for (const file of readdirSync(`${sharedDir}/inputs/devices`).map((name) => `${sharedDir}/inputs/devices/${name}`)) {
    const [imported, migrated] = await Promise.all([cli(['import', file]), cli(['migrate', file])]);
    const found = serversIn(imported.stdout).map((server) => [server.address, server.port, server['shared-secret']]);
    assert.deepEqual(found, [['127.0.0.1', 24049, 'throwaway-sample-secret-1']], file);
    assert.match(migrated.stderr, /use "tacacs-agent import"/);
  }
});

test('a secret that cannot be decoded is reported, and no server or a bad number is an error', async () => {
  for (const [input, message] of [
    ['tacacs-server host 192.0.2.1 key 6 QWERTY', /type 6 cannot be reversed/],
    ['tacacs-server host 192.0.2.1 key 7 0822455', /not valid type 7/],
    ['tacacs-server host 192.0.2.1 key <removed>', /hides it/],
    ['set system tacplus-server 192.0.2.1 secret /* SECRET-DATA */', /hides it/],
    ['tacacs-server host 192.0.2.1 port 70000 key k', /port of the server 192.0.2.1/],
    ['tacacs-server key k', /no TACACS\+ server in use/],
    ['hostname r1', /has no TACACS\+ server/],
  ]) {
    const { status, stdout, stderr } = await cli(['import', '-'], { input });
    assert.equal(status, 1);
    assert.match(stderr, message);
    assert.doesNotMatch(stdout, /shared-secret/);
  }
});

test("other lines' keys are neither taken nor printed, and a comma stays in a secret", async () => {
  for (const input of [
    'tacacs-server key the,secret\ntacacs-server host 192.0.2.1\nkey chain K\n key 1\n  key-string HIDDEN\nsnmp-server user tacacs auth md5 HIDDEN',
    'server=192.0.2.1,secret=the,secret\nother=HIDDEN',
  ]) {
    const { stdout, stderr } = await cli(['import', '-'], { input });
    assert.equal(serversIn(stdout)[0]['shared-secret'], 'the,secret');
    assert.doesNotMatch(stderr, /HIDDEN/);
  }
});

test('special spaces and NULs from a paste change nothing, except that one within a secret is refused', () => {
  const text = 'tacacs server a\n address ipv4 192.0.2.1\n key 0 hello\naaa authentication login default group tacacs+';
  for (const pasted of [text.replaceAll(' ', '\u00a0'), text.replaceAll(' ', '\u202f'), text.replace(/$/gm, '\0')])
    assert.deepEqual(readSite(pasted, formatOf(pasted)), readSite(text, 'ios'));
  assert.throws(() => readSite(text.replace('hello', 'hel\u00a0lo'), 'ios'), /^Error: line 3 has a no-break/);
});

test('no text makes a reader or a decoder fail', () => {
  const texts = fc.oneof(...SITES.map(([text]) => damaged(text, ['\n', '{', '}', '"', ' key ', ' ', 'constructor'])));
  holds([texts, fc.constantFrom(...FORMATS.slice(0, 5))], (text, format) =>
    assert.ok(readSite(text, format).servers.every(({ address }) => typeof address === 'string')),
  );
  holds([fc.string()], (text) => {
    for (const secret of [decodeType7(text), decodeNxOsType7(text), decodeJunos(`$9$${text}`)])
      assert.match(secret.text ?? secret.undecodable, /^[ -~]+$/);
  });
});
