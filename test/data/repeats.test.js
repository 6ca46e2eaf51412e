import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { hashOf, Repeats } from '../../dist/data/repeats.js';
import { holds } from '../support/property.js';

test('a repeat is traced to its first place, however the hashes collide', () => {
  const hashes = fc.constantFrom(
    hashOf,
    (text) => text.length,
    (text) => -text.charCodeAt(0),
  );
  holds([fc.array(fc.nat(300).map(String), { maxLength: 400, size: 'max' }), hashes], (texts, hash) => {
    const repeats = new Repeats();
    assert.deepEqual(
      texts.map((text, at) => repeats.earlierOrAdd(at, hash(text), (earlier) => texts[earlier] === text) ?? at),
      texts.map((text) => texts.indexOf(text)),
    );
  });
});
