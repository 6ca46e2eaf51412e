import { type Draft, newDraft, revised, withTarget } from './draft.js';
import { type Faults, fail, SchemaError } from './errors.js';
import { type Module, resolveDefinition } from './module.js';
import { all, type Statement } from './statement.js';

const NODES: ReadonlySet<string> = new Set([
  'container',
  'list',
  'leaf',
  'leaf-list',
  'choice',
  'case',
  'anydata',
  'anyxml',
  'rpc',
  'action',
  'notification',
  'input',
  'output',
]);
const NOT_PROPERTIES: ReadonlySet<string> = new Set([...NODES, 'uses', 'typedef', 'grouping']);
const AUGMENTABLE: ReadonlySet<string> = new Set([
  'container',
  'list',
  'choice',
  'case',
  'input',
  'output',
  'notification',
]);
/** What `refine` may set, and on which nodes (RFC 7950, 7.13.2). Anything else in it applies to every node. */
const APPLIES_TO: Readonly<Record<string, readonly string[]>> = {
  default: ['leaf', 'leaf-list', 'choice'],
  mandatory: ['leaf', 'choice', 'anydata', 'anyxml'],
  presence: ['container'],
  must: ['leaf', 'leaf-list', 'list', 'container', 'anydata', 'anyxml', 'input', 'output', 'notification'],
  config: ['leaf', 'leaf-list', 'list', 'container', 'choice', 'anydata', 'anyxml'],
  'min-elements': ['list', 'leaf-list'],
  'max-elements': ['list', 'leaf-list'],
  unique: ['list'],
  units: ['leaf', 'leaf-list'],
  type: ['leaf', 'leaf-list'],
};
const REPLACED_BY_REFINE: ReadonlySet<string> = new Set([
  'default',
  'mandatory',
  'presence',
  'config',
  'min-elements',
  'max-elements',
  'description',
  'reference',
]);
const MAX_NODES = 3_000_000;
const MAX_DEPTH = 256;

const NONE: readonly never[] = [];

/** Turns statements into drafts, putting each grouping in the place of its `uses`. */
export class Expander {
  /** The nodes of each grouping and module that has been expanded, by the module that they are in. */
  readonly #expanded = new Map<Statement, Map<Module, readonly Draft[]>>();
  readonly #using = new Set<Statement>();
  #depth = 0;

  constructor(private readonly faults: Faults) {}

  hasExpanded(grouping: Statement): boolean {
    return this.#expanded.has(grouping);
  }

  topsOf(module: Module): readonly Draft[] {
    return this.#once(module.main.root, module, module.statements());
  }

  /** The nodes that the statements define, in the namespace of `module`. */
  expand(statements: readonly Statement[], module: Module, parentKeyword?: string): readonly Draft[] {
    let drafts: Draft[] | undefined;
    let size = 0;
    for (let index = 0; index < statements.length; index++) {
      const statement = statements[index] as Statement;
      const isUses = statement.keyword === 'uses';
      if (!isUses && !NODES.has(statement.keyword)) continue;
      if (++this.#depth > MAX_DEPTH) requireRoom(statement, 0, this.#depth);
      drafts ??= [];
      for (const draft of isUses ? this.#uses(statement, module) : [this.#node(statement, module)]) {
        size += draft.size;
        requireRoom(statement, size, draft.height);
        drafts.push(parentKeyword ? adopt(parentKeyword, draft) : draft);
      }
      this.#depth--;
    }
    // A copy has no spare room.
    return drafts?.slice() ?? NONE;
  }

  augmented(target: Draft, augment: Statement, module: Module): Draft {
    if (!AUGMENTABLE.has(target.keyword)) fail(augment, `a ${target.keyword} cannot be augmented`);
    const added = withConditions(augment, this.expand(augment.children, module, target.keyword));
    const children = target.children.concat(added.map((draft) => revised(draft, { augmentedBy: augment })));
    return revised(target, { children });
  }

  #once(owner: Statement, module: Module, statements = owner.children): readonly Draft[] {
    const known = this.#expanded.get(owner)?.get(module);
    if (known) return known;
    this.#using.add(owner);
    try {
      const drafts = this.expand(statements, module);
      this.#expanded.set(owner, (this.#expanded.get(owner) ?? new Map()).set(module, drafts));
      return drafts;
    } finally {
      this.#using.delete(owner);
    }
  }

