import { isBlank, type XmlElement } from '../xml/parse.js';
import { type DataSchema, type InteriorSchema, isInterior, isTerm, type Schema } from '../yang/schema.js';
import { isFault, parseValue } from '../yang/values.js';
import type { Expression } from '../yang/xpath/expression.js';
import { XPathError } from '../yang/xpath/lex.js';
import { NETCONF_NAMESPACE } from './attributes.js';
import { DataError } from './errors.js';
import { type Extent, extentOfXPath, include } from './extent.js';
import { limitDepth } from './prune.js';
import { type Instance, type Interior, instancesOf, interior, keyOf, mapChildren } from './tree.js';
import { TreeView } from './view.js';
import { WorkLimitError, type WorkLimits } from './work.js';
import { xmlContext } from './xml-decode.js';
import { evaluate } from './xpath/evaluate.js';

export type Filter =
  | { readonly kind: 'subtree'; readonly elements: readonly XmlElement[] }
  | { readonly kind: 'xpath'; readonly expression: Expression };

export interface FilterOptions {
  readonly limits?: WorkLimits | undefined;
  /** How many levels of each selected node to keep (RFC 8526, max-depth). */
  readonly maxDepth?: number;
}

/** A filter cannot be evaluated. */
export class FilterError extends DataError {}

/** An XPath filter gives a number, a string or a boolean. */
export class NotANodeSet extends FilterError {}

/** A filter ran out of time. Unlike a lack of steps, that may pass with another try. */
export class FilterTimeout extends FilterError {}

/** The part of a tree that a filter selects, with the ancestors and keys that lead to it (RFC 6241, 6 and 8.9). */
export function applyFilter(schema: Schema, tree: Interior, filter: Filter, options: FilterOptions = {}): Interior {
  const { limits, maxDepth = Number.POSITIVE_INFINITY } = options;
  const view = new TreeView(schema, tree, { withImplicit: false, limits });
  const select = (): Interior | undefined =>
    filter.kind === 'xpath'
      ? selectByXPath(view, filter.expression, maxDepth)
      : selectBySubtree(view, filter.elements, maxDepth);
  return explained(select) ?? interior(tree.schema);
}

export function extentOfFilter(schema: Schema, filter: Filter, limits: WorkLimits): Extent {
  if (filter.kind === 'xpath') return extentOfXPath(schema.root, filter.expression.ast);
  const view = new TreeView(schema, interior(schema.root), { limits });
  return { children: childrenWithin(explained(() => bindOnce(filter.elements, view))) };
}

function childrenWithin({ tests, selectsAll }: SiblingSet): Extent['children'] {
  if (selectsAll) return undefined;
  const children = new Map<DataSchema, Extent>();
  for (const { schema, inner } of tests)
    include(children, schema, {
      keys: inner?.key === undefined ? undefined : new Set([inner.key]),
      children: inner && childrenWithin(inner),
    });
  return children;
}

function explained<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof XPathError)) throw error;
    const limit = error instanceof WorkLimitError ? error.limit : undefined;
    throw new (limit === 'milliseconds' ? FilterTimeout : FilterError)(
      limit ? 'resource-denied' : 'invalid-value',
      `the filter cannot be evaluated: ${error.message}`,
      { type: 'protocol' },
    );
  }
}

/** The selected children of a node, by slot and position; `true` for all of it. */
type Selection = Map<string, Selection> | true;

function selectByXPath(view: TreeView, expression: Expression, maxDepth: number): Interior {
  const result = evaluate(expression, view.root, view);
  if (typeof result !== 'object')
    throw new NotANodeSet(
      'invalid-value',
      `the filter cannot be evaluated: it gives a ${typeof result}, not a node-set`,
      { type: 'protocol' },
    );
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
    return mapChildren(
      node,
      (child, position) => select(child, selection.get(`${child.schema.slot} ${position}`)),
      true,
    );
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
  readonly tests: readonly Test[];
  /** The same by slot, except those for one entry of a list, which go by slot and key. */
  readonly byPlace: ReadonlyMap<number | string, readonly Test[]>;
  /** The one entry of a list that the content matches allow, if they give all its keys. */
  readonly key: string | undefined;
  /** There are only content matches, so all siblings are selected (RFC 6241, 6.2.5). */
  readonly selectsAll: boolean;
}

