import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import Ajv from 'ajv';
import { toJsonSchema } from '../../dist/conformance/convert/json-schema.js';
import { compileModel, STANDARD_MODULES } from '../../dist/model/standard.js';
import { makeCases } from '../differential/mutate.js';
import { SETS } from '../differential/seeds.js';
import { faultsIn } from '../support/data.js';
import { needs, sharedDir } from '../support/peers.js';

const compile = (schema, content) =>
  new Ajv({ strictTypes: false }).compile(JSON.parse(JSON.stringify(toJsonSchema(schema, content))));

/** What docs/yang.md says that JSON Schema cannot express. */
function isInexpressible({ details: { rule }, message }) {
  if (['must', 'when', 'unique', 'require-instance'].includes(rule?.keyword) || rule?.node.whens.length > 0)
    return true;
  if (/twice|attribute|metadata|instance-identifier|base64/.test(message)) return true;
  return /^(u?int64|decimal64|binary|union)$/.test(rule?.node.type?.base);
}

function check(schema, texts) {
  const accepts = compile(schema, 'config');
  const verdicts = texts.map((text) => ({ text, faults: faultsIn(schema, text), accepted: accepts(JSON.parse(text)) }));
  assert.ok(verdicts.some(({ accepted }) => accepted) && verdicts.some(({ accepted }) => !accepted));
  assert.deepEqual(verdicts.filter(({ faults, accepted }) => faults.length === 0 && !accepted).slice(0, 5), []);
  const missed = verdicts.flatMap(({ text, faults, accepted }) =>
    accepted && !text.includes('{}') ? faults.filter((fault) => !isInexpressible(fault)) : [],
  );
  assert.deepEqual([...new Set(missed.map(String))].slice(0, 5), []);
}

test('ajv accepts every valid shared JSON case, and refuses what JSON Schema can express', needs('shared'), () => {
  const cases = readFileSync(`${sharedDir}/conformance/cases.jsonl`, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const schema = compileModel({ modules: [...STANDARD_MODULES, `${sharedDir}/conformance/vrf-without-root.yang`] });
  check(
    schema,
    cases.flatMap(({ format, text }) => (format === 'json' ? text : [])),
  );
});

for (const [name, set] of Object.entries(SETS)) {
  test(`the same holds for mutants of ${name}`, () => {
    const schema = compileModel(set);
    const cases = makeCases(
      set.seeds.filter(({ type }) => type === 'config'),
      schema,
      2000,
      1,
    );
    check(
      schema,
      cases.flatMap(({ format, text }) => (format === 'json' ? text : [])),
    );
  });
}

test('state data is allowed only when asked for', () => {
  const set = SETS['the test modules'];
  const { instance } = set.seeds.find(({ type }) => type === 'data');
  assert.deepEqual(
    ['config', 'data'].map((content) => compile(compileModel(set), content)(instance)),
    [false, true],
  );
});
