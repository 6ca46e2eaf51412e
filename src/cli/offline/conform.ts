import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { UsageError } from '../../conformance/check/instance.js';
import { modelFor } from '../../conformance/check/model.js';
import { STRICTNESS, type Strictness } from '../../conformance/suite/judge.js';
import type { Suite } from '../../conformance/suite/manifest.js';
import { jsonReport, junitReport, textReport, totals } from '../../conformance/suite/report.js';
import { type Report, type Result, runSuite, type Target } from '../../conformance/suite/run.js';
import { packagePath } from '../../model/package.js';
import { alternatives, printable } from '../../text/wording.js';
import { paintFor } from '../shared/findings.js';
import { inputName, readInput } from '../shared/input.js';
import { addModelOptions, type ModelFlags, withUsageStatus } from '../shared/model-options.js';
import { Exit, remark } from '../shared/outcome.js';
import type { ServerFlags } from './conform-server.js';

interface Flags extends ModelFlags, ServerFlags {
  readonly output: 'text' | 'json' | 'junit';
  readonly expect: Strictness;
  readonly coverage?: boolean;
  readonly only?: string;
}

const SUITES_DIR = packagePath('suites');
const MANIFEST = 'suite.json';
const SERVER_FLAGS = ['identity', 'passwordFile', 'knownHosts', 'hostKey', 'method', 'timeout'] as const;
const LOG_EVERY_MS = 5000;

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
  addModelOptions(command)
    .option('--server <user@host[:port]>', 'put the cases to this NETCONF server (port 830 by default)')
    .option('--identity <file>', 'the SSH private key to log in with')
    .option('--password-file <file>', 'holds the password, or the passphrase of the key; "-" is standard input')
    .option('--known-hosts <file>', 'the host keys to trust (default: ~/.ssh/known_hosts)')
    .addOption(
      new Option('--host-key <fingerprint>', 'trust only the host key with this SHA256 fingerprint').conflicts(
        'knownHosts',
      ),
    )
    .addOption(
      new Option('--method <method>', 'how to ask (default: the first that the server offers)').choices([
        'candidate',
        'test-only',
        'inline',
      ]),
    )
    .option('--timeout <seconds>', 'how long to wait for each reply (default: 30)')
    .addHelpText('after', HELP)
    .action((suite: string, flags: Flags) => withUsageStatus(() => run(suite, flags)));
}

async function run(name: string, flags: Flags): Promise<void> {
  if (flags.server === undefined && SERVER_FLAGS.some((flag) => flags[flag] !== undefined))
    throw new UsageError('the options for reaching a server need --server');
  const suite = await loadSuite(name, flags);
  const schema = modelFor(suite.cases.every(({ kind }) => kind === 'config') ? 'config' : 'data', suite.model);
  const runOn = async (target?: Target): Promise<Report> => {
    const progress = new Progress(suite.cases.length);
    try {
      return await runSuite(schema, suite, { target, strictness: flags.expect, onResult: progress.show });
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
  if (flags.output === 'text') process.stdout.write(coloured(textReport(report, flags.coverage ?? false)));
  else process.stdout.write(flags.output === 'json' ? jsonReport(report) : await junitReport(report));
}

async function loadSuite(name: string, { only = '', module, yangDir = [], features }: Flags): Promise<Suite> {
  const file = findManifest(name);
  const { readSuite } = await import('../../conformance/suite/manifest.js');
  const suite = await readSuite({ name: inputName(file), content: await readInput(file) }, readInput);
  const cases = suite.cases.filter((testCase) => testCase.name.includes(only));
  if (cases.length === 0) throw new UsageError(`no case has "${only}" in its name`);
  const model = {
    modules: module ?? suite.model.modules,
    directories: [...yangDir, ...(suite.model.directories ?? [])],
    features: { ...suite.model.features, ...features },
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
  const paint = paintFor(process.stdout);
  return text.replace(/^(FAIL|LACKING|SKIP)\b/gm, (word) => paint(word === 'SKIP' ? 'yellow' : 'red', word));
}

/** One line that is rewritten on a terminal; in a log, a line now and then. */
class Progress {
  #failed = 0;
  #lastLogged = Date.now();

  constructor(private readonly total: number) {}

  readonly show = ({ status, testCase }: Result, done: number): void => {
    if (status === 'failed') this.#failed++;
    const line = `${done}/${this.total}, ${this.#failed} failed`;
    const { stderr } = process;
    if (stderr.isTTY)
      stderr.write(`\r${printable(`${line}: ${testCase.name}`).slice(0, (stderr.columns || 80) - 1)}\u001b[K`);
    else if (done === this.total || Date.now() - this.#lastLogged >= LOG_EVERY_MS) {
      this.#lastLogged = Date.now();
      remark(line);
    }
  };

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\u001b[K');
  }
}
