// Mutated instances get the same verdict and canonical output from the engine as from libyang.
// YANGLINT names another yanglint; DIFFERENTIAL_CASES and DIFFERENTIAL_SEED give other cases.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { compileModel } from '../../dist/model/standard.js';
import { needs } from '../support/peers.js';
import { askEngine, askYanglint, normalise } from './judges.js';
import { KNOWN_DIFFERENCES } from './known-differences.js';
import { makeCases } from './mutate.js';
import { SETS } from './seeds.js';

const { YANGLINT, DIFFERENTIAL_CASES = 4000, DIFFERENTIAL_SEED = 1 } = process.env;

function compare(set, schema, cases, ours) {
  const theirs = askYanglint(YANGLINT ?? 'yanglint', set, cases);
  const shape = ({ output, crashed }) => crashed ?? (output && normalise(output, schema.root));
  return cases.flatMap((instance, index) => {
    const shapes = [shape(ours[index]), shape(theirs[index])];
    return isDeepStrictEqual(...shapes) ? [] : { ...instance, shapes, ours: ours[index], theirs: theirs[index] };
  });
}

for (const [name, set] of Object.entries(SETS)) {
  test(`the engine and yanglint agree on mutants of ${name}`, YANGLINT ? {} : needs('yanglint'), (t) => {
    const schema = compileModel(set);
    const cases = makeCases(set.seeds, schema, DIFFERENTIAL_CASES / 2, Number(DIFFERENTIAL_SEED));
    const ours = cases.map((instance) => askEngine(schema, instance));
    assert.deepEqual(
      ours.filter(({ error }, index) => error && cases[index].isSeed),
      [],
    );
    const valid = cases.flatMap((instance, index) => (ours[index].xml ? { ...instance, answer: ours[index] } : []));
    assert.ok(valid.length > cases.length / 10 && valid.length < cases.length * 0.9, 'both verdicts are common');

    // The XML that we write must mean to yanglint what the JSON that we write does.
    const rewritten = valid.map(({ answer, ...instance }) => ({
      ...instance,
      format: 'xml',
      text: answer.xml,
      isRewritten: true,
    }));
    const rounds = {
      cases: compare(set, schema, cases, ours),
      'cases as we write them': compare(
        set,
        schema,
        rewritten,
        valid.map(({ answer }) => answer),
      ),
    };
    const explain = (difference) => KNOWN_DIFFERENCES.find(({ covers }) => covers(difference))?.name;
    t.diagnostic(`${cases.length} cases, ${valid.length} valid and not empty`);
    for (const [round, differences] of Object.entries(rounds)) {
      const reasons = differences.map(explain);
      for (const reason of new Set(reasons))
        t.diagnostic(`${reasons.filter((one) => one === reason).length} ${round} differ: ${reason}`);
    }
    const unexplained = Object.values(rounds)
      .flat()
      .filter((difference) => !explain(difference));
    const shown = unexplained.map(({ type, text, ours, theirs }) =>
      JSON.stringify({ type, text, ours: ours.error ?? ours.output, theirs }),
    );
    assert.equal(shown.length, 0, shown.slice(0, 500).join('\n'));
  });
}
