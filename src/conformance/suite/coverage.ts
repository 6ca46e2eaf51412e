// Which constraints of a schema a suite exercises, worked out from the compiled modules.
import type { BrokenRule } from '../../data/errors.js';
import { type Interior, instancesOf } from '../../data/tree.js';
import {
  type DataSchema,
  isInterior,
  isMessage,
  isStructural,
  isTerm,
  type Schema,
  type SchemaNode,
  schemaPath,
} from '../../yang/schema.js';
import { first, type Statement } from '../../yang/statement.js';
import { memberTypes, requiresInstance, type Type } from '../../yang/types.js';
import type { Verdict } from '../check/check.js';
import { describeRule } from '../check/findings.js';
import { CONTENT_OF_KIND } from '../check/kinds.js';
import { UsageError } from '../check/usage-error.js';
import type { Case, Suite } from './manifest.js';

export interface ConstraintCoverage {
  /** The first place where it applies. A constraint of a grouping counts once, however often that is used. */
  readonly path: string;
  readonly keyword: string;
  readonly rule: string;
  /** The valid cases that are subject to it, and the invalid ones that break it. */
  readonly passing: string[];
  readonly failing: string[];
  /** Why no instance can break it. */
  exempt?: string | undefined;
}

export function isCovered({ passing, failing, exempt }: ConstraintCoverage): boolean {
  return passing.length > 0 && (failing.length > 0 || exempt !== undefined);
}

const IMPLIED = 'its case is chosen only when it holds';
/** Of these a node may have several, so the statement tells them apart. */
const REPEATABLE: ReadonlySet<string> = new Set(['must', 'when', 'unique', 'pattern']);

export class Coverage {
  readonly #byStatement = new Map<Statement, { rule: BrokenRule; entry: ConstraintCoverage }[]>();
  readonly #entries = new Map<ConstraintCoverage, SchemaNode>();
  readonly #touched = new Set<string>();

