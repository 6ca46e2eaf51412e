// The operations that change and lock configuration (RFC 6241, 7 and 8).
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { serverEntry, startAgent, tacacsConfig } from '../support/agent.js';
import { lab, secret, until } from '../support/tacacs.js';
import {
  AGENT,
  action,
  addUser,
  authenticate,
  contact,
  contactOf,
  data,
  editConfig,
  get,
  getConfig,
  lock,
  logged,
  monitoring,
  ok,
  operation,
  parse,
  refused,
  server,
  servers,
  system,
  tacacs,
} from './support.js';

const names = async (client) => (await servers(client)).map(({ name }) => name).join('');
const draft = (client, text) => ok(client, editConfig(contact(text), { target: 'candidate' }));
const copy = (source, target) => `<copy-config><target><${target}/></target><source>${source}</source></copy-config>`;

test('edit-config', async (t) => {
  const client = await (await startAgent(t)).netconf();
  const edit = (content, options) => editConfig(tacacs(content), { options });

  await t.test('has every operation', async () => {
    await ok(client, edit(server('a', 1, operation('create')) + server('b', 2)));
    await refused(client, edit(server('a', 1, operation('create'))), 'data-exists');
    await ok(client, edit('<server><name>a</name><timeout>9</timeout></server>'));
    assert.equal((await servers(client))[0].timeout, '9');
    await ok(client, edit(server('a', 3, operation('replace'))));
    assert.deepEqual(
      (await servers(client)).map(({ port, timeout }) => [port, timeout]),
      [
        ['3', undefined],
        ['2', undefined],
      ],
    );
    await refused(client, edit(`<server${operation('delete')}><name>z</name></server>`), 'data-missing');
    await ok(client, edit(`<server${operation('remove')}><name>z</name></server>`));
    await ok(client, edit(`<server${operation('delete')}><name>b</name></server>`));
    assert.equal(await names(client), 'a');
  });

  await t.test('inserts and moves servers', async () => {
    const insert = (where, key) =>
      ` xmlns:y="urn:ietf:params:xml:ns:yang:1" y:insert="${where}"${key ? ` y:key="[name='${key}']"` : ''}`;
    await ok(client, edit(server('b', 2, insert('first'))));
    await ok(client, edit(server('c', 4, insert('after', 'b'))));
    await ok(client, edit(`<server${insert('before', 'c')}><name>a</name></server>`));
    assert.equal(await names(client), 'bac');
    assert.equal(
      (await refused(client, edit(server('d', 5, insert('after', 'z'))), 'bad-attribute'))['error-app-tag'],
      'missing-instance',
    );
  });

  await t.test('follows default-operation, test-option and error-option', async () => {
    await refused(client, edit(server('d', 5), '<default-operation>none</default-operation>'), 'data-missing');
    await ok(client, edit(server('d', 5), '<test-option>test-only</test-option>'));
    for (const option of ['test-only', 'set'])
      await refused(client, edit(server('d', 2), `<test-option>${option}</test-option>`), 'operation-failed');
    const partly = (option) =>
      edit(server('d', 5) + server('a', 1, operation('create')), `<error-option>${option}</error-option>`);
    for (const option of ['stop-on-error', 'rollback-on-error']) await refused(client, partly(option), 'data-exists');
    assert.equal(await names(client), 'bac');
    await refused(client, partly('continue-on-error'), 'data-exists');
    assert.equal(await names(client), 'bacd');
    await refused(client, partly('carry-on'), 'invalid-value');
  });

  await t.test('refuses a reference to nothing', async () => {
    const error = await refused(
      client,
      edit('<server><name>a</name><source-interface>eth9</source-interface></server>'),
      'data-missing',
    );
    assert.equal(error['error-app-tag'], 'instance-required');
  });
});

