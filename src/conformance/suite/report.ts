import { formatPosition } from '../../text/source.js';
import { printable } from '../../text/wording.js';
import { type ConstraintCoverage, isCovered } from './coverage.js';
import type { Outcome, ReportedError } from './judge.js';
import type { Report, Result } from './run.js';

const MOST_ERRORS_SHOWN = 5;

export function totals({ results }: Report): Record<Outcome['status'], number> {
  const counts = { passed: 0, failed: 0, skipped: 0 };
  for (const { status } of results) counts[status]++;
  return counts;
}

function describeError({ tag, appTag, path, message }: ReportedError): string {
  return printable(
    `got ${tag}${appTag ? ` (${appTag})` : ''}${path ? ` at ${path}` : ''}${message ? `: ${message}` : ''}`,
  );
}

/** With `inFull`, every constraint is listed, and not only counted. */
export function textReport(report: Report, inFull: boolean): string {
  const { suite, target, results, coverage } = report;
  const { passed, failed, skipped } = totals(report);
  const covered = coverage.filter(isCovered);
  const exempt = covered.filter(({ failing }) => failing.length === 0).length;
  const lines = [
    ...results.flatMap(resultLines),
    ...(inFull ? coverage.map(constraintLine) : []),
    `${suite}, ${target}: ${passed} passed, ${failed} failed, ${skipped} skipped`,
    `constraints: ${covered.length - exempt} of ${coverage.length} have a passing and a failing case` +
      (exempt > 0 ? `, and ${exempt} more cannot be broken` : '') +
      (inFull ? '' : ' (--coverage lists them)'),
  ];
  return `${lines.map(printable).join('\n')}\n`;
}

function resultLines({ status, reason, errors, testCase: { name, position } }: Result): string[] {
  if (status === 'passed') return [];
  if (status === 'skipped') return [`SKIP ${name}: ${reason}`];
  const details = [reason, ...errors.slice(0, MOST_ERRORS_SHOWN).map(describeError)];
  return [`FAIL ${name} (${formatPosition(position)})`, ...details.map((line) => `     ${line}`)];
}

function constraintLine(constraint: ConstraintCoverage): string {
  const { path, rule, passing, failing, exempt } = constraint;
  const broken = failing.length === 0 && exempt ? `cannot be broken: ${exempt}` : `${failing.length} failing`;
  return `${isCovered(constraint) ? 'covered' : 'LACKING'} ${path}: ${rule} (${passing.length} passing, ${broken})`;
}

export function jsonReport(report: Report): string {
  const { suite, target, results, coverage } = report;
  const cases = results.map(({ testCase: { name, valid }, status, reason, errors }) => ({
    name,
    valid,
    status,
    reason,
    errors,
  }));
  const constraints = coverage.map((constraint) => ({ ...constraint, covered: isCovered(constraint) }));
  return `${printable(JSON.stringify({ suite, target, ...totals(report), cases, constraints }))}\n`;
}

export async function junitReport(report: Report): Promise<string> {
  const { Builder } = await import('xml2js');
  const { failed, skipped } = totals(report);
  const name = printable(report.suite);
  const time = report.results.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3);
  const testcase = report.results.map(({ testCase, status, reason = '', errors, seconds }) => {
    const $ = { message: printable(reason) };
    return {
      $: { name: printable(testCase.name), classname: name, time: seconds.toFixed(3) },
      ...(status === 'failed' && { failure: { $, _: errors.map(describeError).join('\n') } }),
      ...(status === 'skipped' && { skipped: { $ } }),
    };
  });
  const property = [
    ['target', printable(report.target)],
    ['constraints', report.coverage.length],
    ['constraints-covered', report.coverage.filter(isCovered).length],
  ].map(([key, value]) => ({ $: { name: key, value } }));
  const $ = { name, tests: testcase.length, failures: failed, errors: 0, skipped, time };
  return `${new Builder().buildObject({ testsuites: { testsuite: { $, properties: { property }, testcase } } })}\n`;
}
