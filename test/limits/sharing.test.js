import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Quota } from '../../dist/limits/quota.js';
import { Scheduler } from '../../dist/limits/scheduler.js';
import { Throttle } from '../../dist/limits/throttle.js';
import { holds } from '../support/property.js';

const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

test('a user with many new sessions gets no more turns than one with a single session', async () => {
  const [scheduler, order] = [new Scheduler(), []];
  const submit = (owner, ms, session = {}) =>
    scheduler.run({ owner, session, isHeavy: false }, () => order.push(owner) && block(ms));
  const heavy = Array.from({ length: 4 }, () => submit('eve', 200));
  const session = {};
  for (let request = 0; request < 3; request++) await submit('admin', 0, session);
  await Promise.all(heavy);
  assert.equal(order.join(' '), 'eve admin admin admin eve eve eve');
});

test("among one user's sessions, what is expected to be heavy goes last", async () => {
  const [scheduler, order] = [new Scheduler(), []];
  const kinds = [false, true, true, false];
  await Promise.all(
    kinds.map((isHeavy, index) => scheduler.run({ owner: 'eve', session: {}, isHeavy }, () => order.push(index))),
  );
  assert.deepEqual(order, [0, 3, 1, 2]);
});

test('a quota is never exceeded, and takes only from whoever holds most', () => {
  const step = fc.tuple(fc.nat(8), fc.nat(60));
  holds([fc.array(step, { maxLength: 40 }), fc.constantFrom('newest', 'oldest')], (steps, amongEquals) => {
    const [quota, held] = [new Quota(100, amongEquals), Array(9).fill(0)];
    const totalOf = (owner) => held.reduce((sum, amount, index) => sum + (index % 3 === owner ? amount : 0), 0);
    const loses = (index) => {
      assert.equal(totalOf(index % 3), Math.max(...[0, 1, 2].map(totalOf)));
      assert.ok(totalOf(0) + totalOf(1) + totalOf(2) > 100);
    };
    const holdings = held.map((_, index) =>
      quota.open(String(index % 3), () => {
        loses(index);
        held[index] = 0;
      }),
    );
    for (const [index, amount] of steps) {
      const before = held[index];
      held[index] = amount;
      if (!holdings[index].resize(amount)) {
        loses(index);
        held[index] = before;
      }
      assert.ok(totalOf(0) + totalOf(1) + totalOf(2) <= 100);
    }
  });
});

test('a throttle takes its owners in turn, and is not held up by jobs that only wait', async () => {
  const [throttle, order] = [new Throttle(1, 5), []];
  await new Promise((done) => {
    for (const owner of 'aaaab') void throttle.run(owner, () => new Promise(() => order.push(owner) === 5 && done()));
  });
  assert.equal(order.join(''), 'aabaa');
});
