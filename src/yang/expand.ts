import { quote } from '../text/wording.js';
import { type Faults, fail } from './errors.js';
import { Module, moduleOf, resolveDefinition, Unit } from './module.js';
import { all, type Statement, splitName } from './statement.js';

/** A schema node while `uses`, `augment` and `deviation` may still change it. */
export interface Draft {
  readonly keyword: string;
  readonly name: string;
  readonly module: Module;
  readonly statement: Statement;
  properties: Statement[];
  readonly children: Draft[];
  /** The `deviate not-supported` that removes it. */
  removedBy?: Statement;
  readonly augmentedBy?: Statement;
}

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
const MAX_NODES = 1_000_000;
const MAX_DEPTH = 256;

/** The root belongs to a nameless module, so that every top-level node differs from its parent in module. */
export function rootDraft(children: Draft[]): Draft {
  const nameless = new Module(new Unit('', 'module "" { namespace ""; prefix ""; }'));
  return { keyword: 'root', name: '', module: nameless, statement: nameless.main.root, properties: [], children };
}

/** Turns statements into drafts, putting each grouping in the place of its `uses`. */
export class Expander {
  /** The groupings that have been expanded. */
  readonly used = new Set<Statement>();
  readonly #using = new Set<Statement>();
  #nodes = 0;
  #depth = 0;

  constructor(private readonly faults: Faults) {}

  /** The nodes that the statements define, in the namespace of `module`. */
  expand(statements: readonly Statement[], module: Module): Draft[] {
    const drafts: Draft[] = [];
    for (const statement of statements) {
      if (statement.keyword !== 'uses' && !NODES.has(statement.keyword)) continue;
      if (++this.#nodes > MAX_NODES) fail(statement, `the schema has more than ${MAX_NODES} nodes`);
      if (++this.#depth > MAX_DEPTH) fail(statement, `the schema is nested deeper than ${MAX_DEPTH} levels`);
      if (statement.keyword === 'uses') for (const draft of this.#uses(statement, module)) drafts.push(draft);
      else drafts.push(this.#node(statement, module));
      this.#depth--;
    }
    return drafts;
  }

  augment(target: Draft, augment: Statement, module: Module): void {
    if (!AUGMENTABLE.has(target.keyword)) fail(augment, `a ${target.keyword} cannot be augmented`);
    const added = this.expand(augment.children, module).map((draft) => adopt(target.keyword, draft));
    lendConditions(augment, added);
    for (const draft of added) target.children.push({ ...draft, augmentedBy: augment });
  }

  #node(statement: Statement, module: Module): Draft {
    const { keyword } = statement;
    let children = this.expand(statement.children, module).map((draft) => adopt(keyword, draft));
    if (keyword === 'rpc' || keyword === 'action') {
      // Both exist even when they are not written, since an augment may name them (RFC 7950, 7.14).
      children = ['input', 'output'].map(
        (name) =>
          children.find((child) => child.keyword === name) ?? {
            keyword: name,
            name,
            module,
            statement,
            properties: [],
            children: [],
          },
      );
    }
    const properties = statement.children.filter((child) => !NOT_PROPERTIES.has(child.keyword));
    return { keyword, name: statement.argument || keyword, module, statement, properties, children };
  }

  #uses(uses: Statement, module: Module): Draft[] {
    const grouping = resolveDefinition(uses, 'grouping');
    if (this.#using.has(grouping)) {
      this.faults.add(uses, `grouping "${grouping.argument}" uses itself`);
      return [];
    }
    this.used.add(grouping);
    this.#using.add(grouping);
    const drafts = this.expand(grouping.children, module);
    this.#using.delete(grouping);
    const target = (statement: Statement): Draft => {
      if (statement.argument.startsWith('/'))
        fail(statement, `within "uses", the path of "${statement.keyword}" must be relative`);
      return findDraft(drafts, statement, module) ?? failToFind(statement);
    };
    for (const augment of all(uses.children, 'augment'))
      this.faults.attempt(() => this.augment(target(augment), augment, module));
    for (const statement of all(uses.children, 'refine'))
      this.faults.attempt(() => refine(target(statement), statement));
    lendConditions(uses, drafts);
    return drafts;
  }
}

/** A node that stands directly in a choice gets a case of its own name (RFC 7950, 7.9.2). */
function adopt(parentKeyword: string, draft: Draft): Draft {
  if (parentKeyword !== 'choice' && draft.keyword === 'case')
    fail(draft.statement, 'a case can only stand in a choice');
  if (parentKeyword !== 'choice' || draft.keyword === 'case') return draft;
  return {
    keyword: 'case',
    name: draft.name,
    module: draft.module,
    statement: draft.statement,
    properties: [],
    children: [draft],
  };
}

function lendConditions(owner: Statement, drafts: readonly Draft[]): void {
  const lent = owner.children.filter(
    ({ keyword }) => keyword === 'when' || keyword === 'if-feature' || keyword === 'status' || keyword.includes(':'),
  );
  if (lent.length > 0) for (const draft of drafts) draft.properties.push(...lent);
}

function refine(draft: Draft, { children }: Statement): void {
  for (const change of children) requireApplicable(change, draft);
  const replaced = children.map(({ keyword }) => keyword).filter((keyword) => REPLACED_BY_REFINE.has(keyword));
  draft.properties = [...draft.properties.filter(({ keyword }) => !replaced.includes(keyword)), ...children];
}

export function requireApplicable(change: Statement, draft: Draft): void {
  const kinds = Object.hasOwn(APPLIES_TO, change.keyword) ? APPLIES_TO[change.keyword] : undefined;
  if (kinds && !kinds.includes(draft.keyword))
    fail(change, `"${change.keyword}" does not apply to the ${draft.keyword} "${draft.name}"`);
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

export function findDraft(from: readonly Draft[], statement: Statement, module: Module): Draft | undefined {
  let found: Draft | undefined;
  for (const step of pathSteps(statement, module)) {
    found = (found?.children ?? from).find((draft) => draft.name === step.name && draft.module === step.module);
    if (!found) break;
  }
  return found;
}

export function failToFind(statement: Statement): never {
  return fail(
    statement,
    `the target of this ${statement.keyword}, ${quote(statement.argument.split('/').at(-1) ?? '')}, is not at that path`,
  );
}
