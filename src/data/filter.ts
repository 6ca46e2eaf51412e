import { isBlank, type XmlElement } from '../xml/parse.js';
import { type DataSchema, type InteriorSchema, isInterior, isTerm, type Schema } from '../yang/schema.js';
import { isFault, parseValue } from '../yang/values.js';
import type { Expression } from '../yang/xpath/expression.js';
import { XPathError } from '../yang/xpath/lex.js';
import { NETCONF_NAMESPACE } from './attributes.js';
import { DataError } from './errors.js';
import { limitDepth } from './prune.js';
import { type Instance, type Interior, instancesOf, interior, mapChildren } from './tree.js';
import { TreeView, WorkLimitError } from './view.js';
import { xmlContext } from './xml-decode.js';
import { evaluate } from './xpath/evaluate.js';

export type Filter =
  | { readonly kind: 'subtree'; readonly elements: readonly XmlElement[] }
  | { readonly kind: 'xpath'; readonly expression: Expression };

export interface FilterOptions {
  /** The most steps that the filter may take. */
  readonly maxWork?: number;
  /** How many levels of each selected node to keep (RFC 8526, max-depth). */
  readonly maxDepth?: number;
}

/** The part of a tree that a filter selects, with the ancestors and keys that lead to it (RFC 6241, 6 and 8.9). */
export function applyFilter(schema: Schema, tree: Interior, filter: Filter, options: FilterOptions = {}): Interior {
  const { maxWork = Number.POSITIVE_INFINITY, maxDepth = Number.POSITIVE_INFINITY } = options;
  const view = new TreeView(schema, tree, { withImplicit: false, maxWork });
  try {
    const selected =
      filter.kind === 'xpath'
        ? selectByXPath(view, filter.expression, maxDepth)
        : selectBySubtree(view, filter.elements, maxDepth);
    return selected ?? interior(tree.schema);
  } catch (error) {
    if (!(error instanceof XPathError)) throw error;
    throw new DataError(
      error instanceof WorkLimitError ? 'resource-denied' : 'invalid-value',
      `the filter cannot be evaluated: ${error.message}`,
      { type: 'protocol' },
    );
  }
}

/** The selected children of a node, by slot and position; `true` for all of it. */
type Selection = Map<string, Selection> | true;

function selectByXPath(view: TreeView, expression: Expression, maxDepth: number): Interior {
  const result = evaluate(expression, view.root, view);
  if (typeof result !== 'object') throw new XPathError(`it gives a ${typeof result}, not a node-set`);
  if (result[0]?.depth === 0) return limitDepth(view.root.node, maxDepth + 1);
  const top: Selection = new Map();
  for (const cursor of result) {
    let level: Selection = top;
    const steps = cursor.lineage();
    for (const step of steps) {
      if (level === true) break;
      const key = `${step.node.schema.slot} ${step.position}`;
      const below: Selection = step === steps.at(-1) ? true : (level.get(key) ?? new Map());
      level.set(key, below);
      level = below;
    }
  }
  const select = (node: Instance, selection: Selection | undefined): Instance | undefined => {
    if (selection === undefined) return undefined;
    if (selection === true || node.kind !== 'interior') return limitDepth(node, maxDepth);
    return mapChildren(node, (child, position) => select(child, selection.get(`${child.schema.slot} ${position}`)));
  };
  return select(view.root.node, top) as Interior;
}

/** A filter element, bound to a schema node that it may stand for. */
interface Test {
  readonly schema: DataSchema;
  readonly element: XmlElement;
  /** For a content match: the canonical value. */
  readonly value: string | undefined;
  readonly inner: SiblingSet | undefined;
}

interface SiblingSet {
  /** Each content match element must be met by one of its tests. */
  readonly matches: readonly (readonly Test[])[];
  readonly bySlot: ReadonlyMap<number, readonly Test[]>;
  /** There are only content matches, so all siblings are selected (RFC 6241, 6.2.5). */
  readonly selectsAll: boolean;
}

function bind(parent: InteriorSchema, elements: readonly XmlElement[], view: TreeView): SiblingSet {
  const matches: Test[][] = [];
  const bySlot = new Map<number, Test[]>();
  view.spend(elements.length);
  for (const element of elements) {
    const { namespace, name, children, text } = element;
    // An element without a namespace matches in any; so does one that merely inherits that of <filter>.
    const named =
      parent.slotsByName
        .get(name)
        ?.filter(({ module }) => !namespace || namespace === NETCONF_NAMESPACE || namespace === module.namespace) ?? [];
    const isMatch = children.length === 0 && !isBlank(text);
    const tests = named.flatMap((schema): Test[] => {
      if (children.length > 0)
        return isInterior(schema) ? [{ schema, element, value: undefined, inner: bind(schema, children, view) }] : [];
      if (!isMatch) return [{ schema, element, value: undefined, inner: undefined }];
      if (!isTerm(schema)) return [];
      const value = parseValue(schema.type, text.trim(), xmlContext(view.schema, element.scope));
      return [{ schema, element, value: isFault(value) ? text.trim() : value.value, inner: undefined }];
    });
    if (isMatch) matches.push(tests);
    for (const test of tests) {
      if (!bySlot.get(test.schema.slot)?.push(test)) bySlot.set(test.schema.slot, [test]);
    }
  }
  return { matches, bySlot, selectsAll: matches.length > 0 && matches.length === elements.length };
}

function selectBySubtree(view: TreeView, elements: readonly XmlElement[], maxDepth: number): Interior | undefined {
  const passes = ({ value, element }: Test, node: Instance): boolean => {
    view.spend(1);
    if (value !== undefined && (node.kind !== 'leaf' || node.value !== value)) return false;
    return element.attributes.every(({ namespace, name, value: text }) => {
      const held = node.meta?.annotations?.get(`${view.schema.moduleByNamespace(namespace)?.name}:${name}`);
      const wanted = held && parseValue(held.type, text, xmlContext(view.schema, element.scope));
      return wanted !== undefined && !isFault(wanted) && wanted.value === held?.value;
    });
  };
  const select = (node: Interior, sets: readonly SiblingSet[]): Interior | undefined => {
    const met = sets.filter(({ matches }) =>
      matches.every((tests) =>
        tests.some((test) => instancesOf(node.children[test.schema.slot]).some((child) => passes(test, child))),
      ),
    );
    if (met.length === 0) return undefined;
    if (met.some(({ selectsAll }) => selectsAll))
      return limitDepth(node, node.schema.dataParent ? maxDepth : maxDepth + 1);
    const testsOf = (child: Instance): Test[] =>
      met.flatMap(({ bySlot }) => bySlot.get(child.schema.slot)?.filter((test) => passes(test, child)) ?? []);
    let isSelected = node.children
      .slice(0, node.schema.keys.length)
      .some((key) => key?.kind === 'leaf' && testsOf(key).length > 0);
    const selected = mapChildren(node, (child) => {
      const tests = testsOf(child);
      if (tests.length === 0) return undefined;
      const inner = tests.flatMap((test) => test.inner ?? []);
      const result =
        inner.length < tests.length || child.kind !== 'interior' ? limitDepth(child, maxDepth) : select(child, inner);
      isSelected ||= result !== undefined;
      return result;
    });
    return isSelected ? selected : undefined;
  };
  return select(view.root.node, [bind(view.schema.root, elements, view)]);
}
