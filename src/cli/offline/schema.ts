import { type Command, Option } from 'commander';
import { modelOptions } from '../../conformance/check/model.js';
import { toJsonSchema } from '../../conformance/convert/json-schema.js';
import { compileModel, type ModelOptions, STANDARD_MODULES } from '../../model/standard.js';
import { printable } from '../../text/wording.js';
import { drawModule } from '../../yang/diagram.js';
import { formatFault, SchemaError, type SchemaFault } from '../../yang/errors.js';
import type { Schema } from '../../yang/schema.js';
import { collect } from '../shared/input.js';
import { addDeviceOptions, choiceFrom, type ModelFlags, withUsageStatus } from '../shared/model-options.js';
import { Exit, type ExitStatus, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { addLoginOptions, type LoginFlags } from './login-options.js';

type Options = Pick<ModelFlags, 'yangDir' | 'yangLibrary' | 'lenient'>;

export function register(program: Command): void {
  const group = program
    .command('schema')
    .description('fetch YANG modules, check them, draw them, or turn them into a JSON Schema');
  const command = (name: string, description: string, ...examples: string[]): Command =>
    addDeviceOptions(group.command(name))
      .description(description)
      .argument('[MODULE...]', 'a name, name@revision or .yang file (default: the standard modules)')
      .option('--yang-dir <DIR>', 'look for modules in and below here, before the bundled ones (repeatable)', collect)
      .addHelpText(
        'after',
        `\nExamples:\n${examples.map((line) => `  tacacs-agent schema ${name} ${line}`).join('\n')}`,
      );

  command(
    'check',
    'check modules against RFC 7950, and report every fault with its file and line',
    'acme-tacacs.yang',
    '--yang-dir published --separately vendor/*.yang',
  )
    .option('--separately', 'check each module by itself, not all as one set')
    .option('--strict', 'give exit status 1 for a warning too')
    .action(check);
  command('tree', 'print tree diagrams (RFC 8340)', 'ietf-system-tacacs-plus', '--groupings ietf-tls-client')
    .option('--groupings', 'draw the groupings too')
    .action(async (modules: string[], options: Options & { groupings?: boolean }) => {
      const schema = await compile(modules, options);
      const diagrams = schema.requested.map((module) => drawModule(schema, module, options));
      print(diagrams.join('\n').split('\n').map(printable).join('\n'));
    });
  command(
    'json-schema',
    'print a JSON Schema for RFC 7951 documents, for editors',
    '> tacacs.schema.json',
    '--type data ietf-interfaces iana-if-type',
  )
    .addOption(new Option('--type <TYPE>', 'with state data or without').choices(['config', 'data']).default('config'))
    .action(async (modules: string[], options: Options & { type: 'config' | 'data' }) => {
      print(`${JSON.stringify(toJsonSchema(await compile(modules, options), options.type), null, 2)}\n`);
    });
  const fetch = group
    .command('fetch')
    .description("save a NETCONF server's modules and its YANG library")
    .argument('<DIR>', 'where to save them')
    .requiredOption('--server <user@host[:port]>', 'the NETCONF server (port 830 by default)');
  addLoginOptions(fetch)
    .addHelpText(
      'after',
      '\nExamples:\n  tacacs-agent schema fetch --server admin@192.0.2.1 --identity ~/.ssh/id_ed25519 router',
    )
    .action((directory: string, flags: LoginFlags & { server: string }) =>
      withUsageStatus(async () => (await import('./schema-fetch.js')).fetchSchema(directory, flags)),
    );
}

async function compile(modules: readonly string[], options: Options, more?: ModelOptions): Promise<Schema> {
  try {
    const choice = await choiceFrom('data', { ...options, module: modules.length > 0 ? modules : undefined });
    return compileModel({ ...modelOptions(choice), ...more });
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    throw new Failure(error.faults.some(({ position }) => position) ? Exit.refused : Exit.usage, error.message);
  }
}

async function check(modules: string[], options: Options & { separately?: boolean; strict?: boolean }): Promise<void> {
  if (options.separately && options.yangLibrary !== undefined)
    throw new Failure(Exit.usage, 'the modules of a YANG library are one set: drop --separately');
  let worst: ExitStatus = Exit.done;
  const given = modules.length > 0 || options.yangLibrary !== undefined ? modules : STANDARD_MODULES;
  const printLine = (line: string): void => print(`${printable(line)}\n`);
  const warnings = new Set<string>();
  const onWarning = (fault: SchemaFault): void => {
    const line = `warning: ${formatFault(fault)}`;
    if (warnings.size < warnings.add(line).size) remark(line);
  };
  const sets = options.separately ? given.map((module) => [module]) : [given];
  for (const set of sets) {
    // One set holds one revision of a module, so each older one is a set of its own, which this loop reaches too.
    const superseded: string[] = [];
    const onSuperseded = (request: string): void => {
      superseded.push(request);
      sets.push([request]);
    };
    const isFirst = set === sets[0];
    try {
      const onUnchecked = options.lenient ? onWarning : undefined;
      await compile(set, isFirst ? options : { ...options, yangLibrary: undefined }, {
        checkBundled: true,
        onWarning,
        onUnchecked,
        onSuperseded,
      });
      const checked = [...(isFirst && options.yangLibrary ? [options.yangLibrary] : []), ...set];
      for (const module of checked)
        if (!superseded.includes(module)) printLine(`${module}: ${options.lenient ? 'usable' : 'valid'}`);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      for (const line of error.message.split('\n'))
        error.status === Exit.refused ? printLine(line) : remark(`error: ${line}`);
      if ((options.separately || !isFirst) && error.status === Exit.refused) printLine(`${set[0]}: invalid`);
      if (error.status > worst) worst = error.status;
    }
  }
  process.exitCode = Math.max(worst, options.strict && warnings.size > 0 ? Exit.refused : Exit.done);
}