test('two sessions', async (t) => {
  const agent = await startAgent(t);
  const client = await agent.netconf();
  const unlocked = () =>
    until(async () => (await monitoring(client, 'datastores')).datastore.every(({ locks }) => !locks));

  await t.test('a lock keeps others out, until its holder is killed', async () => {
    const holder = await agent.netconf();
    await ok(holder, lock('running'));
    assert.equal(
      (await refused(client, lock('running'), 'lock-denied'))['error-info']['session-id'],
      String(holder.sessionId),
    );
    await refused(client, editConfig(contact('x')), 'in-use');
    await refused(client, lock('running').replaceAll('lock', 'unlock'), 'operation-failed');
    const [running] = (await monitoring(client, 'datastores')).datastore;
    assert.equal(running.locks['global-lock']['locked-by-session'], String(holder.sessionId));
    const kill = (id) => `<kill-session><session-id>${id}</session-id></kill-session>`;
    await refused(client, kill(client.sessionId), 'invalid-value');
    await refused(await agent.netconf(await addUser(holder, 'guest')), kill(holder.sessionId), 'access-denied');
    await ok(client, kill(holder.sessionId));
    await ok(client, editConfig(contact('first')));
    await holder.closed;
  });

  await t.test('the changes in the candidate go with its lock', async () => {
    const holder = await agent.netconf();
    for (const release of [() => ok(holder, lock('candidate').replaceAll('lock', 'unlock')), () => holder.destroy()]) {
      await ok(holder, lock('candidate'));
      await draft(holder, 'draft');
      assert.equal(await contactOf(client, 'candidate'), 'draft');
      await release();
      await unlocked();
      assert.equal(await contactOf(client, 'candidate'), 'first');
    }
  });

  await t.test('a confirmed commit bars a lock on running, and is undone when its session drops', async () => {
    const author = await agent.netconf();
    await draft(author, 'risky');
    await ok(author, '<commit><confirmed/></commit>');
    assert.equal(await contactOf(client), 'risky');
    await refused(client, lock('running'), 'lock-denied');
    author.destroy();
    await until(async () => (await contactOf(client)) === 'first');
  });

  await t.test('a confirmed commit is undone at its timeout', async () => {
    await draft(client, 'brief');
    await refused(client, '<commit><confirm-timeout>1</confirm-timeout></commit>', 'missing-element');
    await ok(client, '<commit><confirmed/><confirm-timeout>1</confirm-timeout></commit>');
    await until(async () => (await contactOf(client)) === 'first');
  });

  await t.test('a persistent one outlives its session, to be cancelled or confirmed', async () => {
    for (const [settle, result] of [
      ['cancel-commit', 'first'],
      ['commit', 'kept'],
    ]) {
      const author = await agent.netconf();
      await draft(author, 'kept');
      await ok(author, '<commit><confirmed/><persist>token</persist></commit>');
      await author.close();
      assert.equal(await contactOf(client), 'kept');
      await refused(client, `<${settle}><persist-id>wrong</persist-id></${settle}>`, 'invalid-value');
      await ok(client, `<${settle}><persist-id>token</persist-id></${settle}>`);
      assert.equal(await contactOf(client), result);
    }
    await refused(client, '<cancel-commit/>', 'operation-failed');
  });

  await t.test('validate and copy-config take a datastore or a whole configuration', async () => {
    const validate = (source) => `<validate><source>${source}</source></validate>`;
    await ok(client, validate(`<config>${tacacs(server('a', 1))}</config>`));
    await ok(client, copy(`<config>${tacacs(server('a', 1) + server('b', 1))}</config>`, 'candidate'));
    assert.equal(await contactOf(client, 'candidate'), undefined);
    await refused(client, validate('<candidate/>'), 'operation-failed');
    await refused(client, copy('<candidate/>', 'running'), 'operation-failed');
    await refused(client, copy('<running/>', 'running'), 'invalid-value');
    await ok(client, copy('<running/>', 'candidate'));
    await ok(client, validate('<candidate/>'));
    await refused(client, '<delete-config><target><running/></target></delete-config>', 'invalid-value');
    assert.match(
      (await refused(client, copy('<running/>', 'startup'), 'unknown-element'))['error-message'],
      /feature "startup"/,
    );
  });
});

test('a restart keeps what was acknowledged, and undoes what was not confirmed', async (t) => {
  const first = await startAgent(t);
  const client = await first.netconf();
  await ok(client, editConfig(contact('kept')));
  await draft(client, 'unconfirmed');
  await ok(client, '<commit><confirmed/><persist>token</persist></commit>');
  await first.stop('SIGKILL');
  assert.equal(await contactOf(await (await startAgent(t, { stateDir: first.stateDir })).netconf()), 'kept');
});

test('with the startup setting, a restart loads what was saved', async (t) => {
  const settings = { startup: true };
  const first = await startAgent(t, { settings });
  const client = await first.netconf();
  assert.ok(client.capabilities.includes('urn:ietf:params:netconf:capability:startup:1.0'));
  await ok(client, editConfig(contact('saved')));
  await ok(client, copy('<running/>', 'startup'));
  await ok(client, editConfig(contact('unsaved')));
  assert.equal(await first.stop(), 0);
  const again = await (await startAgent(t, { stateDir: first.stateDir, settings })).netconf();
  assert.equal(await contactOf(again), 'saved');
  await ok(again, '<delete-config><target><startup/></target></delete-config>');
  assert.equal(await data(again, getConfig(undefined, 'startup')), '');
});

test("the agent's rpcs and actions", async (t) => {
  const peer = await lab(t);
  const config = tacacsConfig({ server: [serverEntry('lab', peer.port, { 'shared-secret': secret, timeout: 600 })] });
  const agent = await startAgent(t, { config });
  const client = await agent.netconf();
  const on = (name, content) => action(tacacs(`<server><name>${name}</name>${content}</server>`));
  const reset = `<reset-counters xmlns="${AGENT}"/>`;
  const sessions = async () => (await servers(client, get(tacacs())))[0].statistics.sessions;

  await t.test('run, and later requests wait for them', async () => {
    const [verdict, count] = await Promise.all([client.rpc(authenticate('alice', 'wonderland')), sessions()]);
    assert.deepEqual([await parse(verdict), count], [{ status: 'pass', server: 'lab' }, '1']);
    assert.equal((await parse(await client.rpc(on('lab', `<test xmlns="${AGENT}"/>`)))).ok, 'true');
    await ok(client, on('lab', reset));
    assert.equal(await sessions(), '0');
  });

  await t.test('are checked', async () => {
    await refused(client, on('other', reset), 'data-missing');
    for (const content of ['', `<port>1</port>${reset}`, `${reset}<test xmlns="${AGENT}"/>`])
      await refused(client, on('lab', content), 'bad-element');
    await refused(client, action(tacacs(`<server>${reset}</server>`)), 'missing-element');
    await refused(client, action(`<list-commits xmlns="${AGENT}"/>`), 'bad-element');
    await refused(client, action(system()), 'bad-element');
    await refused(client, `<authenticate xmlns="${AGENT}"><user>a</user></authenticate>`, 'missing-element');
    await refused(
      await agent.netconf(await addUser(client, 'guest')),
      authenticate('alice', 'wonderland'),
      'access-denied',
    );
  });

  await t.test('are answered before the agent stops', async () => {
    peer.behaviour = 'stall';
    const arrived = new Promise((resolve) => peer.once('packet', resolve));
    const verdict = client.rpc(authenticate('alice', 'wonderland'));
    await arrived;
    const stopped = agent.stop();
    await logged(agent, /stopping/);
    await peer.stop();
    assert.equal((await parse(await verdict)).status, 'no-answer');
    assert.equal(await stopped, 0);
  });
});
