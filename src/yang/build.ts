import type { TypeCompiler } from './compile-type.js';
import { type Faults, fail } from './errors.js';
import { type Draft, pathSteps } from './expand.js';
import { unmetFeature } from './features.js';
import { extensionName } from './module.js';
import {
  type AnySchema,
  type CaseSchema,
  type ChoiceSchema,
  type Condition,
  type DataSchema,
  type InteriorSchema,
  isInterior,
  isMessage,
  lineage,
  type OperationSchema,
  type SchemaNode,
  type TermSchema,
  type Unique,
} from './schema.js';
import { all, argumentOf, first, isExtension, required, type Statement, splitName, words } from './statement.js';
import { memberTypes } from './types.js';
import type { Value } from './values.js';
import { Expression } from './xpath/expression.js';

export type Writable<T> = { -readonly [Key in keyof T]: T[Key] };
type Common = Omit<AnySchema, 'kind'>;
type OpenInterior = Writable<InteriorSchema> & { leftOut: Map<string, string> };

/** Where a node is being built. */
interface Place {
  readonly parent: SchemaNode | undefined;
  readonly dataParent: OpenInterior | undefined;
  readonly keyNames: readonly string[];
}

const NONE: readonly never[] = [];
const NO_EXTENSIONS: ReadonlySet<string> = new Set();

interface BuildOptions {
  readonly types: TypeCompiler;
  readonly faults: Faults;
  readonly secretMarks?: readonly string[] | undefined;
  readonly defaultsOf?: (term: TermSchema) => readonly Value[];
  /** For a `check` nothing is left out. Nor is it for a `template`, which may yet be used as state data. */
  readonly purpose?: 'check' | 'template';
}

/** Turns finished drafts into schema nodes, leaving out what features and deviations switch off. */
export class SchemaBuilder {
  /** Every leaf and leaf-list built, for the linking of leafrefs and defaults. */
  readonly terms: Writable<TermSchema>[] = [];

  constructor(private readonly options: BuildOptions) {}

  root(draft: Draft): InteriorSchema {
    return this.#interior(draft, { parent: undefined, dataParent: undefined, keyNames: NONE });
  }

  #children(drafts: readonly Draft[], place: Place): SchemaNode[] {
    const nodes: SchemaNode[] = [];
    for (const draft of drafts) {
      const reason = !this.options.purpose && reasonToLeaveOut(draft);
      if (reason) noteLeftOut(draft, reason, place.dataParent);
      else this.options.faults.attempt(() => nodes.push(this.#node(draft, place)));
    }
    return nodes;
  }

  #node(draft: Draft, place: Place): SchemaNode {
    switch (draft.keyword) {
      case 'leaf':
      case 'leaf-list':
        return this.#term(draft, draft.keyword, place);
      case 'anydata':
      case 'anyxml':
        return Object.assign(this.#common(draft, place), { kind: draft.keyword });
      case 'choice':
        return this.#choice(draft, place);
      case 'case':
        return this.#case(draft, place);
      case 'rpc':
      case 'action':
        return this.#operation(draft, draft.keyword, place);
      default:
        return this.#interior(draft, place);
    }
  }

  #common(draft: Draft, { parent, dataParent }: Place): Common {
    const { properties, module, statement, keyword } = draft;
    const inBranch = parent?.kind === 'choice' || parent?.kind === 'case';
    const name = (keyword === 'input' || keyword === 'output') && parent ? parent.name : draft.name;
    const used = properties.filter(isExtension);
    const extensions = used.length > 0 ? new Set(used.map(extensionName)) : NO_EXTENSIONS;
    const conditions = (kind: string): Condition[] =>
      all(properties, kind).map((condition) => ({
        statement: condition,
        expression: Expression.inModule(condition, module),
        onParent: kind === 'when' && (condition.parent !== statement || keyword === 'choice' || keyword === 'case'),
      }));
    const maxElements = argumentOf(properties, 'max-elements') ?? 'unbounded';
    return {
      name,
      module,
      parent,
      dataParent,
      statement,
      augmentedBy: draft.augmentedBy,
      properties,
      extensions,
      config: configOf(draft, parent),
      mandatory: argumentOf(properties, 'mandatory') === 'true',
      whens:
        inBranch || keyword === 'input' || keyword === 'output'
          ? [...(parent?.whens ?? NONE), ...conditions('when')]
          : conditions('when'),
      cases: parent?.kind === 'case' ? [...parent.cases, parent] : inBranch ? parent.cases : NONE,
      sensitive: (parent?.sensitive ?? false) || this.#isMarked(extensions),
      slot: -1,
      member: module === dataParent?.module ? name : `${module.name}:${name}`,
      musts: conditions('must'),
      minElements: Number(argumentOf(properties, 'min-elements') ?? 0),
      maxElements: maxElements === 'unbounded' ? Number.POSITIVE_INFINITY : Number(maxElements),
      orderedByUser: argumentOf(properties, 'ordered-by') === 'user',
    };
  }

