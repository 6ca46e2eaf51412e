import { type Command, Option } from 'commander';
import type { Finding } from '../../conformance/check/findings.js';
import type { Kind } from '../../conformance/check/kinds.js';
import { isMessageKind } from '../../conformance/check/kinds.js';
import { modelFor, STANDARD_DATA_MODULES } from '../../conformance/check/model.js';
import { UsageError } from '../../conformance/check/usage-error.js';
import { convert, type Format } from '../../conformance/convert/convert.js';
import { formatOf } from '../../conformance/convert/import/read.js';
import { migrate } from '../../conformance/convert/migrate.js';
import { SUBSCRIPTION_MODULES } from '../../model/standard.js';
import { count, formatFinding, paintFor } from '../shared/findings.js';
import { inputName, readInput } from '../shared/input.js';
import { addModelOptions, type ModelFlags, schemaFrom, withUsageStatus } from '../shared/model-options.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { fragmentPath } from './fragment-path.js';

interface ConvertFlags extends ModelFlags {
  readonly to: Format;
  readonly type?: Kind;
  readonly bare?: boolean;
  readonly path?: string;
}

const CONVERT_HELP = `
Entries keep their order; state data, metadata and the attributes of an edit are kept. What the other
encoding cannot hold is refused. Constraints are not checked, so a part of a configuration converts too.
The output holds the secrets that the input holds.

Examples:
  tacacs-agent convert --to json config.xml > config.json
  tacacs-agent convert --to xml --type rpc request.json
  tacacs-agent convert --to xml --yang-dir models --module acme-router router.json`;

const MIGRATE_HELP = `
The result goes to standard output in the format and layout of the input, and the changes to standard error.
Exit status 1 means that something is left for you to settle; the result is still written.

Examples:
  tacacs-agent migrate old.json > new.json
  tacacs-agent migrate old.xml | tacacs-agent validate -`;

export function register(program: Command): void {
  const command = program
    .command('convert')
    .summary('convert an instance between XML and JSON')
    .description('Converts an instance between XML and JSON (RFC 7951), losing nothing.')
    .argument('<file>', 'the instance; "-" is standard input')
    .addOption(new Option('--to <format>', 'the encoding to write').choices(['json', 'xml']).makeOptionMandatory())
    .addOption(
      new Option('--type <type>', 'what the file holds (default: data, or edit if it has edit attributes)').choices([
        'config',
        'data',
        'edit',
        'rpc',
        'notification',
      ]),
    )
    .option('--path <path>', 'the place of a fragment: its top node, or the parent of that')
    .option('--bare', 'leave out the header of an instance data set and the time of a notification');
  addModelOptions(command)
    .addHelpText('after', CONVERT_HELP)
    .action((file: string, flags: ConvertFlags) => withUsageStatus(() => runConvert(file, flags)));
  program
    .command('migrate')
    .summary('turn an RFC 9105 configuration into RFC 9950')
    .description('Turns an RFC 9105 configuration into RFC 9950, and reports what it changed or cannot settle.')
    .argument('<file>', 'the configuration, in XML or JSON; "-" is standard input')
    .addHelpText('after', MIGRATE_HELP)
    .action(runMigrate);
}

async function runConvert(file: string, flags: ConvertFlags): Promise<void> {
  const instance = { name: inputName(file), content: await readInput(file) };
  const { to, type: kind, bare } = flags;
  const standard =
    flags.yangLibrary === undefined ? [...STANDARD_DATA_MODULES, ...SUBSCRIPTION_MODULES, 'tacacs-agent'] : undefined;
  const schema = await schemaFrom('data', { module: standard, ...flags });
  const path = flags.path === undefined ? undefined : fragmentPath(schema, flags.path);
  if (path && kind && isMessageKind(kind)) throw new UsageError(`--path is for data, not for --type ${kind}`);
  const { text, errors, notes } = convert(schema, instance, { to, kind, bare, path });
  finish(text, notes, errors);
}

async function runMigrate(file: string): Promise<void> {
  const name = inputName(file);
  const content = await readInput(file);
  const foreign = formatOf(content.toString('latin1').replaceAll('\0', ''));
  if (foreign && !content.includes('ietf-system'))
    throw new Failure(Exit.refused, `${name} looks like ${foreign}, not RFC 9105; use "tacacs-agent import"`);
  const { text, changes, notes, unsettled } = migrate(modelFor('data', {}), { name, content });
  for (const change of changes) remark(`changed: ${change}`);
  finish(text, notes, unsettled);
  if (text === undefined) return;
  const outcome = unsettled.length > 0 ? `${count(unsettled.length, 'fault')} left to settle` : 'valid under RFC 9950';
  remark(`${name}: ${count(changes.length, 'change')}, ${outcome}`);
}

function finish(text: string | undefined, notes: readonly string[], errors: readonly Finding[]): void {
  if (errors.length > 0) process.exitCode = Exit.refused;
  for (const note of notes) remark(`note: ${note}`);
  const paint = paintFor('stderr');
  for (const finding of errors) process.stderr.write(formatFinding(finding, 'error', paint));
  if (text !== undefined) print(text);
}
