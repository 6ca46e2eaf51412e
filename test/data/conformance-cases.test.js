import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { compileModel, STANDARD_MODULES } from '../../dist/model/standard.js';
import { faultsIn } from '../support/data.js';
import { needs, referenceYangDir, sharedDir } from '../support/peers.js';

for (const [label, directories] of [
  ['our', []],
  ['the published', [referenceYangDir]],
]) {
  test(`every shared case gets its recorded verdict with ${label} modules`, needs('shared'), () => {
    const schema = compileModel({
      directories,
      modules: [...STANDARD_MODULES, `${sharedDir}/conformance/vrf-without-root.yang`],
    });
    const cases = readFileSync(`${sharedDir}/conformance/cases.jsonl`, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const wrong = cases
      .map(({ name, text, valid }) => ({ name, text, valid, faults: faultsIn(schema, text).map(String) }))
      .filter(({ valid, faults }) => valid !== (faults.length === 0));
    assert.deepEqual(wrong, []);
    assert.equal(cases.length, 452);
  });
}
