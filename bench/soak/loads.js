// The worst that each kind of management request can do within the default limits. `reader` is in no NACM group.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { getSchema, hello, nmda, ns, subscribe } from '../../test/netconf/support.js';
import { TACACS } from '../../test/support/agent.js';
import { authority } from '../../test/support/pki.js';
import {
  editConfig,
  getConfig,
  idleServers,
  many,
  setTimeoutOf,
  succeed,
  system,
  tacacsPlus,
  toXml,
} from '../requests.js';

const MEGA = 1_000_000;
const SERVERS = `/restconf/data/ietf-system:system/${TACACS}`;
const REFUSED = /resource-denied|too-big|invalid-value|bad-element|unknown-element|malformed-message|access-denied/;

const xpath = (select) => `<get><filter type="xpath" select="${select.replaceAll('<', '&lt;')}"/></get>`;
const validate = (content) => `<validate><source><config>${content}</config></source></validate>`;
const nacm = (content, attribute = '') => `<nacm xmlns="${ns('ietf-netconf-acm')}"${attribute}>${content}</nacm>`;
const REMOVE = ' xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="remove"';
const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const together = (count, work) => Promise.all(many(count, work));

/** Sends each request on a new session of the reader, all at once, and checks each reply. */
const fromReader = (requests, expected) => async (site) => {
  const texts = [requests()].flat();
  const clients = await together(texts.length, () => site.reader());
  const replies = await Promise.all(clients.map((client, index) => client.rpc(texts[index])));
  for (const reply of replies) assert.match(reply.slice(0, 2000), expected);
};

function bagOf(count) {
  const certificate = many(count, (index) => ({
    name: `ca-${index}`,
    'cert-data': base64(authority(`CA ${index}`).certificate),
  }));
  const bags = toXml({ 'certificate-bags': { 'certificate-bag': { name: 'bag', certificate } } });
  return `<truststore xmlns="${ns('ietf-truststore')}">${bags}</truststore>`;
}

function pskServers(count) {
  const server = idleServers(count, {}).map((entry) => ({
    ...entry,
    'client-identity': {
      'tls13-epsk': {
        'inline-definition': { 'key-format': 'FORMAT', 'cleartext-symmetric-key': base64(randomBytes(32)) },
        'external-identity': entry.name,
      },
    },
    'server-authentication': { 'ca-certs': { 'central-truststore-reference': 'bag' } },
  }));
  const format = ` xmlns:ct="${ns('ietf-crypto-types')}">ct:octet-string-key-format`;
  return system(tacacsPlus(toXml({ server }).replaceAll('>FORMAT', format)));
}

const loadServers = (site, count) =>
  succeed(site.admin, editConfig(system(tacacsPlus(toXml({ server: idleServers(count) })))));

async function refusedBody(site, body) {
  const { status } = await site.https('PATCH', '/restconf/data', body);
  assert.ok([400, 403, 413].includes(status), `status ${status}`);
}

