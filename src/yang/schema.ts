import type { Draft } from './draft.js';
import type { Identity } from './identities.js';
import type { Module } from './module.js';
import { argumentOf, type Statement, splitName } from './statement.js';
import type { Type } from './types.js';
import type { Value } from './values.js';
import type { Expression } from './xpath/expression.js';

/** A `must` or a `when`. */
export interface Condition {
  readonly statement: Statement;
  readonly expression: Expression;
  /** The context node is the parent: true for the `when` of a choice, case, uses or augment (RFC 7950, 7.21.5). */
  readonly onParent: boolean;
}

interface SchemaBase {
  readonly name: string;
  readonly module: Module;
  /** The parent in the schema tree, which may be a choice, a case, an rpc or an action. */
  readonly parent: SchemaNode | undefined;
  /** The parent in the data tree. */
  readonly dataParent: InteriorSchema | undefined;
  readonly statement: Statement;
  /** What it was built from, and shares with the other uses of its grouping. */
  readonly draft: Draft;
  /** The `augment` that put it directly under its parent. */
  readonly augmentedBy: Statement | undefined;
  /** Its substatements other than child nodes, after refines and deviations, and those that `uses` or `augment` lend it. */
  readonly properties: readonly Statement[];
  /** False for state data, and within operations and notifications. */
  readonly config: boolean;
  readonly mandatory: boolean;
  /** Its own, and those of the choices and cases between it and its data parent. */
  readonly whens: readonly Condition[];
  /** The cases between it and its data parent, outermost first. */
  readonly cases: readonly CaseSchema[];
  /** `module:name` of each extension used on it. */
  readonly extensions: ReadonlySet<string>;
  /** No message may quote a value at or below it. */
  readonly sensitive: boolean;
}

interface DataSchemaBase extends SchemaBase {
  /** Its index in `slots` of its data parent, and in `children` of that parent's instances. */
  readonly slot: number;
  /** Its JSON member name: with the module where that differs from the parent's (RFC 7951, 4). */
  readonly member: string;
  readonly musts: readonly Condition[];
  readonly minElements: number;
  readonly maxElements: number;
  readonly orderedByUser: boolean;
}

/** In the data tree an rpc or action is its input or its output, so those carry the operation's name. */
export interface InteriorSchema extends DataSchemaBase {
  readonly kind: 'root' | 'container' | 'list' | 'input' | 'output' | 'notification';
  readonly children: readonly SchemaNode[];
  /** Its children in the data tree, in schema order with the keys first. */
  readonly slots: readonly DataSchema[];
  readonly slotsByName: ReadonlyMap<string, readonly DataSchema[]>;
  /** Why a child that a module defines is not here, by name. */
  readonly leftOut: ReadonlyMap<string, string>;
  readonly presence: boolean;
  readonly keys: readonly TermSchema[];
  readonly uniques: readonly Unique[];
}

export interface Unique {
  readonly statement: Statement;
  readonly leaves: readonly TermSchema[];
}

export interface TermSchema extends DataSchemaBase {
  readonly kind: 'leaf' | 'leaf-list';
  readonly type: Type;
  readonly isKey: boolean;
  /** The value itself is a secret, as opposed to lying in a guarded subtree. */
  readonly secret: boolean;
  /** At most one for a leaf. */
  readonly defaults: readonly Value[];
}

export interface AnySchema extends DataSchemaBase {
  readonly kind: 'anydata' | 'anyxml';
}

export interface ChoiceSchema extends SchemaBase {
  readonly kind: 'choice';
  readonly children: readonly CaseSchema[];
  readonly defaultCase: CaseSchema | undefined;
}

export interface CaseSchema extends SchemaBase {
  readonly kind: 'case';
  readonly parent: ChoiceSchema;
  readonly children: readonly SchemaNode[];
  /** The data nodes of the case, through nested choices. */
  readonly slots: readonly DataSchema[];
}

export interface OperationSchema extends SchemaBase {
  readonly kind: 'rpc' | 'action';
  readonly children: readonly [input: InteriorSchema, output: InteriorSchema];
}

export type DataSchema = InteriorSchema | TermSchema | AnySchema;
export type SchemaNode = DataSchema | ChoiceSchema | CaseSchema | OperationSchema;

