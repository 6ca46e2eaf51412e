import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { readHostUsers, writeHostUsers } from '../../dist/agent/login/host-users-file.js';
import { isFreeName } from '../../dist/host/local-accounts.js';
import { ShellCache } from '../../dist/host/shell-cache.js';
import { Uids } from '../../dist/host/uids.js';
import { answerUserdb } from '../../dist/host/userdb.js';
import { HostUsers } from '../../dist/host/users.js';
import { startAgent } from '../support/agent.js';
import { scratchDir } from '../support/scratch.js';

const local = {
  users: new Map([['carol', 1001]]),
  groups: new Map([['docker', 1003]]),
  numbers: new Set([1001, 1003]),
  systemUsers: new Set(['root']),
  firstHumanUid: 1000,
};
const names = (count) => Array.from({ length: count }, (_, index) => `user${index}`);

test('a name that is local, or unsafe as a name or a path, is not free', () => {
  for (const name of ['alice', 'j.doe', 'a-b_9']) assert.ok(isFreeName(name, local), name);
  const unsafe = ['', '.', '..', '../x', 'a/b', '-x', '12', 'a:b', 'a b', 'a\n', 'é', 'Alice', 'x'.repeat(33), 'a$'];
  for (const name of [...unsafe, 'root', 'carol', 'docker', 'nobody', 'systemd-network'])
    assert.ok(!isFreeName(name, local), name);
});

test('whatever is looked up and whenever it restarts, a kept UID stays with its name and is no local one', () => {
  const step = fc.tuple(fc.constantFrom('look', 'look', 'keep', 'restart'), fc.constantFrom(...names(12)));
  const property = fc.property(fc.array(step, { maxLength: 80, size: 'max' }), (steps) => {
    let [saved, kept] = [[], new Map()];
    const open = () => new Uids({ first: 998, last: 1007 }, saved, (users) => (saved = users));
    let uids = open();
    for (const [action, name] of steps) {
      const before = saved;
      if (action === 'restart') uids = open();
      const uid = uids.uidOf(name, local);
      assert.equal(saved, before);
      assert.equal(uid, kept.get(name) ?? uid);
      assert.ok(uid === undefined || (uid >= 1000 && !local.numbers.has(uid)));
      assert.ok([...kept].every(([other, taken]) => other === name || taken !== uid));
      try {
        if (action === 'keep') uids.keep(name, 1, local);
      } catch (error) {
        assert.match(error.message, /no UID left|may have changed/);
      }
      kept = new Map(saved.map((user) => [user.name, user.uid]));
      assert.equal(kept.get(name) ?? uid, uid);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('a scan uses up no UID, and a login whose offer may have gone to another is refused', () => {
  const uids = new Uids({ first: 2000, last: 2001 }, [], () => {});
  const held = uids.uidOf('alice', local);
  const rival = names(50).find((name) => uids.uidOf(name, local) === held);
  uids.keep(rival, 1, local);
  assert.throws(() => uids.keep('alice', 1, local), /may have changed/);
  const full = new Uids({ first: 2000, last: 2000 }, [], () => assert.fail('no space left'));
  assert.throws(() => full.keep('alice', 1, local), /no space/);
  assert.equal(full.stored.size, 0);
});

test('lookups are cached, joined and bounded, and an outage keeps none waiting', async () => {
  let asked = 0;
  const cache = new ShellCache(async (name) => {
    asked++;
    return name === 'alice' ? { status: 'pass', level: 7 } : { status: 'fail' };
  });
  for (let round = 0; round < 2; round++) {
    const found = await Promise.all(['alice', 'alice', 'bob'].map((name) => cache.lookUp(name)));
    assert.deepEqual([found.map(({ level }) => level), asked], [[7, 7, undefined], 2]);
  }
  await Promise.all(names(1000).map((name) => cache.lookUp(name)));
  assert.equal(asked, 18);
  const silent = new ShellCache(() => new Promise(() => {}));
  silent.learn('x', { status: 'no-answer' });
  const alive = setInterval(() => {}, 1000);
  assert.equal(await silent.lookUp('alice').finally(() => clearInterval(alive)), undefined);
});

test('the user database answers by name, by number and in whole, and takes any parameters', async () => {
  const shells = new ShellCache(async (name) => (name === 'tess' ? { status: 'pass', level: 15 } : { status: 'fail' }));
  const users = new HostUsers(
    { groups: { 15: ['sudo', 'adm'] } },
    new Uids({ first: 77_777, last: 77_777 }, [], () => {}),
    shells,
    () => false,
  );
  const ask = (method, parameters) =>
    answerUserdb(users, { method, parameters: { service: 'io.tacacs-agent', ...parameters } });
  assert.equal((await ask('GetUserRecord', { userName: 'tess' }))[0].record.homeDirectory, '/home/tess');
  assert.deepEqual(await ask('GetUserRecord', {}), []);
  users.admit('tess', { status: 'pass', level: 15 });
  assert.equal((await ask('GetGroupRecord', { gid: 77_777, groupName: null }))[0].record.groupName, 'tess');
  assert.deepEqual(await ask('GetMemberships', { groupName: 'adm' }), [{ userName: 'tess', groupName: 'adm' }]);
  assert.equal(await ask('GetUserRecord', { userName: 'tess', uid: 5 }), 'ConflictingRecordFound');
  assert.equal(await ask('GetUserRecord', { userName: 'other', uid: 77_777 }), 'ConflictingRecordFound');
  assert.equal((await ask('GetUserRecord', { userName: 'tess', uid: 77_777 })).length, 1);
  for (const service of [1, 'io.systemd.Home']) assert.equal(await ask('GetUserRecord', { service }), 'BadService');
  const given = fc.jsonValue().filter((value) => value !== null);
  await fc.assert(
    fc.asyncProperty(given, given, async (userName, uid) =>
      assert.deepEqual(await ask('GetUserRecord', { userName, uid }), []),
    ),
    { seed: 1 },
  );
});

test('the file of UIDs reads back, however it was saved, and a damaged one is refused', () => {
  const [file, users] = [`${scratchDir()}/users.json`, [{ name: 'alice', uid: 70_001, level: 1, since: 5 }]];
  writeHostUsers(file, users);
  const text = readFileSync(file, 'utf8');
  for (const bytes of [text, Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')]) {
    writeFileSync(file, bytes);
    assert.deepEqual(readHostUsers(file), users);
  }
  for (const damaged of [
    '',
    text.slice(0, 30),
    text.replace('70001', '0'),
    text.replace('70001', String(2 ** 32)),
    'null',
    text.replace('"format": 1', '"format": 2'),
    JSON.stringify({ format: 1, users: [...users, { ...users[0], name: 'b' }] }),
  ]) {
    writeFileSync(file, damaged);
    assert.throws(() => readHostUsers(file), /cannot use .*users.json: (?!Cannot)/);
  }
});

test('hostUsers refuses a level, a range or a path that cannot be meant', async (t) => {
  const hostUsers = { groups: { 16: ['sudo'] }, uids: { first: 5000, last: 4000 }, shell: 'bash' };
  await assert.rejects(startAgent(t, { settings: { hostUsers } }), /groups.16.*uids.last.*hostUsers.shell/s);
});
