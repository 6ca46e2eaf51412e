import { type Command, InvalidArgumentError } from 'commander';
import { UsageError } from '../../conformance/check/instance.js';
import type { Kind } from '../../conformance/check/kinds.js';
import { modelFor } from '../../conformance/check/model.js';
import { SchemaError } from '../../yang/errors.js';
import type { FeatureSelection } from '../../yang/features.js';
import type { Schema } from '../../yang/schema.js';
import { collect } from './input.js';
import { Exit, Failure } from './outcome.js';

export interface ModelFlags {
  readonly yangDir?: readonly string[];
  readonly module?: readonly string[];
  readonly features?: FeatureSelection;
}

export function addModelOptions(command: Command): Command {
  return command
    .option('--yang-dir <dir>', 'look for modules here before the bundled ones (repeatable)', collect)
    .option('--module <name|file>', 'use this module instead of the standard set (repeatable)', collect)
    .option(
      '--features <module:a,b>',
      'switch on only these features of a module; "module:" for none (repeatable)',
      addFeatures,
    );
}

function addFeatures(text: string, earlier: FeatureSelection = {}): FeatureSelection {
  const [, module, list] = /^([\w.-]+):([\w.,\s-]*)$/.exec(text) ?? [];
  if (module === undefined || list === undefined)
    throw new InvalidArgumentError('Write MODULE:FEATURE,FEATURE, or MODULE: for none.');
  const known = Object.hasOwn(earlier, module) ? (earlier[module] ?? []) : [];
  return { ...earlier, [module]: [...known, ...list.split(/[\s,]+/).filter(Boolean)] };
}

export function schemaFrom(kind: Kind, { module, yangDir, features }: ModelFlags): Schema {
  return modelFor(kind, { modules: module, directories: yangDir, features });
}

/** Modules that cannot be compiled say nothing about the instance: they are wrong usage, not a verdict. */
export async function withUsageStatus(action: () => Promise<void>): Promise<void> {
  try {
    await action();
  } catch (error) {
    throw error instanceof SchemaError || error instanceof UsageError ? new Failure(Exit.usage, error.message) : error;
  }
}
