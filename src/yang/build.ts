import type { TypeCompiler } from './compile-type.js';
import { type Draft, pathSteps, revised } from './draft.js';
import { type Faults, fail } from './errors.js';
import { moduleOf } from './module.js';
import { BranchNode, InteriorNode, NONE, type Place, PlainNode, TermNode } from './nodes.js';
import {
  type AnySchema,
  type CaseSchema,
  type ChoiceSchema,
  type DataSchema,
  type InteriorSchema,
  isInterior,
  type OperationSchema,
  type SchemaNode,
  type TermSchema,
  type Unique,
} from './schema.js';
import { all, first, type Statement, splitName, words } from './statement.js';
import { traitsOf } from './traits.js';
import { hasLeafref } from './types.js';
import type { Value } from './values.js';

export type Writable<T> = { -readonly [Key in keyof T]: T[Key] };
interface BuildOptions {
  readonly types: TypeCompiler;
  readonly faults: Faults;
  readonly secretMarks?: readonly string[] | undefined;
  readonly defaultsOf?: (term: TermSchema) => readonly Value[];
  /** For a `check` nothing is left out. Nor is it for a `template`, which may yet be used as state data. */
  readonly purpose?: 'check' | 'template';
  /** Top-level nodes to take from another tree instead of building them. */
  readonly ready?: ReadonlyMap<Draft, SchemaNode>;
}

/** Turns finished drafts into schema nodes, leaving out what features and deviations switch off. */
export class SchemaBuilder {
  /** The leaves and leaf-lists built whose leafrefs are yet to be linked. */
  readonly references: TermNode[] = [];
  /** The top-level nodes of which nothing was left out. */
  readonly whole = new Map<Draft, SchemaNode>();
  #omissions = 0;

  constructor(private readonly options: BuildOptions) {}

