// The limits on one request or one file.
import assert from 'node:assert/strict';
import { truncateSync, writeFileSync } from 'node:fs';
import { DEFAULT_LIMITS } from '../../dist/agent/settings.js';
import { authenticate } from '../../test/netconf/support.js';
import { DATA, T } from '../../test/restconf/support.js';
import { tacacsConfig } from '../../test/support/agent.js';
import { cli } from '../../test/support/cli.js';
import { scratchDir } from '../../test/support/scratch.js';
import { datastore, onChange, periodic, sn, subtree } from '../../test/telemetry/support.js';
import { editConfig, getConfig, idleServers, many, system, toXml } from '../requests.js';
import { HEAP_CAP, quickly } from './limits-site.js';

const { messageBytes, messageElements, nesting, cryptRounds, workMilliseconds } = DEFAULT_LIMITS;

const xpath = (select) =>
  `<get-config><source><running/></source><filter type="xpath" select="${select}"/></get-config>`;
const users = (user) => editConfig(system(toXml({ authentication: { user } })));

/** For each limit at its default, a request past it and what the refusal must say. */
const REQUESTS = {
  messageBytes: [() => getConfig('x'.repeat(messageBytes)), /too-big/],
  messageElements: [() => getConfig('<a/>'.repeat(messageElements)), /too-big.*elements/],
  entities: [() => getConfig('&lt;'.repeat(4 * messageElements + 1)), /too-big.*entities/],
  nesting: [() => getConfig('<a>'.repeat(1_000_000)), /too-big.*nested/],
  attributes: [() => getConfig(`<a ${many(500_000, (index) => `a${index}=""`).join(' ')}/>`), /too-big.*attributes/],
  'filterSteps, XPath': [() => xpath('//*[count(//*[count(//*) > 0]) > 0]'), /resource-denied.*(steps|milliseconds)/],
  'filterSteps, subtree': [
    () => getConfig(system(`<tacacs-plus xmlns="">${'<server><port>1</port></server>'.repeat(20_000)}</tacacs-plus>`)),
    /resource-denied.*(steps|milliseconds)/,
  ],
  'XPath nesting': [() => xpath(`${'('.repeat(9000)}1${')'.repeat(9000)}`), /nested deeper/],
  'XPath length': [() => xpath('a|'.repeat(2_000_000)), /tokens/],
  'XPath operators': [() => xpath(`${'1+'.repeat(1001)}1`), /1000 operators/],
  're-match size': [() => xpath("//*[re-match(., '((a{999}){999}){999}')]"), /too large/],
  cryptRounds: [
    () => users({ name: 'u', password: `$6$rounds=${cryptRounds + 1}$salt$${'a'.repeat(86)}` }),
    /more rounds/,
  ],
  'password length': [() => users({ name: 'u', password: `$0$${'x'.repeat(10_000_000)}` }), /at most 256 bytes/],
  'passwords in clear': [
    () => users(many(10_000, (index) => ({ name: `u${index}`, password: '$0$x' }))),
    /at most 200 passwords/,
  ],
  'an AAA operation': [() => authenticate('alice', 'x'.repeat(256 * 1024)), /longer than a TACACS\+ packet/],
  "a subscription's filter": [
    () => sn('establish', datastore('running') + subtree('<a/>'.repeat(5000)) + onChange()),
    /longer than 16384 characters/,
  ],
  "a subscription's period": [() => sn('establish', datastore('running') + periodic(9)), /period is 10 centiseconds/],
  DTD: [() => '<!DOCTYPE a [<!ENTITY a "aaaa">]><get/>', /DTD/],
};

const overNetconf =
  ([request, refusal]) =>
  async (site) => {
    const [client, text] = [await site.session(), request()];
    assert.match((await quickly(client.rpc(text))).slice(0, 2000), refusal);
  };

const overHttps = (path, body, refusal, headers) => async (site) => {
  const { status, text } = await quickly(site.https('PATCH', path, body(), headers));
  assert.match(`${status} ${text}`, refusal);
};

function moves() {
  const edit = many(50_000, (index) => ({
    'edit-id': String(index),
    operation: 'move',
    target: `/server=server-${index % 1000}`,
    where: 'first',
  }));
  return JSON.stringify({ 'ietf-yang-patch:yang-patch': { 'patch-id': 'many', edit } });
}

const BODIES = {
  // The body never comes, so the refusal must rest on the header.
  'messageBytes, HTTPS': overHttps(DATA, () => '', /^413 .*too-big/s, { 'Content-Length': messageBytes + 1 }),
  'messageElements, HTTPS': overHttps(DATA, () => `{"a":[${'0,'.repeat(messageElements)}0]}`, /^413 .*too-big/s),
  'nesting, HTTPS': overHttps(DATA, () => '{"a":'.repeat(nesting + 2), /^413 .*nested/s),
  workMilliseconds: overHttps(T, moves, new RegExp(`resource-denied.*${workMilliseconds} milliseconds`, 's'), {
    'Content-Type': 'application/yang-patch+json',
  }),
  'a comment': overHttps(`${DATA}?comment=${'x'.repeat(1001)}`, () => '{}', /^400 .*at most 1000 characters/s),
  'servers to verify': overHttps(
    `${DATA}?verify`,
    () => JSON.stringify(tacacsConfig({ server: idleServers(65, { timeout: 2 }) })),
    /at most 64 are verified/,
  ),
};

async function manyErrors(site) {
  const request = editConfig(system(many(1000, (index) => `<unknown${index}/>`).join('')));
  assert.equal((await quickly(site.admin.rpc(request))).split('<rpc-error>').length - 1, 100);
}

async function offline(name, content, status, message, length) {
  const file = `${scratchDir()}/${name}`;
  writeFileSync(file, content);
  if (length) truncateSync(file, length);
  const result = await cli(name.endsWith('.yang') ? ['schema', 'check', file] : ['validate', file], {
    env: { NODE_OPTIONS: HEAP_CAP },
  });
  assert.equal(result.status, status, result.stderr);
  assert.match(result.stdout + result.stderr, message);
}

const doubling = many(
  40,
  (level) => `grouping g${level} { container a { uses g${level + 1}; } container b { uses g${level + 1}; } }`,
).join('\n');
const FILES = {
  'file size': () => offline('big.json', '{', 2, /larger than the limit/, 2 ** 28 + 1),
  'JSON nesting': () => offline('deep.json', '['.repeat(10_000_000), 1, /nested deeper/),
  'YANG nesting': () => offline('m.yang', `module m { ${'container c { '.repeat(500_000)}`, 1, /nested deeper/),
  'schema size': () =>
    offline(
      'm.yang',
      `module m { namespace "urn:m"; prefix m; ${doubling} grouping g40; uses g0; }`,
      1,
      /more than \d+ nodes/,
    ),
};

export const INPUT = {
  site: { servers: idleServers(1000) },
  checks: {
    ...Object.fromEntries(Object.entries(REQUESTS).map(([name, entry]) => [name, overNetconf(entry)])),
    ...BODIES,
    'errors in a reply': manyErrors,
    ...FILES,
  },
};
