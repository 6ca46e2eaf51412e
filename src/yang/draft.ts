import { didYouMean, quote } from '../text/wording.js';
import { fail } from './errors.js';
import { Module, moduleOf, Unit } from './module.js';
import { type Statement, splitName } from './statement.js';
import type { Traits } from './traits.js';

/**
 * A schema node before it has a place. Drafts never change, so every use of a grouping shares them: a `refine`,
 * an `augment` or a `deviation` copies only the way down to its target.
 */
export interface Draft {
  readonly keyword: string;
  readonly name: string;
  readonly module: Module;
  readonly statement: Statement;
  readonly properties: readonly Statement[];
  readonly children: readonly Draft[];
  /** The `deviate not-supported` that removes it. */
  readonly removedBy: Statement | undefined;
  readonly augmentedBy: Statement | undefined;
  /** The number of nodes in it, and of levels. */
  readonly size: number;
  readonly height: number;
  /** Kept here by `traitsOf`. */
  traits: Traits | undefined;
}

type Revision = Partial<Pick<Draft, 'properties' | 'children' | 'removedBy' | 'augmentedBy'>>;

export function newDraft(
  { keyword, name, module, statement }: Pick<Draft, 'keyword' | 'name' | 'module' | 'statement'>,
  properties: readonly Statement[],
  children: readonly Draft[],
  removedBy?: Statement,
  augmentedBy?: Statement,
): Draft {
  let size = 1;
  let height = 1;
  for (let index = 0; index < children.length; index++) {
    const child = children[index] as Draft;
    size += child.size;
    height = Math.max(height, child.height + 1);
  }
  return {
    keyword,
    name,
    module,
    statement,
    properties,
    children,
    removedBy,
    augmentedBy,
    size,
    height,
    traits: undefined,
  };
}

export function revised(draft: Draft, changes: Revision): Draft {
  const {
    properties = draft.properties,
    children = draft.children,
    removedBy = draft.removedBy,
    augmentedBy = draft.augmentedBy,
  } = changes;
  return newDraft(draft, properties, children, removedBy, augmentedBy);
}

/** The root belongs to a nameless module, so that every top-level node differs from its parent in module. */
export function rootDraft(children: readonly Draft[]): Draft {
  const module = new Module(new Unit('', 'module "" { namespace ""; prefix ""; }'));
  return newDraft({ keyword: 'root', name: '', module, statement: module.main.root }, [], children);
}

/** The steps of a schema node identifier. The statement's own prefix means `module`, where its grouping is used. */
export function pathSteps(
  statement: Statement,
  module: Module,
  path = statement.argument,
): { module: Module; name: string }[] {
  return path
    .trim()
    .replace(/^\//, '')
    .split('/')
    .map((step) => {
      const [prefix, name] = splitName(step.trim());
      const named = moduleOf(statement, prefix);
      return { module: named === statement.unit.module ? module : named.current, name };
    });
}

/** The drafts on the way to a statement's target, as far as they exist. */
function wayTo(from: readonly Draft[], steps: ReturnType<typeof pathSteps>): Draft[] {
  const way: Draft[] = [];
  for (const { name, module } of steps) {
    const found = (way.at(-1)?.children ?? from).find((draft) => draft.name === name && draft.module === module);
    if (!found) break;
    way.push(found);
  }
  return way;
}

export function hasTarget(from: readonly Draft[], statement: Statement, module: Module): boolean {
  const steps = pathSteps(statement, module);
  return wayTo(from, steps).length === steps.length;
}

/** The drafts, with the target of a `refine`, `augment` or `deviation` changed. */
export function withTarget(
  from: readonly Draft[],
  statement: Statement,
  module: Module,
  change: (target: Draft) => Draft,
): readonly Draft[] {
  const steps = pathSteps(statement, module);
  const way = wayTo(from, steps);
  const missing = steps[way.length];
  if (missing) failToFind(statement, missing, way.at(-1), from);
  const replace = (siblings: readonly Draft[], depth: number): readonly Draft[] => {
    const draft = way[depth] as Draft;
    const changed =
      depth === way.length - 1 ? change(draft) : revised(draft, { children: replace(draft.children, depth + 1) });
    return siblings.with(siblings.indexOf(draft), changed);
  };
  return replace(from, 0);
}

function failToFind(
  statement: Statement,
  { name, module }: Pick<Draft, 'name' | 'module'>,
  parent: Draft | undefined,
  tops: readonly Draft[],
): never {
  const siblings = parent?.children ?? tops;
  const namesake = siblings.find((draft) => draft.name === name);
  const hint = namesake
    ? `the one there belongs to module ${namesake.module.name}`
    : didYouMean(
        name,
        siblings.map((draft) => draft.name),
      );
  // Most often another revision was imported than the author had.
  const inGrouping = statement.parent?.keyword === 'uses' && (parent ?? tops[0]);
  const home = inGrouping ? inGrouping.statement.unit.module : module;
  const origin = home === statement.unit.module ? '' : ` (${home.name} was read from ${home.main.source.file})`;
  const place = parent ? `in ${quote(parent.name)}` : 'at the top';
  return fail(
    statement,
    `the target of this ${statement.keyword} is not at that path: there is no ${quote(name)} ${place}${origin}${hint ? `; ${hint}` : ''}`,
  );
}
