import { type Command, Option } from 'commander';
import { type CheckOptions, check, type Verdict } from '../../conformance/check/check.js';
import { findingToJson } from '../../conformance/check/findings.js';
import type { InstanceFile } from '../../conformance/check/instance.js';
import { isMessageKind, KINDS, type Kind } from '../../conformance/check/kinds.js';
import { operationAt } from '../../conformance/check/messages.js';
import { UsageError } from '../../conformance/check/usage-error.js';
import type { Interior } from '../../data/tree.js';
import { decodeText } from '../../text/decode.js';
import { printable } from '../../text/wording.js';
import type { Schema } from '../../yang/schema.js';
import { count, formatFinding, paintFor } from '../shared/findings.js';
import { inputName, readInput } from '../shared/input.js';
import { addModelOptions, type ModelFlags, schemaFrom, withUsageStatus } from '../shared/model-options.js';
import { Exit, type ExitStatus, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { fragmentPath } from './fragment-path.js';

interface Flags extends ModelFlags {
  readonly type: Kind;
  readonly output: 'text' | 'json';
  readonly agent?: boolean;
  readonly merge?: boolean;
  readonly operation?: string;
  readonly datastore?: string;
  readonly path?: string;
}

const HELP = `
Types:
  config        a whole configuration
  data          configuration and state; modules that the file has nothing of owe no state
  get           a reply to get, which may be filtered: names and values are checked, constraints are not
  get-config    the same, without state
  edit          the payload of edit-config, with its attributes
  rpc, reply    the input or the output of an rpc or action
  notification  a notification

Examples:
  tacacs-agent validate config.json other.xml
  tacacs-agent validate --agent config.json
  tacacs-agent validate --merge keystore.xml servers.json
  tacacs-agent validate --type get reply.xml
  tacacs-agent validate --features ietf-system-tacacs-plus: config.json
  tacacs-agent validate --yang-dir models --module acme-router --output json router.xml
  tacacs-agent validate --lenient --yang-library router/yang-library.xml running.xml
  tacacs-agent validate --path /ietf-system:system/ietf-system-tacacs-plus:tacacs-plus servers.json
  tacacs-agent validate --type reply --operation /ietf-netconf-monitoring:get-schema reply.xml

Exit status: 0 all valid, 1 a file is invalid or malformed, 2 a file or a module cannot be read.`;

export function register(program: Command): void {
  const command = program
    .command('validate')
    .summary('check instance files against YANG modules')
    .description('Checks XML or JSON instances against YANG modules, and explains every fault. Needs no agent.')
    .argument('<file...>', 'the files to check; "-" is standard input')
    .addOption(new Option('--type <type>', 'what the files hold').choices(KINDS).default('config'));
  addModelOptions(command)
    .addOption(
      new Option('--agent', 'ask whether this agent would commit it, and warn of what is unwise').conflicts([
        'module',
        'features',
        'yangLibrary',
        'lenient',
        'path',
      ]),
    )
    .option('--merge', 'check the files as one datastore, each laid over those before it')
    .option('--operation <path>', 'the rpc or action that a NETCONF reply or a RESTCONF body belongs to')
    .option('--path <path>', 'the place of a fragment: its top node, or the parent of that')
    .option('--datastore <file>', 'the data that a fragment, an operation or a notification refers to')
    .addOption(
      new Option('--output <format>', 'json is one line for each file').choices(['text', 'json']).default('text'),
    )
    .addHelpText('after', HELP)
    .action((files: string[], flags: Flags) => withUsageStatus(() => run(files, flags)));
}

async function run(files: readonly string[], flags: Flags): Promise<void> {
  const kind = flags.type;
  if ([...files, flags.datastore, flags.yangLibrary].filter((file) => file === '-').length > 1)
    throw new UsageError('standard input can be read only once');
  if (flags.merge && isMessageKind(kind)) throw new UsageError(`--merge is for data, not for --type ${kind}`);
  if (flags.path !== undefined && isMessageKind(kind))
    throw new UsageError(`--path is for data, not for --type ${kind}`);
  if (flags.datastore !== undefined && flags.path === undefined && !isMessageKind(kind))
    throw new UsageError('--datastore is for --path and the types rpc, reply and notification; for data, use --merge');
  const agent = flags.agent ? (await import('../../conformance/check/agent.js')).agentView(flags.yangDir) : undefined;
  const schema = agent?.schema ?? (await schemaFrom(kind, flags));
  const options: CheckOptions = {
    kind,
    reviewer: kind === 'config' || kind === 'data' ? agent : undefined,
    operation: flags.operation === undefined ? undefined : operationAt(schema, flags.operation, kind),
    path: flags.path === undefined ? undefined : fragmentPath(schema, flags.path),
    datastore: flags.datastore === undefined ? undefined : await readDatastore(schema, flags.datastore),
  };
  for (const group of flags.merge ? [files] : files.map((file) => [file])) {
    const status = await checkGroup(schema, group, options, flags.output);
    if (status > Number(process.exitCode ?? 0)) process.exitCode = status;
  }
}

/** Decoded at once, so that the bytes of a large file are not held beside its text. */
async function readFile(file: string): Promise<InstanceFile> {
  const [name, bytes] = [inputName(file), await readInput(file)];
  try {
    return { name, content: decodeText(bytes, name) };
  } catch {
    // The check reports this like any other fault of the file.
    return { name, content: bytes };
  }
}

async function readDatastore(schema: Schema, file: string): Promise<Interior> {
  const { tree, errors } = check(schema, [await readFile(file)], { kind: 'get' });
  if (tree && errors.length === 0) return tree;
  for (const finding of errors) process.stderr.write(formatFinding(finding, 'error', paintFor('stderr')));
  throw new UsageError(`the datastore in ${inputName(file)} cannot be read`);
}

async function checkGroup(
  schema: Schema,
  group: readonly string[],
  options: CheckOptions,
  output: Flags['output'],
): Promise<ExitStatus> {
  const file = group.join(' + ');
  try {
    const verdict = check(schema, await Promise.all(group.map(readFile)), options);
    const valid = verdict.errors.length === 0;
    if (output === 'text') printText(group.map(inputName).join(' + '), verdict);
    else {
      const warnings = options.reviewer && verdict.warnings.map(findingToJson);
      printJson({ file, valid, errors: verdict.errors.map(findingToJson), warnings });
    }
    return valid ? Exit.done : Exit.refused;
  } catch (error) {
    if (!(error instanceof Failure || error instanceof UsageError)) throw error;
    const { message } = error;
    remark(`error: ${message}`);
    if (output === 'json')
      printJson({ file, valid: false, errors: [{ tag: 'operation-failed', path: '/', message, line: 0, column: 0 }] });
    return Exit.usage;
  }
}

function printJson(line: object): void {
  print(`${printable(JSON.stringify(line))}\n`);
}

function printText(name: string, { errors, warnings }: Verdict): void {
  const paint = paintFor('stdout');
  const summary = [
    errors.length > 0 ? `${paint('red', 'invalid')}, ${count(errors.length, 'error')}` : paint('green', 'valid'),
    ...(warnings.length > 0 ? [count(warnings.length, 'warning')] : []),
  ];
  print(
    [
      ...errors.map((finding) => formatFinding(finding, 'error', paint)),
      ...warnings.map((finding) => formatFinding(finding, 'warning', paint)),
      `${printable(name)}: ${summary.join(', ')}\n`,
    ].join(''),
  );
}