  constructor(
    schema: Schema,
    private readonly suite: Suite,
  ) {
    const unknown = suite.covers?.find((name) => !schema.module(name));
    if (unknown) throw new UsageError(`the suite covers ${unknown}, which is not among its modules`);
    const contents = new Set<string>(suite.cases.map(({ kind }) => CONTENT_OF_KIND[kind]));
    const visit = (node: SchemaNode): void => {
      if (isMessage(node) && !contents.has(node.kind)) return;
      const isTopOfState = !node.config && node.dataParent?.config && isData(node) && !isMessage(node);
      const rules: BrokenRule[] = isTopOfState ? [{ keyword: 'config', node }] : [];
      const isReached = !isTopOfState || contents.has('data');
      if (suite.covers?.includes(node.module.name) ?? true)
        for (const rule of isReached ? [...rules, ...rulesOf(node)] : rules) this.#add(rule);
      if (isReached && 'children' in node) node.children.forEach(visit);
    };
    schema.root.children.forEach(visit);
    for (const { path, rule, reason } of suite.exempt ?? []) {
      const entry = [...this.#entries.keys()].find((each) => each.path === path && each.rule === rule);
      if (entry) entry.exempt = reason;
    }
  }

  /** Counts a case whose verdict is the expected one. */
  record({ name, valid }: Case, { tree, errors }: Verdict): void {
    const note = (names: string[] | undefined): void => {
      if (names && names.at(-1) !== name) names.push(name);
    };
    for (const { error } of errors) {
      const { rule } = error.details;
      if (!rule) continue;
      this.#touched.add(rule.node.module.name);
      note((this.#find(rule) ?? this.#find({ ...rule, keyword: 'type' }))?.failing);
    }
    if (!valid || !tree) return;
    for (const [node, instances] of presentIn(tree)) {
      if (instances > 0) this.#touched.add(node.module.name);
      for (const { rule, entry } of this.#byStatement.get(node.statement) ?? []) {
        const isSubject = rule.keyword === 'config' || instances > (rule.keyword === 'unique' ? 1 : 0);
        if (isSubject && appliesTo(rule, node)) note(entry.passing);
      }
    }
  }

  /** The constraints of the modules that the suite covers; by default, of those that its cases have data of. */
  constraints(): ConstraintCoverage[] {
    const isWanted = ({ module }: SchemaNode): boolean => !!this.suite.covers || this.#touched.has(module.name);
    return [...this.#entries].filter(([, node]) => isWanted(node)).map(([entry]) => entry);
  }

  #find({ keyword, node, statement }: BrokenRule): ConstraintCoverage | undefined {
    return this.#byStatement
      .get(node.statement)
      ?.find(({ rule }) => rule.keyword === keyword && (!REPEATABLE.has(keyword) || rule.statement === statement))
      ?.entry;
  }

  #add(rule: BrokenRule): void {
    const { node, keyword } = rule;
    const exempt = isImplied(rule) ? IMPLIED : undefined;
    const known = this.#find(rule);
    if (known) {
      known.exempt &&= exempt;
      return;
    }
    const entry = { path: placeOf(node), keyword, rule: describeRule(rule).text, passing: [], failing: [], exempt };
    this.#byStatement.set(node.statement, [...(this.#byStatement.get(node.statement) ?? []), { rule, entry }]);
    this.#entries.set(entry, node);
  }
}

/** A refine or a deviation may give one use of a grouping a constraint that another lacks. */
function appliesTo({ keyword, statement }: BrokenRule, node: SchemaNode): boolean {
  return keyword === 'config' || rulesOf(node).some((rule) => rule.keyword === keyword && rule.statement === statement);
}

function rulesOf(node: SchemaNode): BrokenRule[] {
  const rules: BrokenRule[] = [];
  const add = (keyword: BrokenRule['keyword'], statement?: Statement): number =>
    rules.push({ keyword, node, statement });
  if (node.mandatory) add('mandatory');
  if (node.kind === 'choice' && node.children.filter(({ slots }) => slots.length > 0).length > 1) add('choice');
  if (!isData(node)) return rules;
  for (const { statement } of node.whens) add('when', statement);
  for (const { statement } of node.musts) add('must', statement);
  if (node.minElements > 0) add('min-elements');
  if (Number.isFinite(node.maxElements)) add('max-elements');
  if (isInterior(node)) {
    if (node.keys.length > 0) add('key');
    for (const { statement } of node.uniques) add('unique', statement);
  } else if (isTerm(node)) {
    if (node.kind === 'leaf-list' && node.config) add('key');
    if (memberTypes(node.type).some(requiresInstance)) add('require-instance', first(node.properties, 'type'));
    const type = resolved(node.type);
    if (type.base !== 'string') add('type');
    for (const statement of restrictionsOf(type)) add(statement.keyword as BrokenRule['keyword'], statement);
  }
  return rules;
}

function isData(node: SchemaNode): node is DataSchema {
  return !['choice', 'case', 'rpc', 'action'].includes(node.kind);
}

function resolved(type: Type): Type {
  return type.base === 'leafref' && type.link ? resolved(type.link.target.type) : type;
}

function restrictionsOf(type: Type): Statement[] {
  const bounds = 'range' in type ? type.range : 'length' in type ? type.length : undefined;
  const patterns = 'patterns' in type ? type.patterns : [];
  return [bounds, ...patterns].flatMap((restriction) => restriction?.statement ?? []);
}

/** A node that is all there is to a case cannot be missing from it. */
function isImplied({ keyword, node }: BrokenRule): boolean {
  if (keyword !== 'mandatory' && !(keyword === 'min-elements' && isData(node) && node.minElements === 1)) return false;
  for (let child = node, { parent } = node; parent; child = parent, parent = parent.parent) {
    const hasSibling = 'children' in parent && parent.children.some((other) => other !== child && other.config);
    if (hasSibling || !(isStructural(parent) || parent.kind === 'case')) return false;
    if (parent.kind === 'case') return parent.parent.defaultCase !== parent;
  }
  return false;
}

function placeOf(node: SchemaNode): string {
  if (isData(node)) return schemaPath(node);
  return `${node.dataParent?.dataParent ? schemaPath(node.dataParent) : ''}/(${node.name})`;
}

/** Each child of each node in the tree with the number of its instances, and each choice that is made. */
function* presentIn(node: Interior): Generator<[SchemaNode, number]> {
  for (const schema of node.schema.slots as readonly DataSchema[]) {
    const instances = instancesOf(node.children[schema.slot]);
    yield [schema, instances.length];
    if (instances.length > 0) for (const { parent } of schema.cases) yield [parent, 1];
    for (const instance of instances) if (instance.kind === 'interior') yield* presentIn(instance);
  }
}
