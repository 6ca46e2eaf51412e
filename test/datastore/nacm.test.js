import assert from 'node:assert/strict';
import { test } from 'node:test';
import { encodeJson } from '../../dist/data/json-encode.js';
import { interior } from '../../dist/data/tree.js';
import { describeChanges } from '../../dist/datastore/describe.js';
import { jsonContext, parsePath } from '../../dist/yang/instance-path.js';
import { Expression } from '../../dist/yang/xpath/expression.js';
import { SECRET, serverEntry, TACACS, tacacsConfig } from '../support/agent.js';
import { schemaOf, treeOf } from '../support/data.js';
import {
  agentSchema,
  datastoreOf,
  faultOf,
  journalOptions,
  newJournal,
  operation,
  tagOf,
} from '../support/datastore.js';

const SERVER = `/ietf-system:system/${TACACS}/server`;
const NACM = 'ietf-netconf-acm:nacm';
const HASH = `$6$salt$${'a'.repeat(86)}`;
const servers = (...server) => tacacsConfig({ server });

function nacm(rules, more = {}) {
  const rule = rules.map((written, index) => ({ name: `r${index}`, action: 'permit', ...written }));
  return {
    [NACM]: {
      groups: { group: [{ name: 'ops', 'user-name': ['olga'] }] },
      'rule-list': [{ name: 'ops', group: ['ops'], rule }],
      ...more,
    },
  };
}

function setUp(rules = [], more = {}) {
  const system = {
    contact: 'noc',
    authentication: {
      user: [
        { name: 'olga', password: HASH },
        { name: 'pete', password: HASH },
      ],
    },
  };
  const made = datastoreOf({
    ...tacacsConfig({ server: [serverEntry('a', 1), serverEntry('b', 2)] }, system),
    ...nacm(rules, more),
  });
  return { ...made, olga: made.login('olga') };
}

const counters = (root) => {
  const state = root.json('running-and-state', { content: 'state' })[NACM];
  return [state['denied-operations'], state['denied-data-writes'], state['denied-notifications']];
};

