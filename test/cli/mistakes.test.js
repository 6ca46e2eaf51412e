import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { test } from 'node:test';
import { operatorOf, TACACS_PATH } from '../support/operator.js';
import { authority } from '../support/pki.js';
import { scratchDir } from '../support/scratch.js';
import { secret } from '../support/tacacs.js';
import { fileWith } from '../support/tls-peers.js';

// A server that does no accounting gets no traffic.
const add = (name, port) => `server add ${name} 127.0.0.1 --type authentication --port ${port}`;

/** A state directory whose socket leads to the agent's, but runs `meanwhile` before it lets the first edit through. */
async function interrupted(t, agent, meanwhile) {
  const stateDir = scratchDir();
  let done;
  const proxy = createServer(async (client) => {
    const [head] = await once(client, 'data');
    client.pause();
    if (String(head).startsWith('PATCH')) {
      done ??= meanwhile();
      await done;
    }
    const upstream = connect(`${agent.stateDir}/restconf.sock`);
    upstream.write(head);
    client.on('error', () => upstream.destroy());
    upstream.on('error', () => client.destroy());
    client.pipe(upstream).pipe(client);
  });
  await once(proxy.listen(`${stateDir}/restconf.sock`), 'listening');
  t.after(() => proxy.close());
  return stateDir;
}

test('an import does not undo a change made between its read and its write', async (t) => {
  const { agent, ok, attempt, json } = await operatorOf(t);
  const trust = (name) => `trust import ca ${fileWith(authority(name).certificate)} --add`;
  // First into an empty truststore, which has no entity tag.
  for (const [ours, theirs] of ['AB', 'CD'])
    await ok(`${trust(ours)} --state-dir ${await interrupted(t, agent, () => ok(trust(theirs)))}`);
  const subjects = async (store) => (await json(`${store} list`)).items.map(({ description }) => description).sort();
  assert.deepEqual(await subjects('trust'), ['CN=A', 'CN=B', 'CN=C', 'CN=D']);

  const [old, next] = [authority().issue('old'), authority().issue('next')];
  await ok('key import device -', old.privateKey + old.certificate);
  const stateDir = await interrupted(t, agent, () => ok('key import device -', next.privateKey + next.certificate));
  const renewal = await attempt(`key import device - --state-dir ${stateDir}`, old.certificate);
  assert.equal(renewal.status, 1);
  assert.match(renewal.stderr, /does not match the stored key/);
  assert.equal((await subjects('key'))[0], 'CN=next');
});

test('changing a user does not bring back one who has just been removed', async (t) => {
  const { agent, ok, attempt } = await operatorOf(t);
  await ok('user add carol --password', 'first');
  const stateDir = await interrupted(t, agent, () => ok('user remove carol'));
  assert.equal((await attempt(`user set carol --password --state-dir ${stateDir}`, 'second')).status, 1);
  assert.doesNotMatch((await ok('user list')).stdout, /carol/);
});

test('common slips are explained, and a secret given as an argument is not repeated', async (t) => {
  const { ok, attempt, refuses } = await operatorOf(t);
  const everything = (await ok('get')).stdout;
  await refuses([
    [`${add('a', 1)} --secret hunter2`, 2, /never an argument/],
    ['user add carol --password hunter2', 2, /never an argument/],
    ['aaa authenticate carol --password hunter2', 2, /never an argument/],
    ['server add a 127.0.0.1:4949', 2, /--port 4949/],
    ['server set a --address [::1]:300', 2, /--port 300/],
    [`${add('a', 1)} --certificate client.pem --ca ca`, 1, /"key import"/],
    [`${add('a', 1)} --ca ca.pem`, 1, /"tacacs-agent trust list" shows the names/],
    ['aaa authorize bob show version', 2, /argument 1 must be name=value.*cmd=show/],
    ['put / -', 1, /and \d+ more like it; only the output of "get --content config"/, everything],
  ]);
  const { status, stderr } = await attempt(`${add('a', 1)} --secret=hunter2`);
  assert.equal(status, 2);
  assert.match(stderr, /never an argument/);
  assert.doesNotMatch(stderr, /hunter2/);
});

test('a waiting change shows in status, and diff and rollback look past its confirmation', async (t) => {
  const { ok, attempt, servers } = await operatorOf(t);
  await ok(add('a', 1), secret);
  const { stdout } = await ok('server set a --port 2 --confirm-within 3600');
  assert.match((await ok('status')).stderr, /Unless confirmed by .* returns to commit 2/);
  await ok('confirm');
  assert.equal((await ok('status')).stderr, '');
  assert.equal((await ok('diff')).stdout, stdout);
  await ok('rollback');
  assert.equal((await servers())[0].port, 1);

  await ok(`delete ${TACACS_PATH}/server=a --confirm-within 3600`);
  await ok('cancel');
  assert.match((await attempt('confirm')).stderr, /no confirmed commit is waiting.*returned to commit 5/);
  assert.match((await ok('server list')).stdout, /^1 +a +127\.0\.0\.1:1 /m);
});

test('a dry run warns of a server that the new order would shut out', async (t) => {
  const { ok } = await operatorOf(t);
  await ok(`trust import ca ${fileWith(authority().certificate)}`);
  await ok(add('a', 1), secret);
  await ok(`${add('tls', 2)} --ca ca`);
  for (const [words, barred] of [
    [add('b', 3), ['b']],
    [`${add('b', 3)} --before tls`, []],
    ['server move a --last', ['a']],
    ['server move a --after tls', ['a']],
    ['server move tls --first', ['a']],
    ['server set tls --secret --first', []],
    ['server set a --timeout 1', []],
  ]) {
    const { stderr } = await ok(`${words} --dry-run`, secret);
    assert.deepEqual(stderr.match(/\w+(?= has a shared secret and comes after)/g) ?? [], barred, words);
  }
});