  #isMarked(extensions: ReadonlySet<string>): boolean {
    return extensions.size > 0 && (this.options.secretMarks ?? NONE).some((mark) => extensions.has(mark));
  }

  #term(draft: Draft, kind: TermSchema['kind'], place: Place): TermSchema {
    const common = this.#common(draft, place);
    const type = this.options.types.compile(first(draft.properties, 'type') ?? required(draft.statement, 'type'));
    const secret = this.#isMarked(common.extensions) || memberTypes(type).some(({ rule }) => rule?.secret);
    const isKey =
      place.parent === place.dataParent && draft.module === place.parent?.module && place.keyNames.includes(draft.name);
    const term = Object.assign(common, {
      kind,
      type,
      isKey,
      secret,
      sensitive: common.sensitive || secret,
      defaults: NONE as readonly Value[],
    });
    const { defaultsOf } = this.options;
    if (defaultsOf && (first(draft.properties, 'default') || type.default)) {
      // A default may be a leafref or an instance-identifier, which only the finished schema can read.
      let defaults: readonly Value[] | undefined;
      Object.defineProperty(term, 'defaults', { get: () => (defaults ??= defaultsOf(term)) });
    }
    this.terms.push(term);
    return term;
  }

  #choice(draft: Draft, place: Place): ChoiceSchema {
    const choice: Writable<ChoiceSchema> = {
      ...this.#common(draft, place),
      kind: 'choice',
      children: NONE,
      defaultCase: undefined,
    };
    choice.children = this.#children(draft.children, { ...place, parent: choice }) as CaseSchema[];
    const chosen = first(draft.properties, 'default');
    if (chosen) {
      const [, name] = splitName(chosen.argument);
      if (!draft.children.some((child) => child.name === name))
        fail(chosen, `choice "${draft.name}" has no case "${name}"`);
      choice.defaultCase = choice.children.find((child) => child.name === name);
    }
    return choice;
  }

  #case(draft: Draft, place: Place): CaseSchema {
    const node: Writable<CaseSchema> = {
      ...this.#common(draft, place),
      kind: 'case',
      parent: place.parent as ChoiceSchema,
      children: NONE,
      slots: NONE,
    };
    node.children = this.#children(draft.children, { ...place, parent: node });
    node.slots = dataNodes(node.children);
    return node;
  }

  #operation(draft: Draft, kind: OperationSchema['kind'], place: Place): OperationSchema {
    const children: InteriorSchema[] = [];
    const operation = { ...this.#common(draft, place), kind, children: children as [InteriorSchema, InteriorSchema] };
    for (const child of draft.children) {
      children.push(
        this.#interior(child.removedBy && !this.options.purpose ? { ...child, children: [] } : child, {
          ...place,
          parent: operation,
        }),
      );
    }
    return operation;
  }

  #interior(draft: Draft, place: Place): InteriorSchema {
    const node: OpenInterior = Object.assign(this.#common(draft, place), {
      kind: draft.keyword as InteriorSchema['kind'],
      children: NONE,
      slots: NONE,
      slotsByName: new Map(),
      leftOut: new Map(),
      keys: NONE,
      uniques: NONE,
      presence: first(draft.properties, 'presence') !== undefined,
    });
    const key = first(draft.properties, 'key');
    const keyNames: readonly string[] = key ? words(key.argument).map((name) => splitName(name)[1]) : NONE;
    node.children = this.#children(draft.children, { parent: node, dataParent: node, keyNames });
    if (key) node.keys = keyNames.map((name, index) => keyLeaf(node, key, name, keyNames.indexOf(name) < index));
    else if (node.kind === 'list' && node.config && this.options.purpose !== 'template')
      fail(draft.statement, `list "${node.name}" is configuration, and needs a key`);
    assignSlots(node);
    node.uniques = all(draft.properties, 'unique').flatMap((unique) => compileUnique(node, draft, unique));
    return node;
  }
}

