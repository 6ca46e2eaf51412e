// Server-sent events, the subscribe command, and what outside programs make of the updates.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { createInterface } from 'node:readline';
import { test } from 'node:test';
import { ncclient } from '../interop/support.js';
import { system } from '../netconf/support.js';
import { DATA, startRestconf } from '../restconf/support.js';
import { run } from '../support/cli.js';
import { dirWith } from '../support/instances.js';
import { needs, projectDir, referenceYangDir } from '../support/peers.js';
import { until } from '../support/tacacs.js';
import { datastore, onChange, periodic, sn, subtree, xpath } from './support.js';

const SN = 'ietf-subscribed-notifications';
const call = (curl, name, input) =>
  curl('POST', `/restconf/operations/${SN}:${name}-subscription`, { [`${SN}:input`]: input });
const setContact = (curl, contact) =>
  curl('PATCH', `${DATA}/ietf-system:system`, { 'ietf-system:system': { contact } });
const uriOf = ({ json }) => json[`${SN}:output`]['ietf-restconf-subscribed-notifications:uri'];

function curlEvents(t, { stateDir }, uri) {
  const curl = spawn('curl', [
    '-qsgN',
    '--noproxy',
    '*',
    '--unix-socket',
    `${stateDir}/restconf.sock`,
    '-H',
    'Accept: text/event-stream',
    uri,
  ]);
  t.after(() => curl.kill());
  const lines = createInterface(curl.stdout)[Symbol.asyncIterator]();
  return async function next() {
    const { value } = await lines.next();
    return value === '' || value === ':' ? next() : value?.replace(/^data: /, '');
  };
}

test('curl follows a subscription, which is modified and deleted on another connection', needs('curl'), async (t) => {
  const { agent, curl } = await startRestconf(t);
  const target = { 'ietf-yang-push:datastore': 'ietf-datastores:running' };
  const reply = await call(curl, 'establish', {
    ...target,
    'ietf-yang-push:datastore-subtree-filter': { 'ietf-system:system': { contact: {} } },
    'ietf-yang-push:on-change': {},
  });
  const [{ id }, next] = [reply.json[`${SN}:output`], curlEvents(t, agent, uriOf(reply))];
  assert.deepEqual(JSON.parse(await next())['ietf-restconf:notification']['ietf-yang-push:push-update'], {
    id,
    'datastore-contents': {},
  });
  assert.equal((await curl('GET', new URL(uriOf(reply)).pathname)).status, 409);
  await setContact(curl, 'two\nlines');
  assert.match(
    await next(),
    /"operation":"create","target":"\/ietf-system:system\/contact","value":\{"ietf-system:contact":"two\\nlines"\}/,
  );
  await call(curl, 'modify', { id, ...target, 'ietf-yang-push:on-change': { 'dampening-period': 5 } });
  assert.match(await next(), /subscription-modified.*"dampening-period":5/);
  assert.equal((await call(curl, 'delete', { id })).status, 200);
  assert.equal(await next(), undefined);
  assert.equal((await call(curl, 'delete', { id })).status, 404);
  const unparsed = await call(curl, 'establish', { stream: 'NETCONF', 'stream-xpath-filter': '/a[' });
  assert.deepEqual([unparsed.status, unparsed.error['error-app-tag']], [400, `${SN}:filter-unsupported`]);
  const { error } = await call(curl, 'establish', { ...target, 'ietf-yang-push:periodic': { period: 1 } });
  assert.deepEqual(error['error-info'], {
    'ietf-yang-push:establish-subscription-datastore-error-info': { 'period-hint': 10 },
  });
});

