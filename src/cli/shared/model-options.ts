import { dirname } from 'node:path';
import { type Command, InvalidArgumentError } from 'commander';
import type { Kind } from '../../conformance/check/kinds.js';
import { datastoreOf, type ModelChoice, modelFor } from '../../conformance/check/model.js';
import { UsageError } from '../../conformance/check/usage-error.js';
import { readListing } from '../../conformance/library/listing.js';
import { formatFault, SchemaError, type SchemaFault } from '../../yang/errors.js';
import type { FeatureSelection } from '../../yang/features.js';
import type { Schema } from '../../yang/schema.js';
import { collect, inputName, readInput } from './input.js';
import { Exit, Failure, remark } from './outcome.js';

export interface ModelFlags {
  readonly yangDir?: readonly string[];
  readonly module?: readonly string[];
  readonly features?: FeatureSelection;
  readonly yangLibrary?: string;
  readonly lenient?: boolean;
}

export function addModelOptions(command: Command): Command {
  return addDeviceOptions(command)
    .option('--yang-dir <dir>', 'look for modules in and below here, before the bundled ones (repeatable)', collect)
    .option('--module <name|file>', 'use this module instead of the standard set (repeatable)', collect)
    .option(
      '--features <module:a,b>',
      'switch on only these features of a module; "module:" for none (repeatable)',
      addFeatures,
    );
}

export function addDeviceOptions(command: Command): Command {
  return command
    .option(
      '--yang-library <file>',
      'use the modules, revisions, features and deviations of this YANG library or hello',
    )
    .option('--lenient', 'warn of faults in the modules, and check what they leave to check');
}

function addFeatures(text: string, earlier: FeatureSelection = {}): FeatureSelection {
  const [, module, list] = /^([\w.-]+):([\w.,\s-]*)$/.exec(text) ?? [];
  if (module === undefined || list === undefined)
    throw new InvalidArgumentError('Write MODULE:FEATURE,FEATURE, or MODULE: for none.');
  const known = Object.hasOwn(earlier, module) ? (earlier[module] ?? []) : [];
  return { ...earlier, [module]: [...known, ...list.split(/[\s,]+/).filter(Boolean)] };
}

export async function choiceFrom(
  kind: Kind,
  { module, yangDir, features, yangLibrary, lenient }: ModelFlags,
): Promise<ModelChoice> {
  const onUnchecked = lenient ? (warning: SchemaFault) => remark(`warning: ${formatFault(warning)}`) : undefined;
  const choice = { modules: module, directories: yangDir, features, onUnchecked };
  if (yangLibrary === undefined) return choice;
  const listed = readListing(
    { name: inputName(yangLibrary), content: await readInput(yangLibrary) },
    datastoreOf(kind),
  );
  return { ...choice, listed, directories: yangDir ?? [dirname(yangLibrary)] };
}

export async function schemaFrom(kind: Kind, flags: ModelFlags): Promise<Schema> {
  return modelFor(kind, await choiceFrom(kind, flags));
}

/** The message of faulty modules, with the way past them. */
function withAdvice({ message, faults }: SchemaError): string {
  const isMendable = faults.some(({ statement, canBeLeftOut }) => statement || canBeLeftOut);
  return isMendable ? `${message}\nto go on with what the modules can still check, add --lenient` : message;
}

/** Modules that cannot be compiled say nothing about the instance: they are wrong usage, not a verdict. */
export async function withUsageStatus(action: () => Promise<void>): Promise<void> {
  try {
    await action();
  } catch (error) {
    if (error instanceof SchemaError) throw new Failure(Exit.usage, withAdvice(error));
    throw error instanceof UsageError ? new Failure(Exit.usage, error.message) : error;
  }
}
