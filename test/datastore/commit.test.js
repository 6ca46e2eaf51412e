import assert from 'node:assert/strict';
import { mkdirSync, renameSync, rmdirSync } from 'node:fs';
import { test } from 'node:test';
import { Journal } from '../../dist/datastore/journal.js';
import { serverEntry, tacacsConfig } from '../support/agent.js';
import {
  agentSchema,
  datastoreOf,
  faultOf,
  journalOptions,
  newJournal,
  operation,
  tagOf,
} from '../support/datastore.js';

const contact = (text) => ({ 'ietf-system:system': { contact: text } });
const contactIn = (session, source) => session.json(source)['ietf-system:system']?.contact;

function setUp(more) {
  const made = datastoreOf(contact('first'), more);
  return { ...made, other: made.login('other', { recovery: true }) };
}

function commitUnconfirmed(session, text, options = {}) {
  session.change(contact(text), { target: 'candidate' });
  session.commit({ confirmWithin: 60, ...options });
}

/** Makes every write to the file fail, and returns the way back. */
function breakFile(path) {
  renameSync(path, `${path}.away`);
  mkdirSync(path);
  return () => {
    rmdirSync(path);
    renameSync(`${path}.away`, path);
  };
}

const ALL_MAY_WRITE = { 'ietf-netconf-acm:nacm': { 'write-default': 'permit' } };

test('a refused edit changes nothing, neither in the store nor in effect', () => {
  const { root, applied, options } = setUp();
  const { port: _, ...withoutPort } = serverEntry('a', 1);
  assert.equal(
    tagOf(() => root.change(tacacsConfig({ server: [withoutPort] }, { contact: 'second' }))),
    'missing-element',
  );
  assert.deepEqual(
    [root.json(), applied, datastoreOf(undefined, { options }).root.json()],
    [contact('first'), [contact('first')], contact('first')],
  );
});

test('an edit that changes nothing makes no commit', () => {
  const { root } = setUp();
  root.change(contact('first'), { defaultOperation: 'replace' });
  assert.equal(root.version.id, 1);
});

test('continue-on-error applies the rest and reports what it left out', () => {
  const { root } = setUp();
  const { errors } = root.change(
    tacacsConfig({ server: [{ name: 'none', ...operation('delete') }] }, { contact: 'second' }),
    { continueOnError: true },
  );
  assert.deepEqual([errors.map(({ tag }) => tag), root.json()], [['data-missing'], contact('second')]);
});

test('the candidate follows running until it is edited, and may be invalid until it is committed', () => {
  const { root } = setUp();
  root.change(contact('second'));
  assert.equal(contactIn(root, 'candidate'), 'second');
  root.change(tacacsConfig({ server: [{ name: 'a' }] }), { target: 'candidate' });
  assert.deepEqual(
    [tagOf(() => root.validate('candidate')), tagOf(() => root.commit())],
    ['missing-element', 'missing-element'],
  );
  assert.deepEqual(root.servers('candidate'), [{ name: 'a' }]);
  root.discardChanges();
  assert.deepEqual(root.json('candidate'), contact('second'));
});

test('a lock keeps others out, names its holder, and ends with the session', () => {
  const { root, other } = setUp();
  root.lock('running');
  assert.deepEqual(faultOf(() => other.lock('running')).details.info, { sessionId: root.id });
  const attempts = [
    () => root.lock('running'),
    () => other.unlock('running'),
    () => other.change(contact('x')),
    () => other.commit(),
    () => other.rollback(1),
  ];
  assert.deepEqual(attempts.map(tagOf), ['lock-denied', 'operation-failed', 'in-use', 'in-use', 'in-use']);
  other.kill(root.id);
  other.change(contact('x'));
  assert.equal(
    tagOf(() => root.change(contact('y'))),
    'operation-failed',
  );
});

test('a changed candidate cannot be locked, and loses its changes with its lock', () => {
  for (const release of [(session) => session.unlock('candidate'), (session) => session.close('dropped')]) {
    const { root, other } = setUp();
    other.change(contact('x'), { target: 'candidate' });
    assert.equal(
      tagOf(() => root.lock('candidate')),
      'lock-denied',
    );
    other.discardChanges();
    root.lock('candidate');
    root.change(contact('y'), { target: 'candidate' });
    assert.deepEqual([tagOf(() => other.discardChanges()), tagOf(() => other.commit())], ['in-use', 'in-use']);
    release(root);
    assert.equal(contactIn(other, 'candidate'), 'first');
  }
});

test('a confirmed commit is undone on timeout, on cancel, when its session ends and on restart', (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const undoings = [
    () => t.mock.timers.tick(60_000),
    ({ root }) => root.cancelCommit(),
    ({ root }) => root.close('dropped'),
  ];
  for (const undo of undoings) {
    const made = setUp();
    commitUnconfirmed(made.root, 'second');
    commitUnconfirmed(made.root, 'third');
    assert.equal(contactIn(made.other), 'third');
    undo(made);
    assert.deepEqual([made.other.json(), made.applied.at(-1)], [contact('first'), contact('first')]);
  }
  const { root, options } = setUp({ options: journalOptions(agentSchema, 2) });
  for (let round = 0; round < 300; round++)
    commitUnconfirmed(root, `round ${round}`, { persist: 'p', persistId: round ? 'p' : undefined });
  assert.deepEqual(datastoreOf(undefined, { options }).applied, [contact('first')]);
});

test('a confirming commit makes it last, also over a restart, and a long timeout does not fire at once', (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const { root, options } = setUp();
  commitUnconfirmed(root, 'second', { confirmWithin: 2 ** 32 - 1 });
  t.mock.timers.tick(2 ** 31);
  root.commit();
  t.mock.timers.tick(2 ** 43);
  assert.deepEqual([contactIn(root), contactIn(datastoreOf(undefined, { options }).root)], ['second', 'second']);
});