const bound = new WeakMap<readonly XmlElement[], SiblingSet>();

function bindOnce(elements: readonly XmlElement[], view: TreeView): SiblingSet {
  const set = bound.get(elements) ?? bind(view.schema.root, elements, view);
  bound.set(elements, set);
  return set;
}

function bind(parent: InteriorSchema, elements: readonly XmlElement[], view: TreeView): SiblingSet {
  const matches: Test[][] = [];
  const all: Test[] = [];
  view.spend(elements.length);
  for (const element of elements) {
    const { namespace, name, children, text } = element;
    // An element without a namespace matches in any; so does one that merely inherits that of <filter>.
    const isAnyModule = !namespace || namespace === NETCONF_NAMESPACE;
    const isMatch = children.length === 0 && !isBlank(text);
    const tests: Test[] = [];
    for (const schema of parent.slotsByName.get(name) ?? []) {
      if (!isAnyModule && namespace !== schema.module.namespace) continue;
      if (children.length > 0) {
        if (isInterior(schema)) tests.push({ schema, element, value: undefined, inner: bind(schema, children, view) });
      } else if (!isMatch) tests.push({ schema, element, value: undefined, inner: undefined });
      else if (isTerm(schema)) {
        view.spend(text.length >> 3);
        const value = parseValue(schema.type, text.trim(), xmlContext(view.schema, element.scope));
        tests.push({ schema, element, value: isFault(value) ? text.trim() : value.value, inner: undefined });
      }
    }
    if (isMatch) matches.push(tests);
    all.push(...tests);
  }
  const byPlace = new Map<number | string, Test[]>();
  for (const test of all) {
    const { schema, inner } = test;
    const place = inner?.key === undefined ? schema.slot : `${schema.slot} ${inner.key}`;
    if (!byPlace.get(place)?.push(test)) byPlace.set(place, [test]);
  }
  const keys = parent.keys.map((leaf) => matches.find(([test, other]) => test?.schema === leaf && !other)?.[0]?.value);
  const key = keys.length > 0 && !keys.includes(undefined) ? keys.join('\0') : undefined;
  return { matches, tests: all, byPlace, key, selectsAll: matches.length > 0 && matches.length === elements.length };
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
    view.spend(sets.length);
    const met = sets.filter(({ matches }) =>
      matches.every((tests) =>
        tests.some((test) => instancesOf(node.children[test.schema.slot]).some((child) => passes(test, child))),
      ),
    );
    if (met.length === 0) return undefined;
    if (met.some(({ selectsAll }) => selectsAll))
      return limitDepth(node, node.schema.dataParent ? maxDepth : maxDepth + 1);
    const testsOf = (child: Instance): Test[] => {
      const { slot, kind } = child.schema;
      const places = child.kind === 'interior' && kind === 'list' ? [slot, `${slot} ${keyOf(child)}`] : [slot];
      view.spend(met.length);
      const passed: Test[] = [];
      for (const { byPlace } of met)
        for (const place of places)
          for (const test of byPlace.get(place) ?? []) if (passes(test, child)) passed.push(test);
      return passed;
    };
    let isSelected = node.children
      .slice(0, node.schema.keys.length)
      .some((key) => key?.kind === 'leaf' && testsOf(key).length > 0);
    const selected = mapChildren(
      node,
      (child) => {
        const tests = testsOf(child);
        if (tests.length === 0) return undefined;
        const inner = tests.map((test) => test.inner).filter((set) => set !== undefined);
        const result =
          inner.length < tests.length || child.kind !== 'interior' ? limitDepth(child, maxDepth) : select(child, inner);
        isSelected ||= result !== undefined;
        return result;
      },
      true,
    );
    return isSelected ? selected : undefined;
  };
  return select(view.root.node, [bindOnce(elements, view)]);
}
