import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { modelFor } from '../../conformance/check/model.js';
import { UsageError } from '../../conformance/check/usage-error.js';
import type { Method } from '../../conformance/live/live.js';
import { STRICTNESS, type Strictness } from '../../conformance/suite/judge.js';
import type { Suite } from '../../conformance/suite/manifest.js';
import { jsonReport, junitReport, textReport, totals } from '../../conformance/suite/report.js';
import { type Report, type Result, runSuite, type Target } from '../../conformance/suite/run.js';
import { packagePath } from '../../model/package.js';
import { alternatives } from '../../text/wording.js';
import { paintFor } from '../shared/findings.js';
import { inputName, readInput } from '../shared/input.js';
import { addModelOptions, choiceFrom, type ModelFlags, withUsageStatus } from '../shared/model-options.js';
import { Exit, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { addLoginOptions, type LoginFlags } from './login-options.js';
import { Progress } from './progress.js';

interface Flags extends ModelFlags, LoginFlags {
  readonly server?: string;
  readonly method?: Method;
  readonly output: 'text' | 'json' | 'junit';
  readonly expect: Strictness;
  readonly coverage?: boolean;
  readonly only?: string;
}

const SUITES_DIR = packagePath('suites');
const MANIFEST = 'suite.json';
const SERVER_FLAGS = ['identity', 'passwordFile', 'knownHosts', 'hostKey', 'method', 'timeout'] as const;

const HELP = `
A server's configuration is left as it was: nothing is committed. Its host key must be known. Without
--identity or --password-file, the password is asked for on the terminal.

Examples:
  tacacs-agent conform rfc9950 --coverage
  tacacs-agent conform tests/suite.json --output junit > report.xml
  tacacs-agent conform rfc9950 --server admin@192.0.2.1:830 --identity ~/.ssh/id_ed25519
  tacacs-agent conform rfc9950 --server admin@router --host-key SHA256:... --expect verdict

Exit status: 0 no case failed, 1 a case failed or the server refused, 2 the suite cannot be read, 3 no answer.`;

export function register(program: Command): void {
  const command = program
    .command('conform')
    .summary('run a conformance suite, offline or against a NETCONF server')
    .description('Runs instances with expected verdicts, offline or against a NETCONF server.')
    .argument('<suite>', `a manifest, a directory with ${MANIFEST}, or the bundled suite rfc9950`)
    .addOption(
      new Option('--output <format>', 'the form of the report').choices(['text', 'json', 'junit']).default('text'),
    )
    .addOption(new Option('--expect <level>', 'how much of a refusal must match').choices(STRICTNESS).default('path'))
    .option('--coverage', 'list each constraint with the number of cases that exercise it')
    .option('--only <text>', 'run only the cases whose name contains this');
  addModelOptions(command).option(
    '--server <user@host[:port]>',
    'put the cases to this NETCONF server (port 830 by default)',
  );
  addLoginOptions(command)
    .addOption(
      new Option('--method <method>', 'how to ask (default: the first that the server offers)').choices([
        'candidate',
        'test-only',
        'inline',
      ]),
    )

    .addHelpText('after', HELP)
    .action((suite: string, flags: Flags) => withUsageStatus(() => run(suite, flags)));
}

async function run(name: string, flags: Flags): Promise<void> {
  if (flags.server === undefined && SERVER_FLAGS.some((flag) => flags[flag] !== undefined))
    throw new UsageError('the options for reaching a server need --server');
  const suite = await loadSuite(name, flags);
  const schema = modelFor(suite.cases.every(({ kind }) => kind === 'config') ? 'config' : 'data', suite.model);
  const runOn = async (target?: Target): Promise<Report> => {
    const progress = new Progress();
    const total = suite.cases.length;
    let failures = 0;
    const onResult = ({ status, testCase }: Result, done: number): void => {
      if (status === 'failed') failures++;
      progress.show(`${done}/${total}, ${failures} failed`, testCase.name, done === total);
    };
    try {
      return await runSuite(schema, suite, { target, strictness: flags.expect, onResult });
    } finally {
      progress.clear();
    }
  };
  const report =
    flags.server === undefined
      ? await runOn()
      : await (await import('./conform-server.js')).onServer(flags.server, flags, { schema, suite }, runOn);
  const { passed, failed } = totals(report);
  if (failed > 0 || passed === 0) process.exitCode = Exit.refused;
  if (failed + passed === 0) remark('error: every case was skipped');
  if (flags.output === 'text') print(coloured(textReport(report, flags.coverage ?? false)));
  else print(flags.output === 'json' ? jsonReport(report) : await junitReport(report));
}

async function loadSuite(name: string, flags: Flags): Promise<Suite> {
  const { only = '' } = flags;
  const file = findManifest(name);
  const { readSuite } = await import('../../conformance/suite/manifest.js');
  const suite = await readSuite({ name: inputName(file), content: await readInput(file) }, readInput);
  const cases = suite.cases.filter((testCase) => testCase.name.includes(only));
  if (cases.length === 0) throw new UsageError(`no case has "${only}" in its name`);
  const given = await choiceFrom('config', flags);
  const model = {
    ...given,
    modules: given.modules ?? (given.listed ? undefined : suite.model.modules),
    directories: [...(given.directories ?? []), ...(suite.model.directories ?? [])],
    features: { ...suite.model.features, ...given.features },
  };
  return { ...suite, cases, model };
}

function findManifest(name: string): string {
  if (name === '-') return name;
  const bundled = readdirSync(SUITES_DIR);
  if (existsSync(name)) return statSync(name).isDirectory() ? join(name, MANIFEST) : name;
  if (bundled.includes(name)) return join(SUITES_DIR, name, MANIFEST);
  throw new UsageError(`${name} is neither a file nor a bundled suite (${alternatives(bundled)})`);
}

function coloured(text: string): string {
  const paint = paintFor('stdout');
  return text.replace(/^(FAIL|LACKING|SKIP)\b/gm, (word) => paint(word === 'SKIP' ? 'yellow' : 'red', word));
}
