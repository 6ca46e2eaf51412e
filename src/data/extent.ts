// How much of a tree a read can possibly select, so that nothing else need be built for it.
import type { InstancePath } from '../yang/instance-path.js';
import { type DataSchema, isInterior, lineage } from '../yang/schema.js';
import type { Ast, Step } from '../yang/xpath/parse.js';
import {
  type DataNode,
  type Entry,
  entriesOf,
  type Interior,
  indexOf,
  interior,
  joinKeys,
  unlessVoid,
} from './tree.js';

/** It may take in more than is selected, never less. */
export interface Extent {
  /** Of a list, the keys of the entries. Absent for all of them. */
  keys?: Set<string> | undefined;
  /** Absent for all that lies below. */
  children?: Map<DataSchema, Extent> | undefined;
}

/** Widens `children` to take in one more, whose extent it may keep and change. */
export function include(children: Map<DataSchema, Extent>, schema: DataSchema, more: Extent): void {
  const known = children.get(schema);
  if (!known) return void children.set(schema, more);
  if (known.keys && more.keys) for (const key of more.keys) known.keys.add(key);
  else known.keys = undefined;
  if (known.children && more.children)
    for (const [child, below] of more.children) include(known.children, child, below);
  else known.children = undefined;
}

/** The way to a node, and `children` of it. */
export function extentOfPath(path: InstancePath, children?: Extent['children']): Extent {
  const step = (below: Extent['children'], { schema, keys }: InstancePath[number]): Extent['children'] =>
    new Map([[schema, { keys: keys && new Set([joinKeys(keys)]), children: below }]]);
  return { children: path.reduceRight(step, children) };
}

/** Only a union of plain paths, with keys given as text, is known to look nowhere else. */
export function extentOfXPath(root: DataSchema, ast: Ast): Extent {
  if (ast.kind === 'path' && typeof ast.start === 'string') return { children: alongSteps(root, ast.steps) };
  if (ast.kind !== 'binary' || ast.operator !== '|') return {};
  const both = new Map<DataSchema, Extent>();
  for (const side of [ast.left, ast.right]) include(both, root, extentOfXPath(root, side));
  return both.get(root) ?? {};
}

function alongSteps(root: DataSchema, steps: readonly Step[]): Extent['children'] {
  if (!steps.every((step) => isNamedChild(step) && step.predicates.every(comparison))) return undefined;
  const from = (parent: DataSchema, depth: number): Extent['children'] => {
    const step = steps[depth];
    if (!step || !isInterior(parent)) return undefined;
    const named = parent.slotsByName.get(step.name ?? '')?.filter(({ module }) => module === (step.module ?? module));
    return new Map(
      named?.map((schema) => {
        const key = schema.kind === 'list' && schema.keys.length === 1 ? schema.keys[0] : undefined;
        const [first, ...others] = step.predicates.map(comparison);
        const isByKey =
          key?.type.base === 'string' &&
          first?.name === key.name &&
          isInterior(schema) &&
          schema.slotsByName.get(key.name)?.length === 1;
        const looksInside = others.length > 0 || (first !== undefined && !isByKey);
        return [
          schema,
          {
            keys: isByKey ? new Set([first.text]) : undefined,
            children: looksInside ? undefined : from(schema, depth + 1),
          },
        ];
      }),
    );
  };
  return from(root, 0);
}

function isNamedChild({ axis, name }: Step): boolean {
  return axis === 'child' && name !== undefined;
}

/** The two sides of `name = 'text'`. */
function comparison(ast: Ast): { name: string | undefined; text: string } | undefined {
  if (ast.kind !== 'binary' || ast.operator !== '=') return undefined;
  const { left, right } = ast;
  const [step, further] = left.kind === 'path' && left.start === 'context' ? left.steps : [];
  const isPlain = step && !further && isNamedChild(step) && step.predicates.length === 0;
  return isPlain && right.kind === 'constant' && typeof right.value === 'string'
    ? { name: step.name, text: right.value }
    : undefined;
}

/** Whether the extent takes in any of the node. */
export function reaches(extent: Extent, node: DataSchema): boolean {
  const down = (above: Extent | undefined, step: DataSchema): Extent | undefined =>
    above?.children ? above.children.get(step) : above;
  return lineage(node).reduce(down, extent) !== undefined;
}

/** Drops the containers and entries outside the extent. Leaves and cases stay, as they decide which defaults apply. */
export function narrow(node: Interior, { children: wanted }: Extent): Interior {
  if (!wanted) return node;
  const children = node.children.map((child): DataNode | undefined => {
    if (!child || child.kind === 'leaf' || child.kind === 'any' || child.schema.cases.length > 0) return child;
    const extent = wanted.get(child.schema);
    if (!extent) return undefined;
    if (child.kind === 'interior') return unlessVoid(narrow(child, extent));
    if (child.schema.kind !== 'list') return child;
    // Whole entries are kept, since what is cached on them is worth more than what narrowing would save.
    if (!extent.keys) return child;
    const index = indexOf(child);
    const positions = [...extent.keys].flatMap((key) => index.get(key) ?? []).sort((one, other) => one - other);
    return entriesOf(
      child.schema,
      positions.map((position) => child.entries[position] as Entry),
    );
  });
  return interior(node.schema, children, node.at, node.meta);
}