test('without a rule, no secret, hash or NACM rule is read from any datastore, though read-default permits', () => {
  const { olga } = setUp([], { 'read-default': 'permit' });
  for (const source of ['running', 'candidate', 'intended', 'operational', 'running-and-state']) {
    const text = JSON.stringify(olga.json(source, { defaults: 'report-all' }));
    assert.match(text, /"address":"127.0.0.1"/);
    assert.doesNotMatch(text, /secret|"password|nacm/);
  }
});

test('a filter on a secret selects the same for a right guess as for a wrong one', () => {
  const { olga, root } = setUp();
  const subtree = (session, guess) =>
    session.subtree(
      `<system><tacacs-plus><server><shared-secret>${guess}</shared-secret></server></tacacs-plus></system>`,
    );
  const xpath = (session, text) =>
    session.json('running', { filter: { kind: 'xpath', expression: new Expression(text, () => undefined) } });
  assert.notDeepEqual(subtree(root, SECRET), subtree(root, 'wrong'));
  assert.deepEqual([subtree(olga, SECRET), subtree(olga, 'wrong')], [{}, {}]);
  for (const text of [
    `//server[shared-secret='${SECRET}']`,
    "//server[contains(., 'an-example')]",
    '//server[shared-secret]',
  ]) {
    assert.notDeepEqual(xpath(root, text), {});
    assert.deepEqual(xpath(olga, text), {});
  }
});

test('an edit that names a secret is refused alike for a right guess and a wrong one', () => {
  const { olga } = setUp([], { 'write-default': 'permit' });
  const attempts = [
    (guess) => olga.change(servers({ name: 'a', 'shared-secret': guess })),
    (guess) => olga.change(servers({ name: 'a', 'shared-secret': guess }), { testOnly: true }),
    (guess) =>
      olga.change(servers({ name: 'a', 'shared-secret': guess }), { target: 'candidate', continueOnError: true }),
    (guess) => olga.change(servers({ ...serverEntry('a', 1), 'shared-secret': guess, ...operation('replace') })),
    (guess) => olga.copy(treeOf(agentSchema, servers({ ...serverEntry('a', 1), 'shared-secret': guess })), 'candidate'),
  ];
  for (const attempt of attempts) {
    const [right, wrong] = [SECRET, 'wrong'].map((guess) => faultOf(() => attempt(guess)));
    assert.equal(right.tag, 'access-denied');
    assert.equal(String(right), String(wrong));
  }
  olga.change(servers({ name: 'a', timeout: 9 }));
});

test('whether a hidden entry exists cannot be told by create, delete or a merge of its key', () => {
  const { olga } = setUp(
    [
      { path: `${SERVER}[name='a']`, action: 'deny' },
      { path: `${SERVER}[name='x']`, action: 'deny' },
    ],
    { 'write-default': 'permit' },
  );
  for (const directive of [{}, operation('create'), operation('delete'), operation('remove')]) {
    const [there, absent] = ['a', 'x'].map((name) =>
      String(faultOf(() => olga.change(servers({ name, ...directive })))),
    );
    assert.equal(there, absent);
    assert.match(there, /denied/);
  }
});

test('a secret can be made writable without being readable, and a dry run then shows nothing of it', () => {
  const { olga, root } = setUp([{ path: `${SERVER}/shared-secret`, 'access-operations': 'update' }]);
  assert.deepEqual(olga.change(servers({ name: 'a', 'shared-secret': 'new' }), { testOnly: true }).changes(), []);
  olga.change(servers({ name: 'a', 'shared-secret': 'new' }));
  assert.equal(root.servers()[0]['shared-secret'], 'new');
  assert.deepEqual(olga.compare(1, 2), []);
  assert.deepEqual(describeChanges(agentSchema, root.compare(1, 2)), [
    { operation: 'update', path: `${SERVER}[name='a']/shared-secret`, before: undefined, after: undefined },
  ]);
});

test('the first rule that matches decides, and a path with a predicate covers that entry and all below it', () => {
  const { olga } = setUp([
    { path: `${SERVER}[name='a']/port`, action: 'deny' },
    { path: `${SERVER}[name='a']` },
    { path: SERVER, action: 'deny' },
  ]);
  const { port: _, ...visible } = serverEntry('a', 1);
  assert.deepEqual(olga.servers(), [visible]);
});

test('an entry whose key is hidden is hidden whole, and a hidden leaf does not show as its default', () => {
  assert.equal(setUp([{ path: `${SERVER}/name`, action: 'deny' }]).olga.servers(), undefined);
  const { olga } = setUp([{ path: `${SERVER}/timeout`, action: 'deny' }]);
  assert.doesNotMatch(JSON.stringify(olga.json('running', { defaults: 'report-all' })), /timeout/);
});

test('$USER lets each user change their own password only', () => {
  const { olga } = setUp([
    { path: '/ietf-system:system/authentication/user[name=$USER]/password', 'access-operations': 'update' },
  ]);
  const setPassword = (name) =>
    olga.change({
      'ietf-system:system': { authentication: { user: [{ name, password: HASH.replace('salt', 'pepper') }] } },
    });
  setPassword('olga');
  assert.equal(
    tagOf(() => setPassword('pete')),
    'access-denied',
  );
});

test('a module rule covers the nodes of that module only', () => {
  const { olga } = setUp([{ 'module-name': 'ietf-system-tacacs-plus' }]);
  olga.change(servers(serverEntry('c', 3)));
  assert.equal(olga.servers()[2]['shared-secret'], SECRET);
  assert.equal(
    tagOf(() => olga.change({ 'ietf-system:system': { contact: 'me' } })),
    'access-denied',
  );
  olga.change({ 'ietf-system:system': { contact: 'noc' } });
});

test('each kind of change needs its own right', () => {
  const changes = {
    create: servers(serverEntry('c', 3)),
    update: servers({ name: 'a', port: 9 }),
    delete: servers({ name: 'a', ...operation('delete') }),
  };
  for (const granted of Object.keys(changes)) {
    for (const [needed, change] of Object.entries(changes)) {
      const { olga } = setUp([{ path: SERVER, 'access-operations': `read ${granted}` }]);
      if (needed === granted) olga.change(change);
      else
        assert.equal(
          tagOf(() => olga.change(change)),
          'access-denied',
          `${needed} with ${granted}`,
        );
    }
  }
});

test('reordering needs the right to update', () => {
  const move = servers({ name: 'b', '@': { 'yang:insert': 'first' } });
  assert.equal(
    tagOf(() => setUp([{ path: SERVER, 'access-operations': 'read create delete' }]).olga.change(move)),
    'access-denied',
  );
  const { olga } = setUp([{ path: SERVER, 'access-operations': 'update' }]);
  olga.change(move);
  assert.deepEqual(
    olga.servers().map(({ name }) => name),
    ['b', 'a'],
  );
});

test('nodes removed by replace, by deleting their parent or by a choice need the right to delete', () => {
  const { olga, root } = setUp([{ path: `${SERVER}/shared-secret`, action: 'deny' }, { 'module-name': '*' }]);
  const { 'shared-secret': _, ...bare } = serverEntry('a', 1);
  const tls = { 'server-authentication': { 'tls13-epsks': [null] } };
  for (const entry of [
    { ...bare, ...tls, ...operation('replace') },
    { name: 'a', ...operation('delete') },
    { name: 'a', ...tls },
  ]) {
    const fault = faultOf(() => olga.change(servers(entry)));
    assert.deepEqual([fault.tag, fault.path], ['access-denied', `${SERVER}[name='a']`]);
  }
  assert.equal(root.version.id, 1);
});

test('a node removed by a `when` that turns false needs the right to delete', () => {
  const imports = 'import ietf-netconf-acm { prefix nacm; } import ietf-netconf { prefix nc; }';
  const rpcs =
    'leaf uses-nacm { type leafref { path "/nacm:nacm/nacm:enable-nacm"; } } augment "/nc:get/nc:input" { leaf x { type empty; } }';
  const schema = schemaOf(
    `${imports} ${rpcs} leaf mode { type string; } leaf extra { when "../mode = 'on'"; nacm:default-deny-write; type string; }`,
  );
  const { login, root } = datastoreOf(
    { 't:mode': 'on', 't:extra': 'x', ...nacm([], { 'write-default': 'permit' }) },
    { schema },
  );
  assert.equal(
    tagOf(() => login('olga').change({ 't:mode': 'off' })),
    'access-denied',
  );
  root.change({ 't:mode': 'off' });
  assert.equal(root.json()['t:extra'], undefined);
});

test('commit, copy-config and rollback need the rights to what they change', () => {
  const { olga, root } = setUp([{ path: `${SERVER}/timeout` }]);
  root.change({ 'ietf-system:system': { contact: 'other' } }, { target: 'candidate' });
  assert.equal(
    tagOf(() => olga.commit()),
    'access-denied',
  );
  assert.equal(
    tagOf(() => olga.copy('candidate', 'running')),
    'access-denied',
  );
  root.commit();
  assert.equal(
    tagOf(() => olga.rollback(1)),
    'access-denied',
  );
  olga.change(servers({ name: 'a', timeout: 7 }), { target: 'candidate' });
  olga.commit();
  assert.equal(root.servers()[0].timeout, 7);
});

test('default-deny-write outranks write-default, and read-default deny hides everything', () => {
  const { olga } = setUp([], { 'write-default': 'permit', 'read-default': 'deny' });
  assert.deepEqual(olga.json(), {});
  olga.change({ 'ietf-system:system': { contact: 'me' } });
  assert.equal(
    tagOf(() => olga.change({ 'ietf-system:system': { authentication: { user: [{ name: 'mallory' }] } } })),
    'access-denied',
  );
});

test('operations follow rpc rules, exec-default and default-deny-all', async () => {
  const invoke = (session, path) => {
    const steps = parsePath(path, jsonContext(agentSchema), 'pattern');
    return session.invoke(steps, interior(steps.at(-1).schema));
  };
  const action = (name) => `${SERVER}[name='${name}']/tacacs-agent:reset-counters`;
  const { olga, root, store } = setUp([
    { 'rpc-name': 'lock', action: 'deny' },
    { path: action('a'), 'access-operations': 'exec' },
  ]);
  store.handle(`${SERVER}/tacacs-agent:reset-counters`, () => undefined);
  for (const refused of [() => olga.lock('running'), () => olga.kill(root.id), () => olga.deleteStartup()])
    assert.equal(tagOf(refused), 'access-denied');
  await invoke(olga, action('a'));
  for (const path of [action('b'), '/tacacs-agent:authenticate', '/tacacs-agent:authorize', '/tacacs-agent:account']) {
    await assert.rejects(invoke(olga, path), { tag: 'access-denied' });
  }
  await assert.rejects(invoke(root, action('none')), { tag: 'data-missing' });
  assert.deepEqual(counters(root), [7, 0, 0]);
  assert.equal(
    tagOf(() => setUp([], { 'exec-default': 'deny' }).olga.json()),
    'access-denied',
  );
  const killer = setUp([{ 'module-name': 'ietf-netconf', 'rpc-name': 'kill-session' }]);
  killer.olga.kill(killer.root.id);
  assert.equal(killer.root.killed, true);
});

test('notifications are filtered by rule, by their ancestors and by what they point at', () => {
  const { olga, root, store, login } = setUp([
    { 'notification-name': 'netconf-session-start', action: 'deny' },
    { path: `${SERVER}[name='b']`, action: 'deny' },
  ]);
  const received = [];
  olga.subscribe(({ tree }) => received.push(JSON.stringify(encodeJson(agentSchema, tree))));
  login('pete');
  for (const name of ['a', 'b'])
    store.stream.publish(
      parsePath(`${SERVER}[name='${name}']/tacacs-agent:server-up`, jsonContext(agentSchema), 'pattern'),
      () => ({}),
    );
  root.change(servers({ name: 'a', 'shared-secret': 'only this' }));
  root.change(servers({ name: 'a', 'shared-secret': 'and', timeout: 3 }, { name: 'b', timeout: 3 }));
  assert.equal(received.length, 2);
  assert.match(received[0], /"name":"a","tacacs-agent:server-up"/);
  assert.deepEqual(JSON.parse(received[1])['ietf-netconf-notifications:netconf-config-change'].edit, [
    { target: `${SERVER}[name='a']/timeout`, operation: 'create' },
  ]);
  assert.deepEqual(counters(root), [0, 0, 2]);
});

test('an error names no entry that the user can neither read nor write', () => {
  const { olga } = setUp([{ path: `${SERVER}[name='b']`, action: 'deny' }], { 'write-default': 'permit' });
  const fault = faultOf(() => olga.change(servers({ name: 'a', port: 2 })));
  assert.deepEqual([fault.tag, fault.path], ['operation-failed', `/ietf-system:system/${TACACS}`]);
  assert.doesNotMatch(String(fault), /"b"|'b'/);
});

test('external groups count unless switched off, and the group * needs some group', () => {
  const everyone = { 'rule-list': [{ name: 'all', group: ['*'], rule: [{ name: 'r', action: 'permit' }] }] };
  const secretFor = (more, externalGroups) =>
    setUp([], more).login('eve', { externalGroups }).servers()[0]['shared-secret'];
  assert.equal(secretFor(everyone, ['priv-lvl-15']), SECRET);
  assert.equal(secretFor(everyone, []), undefined);
  assert.equal(secretFor({ ...everyone, 'enable-external-groups': false }, ['priv-lvl-15']), undefined);
  assert.equal(secretFor({ 'enable-nacm': false }, []), SECRET);
});

test('a change of rules binds a session that is open, and refused writes are counted', () => {
  const { olga, root } = setUp([{ 'module-name': '*' }]);
  assert.equal(olga.servers()[0]['shared-secret'], SECRET);
  root.change(
    nacm([{ action: 'deny', 'access-operations': 'create read update delete', path: `${SERVER}/shared-secret` }]),
  );
  assert.equal(olga.servers()[0]['shared-secret'], undefined);
  assert.equal(
    tagOf(() => olga.change(servers({ name: 'a', timeout: 1 }))),
    'access-denied',
  );
  assert.deepEqual(counters(root), [0, 1, 0]);
});

test('a hidden entry is not found out by naming an empty container in it', () => {
  const { olga } = setUp(['a', 'x'].map((name) => ({ path: `${SERVER}[name='${name}']`, action: 'deny' })));
  for (const defaultOperation of ['merge', 'none']) {
    const [there, absent] = ['a', 'x'].map((name) =>
      String(faultOf(() => olga.change(servers({ name, 'server-authentication': {} }), { defaultOperation }))),
    );
    assert.equal(there, absent);
  }
});

test('whoever may write a secret but not read it cannot tell a right guess by the lock or the commit id', () => {
  const observe = (guess) => {
    const { olga } = setUp([{ path: `${SERVER}/shared-secret`, 'access-operations': 'update' }]);
    const edit = servers({ name: 'a', 'shared-secret': guess });
    olga.change(edit, { target: 'candidate' });
    const seen = [tagOf(() => olga.lock('candidate'))];
    olga.commit({ confirmWithin: 60 });
    seen.push(olga.version.id);
    olga.cancelCommit();
    olga.change(edit);
    return [...seen, olga.version.id];
  };
  assert.deepEqual(observe(SECRET), observe('wrong'));
});

test('deleting an entry and creating it again with a guess is no test of its secret', () => {
  const gone = { name: 'a', ...operation('delete') };
  const again = (guess) => ({
    ...serverEntry('a', 1),
    'shared-secret': guess,
    '@': { ...operation('create')['@'], 'yang:insert': 'first' },
  });
  const attempts = [
    (olga, guess) => olga.change(servers(gone, again(guess)), { testOnly: true }),
    (olga, guess) => {
      olga.change(servers(gone), { target: 'candidate' });
      olga.change(servers(again(guess)), { target: 'candidate' });
      olga.commit();
    },
  ];
  for (const attempt of attempts) {
    const [right, wrong] = [SECRET, 'wrong'].map((guess) =>
      String(faultOf(() => attempt(setUp([{ path: SERVER, 'access-operations': 'create delete' }]).olga, guess))),
    );
    assert.equal(right, wrong);
  }
});

test('an edit that needs no right cannot hold the candidate back, for the next commit to undo later changes', () => {
  const { olga, root } = setUp([{ path: SERVER, 'access-operations': 'read' }]);
  const again = { ...serverEntry('b', 2), ...operation('create') };
  olga.change(servers({ name: 'b', ...operation('delete') }, again), { target: 'candidate' });
  root.change(servers({ name: 'a', 'shared-secret': 'rotated' }));
  root.commit();
  assert.equal(root.servers()[0]['shared-secret'], 'rotated');
});

test('a confirmed commit that blocks everyone can be undone by whoever may kill sessions', () => {
  const { login } = setUp([{ 'rpc-name': 'kill-session' }], { 'write-default': 'permit' });
  const [pete, olga] = [login('pete'), login('olga')];
  pete.commit({ confirmWithin: 2 ** 32 - 1, persist: 'kept to himself' });
  pete.close('closed');
  assert.deepEqual([tagOf(() => login('eve').revert()), tagOf(() => olga.cancelCommit())], ['in-use', 'in-use']);
  olga.revert();
  olga.lock('running');
});

test('a notification that cannot be built is reported, and fails no one else', () => {
  const { root, store, login } = setUp();
  const [faults, received] = [[], []];
  store.on('fault', (error) => faults.push(error));
  root.subscribe(({ path }) => received.push(path[0].schema.name));
  login('pete', { sourceHost: 'no address' });
  login('pete');
  assert.deepEqual([faults.length, received], [1, ['netconf-session-start']]);
});

test('an error tells of a node that the user may write but not read only if the request named it', () => {
  const { olga } = setUp([{ path: `${SERVER}[name='b']`, 'access-operations': 'read', action: 'deny' }], {
    'write-default': 'permit',
  });
  assert.doesNotMatch(String(faultOf(() => olga.change(servers({ name: 'a', port: 2 })))), /"b"|'b'/);
  assert.match(String(faultOf(() => olga.change(servers({ name: 'b', port: 1 })))), /'b'.*must be unique/);
  const lacking = faultOf(() => olga.change(servers({ name: 'b', 'vrf-instance': 'none' })));
  assert.equal(lacking.details.appTag, 'instance-required');
});

test('a user who may write nothing stores no commit, holds none open, and leaves the candidate and startup alone', () => {
  const startup = newJournal(journalOptions(), {});
  const { store, root, login } = datastoreOf(servers(serverEntry('a', 1)), { startup, resumes: true });
  const [eve, overHttps] = [login('eve'), login('eve', { savesToStartup: true })];
  eve.commit();
  overHttps.change({});
  root.change({ 'ietf-system:system': { contact: 'noc' } }, { target: 'candidate' });
  const attempts = [
    () => eve.commit({ confirmWithin: 600 }),
    () => overHttps.change({}, { confirmWithin: 2 ** 32 - 1, persist: 'x' }),
    () => eve.commit(),
    () => eve.discardChanges(),
    () => eve.copy('running', 'startup'),
  ];
  assert.deepEqual(new Set(attempts.map(tagOf)), new Set(['access-denied']));
  assert.deepEqual([root.version.id, store.running.pending, root.json('startup')], [1, undefined, {}]);
  assert.equal(root.json('candidate')['ietf-system:system'].contact, 'noc');
});

test('a confirmed commit of nothing is not stored, and one by RESTCONF needs the right to commit', () => {
  const { root, login } = setUp([{ 'rpc-name': 'commit', action: 'deny' }, {}]);
  root.commit({ confirmWithin: 600 });
  root.commit();
  assert.equal(root.version.id, 1);
  assert.equal(
    tagOf(() => login('olga').change({}, { confirmWithin: 600, persist: 'x' })),
    'access-denied',
  );
});

test('a move is that of the entry that was placed, in running and through the candidate', () => {
  const place = (name, insert) => servers({ name, '@': { 'yang:insert': insert } });
  for (const [mine, theirs, end, otherEnd] of [
    ['a', 'b', 'last', 'first'],
    ['b', 'a', 'first', 'last'],
  ])
    for (const target of ['running', 'candidate']) {
      const { store, login } = setUp([{ path: `${SERVER}[name='${mine}']` }]);
      const [olga, audited] = [login('olga'), []];
      store.on('commit', ({ changes }) =>
        audited.push(...describeChanges(agentSchema, changes).map(({ path }) => path)),
      );
      assert.equal(
        tagOf(() => olga.change(place(theirs, otherEnd), { target })),
        'access-denied',
      );
      const told = describeChanges(agentSchema, olga.change(place(mine, end), { target }).changes());
      olga.commit();
      assert.deepEqual([audited, told.map(({ path }) => path)], Array(2).fill([`${SERVER}[name='${mine}']`]));
    }
});
