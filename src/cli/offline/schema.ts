import { type Command, Option } from 'commander';
import { toJsonSchema } from '../../conformance/convert/json-schema.js';
import { compileModel, type ModelOptions, STANDARD_MODULES } from '../../model/standard.js';
import { printable } from '../../text/wording.js';
import { drawModule } from '../../yang/diagram.js';
import { formatFault, SchemaError } from '../../yang/errors.js';
import type { Schema } from '../../yang/schema.js';
import { collect } from '../shared/input.js';
import { Exit, type ExitStatus, Failure, remark } from '../shared/outcome.js';

interface Options {
  readonly yangDir?: string[];
}

export function register(program: Command): void {
  const group = program.command('schema').description('check YANG modules, draw them, or turn them into a JSON Schema');
  const command = (name: string, description: string, ...examples: string[]): Command =>
    group
      .command(name)
      .description(description)
      .argument('[MODULE...]', 'a name, name@revision or .yang file (default: the standard modules)')
      .option('--yang-dir <DIR>', 'look for modules here before the bundled ones (repeatable)', collect)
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
    .action(check);
  command('tree', 'print tree diagrams (RFC 8340)', 'ietf-system-tacacs-plus', '--groupings ietf-tls-client')
    .option('--groupings', 'draw the groupings too')
    .action((modules: string[], options: Options & { groupings?: boolean }) => {
      const schema = compile(modules, options);
      const diagrams = schema.requested.map((module) => drawModule(schema, module, options));
      process.stdout.write(diagrams.join('\n').split('\n').map(printable).join('\n'));
    });
  command(
    'json-schema',
    'print a JSON Schema for RFC 7951 documents, for editors',
    '> tacacs.schema.json',
    '--type data ietf-interfaces iana-if-type',
  )
    .addOption(new Option('--type <TYPE>', 'with state data or without').choices(['config', 'data']).default('config'))
    .action((modules: string[], options: Options & { type: 'config' | 'data' }) => {
      process.stdout.write(`${JSON.stringify(toJsonSchema(compile(modules, options), options.type), null, 2)}\n`);
    });
}

function compile(modules: readonly string[], { yangDir = [] }: Options, more?: ModelOptions): Schema {
  try {
    return compileModel({ ...more, modules: modules.length > 0 ? modules : STANDARD_MODULES, directories: yangDir });
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    throw new Failure(error.faults.some(({ position }) => position) ? Exit.refused : Exit.usage, error.message);
  }
}

function check(modules: string[], options: Options & { separately?: boolean }): void {
  let worst: ExitStatus = Exit.done;
  const given = modules.length > 0 ? modules : STANDARD_MODULES;
  const print = (line: string): boolean => process.stdout.write(`${printable(line)}\n`);
  for (const set of options.separately ? given.map((module) => [module]) : [given]) {
    try {
      compile(set, options, { checkBundled: true, onWarning: (fault) => remark(`warning: ${formatFault(fault)}`) });
      for (const module of set) print(`${module}: valid`);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      for (const line of error.message.split('\n'))
        error.status === Exit.refused ? print(line) : remark(`error: ${line}`);
      if (options.separately && error.status === Exit.refused) print(`${set[0]}: invalid`);
      if (error.status > worst) worst = error.status;
    }
  }
  process.exitCode = worst;
}