function reasonToLeaveOut(draft: Draft): string | undefined {
  if (draft.removedBy) return `module ${draft.removedBy.unit.module.name} declares it not supported`;
  const unmet = unmetFeature(draft.properties);
  return unmet && `it needs the feature "${unmet.argument}", which is off`;
}

function noteLeftOut(draft: Draft, reason: string, parent: OpenInterior | undefined): void {
  if (draft.keyword !== 'choice' && draft.keyword !== 'case') parent?.leftOut.set(draft.name, reason);
  else for (const child of draft.children) noteLeftOut(child, reason, parent);
}

function configOf({ keyword, properties }: Draft, parent: SchemaNode | undefined): boolean {
  if (!parent) return true;
  if (keyword === 'rpc' || keyword === 'action' || keyword === 'notification') return false;
  const config = first(properties, 'config');
  if (config?.argument !== 'true' || parent.config) return parent.config && config?.argument !== 'false';
  // Within an operation or a notification "config" is ignored (RFC 7950, 7.14.2).
  const above = parent.dataParent ? lineage(parent.dataParent) : NONE;
  return isMessage(parent) || above.some(isMessage)
    ? false
    : fail(config, 'configuration cannot stand below state data (RFC 7950, 7.21.1)');
}

function dataNodes(nodes: readonly SchemaNode[]): DataSchema[] {
  return nodes.flatMap((node) => {
    const isTransparent =
      node.kind === 'choice' || node.kind === 'case' || node.kind === 'rpc' || node.kind === 'action';
    return isTransparent ? dataNodes(node.children) : [node as DataSchema];
  });
}

function keyLeaf(list: InteriorSchema, key: Statement, name: string, isRepeated: boolean): TermSchema {
  const leaf = list.children.find((child) => child.name === name && child.module === list.module);
  if (leaf?.kind !== 'leaf') fail(key, `the key "${name}" is not a leaf of list "${list.name}"`);
  return isRepeated ? fail(key, `the key names "${name}" twice`) : leaf;
}

function assignSlots(node: OpenInterior): void {
  const slotsByName = new Map<string, DataSchema[]>();
  node.slotsByName = slotsByName;
  node.slots = [...new Set([...node.keys, ...dataNodes(node.children)])];
  node.slots.forEach((child: Writable<DataSchema>, slot) => {
    child.slot = slot;
    slotsByName.set(child.name, [...(slotsByName.get(child.name) ?? NONE), child]);
  });
}

/** Nothing when a leaf that it names is switched off: no entry then has all of them. */
function compileUnique(list: InteriorSchema, draft: Draft, statement: Statement): Unique[] {
  const leaves: TermSchema[] = [];
  for (const path of words(statement.argument)) {
    let written: Draft | undefined = draft;
    let node: SchemaNode | undefined = list;
    for (const { module, name } of pathSteps(statement, list.module, path)) {
      const matches = (child: Draft | SchemaNode): boolean =>
        child.name === name && (child.module === module || child.module === statement.unit.module);
      if (node && node !== list && isInterior(node) && node.kind === 'list')
        fail(statement, `unique "${path}" reaches into another list`);
      written = written?.children.find(matches);
      node = node && 'children' in node ? node.children.find(matches) : undefined;
    }
    if (written?.keyword !== 'leaf') fail(statement, `unique "${path}" names no leaf of list "${list.name}"`);
    if (node?.kind !== 'leaf') return [];
    leaves.push(node);
  }
  return [{ statement, leaves }];
}
