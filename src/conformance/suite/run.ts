import type { Schema } from '../../yang/schema.js';
import { type ConstraintCoverage, Coverage } from './coverage.js';
import { checkCase, judge, type Outcome, reportedErrors, type Strictness } from './judge.js';
import type { Case, Suite } from './manifest.js';

/** Something other than our own validator to put the cases to. */
export interface Target {
  readonly description: string;
  run(testCase: Case, strictness: Strictness): Promise<Outcome>;
}

export interface Result extends Outcome {
  readonly testCase: Case;
  readonly seconds: number;
}

export interface Report {
  readonly suite: string;
  readonly target: string;
  readonly results: readonly Result[];
  /** Of the suite, as our validator sees its cases, whatever the target. */
  readonly coverage: readonly ConstraintCoverage[];
}

export interface RunOptions {
  readonly target?: Target | undefined;
  readonly strictness: Strictness;
  onResult(result: Result, done: number): void;
}

export async function runSuite(
  schema: Schema,
  suite: Suite,
  { target, strictness, onResult }: RunOptions,
): Promise<Report> {
  const coverage = new Coverage(schema, suite);
  const results: Result[] = [];
  for (const testCase of suite.cases) {
    const start = performance.now();
    const verdict = checkCase(schema, testCase);
    const own = judge(testCase, reportedErrors(verdict), strictness);
    if (own.status === 'passed') coverage.record(testCase, verdict);
    const outcome = target ? await target.run(testCase, strictness) : own;
    const result = { ...outcome, testCase, seconds: (performance.now() - start) / 1000 };
    onResult(result, results.push(result));
  }
  return { suite: suite.name, target: target?.description ?? 'offline', results, coverage: coverage.constraints() };
}
