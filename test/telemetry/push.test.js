// Dynamic subscriptions and YANG-Push over NETCONF.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { compileAgentModel } from '../../dist/binding/model.js';
import { diff } from '../../dist/data/diff.js';
import { fromObject } from '../../dist/data/json-decode.js';
import { Churn } from '../../dist/telemetry/churn.js';
import { editsOf } from '../../dist/telemetry/updates.js';
import { addUser, editConfig, get, listener, ok, operation, system, tacacs } from '../netconf/support.js';
import { serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { holds } from '../support/property.js';
import { lab, secret, until } from '../support/tacacs.js';
import { datastore, establish, NO_SYNC, onChange, periodic, SN, sn, subtree, xpath, YP } from './support.js';

const config = tacacsConfig({ server: [serverEntry('a', 1)] }, { contact: 'first' });
const contact = (text) => editConfig(system(`<contact>${text}</contact>`));
async function start(t, options) {
  const agent = await startAgent(t, { config, ...options });
  return { agent, admin: await agent.netconf(), client: await listener(agent) };
}
const sees = async (client, pattern) => assert.match(await client.nextXml(), pattern);
const comesTo = (client, pattern) => until(async () => pattern.test(await client.nextXml()));

test('a periodic subscription is modified, listed and deleted by its own session only', async (t) => {
  const { admin, client } = await start(t);
  const id = await establish(
    client,
    datastore('operational') + subtree(tacacs('<server><statistics/></server>')) + periodic(10),
  );
  for (let update = 0; update < 3; update++)
    await sees(client, /<push-update .*<name>a<\/name><statistics>.*<sessions>0</);
  await ok(client, sn('modify', id + datastore('operational') + xpath('/ietf-system:system/s:contact')));
  await comesTo(client, /<datastore-contents><system [^>]*><contact>first<\/contact><\/system></);
  const state = () => admin.rpc(get(`<subscriptions xmlns="${SN}"/>`));
  assert.match(await state(), /(?=.*<period>10<\/period><anchor-time>)(?=.*<sent-event-records>[1-9].*<state>active<)/);
  assert.match(await admin.rpc(sn('delete', id)), /ietf-subscribed-notifications:no-such-subscription/);
  await ok(client, sn('delete', id));
  await establish(client, '<stream>NETCONF</stream>');
  client.destroy();
  await until(async () => !(await state()).includes('<id>'));
});

test('on change: sync, a patch, dampening that reports a change undone, resync and kill', async (t) => {
  const { admin, client } = await start(t);
  const id = await establish(client, datastore('running') + onChange());
  await sees(client, /<push-update .*<contact>first</);
  await ok(admin, contact('second'));
  await sees(
    client,
    /<patch-id>0<.*<operation>replace<\/operation><target>\/ietf-system:system\/contact<\/target><value><contact [^>]*>second</,
  );
  const dampen = (period) =>
    ok(
      client,
      sn('modify', id + datastore('running') + onChange(`<yp:dampening-period>${period}</yp:dampening-period>`)),
    );
  await dampen(100_000);
  for (const text of ['third', 'second']) await ok(admin, contact(text));
  await dampen(0);
  await sees(client, /<patch-id>1<.*>second</);
  await ok(client, `<resync-subscription xmlns="${YP}">${id}</resync-subscription>`);
  await sees(client, /<push-update /);
  await ok(admin, sn('kill', id));
  await sees(client, /<subscription-terminated .*no-such-subscription/);
});

test('dampening starts with the sync, outlasts a modification, and reports a node made again as created', async (t) => {
  const { admin, client } = await start(t);
  const dampened = (period) => datastore('running') + onChange(`<yp:dampening-period>${period}</yp:dampening-period>`);
  const id = await establish(client, dampened(100_000));
  await sees(client, /<push-update /);
  await ok(client, sn('modify', id + datastore('running') + onChange()));
  assert.match(await admin.rpc(get(`<subscriptions xmlns="${SN}"/>`)), /<dampening-period>100000</);
  await ok(admin, editConfig(system(`<contact${operation('delete')}/>`)));
  await ok(admin, contact('first'));
  await ok(client, sn('modify', id + dampened(0)));
  await sees(client, /<patch-id>0<\/patch-id><edit>(?!.*<edit>).*<operation>create<.*>first</);
});

test('reachability is followed on change', async (t) => {
  const server = await lab(t);
  const { agent, client } = await start(t, {
    config: tacacsConfig({ server: [serverEntry('a', server.port, { 'shared-secret': secret })] }),
  });
  const id = await establish(client, datastore('operational') + xpath('//reachability') + onChange(NO_SYNC));
  assert.match(
    await client.rpc(`<resync-subscription xmlns="${YP}">${id}</resync-subscription>`),
    /on-change-sync-unsupported/,
  );
  await agent.cli(['test', 'a']);
  await sees(client, /server=a\/tacacs-agent:health\/reachability<.*>up</);
  await server.stop();
  await agent.cli(['test', 'a']);
  await sees(client, />down</);
});

test('NACM holds as it stands: a hidden change sends nothing, and what is taken away is deleted', async (t) => {
  const { agent, admin } = await start(t);
  const client = await listener(agent, await addUser(admin, 'reader'));
  const id = await establish(client, datastore('running') + xpath('/s:system') + onChange());
  assert.doesNotMatch(await client.nextXml(), /shared-secret/);
  await ok(admin, editConfig(tacacs('<server><name>a</name><shared-secret>another secret</shared-secret></server>')));
  await ok(admin, contact('seen'));
  await sees(client, /<patch-id>0<\/patch-id><edit>(?!.*<edit>).*>seen</);
  assert.match(await client.rpc(sn('kill', id)), /access-denied/);
  await ok(
    admin,
    editConfig('<nacm xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-acm"><read-default>deny</read-default></nacm>'),
  );
  assert.doesNotMatch(await client.nextXml(), /<value>/);
});

test('a subscription ends, with its reason, when its filter is hidden or the right to subscribe is taken away', async (t) => {
  const { agent, admin } = await start(t);
  const client = await listener(agent, await addUser(admin, 'reader'));
  const deny = (name) =>
    ok(admin, editConfig(`<nacm xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-acm"><${name}>deny</${name}></nacm>`));
  const nothing = '<stream-xpath-filter>false()</stream-xpath-filter>';
  await ok(
    admin,
    editConfig(`<filters xmlns="${SN}"><stream-filter><name>f</name>${nothing}</stream-filter></filters>`),
  );
  for (const filter of ['<stream-filter-name>f</stream-filter-name>', nothing])
    await establish(client, `${filter}<stream>NETCONF</stream>`);
  await establish(client, datastore('running') + xpath('/s:system/s:location') + onChange(NO_SYNC));
  await deny('read-default');
  await sees(client, /<subscription-terminated.*filter-unavailable/);
  await deny('exec-default');
  await sees(client, /<subscription-terminated.*stream-unavailable/);
  await sees(client, /<subscription-terminated.*unchanging-selection/);
});

test('the stream replays and filters, by a configured filter too, and stops on time', async (t) => {
  const { admin, client } = await start(t);
  const filters = (content, attribute = '') =>
    editConfig(`<filters xmlns="${SN}"><stream-filter ${attribute}><name>f</name>${content}</stream-filter></filters>`);
  await ok(admin, filters('<stream-xpath-filter>/netconf-config-change</stream-xpath-filter>'));
  const terms =
    '<stream-filter-name>f</stream-filter-name><stream>NETCONF</stream><replay-start-time>2020-01-01T00:00:00Z</replay-start-time>';
  assert.match(await client.rpc(sn('establish', terms)), /<replay-start-time-revision/);
  await sees(client, /<netconf-config-change/);
  await sees(client, /<replay-completed/);
  await ok(
    admin,
    filters(
      '<stream-subtree-filter><nothing xmlns="urn:ietf:params:xml:ns:yang:ietf-system"/></stream-subtree-filter>',
    ),
  );
  await sees(client, /<subscription-modified.*<stream-filter-name>f</);
  await ok(admin, filters('', 'xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0" nc:operation="delete"'));
  await sees(client, /<subscription-terminated.*filter-unavailable/);
  await establish(
    client,
    `<stream>NETCONF</stream><stop-time>${new Date(Date.now() + 1500).toISOString()}</stop-time>`,
  );
  await until(async () => !(await admin.rpc(get(`<subscriptions xmlns="${SN}"/>`))).includes('<id>'));
});

test('a later stop time holds for a subscription that began with a replay', async (t) => {
  const { admin, client } = await start(t);
  const [filter, stop] = ['<stream-xpath-filter>/netconf-config-change</stream-xpath-filter>', Date.now() + 3000];
  const stopAt = (time) => `<stop-time>${new Date(time).toISOString()}</stop-time>`;
  const id = await establish(
    client,
    `${filter}<stream>NETCONF</stream><replay-start-time>2020-01-01T00:00:00Z</replay-start-time>${stopAt(stop)}`,
  );
  await ok(client, sn('modify', id + filter + stopAt(stop + 600_000)));
  await until(() => Date.now() > stop + 200);
  await ok(admin, contact('late'));
  await comesTo(client, /<netconf-config-change/);
});

test('what cannot be had is refused with its reason and a hint', async (t) => {
  const { client, admin } = await start(t, { settings: { limits: { subscriptions: 1 } } });
  for (const [content, pattern] of [
    [
      datastore('running') + periodic(1),
      /invalid-value.*period-unsupported.*<establish-subscription-datastore-error-info [^>]*><period-hint>10</,
    ],
    [datastore('candidate') + periodic(100), /datastore-not-subscribable/],
    [
      datastore('running') + xpath('1 + 1') + periodic(100),
      /operation-failed.*unchanging-selection.*<filter-failure-hint>/,
    ],
    [datastore('running') + xpath('/s:system[count(1)]') + periodic(100), /filter-unsupported.*<filter-failure-hint>/],
    [datastore('running') + xpath('/s:system[') + periodic(100), /invalid-value.*filter-unsupported/],
    [datastore('running'), /needs periodic or on-change/],
    ['<stream>other</stream>', /only stream/],
    ['<stream>NETCONF</stream><encoding>encode-json</encoding>', /encoding-unsupported/],
  ])
    assert.match(await client.rpc(sn('establish', content)), pattern);
  await establish(client, '<stream>NETCONF</stream>');
  assert.match(
    await client.rpc(sn('establish', '<stream>NETCONF</stream>')),
    /resource-denied.*insufficient-resources/,
  );
  const create = '<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>';
  assert.match(await client.rpc(create), /operation-not-supported/);
  await ok(admin, create);
  assert.match(await admin.rpc(sn('establish', '<stream>NETCONF</stream>')), /operation-not-supported/);
});

test('the edits of a patch, made in order, give the new order of the servers, whatever came between', () => {
  const schema = compileAgentModel();
  const treeOf = (names) => fromObject(schema, tacacsConfig({ server: names.map((name) => serverEntry(name, 1)) }));
  const names = fc.shuffledSubarray([...'abcdef'], { minLength: 1 });
  const nameAt = (path) => path?.at(-1).keys[0].value;
  holds([names, names, names], (before, between, after) => {
    const [[first, second, last], churn] = [[before, between, after].map(treeOf), new Churn()];
    churn.record([...diff(first, second), ...diff(second, last)]);
    const edits = editsOf(churn.addTo(diff(first, last), last), last);
    for (const name of after.filter((each) => !between.includes(each)))
      assert.equal(edits.find(({ path }) => nameAt(path) === name)?.operation, 'insert');
    let list = before;
    for (const { path, place } of edits) {
      list = list.filter((name) => name !== nameAt(path));
      if (place) list.splice(list.indexOf(nameAt(place.after)) + 1, 0, nameAt(path));
    }
    assert.deepEqual(list, after);
  });
});