  #node(statement: Statement, module: Module): Draft {
    const { keyword, children: written } = statement;
    let children = this.expand(written, module, keyword);
    if (keyword === 'rpc' || keyword === 'action') {
      // Both exist even when they are not written, since an augment may name them (RFC 7950, 7.14).
      children = ['input', 'output'].map(
        (name) =>
          children.find((child) => child.keyword === name) ??
          newDraft({ keyword: name, name, module, statement }, NONE, NONE),
      );
    }
    const properties = written.every(isProperty) ? written : written.filter(isProperty).slice();
    return newDraft({ keyword, name: statement.argument || keyword, module, statement }, properties, children);
  }

  #uses(uses: Statement, module: Module): readonly Draft[] {
    const grouping = resolveDefinition(uses, 'grouping');
    if (this.#using.has(grouping)) {
      this.faults.attempt(() => fail(uses, `grouping "${grouping.argument}" uses itself`));
      return NONE;
    }
    let drafts = this.#once(grouping, module);
    if (uses.children.length === 0) return drafts;
    for (const statement of [...all(uses.children, 'augment'), ...all(uses.children, 'refine')]) {
      this.faults.attempt(() => {
        if (statement.argument.startsWith('/'))
          fail(statement, `within "uses", the path of "${statement.keyword}" must be relative`);
        drafts = withTarget(drafts, statement, module, (target) =>
          statement.keyword === 'refine' ? refined(target, statement) : this.augmented(target, statement, module),
        );
      });
    }
    return withConditions(uses, drafts);
  }
}

/** A few lines of groupings can stand for billions of nodes. */
export function requireRoom({ unit, at }: Statement, size: number, height: number): void {
  if (size <= MAX_NODES && height <= MAX_DEPTH) return;
  const excess = size > MAX_NODES ? `has more than ${MAX_NODES} nodes` : `is nested deeper than ${MAX_DEPTH} levels`;
  throw new SchemaError([{ message: `the schema ${excess}`, position: unit.source.locate(at) }]);
}

function isProperty({ keyword }: Statement): boolean {
  return !NOT_PROPERTIES.has(keyword);
}

/** A node that stands directly in a choice gets a case of its own name (RFC 7950, 7.9.2). */
function adopt(parentKeyword: string, draft: Draft): Draft {
  const { keyword, name, module, statement } = draft;
  if (parentKeyword !== 'choice' && keyword === 'case') fail(statement, 'a case can only stand in a choice');
  if (parentKeyword !== 'choice' || keyword === 'case') return draft;
  return newDraft({ keyword: 'case', name, module, statement }, NONE, [draft]);
}

function withConditions(owner: Statement, drafts: readonly Draft[]): readonly Draft[] {
  const lent = owner.children.filter(
    ({ keyword }) => keyword === 'when' || keyword === 'if-feature' || keyword === 'status' || keyword.includes(':'),
  );
  return lent.length > 0
    ? drafts.map((draft) => revised(draft, { properties: draft.properties.concat(lent) }))
    : drafts;
}

function refined(draft: Draft, { children }: Statement): Draft {
  for (const change of children) requireApplicable(change, draft);
  const replaced = children.map(({ keyword }) => keyword).filter((keyword) => REPLACED_BY_REFINE.has(keyword));
  return revised(draft, {
    properties: draft.properties.filter(({ keyword }) => !replaced.includes(keyword)).concat(children),
  });
}

export function requireApplicable(change: Statement, draft: Draft): void {
  const kinds = Object.hasOwn(APPLIES_TO, change.keyword) ? APPLIES_TO[change.keyword] : undefined;
  if (kinds && !kinds.includes(draft.keyword))
    fail(change, `"${change.keyword}" does not apply to the ${draft.keyword} "${draft.name}"`);
}