/** Metadata that instances may carry (RFC 7952). */
export interface Annotation {
  readonly name: string;
  readonly module: Module;
  readonly type: Type;
}

/** Each request looks up the same few. */
const MOST_PATHS_KEPT = 256;

/** A compiled set of modules. */
export class Schema {
  /** Implemented and imported, with every revision in use. */
  readonly modules: readonly Module[];
  readonly #byName = new Map<string, Module>();
  readonly #byNamespace = new Map<string, Module>();
  readonly #byPath = new Map<string, DataSchema>();

  constructor(
    modules: readonly Module[],
    readonly root: InteriorSchema,
    /** By `module:name`. */
    readonly annotations: ReadonlyMap<string, Annotation>,
    /** The modules that were asked for, as opposed to those that they need. */
    readonly requested: readonly Module[] = [],
  ) {
    this.modules = modules;
    for (const { current } of modules) {
      this.#byName.set(current.name, current);
      this.#byNamespace.set(current.namespace, current);
    }
  }

  module(name: string): Module | undefined {
    return this.#byName.get(name);
  }

  moduleByNamespace(namespace: string): Module | undefined {
    return this.#byNamespace.get(namespace);
  }

  identity(qualifiedName: string): Identity | undefined {
    const [module, name] = splitName(qualifiedName);
    return this.#byName.get(module)?.identities.get(name);
  }

  /** The node at a path without keys, such as `/ietf-system:system/contact`. An operation gives its input. */
  find(path: string): DataSchema | undefined {
    const found = this.#byPath.get(path) ?? findSchema(this.root, path);
    if (found && this.#byPath.size < MOST_PATHS_KEPT) this.#byPath.set(path, found);
    return found;
  }
}

export function isInterior(schema: SchemaNode): schema is InteriorSchema {
  return 'slotsByName' in schema;
}

export function isTerm(schema: SchemaNode): schema is TermSchema {
  return schema.kind === 'leaf' || schema.kind === 'leaf-list';
}

/** An input, an output or a notification: a child in the data tree that no datastore holds. */
export function isMessage(schema: SchemaNode): schema is InteriorSchema {
  return schema.kind === 'input' || schema.kind === 'output' || schema.kind === 'notification';
}

/** A container that means nothing by itself, and so is never held empty (RFC 7950, 7.5.1). */
export function isStructural(schema: SchemaNode): schema is InteriorSchema {
  return schema.kind === 'container' && !schema.presence;
}

/** The data child with that name. For an rpc or action, `direction` picks the input or the output. */
export function childSchema(
  parent: InteriorSchema,
  module: Module,
  name: string,
  direction: 'input' | 'output' = 'input',
): DataSchema | undefined {
  const skipped = direction === 'input' ? 'output' : 'input';
  const named = parent.slotsByName.get(name);
  if (named) for (const child of named) if (child.module === module && child.kind !== skipped) return child;
  return undefined;
}

/** Follows JSON member names, separated by slashes, down from `from`. */
export function findSchema(from: InteriorSchema, path: string): DataSchema | undefined {
  let node: DataSchema | undefined = from;
  for (const member of path.split('/').filter(Boolean)) {
    node =
      node && isInterior(node)
        ? node.slotsByName.get(member.slice(member.indexOf(':') + 1))?.find((child) => child.member === member)
        : undefined;
  }
  return node;
}

/** The data nodes from below `ancestor` (by default the root) down to `node`. */
export function lineage(node: DataSchema, ancestor?: InteriorSchema): DataSchema[] {
  const nodes: DataSchema[] = [];
  for (let current = node; current !== ancestor && current.dataParent; current = current.dataParent)
    nodes.unshift(current);
  return nodes;
}

export function schemaPath(node: DataSchema): string {
  return `/${lineage(node)
    .map(({ member }) => member)
    .join('/')}`;
}

export function property(node: SchemaNode, keyword: string): string | undefined {
  return argumentOf(node.properties, keyword);
}

/** The node and all below it in the schema tree. */
export function forEachNode(node: SchemaNode, visit: (node: SchemaNode) => unknown): void {
  visit(node);
  if (!isTerm(node) && 'children' in node) for (const child of node.children) forEachNode(child, visit);
}
