import type { DataError } from '../../data/errors.js';
import { mergeTrees } from '../../data/merge.js';
import { type Interior, interior } from '../../data/tree.js';
import { validate } from '../../data/validate.js';
import type { InstancePath } from '../../yang/instance-path.js';
import type { Schema } from '../../yang/schema.js';
import { type Finding, findingsIn } from './findings.js';
import { concernsFragment } from './fragment.js';
import { type InstanceFile, type Loaded, loadInstance, type Reading, splitFile } from './instance.js';
import { isMessageKind } from './kinds.js';
import { messageFaults } from './messages.js';

/** What is asked of a configuration beyond its modules. */
export interface Reviewer {
  /** Called only for a tree that the modules accept. */
  faults(tree: Interior): readonly DataError[];
  warnings(tree: Interior): readonly DataError[];
}

export interface CheckOptions extends Reading {
  /** The data that a fragment, an operation or a notification refers to. */
  readonly datastore?: Interior | undefined;
  readonly reviewer?: Reviewer | undefined;
}

export interface Verdict {
  readonly errors: readonly Finding[];
  readonly warnings: readonly Finding[];
  /** Absent if a file is not well formed. */
  readonly tree: Interior | undefined;
}

/** Checks files as one datastore, each laid over those before it, and returns every fault. */
export function check(schema: Schema, files: readonly InstanceFile[], options: CheckOptions): Verdict {
  const documents = files.flatMap((file) => splitFile(file, options.kind));
  if (files.length > 1 || documents.length === 1) return checkTogether(schema, documents, options);
  // The messages of a capture are not parts of one datastore.
  const verdicts = documents.map((document) => checkTogether(schema, [document], options));
  return {
    errors: verdicts.flatMap(({ errors }) => errors),
    warnings: verdicts.flatMap(({ warnings }) => warnings),
    tree: verdicts.at(-1)?.tree,
  };
}

function checkTogether(schema: Schema, files: readonly InstanceFile[], options: CheckOptions): Verdict {
  const parts: (Loaded & { firstOffset: number })[] = [];
  let firstOffset = 0;
  for (const file of files) {
    const loaded = loadInstance(schema, file, { ...options, firstOffset });
    parts.push({ ...loaded, firstOffset });
    firstOffset += (loaded.text?.text.length ?? 0) + 1;
  }
  const trees = parts.flatMap(({ tree }) => tree ?? []);
  const tree = trees.length === parts.length ? trees.reduce(mergeTrees) : undefined;
  const isWellRead = parts.every(({ errors }) => errors.length === 0);
  let faults = !tree
    ? []
    : options.path
      ? fragmentFaults(schema, tree, options.path, options)
      : constraintFaults(schema, tree, options, isWellRead);
  if (tree && isWellRead && faults.length === 0) faults = options.reviewer?.faults(tree) ?? [];
  const warnings = (tree && options.reviewer?.warnings(tree)) ?? [];

  const within = (all: readonly DataError[], index: number): DataError[] =>
    all.filter(
      ({ details: { at = -1 } }) => parts.findLastIndex((part) => part.firstOffset <= Math.max(0, at)) === index,
    );
  return {
    tree,
    errors: parts.flatMap((part, index) =>
      findingsIn(schema, part, [...part.errors, ...within(faults, index)], part.firstOffset),
    ),
    warnings: parts.flatMap((part, index) => findingsIn(schema, part, within(warnings, index), part.firstOffset)),
  };
}

function constraintFaults(
  schema: Schema,
  tree: Interior,
  { kind, datastore }: CheckOptions,
  isWellRead: boolean,
): readonly DataError[] {
  if (kind === 'config') return validate(schema, tree, { content: 'config' });
  if (kind === 'data') return dataFaults(schema, tree);
  // Replies to get may be filtered, and an edit is a part by nature: only their form can be judged.
  if (!isMessageKind(kind)) return [];
  // A message whose name was refused is missing too, which need not be said twice.
  return messageFaults(schema, tree, kind, datastore).filter(({ details }) => isWellRead || details.path);
}

function fragmentFaults(
  schema: Schema,
  tree: Interior,
  path: InstancePath,
  { kind, datastore }: CheckOptions,
): readonly DataError[] {
  if (kind !== 'config' && kind !== 'data') return [];
  const hint = 'if this depends on data outside the fragment, give that with --datastore';
  const mayLookOutside = ({ details }: DataError): boolean =>
    ['when', 'must', 'require-instance'].includes(details.rule?.keyword ?? '');
  return validate(schema, datastore ? mergeTrees(datastore, tree) : tree, { content: kind })
    .filter((fault) => concernsFragment(path, fault))
    .map((fault) => (!datastore && mayLookOutside(fault) ? fault.with({ hint }) : fault));
}

/** A module that the data has nothing of owes no state, but still its mandatory configuration. */
function dataFaults(schema: Schema, tree: Interior): DataError[] {
  const faults = validate(schema, tree, { content: 'data', presentModulesOnly: true });
  const present = new Set(tree.children.map((child) => child?.schema.module));
  const ofAbsentModule = ({ details: { path, rule } }: DataError): boolean =>
    !present.has((path?.[0]?.schema ?? rule?.node)?.module);
  const owesConfig = validate(schema, interior(schema.root), { content: 'config' }).some(ofAbsentModule);
  return owesConfig ? [...faults, ...validate(schema, tree, { content: 'config' }).filter(ofAbsentModule)] : faults;
}