test(
  'the event stream is found, replayed and filtered in both encodings, and holds up no stop',
  needs('curl'),
  async (t) => {
    const { agent, curl } = await startRestconf(t);
    await setContact(curl, 'x');
    const { json } = await curl('GET', `${DATA}/ietf-restconf-monitoring:restconf-state/streams`);
    for (const { encoding, location } of json['ietf-restconf-monitoring:streams'].stream[0].access) {
      const next = curlEvents(
        t,
        agent,
        `${location}?start-time=2020-01-01T00:00:00Z&filter=/ietf-netconf-notifications:netconf-config-change`,
      );
      assert.match(
        await next(),
        encoding === 'xml' ? /^<notification.*<netconf-config-change/ : /^\{.*:netconf-config-change"/,
      );
      assert.match(await next(), /replayComplete/);
    }
    assert.equal(await agent.stop(), 0);
  },
);

test('a receiver that falls behind is suspended, told, and resumed', needs('curl'), async (t) => {
  const { agent, curl } = await startRestconf(t);
  await setContact(curl, 'x'.repeat(600_000));
  const reply = await call(curl, 'establish', {
    'ietf-yang-push:datastore': 'ietf-datastores:running',
    'ietf-yang-push:periodic': { period: 10 },
  });
  const [response] = await once(get(uriOf(reply), { socketPath: `${agent.stateDir}/restconf.sock` }), 'response');
  await until(async () =>
    /"sent-event-records":"[1-9].*"suspended"/.test((await curl('GET', `${DATA}/${SN}:subscriptions`)).text),
  );
  const seen = [];
  for await (const line of createInterface(response)) {
    seen.push(...(/subscription-\w+|push-update/.exec(line.slice(0, 200)) ?? []));
    if (seen.at(-2) === 'subscription-resumed') break;
  }
  response.destroy();
  assert.deepEqual(seen.slice(-4), ['push-update', 'subscription-suspended', 'subscription-resumed', 'push-update']);
});

test('a modification makes a suspended subscription active', needs('curl'), async (t) => {
  const { agent, curl } = await startRestconf(t);
  await setContact(curl, 'x'.repeat(600_000));
  const every = (period) => ({
    'ietf-yang-push:datastore': 'ietf-datastores:running',
    'ietf-yang-push:periodic': { period },
  });
  const reply = await call(curl, 'establish', every(10));
  const [response] = await once(get(uriOf(reply), { socketPath: `${agent.stateDir}/restconf.sock` }), 'response');
  const state = async () => (await curl('GET', `${DATA}/${SN}:subscriptions`)).text;
  await until(async () => /"sent-event-records":"[1-9].*"suspended"/.test(await state()));
  await call(curl, 'modify', { id: reply.json[`${SN}:output`].id, ...every(360_000) });
  assert.match(await state(), /"active"/);
  const seen = [];
  for await (const line of createInterface(response)) {
    seen.push(...(/subscription-\w+/.exec(line.slice(0, 200)) ?? []));
    if (line.includes('subscription-modified')) break;
  }
  response.destroy();
  assert.deepEqual(seen, ['subscription-suspended', 'subscription-modified']);
});

test('subscribe prints JSON lines, without secrets', needs('curl'), async (t) => {
  const { agent, curl } = await startRestconf(t);
  await setContact(curl, 'x');
  const lines = async (words) => (await agent.cli(['subscribe', ...words.split(' ')])).stdout.trim().split('\n');
  const updates = await lines('/system/tacacs-plus/server=b --period 0.1 --count 2');
  assert.equal(updates.map((line) => JSON.parse(line)).length, 2);
  assert.match(updates[1], /^(?!.*(shared-secret|"name":"a")).*"name":"b".*"statistics"/);
  assert.match((await lines('/system/tacacs-plus/server/tacacs-agent:health/reachability --count 1'))[0], /"unknown"/);
  assert.match((await lines('--since 2020-01-01T00:00:00Z --count 1'))[0], /netconf-config-change/);
  assert.match((await agent.cli(['subscribe', '/system/contcat'])).stderr, /contact/);
});

test(
  'ncclient has two subscriptions on a session, and yanglint accepts their updates',
  needs('ncclient', 'yanglint', 'shared', 'curl'),
  async (t) => {
    const { agent } = await startRestconf(t);
    const requests = [
      datastore('running') + subtree(system('')) + onChange(),
      datastore('operational') + xpath('/s:system//statistics') + periodic(360_000),
    ];
    const messages = await ncclient(
      agent,
      'subscribe',
      requests.map((content) => sn('establish', content)),
      'new',
      3,
    );
    assert.deepEqual(messages.map((xml) => /<push-[\w-]+/.exec(xml)[0]).sort(), [
      '<push-change-update',
      '<push-update',
      '<push-update',
    ]);
    const more = `${referenceYangDir}/subscriptions-and-tls`;
    const modules = [
      `${referenceYangDir}/ietf-tls-common@2024-10-10`,
      `${referenceYangDir}/ietf-tls-client@2024-10-10`,
      `${more}/${SN}@2019-09-09`,
      `${more}/ietf-yang-push@2019-09-09`,
      `${referenceYangDir}/ietf-system@2014-08-06`,
      `${referenceYangDir}/ietf-system-tacacs-plus@2026-03-31`,
    ];
    const lint = (type, xml) =>
      run('yanglint', [
        '-p',
        referenceYangDir,
        '-p',
        more,
        '-t',
        type,
        ...modules.map((name) => `${name}.yang`),
        `${dirWith({ 'a.xml': xml })}/a.xml`,
      ]);
    for (const xml of messages) {
      const contents = /<datastore-contents>(.*)<\/datastore-contents>/s.exec(xml)?.[1];
      const results = await Promise.all([
        lint('nc-notif', xml),
        ...(contents ? [lint('get', contents.replace(/<local-only-user.*<\/local-only-user>/, ''))] : []),
      ]);
      for (const { status, stderr } of results) assert.equal(status, 0, stderr);
    }
  },
);

test('promtool accepts the metrics and the rules, whose alerts fire', needs('promtool', 'curl'), async (t) => {
  const { agent } = await startRestconf(t, { settings: { metrics: { listen: '127.0.0.1:0' } } });
  await agent.cli(['test']);
  const [input, rules] = [
    await (await fetch(`http://${agent.listening.metrics}/metrics`)).text(),
    `${projectDir}examples/prometheus-alerts.yml`,
  ];
  const series = (name, labels, value) => {
    assert.ok(input.includes(`# TYPE tacacs_agent_${name} `), name);
    return { series: `tacacs_agent_${name}{${labels}}`, values: `${value}+0x9` };
  };
  const input_series = [
    series('server_up', 'server="a"', 0),
    series('server_certificate_expiry_timestamp_seconds', 'server="a"', 86_400),
    series('accounting_oldest_record_age_seconds', '', 700),
  ];
  const promql_expr_test = [
    { expr: 'count(ALERTS{alertstate="firing"})', eval_time: '5m', exp_samples: [{ labels: '{}', value: 4 }] },
  ];
  const cases = dirWith({
    'cases.yml': JSON.stringify({ rule_files: [rules], tests: [{ interval: '1m', input_series, promql_expr_test }] }),
  });
  for (const words of [
    ['check', 'metrics'],
    ['check', 'rules', rules],
    ['test', 'rules', `${cases}/cases.yml`],
  ]) {
    const { status, stdout, stderr } = await run('promtool', words, { input });
    assert.equal(status, 0, stdout + stderr);
  }
});
