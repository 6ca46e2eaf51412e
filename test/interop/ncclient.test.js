// ncclient as the controller.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { data, get, ns, parse, server, system, tacacs } from '../netconf/support.js';
import { SECRET, serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { run } from '../support/cli.js';
import { needs, projectDir, python, referenceYangDir } from '../support/peers.js';
import { lab, until } from '../support/tacacs.js';
import { contentOf, ncclient, yanglint } from './support.js';

const ENTRY = "/sys:system/sys-tcs-plus:tacacs-plus/sys-tcs-plus:server[sys-tcs-plus:name='b']";

test(
  'a server that ncclient adds decides logins, and its counters come back',
  needs('ncclient', 'yanglint', 'shared'),
  async (t) => {
    const [agent, peer] = await Promise.all([startAgent(t), lab(t, { secret: SECRET })]);
    const { refusals } = await ncclient(
      agent,
      'edit',
      tacacs(server('lab', peer.port).replace('</server>', '<timeout>600</timeout>$&')),
    );
    assert.deepEqual(refusals, [null]);
    const login = async (input) => (await agent.cli(['aaa', 'authenticate', 'alice'], { input })).status;
    assert.deepEqual([await login('wonderland\n'), await login('wrong\n')], [0, 1]);

    const client = await agent.netconf();
    await until(async () => /<open-connections>0</.test(await client.rpc(get(tacacs()))));
    const standardNodes = tacacs('<server><server-type/><address/><port/><shared-secret/><statistics/></server>');
    const [reply] = await ncclient(agent, 'get', {}, ['subtree', standardNodes]);
    const {
      'discontinuity-time': since,
      'rpk-errors': rawKeyErrors = '0',
      ...counters
    } = (await parse(reply)).data.system['tacacs-plus'].server.statistics;
    assert.ok(Date.parse(since) <= Date.now());
    assert.equal(rawKeyErrors, '0');
    assert.deepEqual(counters, {
      'connection-opens': '2',
      'connection-closes': '2',
      'connection-aborts': '0',
      'connection-failures': '0',
      'connection-timeouts': '0',
      'messages-sent': '2',
      'messages-received': '2',
      'errors-received': '0',
      sessions: '2',
      'cert-errors': '0',
    });

    const { module } = (await data(client, get(`<modules-state xmlns="${ns('ietf-yang-library')}"/>`)))[
      'modules-state'
    ];
    const check = (xml) => yanglint(referenceYangDir, module, xml, '-t', 'data', '-e');
    const verdict = await check(contentOf(reply));
    assert.equal(verdict.status, 0, verdict.stderr);
    assert.match((await check(contentOf(reply).replace('<sessions>2', '<sessions>two'))).stderr, /"two"/);
  },
);

test('invalid edits are refused with their tag and path, and running stays', needs('ncclient'), async (t) => {
  const agent = await startAgent(t, { config: tacacsConfig({ server: [serverEntry('a', 1)] }) });
  const adding = (port, more) => tacacs(server('b', port).replace('</server>', `${more}$&`));
  const { refusals, before, after } = await ncclient(
    agent,
    'edit',
    adding(2, '<sni-enabled>false</sni-enabled>'),
    adding(1, ''),
    adding(2, '<statistics><sessions>1</sessions></statistics>'),
  );
  assert.deepEqual(
    refusals.map(({ tag, appTag, path }) => [tag, appTag, path]),
    [
      ['operation-failed', 'must-violation', `${ENTRY}/sys-tcs-plus:sni-enabled`],
      ['operation-failed', 'data-not-unique', ENTRY],
      ['unknown-element', null, `${ENTRY}/sys-tcs-plus:statistics`],
    ],
  );
  assert.match(before, /<name>a<\/name>/);
  assert.equal(after, before);
});

test('a second user sees the server, and learns nothing of its secret by filtering', needs('ncclient'), async (t) => {
  const authentication = { user: [{ name: 'guest', password: '$0$be our guest' }] };
  const agent = await startAgent(t, { config: tacacsConfig({ server: [serverEntry('a', 1)] }, { authentication }) });
  const guesses = [SECRET, 'a wrong guess'].flatMap((guess) => [
    ['subtree', tacacs(`<server><shared-secret>${guess}</shared-secret></server>`)],
    ['xpath', `//server[starts-with(shared-secret, '${guess.slice(0, 4)}')]`],
    ['xpath', `//server[contains(., '${guess}')]`],
  ]);
  const found = (replies) => replies.map((reply) => reply.includes('<name>a</name>'));
  assert.deepEqual(found(await ncclient(agent, 'get', {}, ...guesses)), [true, true, true, false, false, false]);
  const [whole, ...replies] = await ncclient(
    agent,
    'get',
    { username: 'guest', password: 'be our guest' },
    ['subtree', system()],
    ...guesses,
  );
  assert.equal((await parse(whole)).data.system['tacacs-plus'].server.address, '127.0.0.1');
  assert.doesNotMatch(whole, /shared-secret|example-secret/);
  assert.deepEqual(
    replies.map(contentOf),
    guesses.map(() => ''),
  );
});

test('every operation of ncclient works', needs('ncclient'), async (t) => {
  assert.deepEqual(await ncclient(await startAgent(t, { settings: { startup: true } }), 'every_operation'), {
    edit: 'one',
    notification: '/sys:system/sys:contact',
    discard: 'one',
    confirmed: 'two',
    cancel: 'one',
    persist: 'three',
    copy: 'three',
    delete: null,
    lock: 'lock-denied',
    defaults: 'permit',
    schema: 1,
    dispatch: 'three',
    rpc: 'netconf',
    close: true,
  });
});

test('the example script adds a server, and reports a refusal', needs('ncclient'), async (t) => {
  const [agent, peer] = await Promise.all([startAgent(t), lab(t, { secret: SECRET })]);
  const script = [`${projectDir}examples/ncclient_servers.py`, `--agent-port=${agent.port}`, agent.stateDir];
  const add = (name) =>
    run(python, [...script, name, '127.0.0.1', String(peer.port)], { env: { TACACS_SECRET: SECRET } });
  const added = await add('R&D');
  assert.match(added.stdout, /^R&D .* messages-sent=0 /, added.stderr);
  const twin = await add('twin');
  assert.equal(twin.status, 1);
  assert.match(twin.stderr, /^refused: .*address/m);
});
