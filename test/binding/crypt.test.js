import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { cryptRounds, hashPassword, PasswordVerifier } from '../../dist/authentication/crypt.js';
import { needs } from '../support/peers.js';

const opensslHashes = (id, salt, passwords) =>
  execFileSync('openssl', ['passwd', `-${id}`, '-salt', salt, '-stdin'], { input: `${passwords.join('\n')}\n` })
    .toString()
    .trim()
    .split('\n');
const verifier = new PasswordVerifier();

test('verifies what openssl hashed, at lengths around each block boundary', needs('openssl'), async () => {
  const passwords = [1, 31, 32, 33, 63, 64, 65, 128, 256].map((length) => 'pw$'.repeat(90).slice(0, length));
  for (const id of [5, 6]) {
    for (const [index, hash] of opensslHashes(id, 'rounds=1000$Sa1t./', passwords).entries()) {
      assert.equal(await verifier.verify(passwords[index], hash), true, hash);
      assert.equal(await verifier.verify(`x${passwords[index].slice(1)}`, hash), false);
    }
  }
});

test('agrees with openssl on random passwords and salts', needs('openssl'), async () => {
  const password = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 12 });
  const salt = fc.stringMatching(/^[./A-Za-z0-9]{1,16}$/);
  const agrees = (id, text, salted) => verifier.verify(text, opensslHashes(id, salted, [text])[0]);
  await fc.assert(fc.asyncProperty(fc.constantFrom(5, 6), password, salt, agrees), { seed: 7317, numRuns: 20 });
});

test(
  'a password gets the $6$ hash that openssl computes, with a new salt unless it is unchanged',
  needs('openssl'),
  () => {
    const hash = hashPassword('pässword');
    assert.deepEqual(opensslHashes(6, hash.split('$')[2], ['pässword']), [hash]);
    assert.notEqual(hashPassword('pässword'), hash);
    assert.equal(hashPassword('pässword', hash), hash);
    assert.notEqual(hashPassword('another', hash), hash);
  },
);

test('reads the rounds, and none from what it cannot check', () => {
  const digest = 'a'.repeat(86);
  assert.equal(cryptRounds(`$6$salt$${digest}`), 5000);
  assert.equal(cryptRounds(`$6$rounds=656000$salt$${digest}`), 656000);
  assert.equal(cryptRounds(`$6$rounds=1$salt$${digest}`), 1000);
  assert.equal(cryptRounds(`$6$rounds=${'9'.repeat(400)}$salt$${digest}`), 999999999);
  for (const hash of ['', '$0$x', `$1$salt$${'a'.repeat(22)}`, `$5$salt$${digest}`]) {
    assert.equal(cryptRounds(hash), undefined);
  }
});

test('clear text, $1$ and too many rounds match nothing', needs('openssl'), async () => {
  const strict = new PasswordVerifier({ maxRounds: 5000 });
  for (const hash of ['$0$pw', ...opensslHashes(1, 's', ['pw']), ...opensslHashes(6, 'rounds=5001$s', ['pw'])]) {
    assert.equal(await strict.verify('pw', hash), false);
  }
});

test('a password over the limit is refused, not cut', async () => {
  assert.throws(() => hashPassword('é'.repeat(129)), { code: 'too-long' });
  assert.equal(await verifier.verify('a'.repeat(257), hashPassword('a'.repeat(256))), false);
});

test('an unknown user takes a place in the bounded queue like any other', async () => {
  const narrow = new PasswordVerifier({ maxQueued: 1 });
  const hash = hashPassword('pw');
  const unknown = narrow.verify('pw', undefined);
  const later = narrow.verify('pw', hash);
  await assert.rejects(unknown, { code: 'busy' });
  assert.equal(await later, true);
});

test('a source that fills the queue neither keeps another out nor makes it wait for all', async () => {
  const [verifier, hash, order] = [new PasswordVerifier({ maxQueued: 20 }), hashPassword('pw'), []];
  const check = (source) =>
    verifier.verify('pw', hash, source).then(
      () => order.push(source),
      () => undefined,
    );
  await Promise.all([
    check('192.0.2.1'),
    ...Array(40)
      .fill('2001:db8::')
      .map((network, host) => check(network + host)),
    check('192.0.2.2'),
  ]);
  assert.ok(order.includes('192.0.2.1') && order.slice(0, 5).includes('192.0.2.2'), order.join());
});

test('the event loop turns during a check, and close cancels it', async () => {
  const patient = new PasswordVerifier({ maxRounds: 1e9 });
  const endless = patient.verify('pw', `$6$rounds=999999999$salt$${'a'.repeat(86)}`);
  await nextTurn();
  patient.close();
  await assert.rejects(endless, { code: 'closed' });
});

test('the thread ends when idle and starts again', async (t) => {
  const keepAlive = setInterval(() => {}, 1000);
  t.after(() => clearInterval(keepAlive));
  const brief = new PasswordVerifier({ idleMs: 1 });
  const hash = hashPassword('pw');
  const exited = once(process, 'worker').then(([worker]) => once(worker, 'exit'));
  assert.equal(await brief.verify('pw', hash), true);
  await exited;
  assert.equal(await brief.verify('pw', hash), true);
});