/** In order: some build on the configuration that earlier ones leave. Each gets the site that `planes.js` sets up. */
export const LOADS = {
  'a long number in a filter': fromReader(() => xpath(`//*[//*[1 < '${'0'.repeat(100_000)}']]`), /resource-denied/),
  'a costly filter on 20 new sessions': fromReader(
    () => many(20, () => xpath('//*[//*[//*[//*]]]')),
    /resource-denied/,
  ),
  'string functions on 15 MB': fromReader(
    () =>
      [
        `contains('${'a'.repeat(10 * MEGA)}', '${'a'.repeat(5 * MEGA)}b${'a'.repeat(1000)}')`,
        `string-length(translate('${'ab'.repeat(7 * MEGA)}', 'a', 'b'))`,
        `re-match(., '${'{1'.repeat(7 * MEGA)}')`,
      ].map((test) => xpath(`//*[${test}]`)),
    REFUSED,
  ),
  'validate 200 PSK servers that share 100 certificates': fromReader(
    () => validate(bagOf(100) + pskServers(200)),
    /<ok/,
  ),
  'validate 60,000 servers': fromReader(
    () => validate(system(tacacsPlus(toXml({ server: idleServers(60_000) })))),
    /<ok|resource-denied/,
  ),
  'validate 200 passwords, 10 times': fromReader(
    () =>
      many(10, () =>
        validate(
          system(
            toXml({ authentication: { user: many(200, (name) => ({ name, password: `$0$${'x'.repeat(256)}` })) } }),
          ),
        ),
      ),
    /<ok/,
  ),
  '33 MB of nested JSON arrays': (site) =>
    refusedBody(site, `{"a":[${`${'['.repeat(100)}${']'.repeat(100)},`.repeat(164_000)}0]}`),
  '33 MB of JSON members': (site) => refusedBody(site, `{${many(2.5 * MEGA, (index) => `"${index}":0`).join()}}`),
  'XML of entities, line ends, comments and namespaces': async (site) => {
    const contents = [
      '&lt;'.repeat(8 * MEGA),
      `${'a'.repeat(12 * MEGA)}${'&lt;'.repeat(3.9 * MEGA)}`,
      '\r'.repeat(30 * MEGA),
      'a<!---->'.repeat(4 * MEGA),
      '<a xmlns:b="c"/>'.repeat(490_000),
      '<a b="c"/>'.repeat(990_000),
    ];
    for (const content of contents)
      await fromReader(() => editConfig(system(`<contact>${content}</contact>`)), REFUSED)(site);
  },
  '12 unfinished messages of 30 MB': async (site) => {
    const part = Buffer.alloc(30 * MEGA, 'x');
    const channels = await together(12, () => site.readerChannel());
    let refusals = 0;
    const sending = channels.map((channel) => {
      channel
        .on('data', (bytes) => (refusals += Number(bytes.includes('resource-denied'))))
        .write(`${hello('1.0')}<rpc>`);
      return new Promise((done) => channel.on('close', done).write(part, done));
    });
    await Promise.all(sending);
    assert.ok(refusals >= 8, `${refusals} were refused`);
  },
  '12 unfinished bodies of 30 MB': async (site) => {
    const part = Buffer.alloc(30 * MEGA, ' ');
    const requests = many(12, () => site.startHttps('PATCH', '/restconf/data', { 'Content-Length': part.length + 1 }));
    await Promise.all(
      requests.map(
        (request) => new Promise((done) => request.on('error', done).on('response', done).write(part, done)),
      ),
    );
    for (const request of requests) request.destroy();
  },
  'a patch of 10,000 edits': async (site) => {
    const edit = idleServers(10_000).map((server) => ({
      'edit-id': server.name,
      operation: 'create',
      target: `/server=${server.name}`,
      value: { server: [server] },
    }));
    const body = JSON.stringify({ 'ietf-yang-patch:yang-patch': { 'patch-id': 'many', edit } });
    const { status, text } = await site.https('PATCH', SERVERS, body, {
      'Content-Type': 'application/yang-patch+json',
    });
    assert.equal(status, 403, text);
  },
  'subscriptions with costly filters': async (site) => {
    const filter = `<filter type="xpath" select="${'//*['.repeat(12)}1${']'.repeat(12)}"/>`;
    for (const client of await together(5, () => site.reader())) await succeed(client, subscribe(filter));
    for (let round = 0; round < 5; round++)
      await succeed(site.admin, editConfig(system(`<contact>${round}</contact>`)));
    await sleep(2000);
  },
  'sessions, schemas and locks in a rush': (site) =>
    together(20, async () => {
      for (let round = 0; round < 10; round++) {
        const client = await site.reader();
        for (const request of [getSchema('iana-if-type'), '<lock><target><startup/></target></lock>', '<get/>'])
          await client.rpc(request);
        await client.close();
      }
    }),
  'wrong passwords on 100 connections': (site) =>
    together(100, async () => {
      for (let round = 0; round < 3; round++)
        assert.equal((await site.https('GET', '/restconf', undefined, {}, 'alice:wrong')).status, 401);
    }),
  'AAA operations on 50 sessions': (site) =>
    together(50, async () => {
      const client = await site.session();
      const request =
        '<authenticate xmlns="urn:tacacs-agent:yang:tacacs-agent"><user>alice</user><password>right</password></authenticate>';
      for (let round = 0; round < 10; round++) assert.match(await client.rpc(request), />pass</);
    }),
  'commit 2,000 PSK servers that share 100 certificates': async (site) => {
    await succeed(site.admin, editConfig(bagOf(100) + pskServers(2000)));
    await succeed(site.admin, '<rollback xmlns="urn:tacacs-agent:yang:tacacs-agent"><id>1</id></rollback>');
  },
  'commits of 10 MB': async (site) => {
    for (const letter of 'abcdefghijklmnopqrst')
      await succeed(site.admin, editConfig(system(`<location>${letter.repeat(10 * MEGA)}</location>`)));
    await succeed(site.admin, editConfig(system(`<location${REMOVE}/>`)));
  },
  'commit 10,000 servers': (site) => loadServers(site, 10_000),
  'reads under a NACM rule for each of 3,000 servers': async (site) => {
    const names = `xmlns:s="${ns('ietf-system')}" xmlns:t="${ns('ietf-system-tacacs-plus')}"`;
    const rules = many(
      3000,
      (index) =>
        `<rule><name>${index}</name><path ${names}>/s:system/t:tacacs-plus/t:server[t:name='server-${index}']</path><action>deny</action></rule>`,
    );
    const group = toXml({ groups: { group: { name: 'readers', 'user-name': 'reader' } } });
    await succeed(
      site.admin,
      editConfig(nacm(`${group}<rule-list><name>each</name><group>readers</group>${rules.join('')}</rule-list>`)),
    );
    assert.equal((await succeed(await site.reader(), getConfig(system('')))).split('<server>').length - 1, 7001);
    for (let index = 2990; index < 3010; index++)
      assert.equal(
        (await site.https('GET', `${SERVERS}/server=server-${index}/statistics/sessions`)).status,
        index < 3000 ? 404 : 200,
      );
  },
  'all the state, with defaults and origins': fromReader(
    () => ['<get/>', nmda('get-data', 'operational', '<with-origin/>'), '<get/>'],
    /<data/,
  ),
  '30 large replies that are not read': async (site) => {
    for (const channel of await together(30, () => site.readerChannel()))
      channel.write(
        `${hello('1.0')}<rpc message-id="1" xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"><get/></rpc>]]>]]>`,
      );
    // It is this same user who holds the most, so a further reply may be the one that gives way.
    assert.match((await (await site.reader()).rpc('<get/>')).slice(0, 500), /<data|resource-denied/);
  },
  'pipelined requests that are not read': async (site) => {
    const head = (path) =>
      `GET ${path} HTTP/1.1\r\nHost: a\r\nAuthorization: Basic ${base64(site.readerLogin)}\r\n\r\n`;
    const sockets = [connectTls({ ...site.httpsAt, ca: site.ca }), ...many(30, () => connect(site.metricsAt))];
    for (const [index, socket] of sockets.entries())
      socket.on('error', () => {}).write(head(index ? '/metrics' : SERVERS).repeat(90));
    await once(sockets[0], 'readable');
    await sleep(1000);
    for (const socket of sockets) socket.destroy();
  },
  '/metrics again and again': (site) =>
    together(4, async () => {
      for (let round = 0; round < 25; round++) assert.ok((await site.metrics()) > MEGA);
    }),
  'history, diff and rollback': async (site) => {
    for (const words of ['history', 'diff', 'rollback', 'rollback', 'status'])
      assert.equal((await site.agent.cli([words])).status, 0, words);
  },
};

/** For an agent whose disk is slow. */
export const WRITERS = {
  'ten writers, 200 ms for each flush': async (site) => {
    await loadServers(site, 10);
    await together(10, async (writer) => {
      const client = await site.session();
      for (let value = 1; value <= 3; value++) await succeed(client, setTimeoutOf(`server-${writer}`, value));
    });
  },
};
