import { alternatives, quote } from '../text/wording.js';
import type { PathStep } from '../yang/instance-path.js';
import {
  type CaseSchema,
  type ChoiceSchema,
  type Condition,
  type DataSchema,
  type InteriorSchema,
  isInterior,
  isTerm,
  lineage,
  property,
  type Schema,
  type SchemaNode,
  schemaPath,
  type Unique,
} from '../yang/schema.js';
import { argumentOf, first } from '../yang/statement.js';
import { memberTypes, requiresInstance } from '../yang/types.js';
import { XPathError } from '../yang/xpath/lex.js';
import { Cursor, isOnInterior } from './cursor.js';
import { type BrokenRule, DataError, type ErrorDetails, type ErrorTag, withoutSecrets } from './errors.js';
import { referredTo } from './references.js';
import { activeCase, type Instance, type Interior, instancesOf, type Leaf, stepTo } from './tree.js';
import { findClashes } from './unique.js';
import { TreeView } from './view.js';

export interface ValidateOptions {
  /** With `config`, the constraints on state data do not apply. */
  readonly content: 'config' | 'data';
  /** Passes over the top-level nodes of modules that the tree has no data of. */
  readonly presentModulesOnly?: boolean;
  readonly maxErrors?: number;
}

type Parent = InteriorSchema | CaseSchema;
const VERIFIED = { config: 1, data: 2 } as const;
/** For each kind of content, the children that have any constraint on or below them. */
const constrained = {
  config: new WeakMap<Parent, readonly SchemaNode[]>(),
  data: new WeakMap<Parent, readonly SchemaNode[]>(),
};

/**
 * Checks the constraints of RFC 7950, 8.1, on a tree that was read without faults of form, and returns every
 * violation. A subtree found valid without looking outside itself is marked, and never checked again.
 */
export function validate(schema: Schema, tree: Interior, options: ValidateOptions): DataError[] {
  const validator = new Validator(new TreeView(schema, tree), options);
  const present = new Set(tree.children.map((child) => child?.schema.module));
  validator.children(
    validator.view.root,
    options.presentModulesOnly
      ? tree.schema.children.filter(({ module }) => present.has(module))
      : tree.schema.children,
  );
  return validator.errors;
}

/** Checks an input, output or notification. `tree` holds it at `path`, beside the data that it may refer to. */
export function validateMessage(schema: Schema, tree: Interior, path: readonly PathStep[]): DataError[] {
  const validator = new Validator(new TreeView(schema, tree), { content: 'data' });
  let cursor: Cursor | undefined = validator.view.root;
  for (const step of path) {
    const key = step.keys?.map((value) => value?.value).join('\0');
    cursor =
      cursor &&
      (key === undefined
        ? validator.view.instances(cursor, step.schema)[0]
        : validator.view.entry(cursor, step.schema, key));
  }
  if (!cursor) throw new Error('the tree does not hold the message');
  validator.instance(cursor);
  return validator.errors;
}

function constrainedChildren(parent: Parent, content: ValidateOptions['content']): readonly SchemaNode[] {
  let children = constrained[content].get(parent);
  if (!children) {
    children = parent.children.filter((child) => isConstrained(child, content));
    constrained[content].set(parent, children);
  }
  return children;
}

function isConstrained(node: SchemaNode, content: ValidateOptions['content']): boolean {
  if (
    node.kind === 'rpc' ||
    node.kind === 'action' ||
    node.kind === 'notification' ||
    (content === 'config' && !node.config)
  )
    return false;
  if (node.mandatory || node.whens.length > 0) return true;
  if (node.kind === 'choice') return node.children.some((option) => isConstrained(option, content));
  if (node.kind === 'case') return constrainedChildren(node, content).length > 0;
  if ('musts' in node && (node.musts.length > 0 || node.minElements > 0 || Number.isFinite(node.maxElements)))
    return true;
  if (isTerm(node)) return memberTypes(node.type).some(requiresInstance);
  return isInterior(node) && (node.uniques.length > 0 || constrainedChildren(node, content).length > 0);
}

class Validator {
  readonly errors: DataError[] = [];
  #faults = 0;

  constructor(
    readonly view: TreeView,
    private readonly options: ValidateOptions,
  ) {}

