import fc from 'fast-check';

/** Checks a property on seeded inputs. PROPERTY_RUNS and PROPERTY_SEED give a longer or another search. */
export function holds(arbitraries, predicate, runs = 300) {
  const { PROPERTY_RUNS = runs, PROPERTY_SEED = 1 } = process.env;
  fc.assert(fc.property(...arbitraries, predicate), { seed: Number(PROPERTY_SEED), numRuns: Number(PROPERTY_RUNS) });
}

/** The text with a few of `pieces` put in, or a few characters cut out. */
export function damaged(text, pieces) {
  const change = fc.tuple(fc.noBias(fc.nat(text.length)), fc.nat(3), fc.constantFrom('', ...pieces));
  return fc
    .array(change, { minLength: 1, maxLength: 3 })
    .map((changes) =>
      changes.reduce((result, [at, cut, piece]) => result.slice(0, at) + piece + result.slice(at + cut), text),
    );
}

/** What `work` throws, if anything. */
export function thrownBy(work) {
  try {
    work();
    return undefined;
  } catch (error) {
    return error;
  }
}
