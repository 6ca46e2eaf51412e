import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { compileAgentModel } from '../../dist/binding/model.js';
import { dataPath } from '../../dist/cli/shared/data-path.js';
import { DataError } from '../../dist/data/errors.js';
import { parseFields } from '../../dist/restconf/fields.js';
import { parseResourcePath } from '../../dist/restconf/path.js';
import { formatPath, formatResourcePath } from '../../dist/yang/instance-path.js';

const schema = compileAgentModel();
const runs = { seed: 8040, numRuns: 500 };
const system = schema.find('/ietf-system:system');
const key = fc.string({ unit: fc.constantFrom(...'aZ9 /,=%?#&+;:[]\'".é😀\n') });
const userKeyPath = (user, name) =>
  `/ietf-system:system/authentication/user=${encodeURIComponent(user)}/authorized-key=${encodeURIComponent(name)}`;

/** Text made of the pieces of the grammar, so that it gets past the first step. */
const jumble = (...pieces) => fc.array(fc.oneof(fc.constantFrom(...pieces), fc.string({ maxLength: 2 })));

function succeedsOrExplains(parse) {
  try {
    parse();
  } catch (error) {
    assert.ok(error instanceof DataError && error.details.appTag === 'bad-path', error);
  }
}

test('any key survives a path, in both directions', () => {
  const property = fc.property(key, key, (user, name) => {
    const path = parseResourcePath(schema, userKeyPath(user, name));
    assert.deepEqual([path[2].keys[0].value, path[3].keys[0].value], [user, name]);
    assert.equal(formatResourcePath(path), userKeyPath(user, name));
  });
  fc.assert(property, runs);
});

test('the command line takes a path with any prefix, and as errors print it', () => {
  const quotable = key.filter((text) => !(text.includes("'") && text.includes('"')));
  const prefix = fc.constantFrom('', '/', '/restconf/data/', 'restconf/data/');
  const property = fc.property(quotable, quotable, prefix, (user, name, start) => {
    const text = userKeyPath(user, name);
    assert.equal(dataPath(start + text.slice(1)), text);
    assert.equal(dataPath(formatPath(parseResourcePath(schema, text))), text);
  });
  fc.assert(property, runs);
});

test('a jumbled path is read or refused, and never crashes', () => {
  const pieces = jumble('/', '/authentication', '/user', '=', ',', '%', '%00', '%ff', ':', '/contact', '/__proto__');
  fc.assert(
    fc.property(pieces, (parts) =>
      succeedsOrExplains(() => parseResourcePath(schema, `/ietf-system:system${parts.join('')}`)),
    ),
    runs,
  );
});

/** A random `fields` item below a node, with the paths that it selects. */
function item(parent) {
  const children = parent.slots.filter(({ kind }) => !['input', 'output', 'notification'].includes(kind));
  return fc.constantFrom(...children).chain((child) => {
    const whole = fc.constant({ text: child.member, paths: [`${child.member}/`] });
    if (!child.slots?.length) return whole;
    const under = (open, close) => (inner) => ({
      text: `${child.member}${open}${inner.text}${close}`,
      paths: inner.paths.map((path) => `${child.member}/${path}`),
    });
    return fc.oneof(whole, item(child).map(under('/', '')), items(child).map(under('(', ')')));
  });
}

function items(parent) {
  return fc
    .array(item(parent), { minLength: 1, maxLength: 3 })
    .map((all) => ({ text: all.map(({ text }) => text).join(';'), paths: all.flatMap(({ paths }) => paths) }));
}

test('fields selects the union of its items', () => {
  const pathsOf = (selection) =>
    selection === 'all'
      ? ['']
      : [...selection].flatMap(([{ member }, below]) => pathsOf(below).map((path) => `${member}/${path}`));
  const property = fc.property(items(system), ({ text, paths }) => {
    const outermost = paths.filter((path) => !paths.some((other) => other !== path && path.startsWith(other)));
    assert.deepEqual(new Set(pathsOf(parseFields(schema, system, text))), new Set(outermost));
  });
  fc.assert(property, runs);
});

test('jumbled fields are read or refused, and never crash', () => {
  const pieces = jumble('authentication', 'user', 'name', 'contact', '/', ';', '(', ')');
  fc.assert(
    fc.property(pieces, (parts) => succeedsOrExplains(() => parseFields(schema, system, parts.join('')))),
    runs,
  );
  for (const text of ['', 'contact;', 'contact)', 'authentication()', 'authentication/', '('.repeat(10_000)])
    assert.throws(() => parseFields(schema, system, text), DataError, text);
});