  root(draft: Draft): InteriorSchema {
    return this.#interior(draft, {
      parent: undefined,
      dataParent: undefined,
      whens: NONE,
      cases: NONE,
      keyNames: NONE,
    });
  }

  #children(drafts: readonly Draft[], place: Place): readonly SchemaNode[] {
    const nodes = drafts.map((draft) => {
      try {
        return place.parent?.kind === 'root' ? this.#top(draft, place) : this.#node(draft, place);
      } catch (error) {
        return this.options.faults.keep(error);
      }
    });
    return nodes.includes(undefined) ? nodes.filter((node) => node !== undefined) : (nodes as SchemaNode[]);
  }

  #top(draft: Draft, place: Place): SchemaNode | undefined {
    const before = this.#omissions;
    const node = this.options.ready?.get(draft) ?? this.#node(draft, place);
    if (node && this.#omissions === before) this.whole.set(draft, node);
    return node;
  }

  #node(draft: Draft, place: Place): SchemaNode | undefined {
    const reason = traitsOf(draft).leftOut;
    if (reason && !this.options.purpose) {
      this.#omissions++;
      if (draft.keyword === 'input' || draft.keyword === 'output')
        return this.#interior(revised(draft, { children: NONE }), place);
      place.dataParent?.noteLeftOut(draft, reason);
      return undefined;
    }
    switch (draft.keyword) {
      case 'leaf':
      case 'leaf-list':
        return this.#term(draft, place);
      case 'anydata':
      case 'anyxml':
        return new PlainNode<AnySchema['kind']>(draft, place, this.#isMarked(draft));
      case 'choice':
      case 'case':
      case 'rpc':
      case 'action':
        return this.#branch(draft, place);
      default:
        return this.#interior(draft, place);
    }
  }

  #isMarked(draft: Draft): boolean {
    const { extensions } = traitsOf(draft);
    return extensions.size > 0 && (this.options.secretMarks ?? NONE).some((mark) => extensions.has(mark));
  }

  #term(draft: Draft, place: Place): TermSchema {
    const type = this.options.types.ofNode(draft);
    const term = new TermNode(draft, place, this.#isMarked(draft), type, this.options.defaultsOf);
    if (hasLeafref(type)) this.references.push(term);
    return term;
  }

  #branch(draft: Draft, place: Place): SchemaNode {
    const branch = new BranchNode(draft, place, this.#isMarked(draft));
    const node = branch as SchemaNode;
    const cases = node.kind === 'case' ? place.cases.concat(node) : node.kind === 'choice' ? place.cases : NONE;
    branch.children = this.#children(draft.children, {
      parent: node,
      dataParent: place.dataParent,
      whens: node.whens,
      cases,
      keyNames: NONE,
    });
    if (node.kind === 'case') branch.slots = dataNodes(node.children);
    const chosen = node.kind === 'choice' && first(draft.properties, 'default');
    if (chosen) {
      const { name, module } = defaultCaseOf(draft, chosen);
      branch.defaultCase = branch.children.find((child) => child.name === name && child.module === module);
    }
    return node;
  }

  #interior(draft: Draft, place: Place): InteriorSchema {
    const { purpose, faults, ready } = this.options;
    const node = new InteriorNode(draft, place, this.#isMarked(draft));
    const key = first(draft.properties, 'key');
    const keyNames: readonly string[] = key ? words(key.argument).map((name) => splitName(name)[1]) : NONE;
    node.children = this.#children(draft.children, {
      parent: node,
      dataParent: node,
      whens: NONE,
      cases: NONE,
      keyNames,
    });
    if (key) node.keys = keyNames.map((name, index) => keyLeaf(node, key, name, keyNames.indexOf(name) < index));
    else if (node.kind === 'list' && node.config && purpose !== 'template')
      faults.add(draft.statement, `list "${node.name}" is configuration, and needs a key`);
    const slots = dataNodes(node.children);
    node.slots = node.keys.every((leaf, index) => slots[index] === leaf)
      ? slots
      : [...new Set([...node.keys, ...slots])];
    // Nodes that are taken from another tree keep the slots that they have there.
    if (!ready) for (let slot = 0; slot < slots.length; slot++) (node.slots[slot] as Writable<DataSchema>).slot = slot;
    if (first(draft.properties, 'unique'))
      node.uniques = all(draft.properties, 'unique').flatMap(
        (unique) => faults.attempt(() => compileUnique(node, draft, unique)) ?? [],
      );
    return node;
  }
}

/** RFC 7950, 7.9.3. A prefix must be that of the module which defines the case. */
function defaultCaseOf(choice: Draft, chosen: Statement): Draft {
  const [prefix, name] = splitName(chosen.argument);
  const named = moduleOf(chosen, prefix);
  const namesakes = choice.children.filter((child) => child.name === name);
  const found =
    named === chosen.unit.module
      ? (namesakes.find(({ module }) => module === choice.module) ?? namesakes[0])
      : namesakes.find(({ module }) => module === named.current);
  return (
    found ??
    fail(chosen, `choice "${choice.name}" has no case "${name}"${namesakes[0] ? ` of module ${named.name}` : ''}`)
  );
}

function isBranch(node: SchemaNode): node is ChoiceSchema | CaseSchema | OperationSchema {
  return node instanceof BranchNode;
}

function dataNodes(nodes: readonly SchemaNode[]): readonly DataSchema[] {
  if (!nodes.some(isBranch)) return nodes as readonly DataSchema[];
  const found: DataSchema[] = [];
  const collect = (node: SchemaNode): void => {
    if (isBranch(node)) node.children.forEach(collect);
    else found.push(node);
  };
  nodes.forEach(collect);
  return found.slice();
}

function keyLeaf(list: InteriorSchema, key: Statement, name: string, isRepeated: boolean): TermSchema {
  const leaf = list.children.find((child) => child.name === name && child.module === list.module);
  if (leaf?.kind !== 'leaf') fail(key, `the key "${name}" is not a leaf of list "${list.name}"`);
  return isRepeated ? fail(key, `the key names "${name}" twice`) : leaf;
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