  children(parent: Cursor<Interior>, nodes: readonly SchemaNode[]): void {
    for (const node of nodes) {
      if (parent.depth === 0 && !isConstrained(node, this.options.content)) continue;
      try {
        if (node.kind === 'choice') this.#choice(parent, node);
        else this.#child(parent, node as DataSchema);
      } catch (error) {
        if (!(error instanceof XPathError)) throw error;
        this.#fault('operation-failed', `a condition on "${node.name}" cannot be evaluated: ${error.message}`, parent, {
          keyword: 'must',
          node,
        });
      }
    }
  }

  instance(cursor: Cursor): void {
    const { view } = this;
    const { node } = cursor;
    const mark = VERIFIED[this.options.content];
    if (node.kind === 'interior' && node.verified & mark) return;
    const faults = this.#faults;
    const { reach } = view;
    view.reach = cursor.depth;
    if (!node.meta?.invalid)
      for (const must of node.schema.musts)
        if (!view.holds(must, cursor, node.schema.config)) this.#mustFails(cursor, must);
    if (node.kind === 'leaf') this.#reference(cursor, node);
    else if (isOnInterior(cursor)) {
      this.children(cursor, constrainedChildren(cursor.node.schema, this.options.content));
      if (this.#faults === faults && view.reach >= cursor.depth) cursor.node.verified |= mark;
    }
    if (reach < view.reach) view.reach = reach;
  }

  #choice(parent: Cursor<Interior>, choice: ChoiceSchema): void {
    const option = activeCase(choice, parent.node.children) ?? choice.defaultCase;
    if (option) this.children(parent, constrainedChildren(option, this.options.content));
    else if (choice.mandatory && !mayBeAbsent(choice) && !this.view.unmetWhen(parent, choice)) {
      const names = choice.children.flatMap(({ slots }) => slots.map(({ name }) => `"${name}"`));
      const message = `the mandatory choice "${choice.name}" is not made${names.length > 0 ? `: give ${alternatives(names)}` : ''}`;
      this.#fault(
        'data-missing',
        message,
        parent,
        { keyword: 'mandatory', node: choice },
        { appTag: 'missing-choice', info: { missingChoice: choice.name } },
      );
    }
  }

  #child(parent: Cursor<Interior>, schema: DataSchema): void {
    const present = parent.node.children[schema.slot];
    if (!present && mayBeAbsent(schema)) return;
    const unmet = this.view.unmetWhen(parent, schema);
    if (unmet) {
      const [instance] = instancesOf(present);
      if (instance) this.#whenFails(new Cursor(instance, parent), unmet);
    } else if (present && present.kind !== 'entries') {
      if (present.kind === 'interior' || schema.musts.length > 0 || hasReference(present))
        this.instance(new Cursor(present, parent));
    } else if (!present && schema.mandatory) {
      const details = {
        info: { badElement: schema.name },
        hint: property(schema, 'description')?.split('\n\n')[0]?.replace(/\s+/g, ' '),
      };
      this.#fault(
        'missing-element',
        `the mandatory ${schema.kind} "${schema.name}" is missing`,
        parent,
        { keyword: 'mandatory', node: schema },
        details,
        { schema },
      );
    } else this.#instances(parent, schema, present ? present.entries : this.view.implicit(parent, schema));
  }

  #instances(parent: Cursor<Interior>, schema: DataSchema, instances: readonly Instance[]): void {
    const { minElements, maxElements, name } = schema;
    const { length } = instances;
    if (length < minElements) {
      this.#fault(
        'operation-failed',
        `"${name}" has ${length} entries, and needs at least ${minElements}`,
        parent,
        { keyword: 'min-elements', node: schema },
        { appTag: 'too-few-elements' },
        { schema },
      );
    } else if (length > maxElements) {
      const details = { appTag: 'too-many-elements', at: instances[maxElements]?.at };
      this.#fault(
        'operation-failed',
        `"${name}" has ${length} entries, and may have at most ${maxElements}`,
        parent,
        { keyword: 'max-elements', node: schema },
        details,
        { schema },
      );
    }
    const mark = VERIFIED[this.options.content];
    for (let position = 0; position < length; position++) {
      const instance = instances[position] as Instance;
      if (instance.kind !== 'interior' || !(instance.verified & mark))
        this.instance(new Cursor(instance, parent, position));
    }
    if (schema.kind === 'list' && length > 1)
      for (const unique of schema.uniques) this.#unique(parent, instances as readonly Interior[], unique);
  }

  #unique(parent: Cursor, entries: readonly Interior[], unique: Unique): void {
    const { leaves, statement } = unique;
    for (const [earlierPosition, position] of findClashes(this.view, parent, entries, unique)) {
      const [earlier, entry] = [entries[earlierPosition], entries[position]] as [Interior, Interior];
      const routes = leaves.map((leaf) => lineage(leaf, entry.schema));
      const cursor = new Cursor(entry, parent, position);
      const nonUnique = routes.map((route) => [
        ...withoutSecrets(cursor.path()),
        ...route.map((schema) => ({ schema })),
      ]);
      const other =
        withoutSecrets([stepTo(earlier)])[0]
          ?.keys?.map((key) => quote(key?.value ?? ''))
          .join(' ') ?? `entry ${earlierPosition + 1}`;
      const message = `${leaves.map(({ name }) => `"${name}"`).join(' and ')} must be unique in "${entry.schema.name}"`;
      this.#fault(
        'operation-failed',
        message,
        cursor,
        { keyword: 'unique', node: entry.schema, statement },
        { appTag: 'data-not-unique', info: { nonUnique }, hint: `${other} has the same` },
      );
    }
  }

  #reference(cursor: Cursor, leaf: Leaf): void {
    if (!hasReference(leaf)) return;
    const { schema } = leaf;
    const readings = leaf.readings ?? [{ member: schema.type, value: leaf.value }];
    const isFound = (target: Cursor): boolean => target.node.schema.config || !schema.config;
    if (
      readings.some(
        ({ member, value }) => !requiresInstance(member) || referredTo(cursor, member, value, this.view).some(isFound),
      )
    )
      return;
    const type = readings[0]?.member;
    const subject = schema.sensitive ? `"${schema.name}"` : `"${schema.name}" is ${quote(leaf.value)}, which`;
    const message =
      type?.base === 'leafref' && type.link
        ? `${subject} matches no ${schemaPath(type.link.target)}`
        : `${subject} refers to an instance that does not exist`;
    this.#fault(
      'data-missing',
      message,
      cursor,
      { keyword: 'require-instance', node: schema, statement: first(schema.properties, 'type') },
      { appTag: 'instance-required' },
    );
  }

  #mustFails(cursor: Cursor, { statement }: Condition): void {
    const { schema } = cursor.node;
    const message =
      argumentOf(statement.children, 'error-message') ?? `"${schema.name}" breaks the rule: ${statement.argument}`;
    const appTag = argumentOf(statement.children, 'error-app-tag') ?? 'must-violation';
    this.#fault(
      'operation-failed',
      message.replace(/\s+/g, ' '),
      cursor,
      { keyword: 'must', node: schema, statement },
      { appTag },
    );
  }

  #whenFails(cursor: Cursor, { statement }: Condition): void {
    const { schema } = cursor.node;
    const message = `"${schema.name}" may exist only when ${statement.argument.replace(/\s+/g, ' ')}`;
    this.#fault(
      'unknown-element',
      message,
      cursor,
      { keyword: 'when', node: schema, statement },
      { info: { badElement: schema.name } },
    );
  }

  #fault(
    tag: ErrorTag,
    message: string,
    cursor: Cursor,
    rule: BrokenRule,
    details?: ErrorDetails,
    last?: PathStep,
  ): void {
    if (++this.#faults > (this.options.maxErrors ?? Number.POSITIVE_INFINITY)) return;
    this.errors.push(new DataError(tag, message, { at: cursor.at, ...details, rule, path: cursor.path(last) }));
  }
}

/** Under a `when` that could not be compiled, nothing is demanded. */
function mayBeAbsent({ whens }: SchemaNode): boolean {
  return whens.length > 0 && whens.some(({ statement }) => statement.isUnchecked);
}

function hasReference(node: Instance): boolean {
  return (
    node.kind === 'leaf' && !node.meta?.invalid && (node.readings !== undefined || requiresInstance(node.schema.type))
  );
}