test('while a commit awaits confirmation others can neither lock, change nor confirm running', () => {
  const { root, login } = setUp();
  commitUnconfirmed(root, 'second');
  const other = login('other');
  const attempts = [
    () => other.lock('running'),
    () => other.change({}),
    () => other.commit(),
    () => other.cancelCommit(),
    () => other.confirm(),
  ];
  assert.deepEqual(attempts.map(tagOf), ['lock-denied', 'in-use', 'in-use', 'in-use', 'in-use']);
});

test('a persistent one outlives its session, and is settled only with its token', () => {
  const { root, other } = setUp();
  root.change(ALL_MAY_WRITE);
  commitUnconfirmed(root, 'second', { persist: 'token' });
  assert.equal(
    tagOf(() => root.commit()),
    'in-use',
  );
  root.close('closed');
  assert.deepEqual(
    [tagOf(() => other.commit({ persistId: 'wrong' })), tagOf(() => other.cancelCommit('wrong'))],
    ['invalid-value', 'invalid-value'],
  );
  other.commit({ persistId: 'token' });
  assert.deepEqual([contactIn(other), tagOf(() => other.cancelCommit())], ['second', 'operation-failed']);
});

test('a disk that refuses writes does not stop the undoing of a confirmed commit', () => {
  const { root, store, options, applied } = setUp();
  const faults = [];
  store.on('fault', (error) => faults.push(error.tag));
  commitUnconfirmed(root, 'second');
  breakFile(options.path);
  root.cancelCommit();
  assert.deepEqual([faults, root.json(), applied.at(-1)], [['operation-failed'], contact('first'), contact('first')]);
});

test('with a startup datastore, a restart loads what was saved', () => {
  const startup = newJournal(journalOptions(), contact('first'));
  const { root, options } = setUp({ startup });
  root.change(contact('saved'));
  root.copy('running', 'startup');
  root.change(contact('not saved'));
  const restarted = datastoreOf(undefined, { options, startup }).root;
  assert.equal(contactIn(restarted), 'saved');
  restarted.deleteStartup();
  assert.deepEqual(restarted.json('startup'), {});
  assert.equal(
    tagOf(() => setUp().root.json('startup')),
    'invalid-value',
  );
});

test('a rollback is a new commit with the old content', () => {
  const { root } = setUp();
  root.change(contact('second'));
  assert.equal(root.rollback(1).changes().length, 1);
  assert.deepEqual([root.version.id, contactIn(root), root.compare(1, 3)], [3, 'first', []]);
  assert.match(faultOf(() => root.rollback(9)).message, /no commit 9; the history has 1 to 3/);
});

function withStartup() {
  const startupOptions = journalOptions();
  const startup = newJournal(startupOptions, contact('first'));
  const made = setUp({ startup });
  return { ...made, startup, startupOptions, saver: made.login('saver', { recovery: true, savesToStartup: true }) };
}

test('what is not confirmed reaches startup neither from running nor from the candidate', () => {
  const { root } = withStartup();
  commitUnconfirmed(root, 'second');
  for (const source of ['running', 'candidate'])
    assert.equal(
      tagOf(() => root.copy(source, 'startup')),
      'in-use',
    );
});

test('a change that has to be saved to startup is not acknowledged unless it is', () => {
  const { root, saver, startupOptions } = withStartup();
  const repair = breakFile(startupOptions.path);
  assert.match(faultOf(() => saver.change(contact('second'))).message, /in effect, but .* restart/);
  repair();
  saver.change(contact('second'));
  assert.equal(contactIn(root, 'startup'), 'second');
});

test('settling a confirmed commit respects the lock on startup, and an undo saves nothing', () => {
  const { root, other, saver } = withStartup();
  root.change(contact('not saved'));
  commitUnconfirmed(root, 'second', { persist: 'token' });
  other.lock('startup');
  assert.equal(
    tagOf(() => saver.confirm('token')),
    'in-use',
  );
  saver.cancelCommit('token');
  assert.equal(contactIn(root, 'startup'), 'first');
  other.unlock('startup');
  commitUnconfirmed(root, 'third', { persist: 'token' });
  saver.confirm('token');
  assert.equal(contactIn(root, 'startup'), 'third');
});

test('a disk that refuses writes does not stop startup from being loaded', () => {
  const { root, options, startup } = withStartup();
  root.change(contact('not saved'));
  const journal = Journal.open(options);
  const repair = breakFile(options.path);
  const restarted = datastoreOf(undefined, { options, journal, startup });
  assert.deepEqual([restarted.root.json(), restarted.applied], [contact('first'), [contact('first')]]);
  repair();
  commitUnconfirmed(restarted.root, 'second');
  assert.equal(contactIn(datastoreOf(undefined, { options }).root), 'first');
});

test('a persistent commit is cancelled by its own session without the token, and by no other past a lock', () => {
  const { root, login } = setUp();
  root.change(ALL_MAY_WRITE);
  const [owner, other] = [login('owner'), login('other')];
  owner.lock('running');
  owner.commit({ confirmWithin: 60, persist: 'token' });
  assert.equal(
    tagOf(() => other.cancelCommit('token')),
    'in-use',
  );
  owner.cancelCommit();
  assert.equal(
    tagOf(() => owner.cancelCommit()),
    'operation-failed',
  );
});

test('an origin cannot be configured', () => {
  const forged = { 'ietf-system:system': { contact: 'x', '@contact': { 'ietf-origin:origin': 'ietf-origin:system' } } };
  assert.equal(
    tagOf(() => setUp().root.change(forged)),
    'unknown-attribute',
  );
});
