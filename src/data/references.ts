import { jsonContext, parsePath } from '../yang/instance-path.js';
import type { LeafrefLink, Type } from '../yang/types.js';
import type { PathAst } from '../yang/xpath/parse.js';
import type { Cursor } from './cursor.js';
import { joinKeys, type Leaf } from './tree.js';
import type { TreeView } from './view.js';
import { evaluate } from './xpath/evaluate.js';

/** The instances that a leafref or instance-identifier with this value refers to. */
export function referredTo(from: Cursor, type: Type, value: string, view: TreeView): readonly Cursor[] {
  if (type.base === 'leafref') return type.link ? leafrefTargets(from, type.link, value, view) : [];
  if (type.base !== 'instance-identifier') return [];
  let cursor: Cursor | undefined = view.top();
  for (const { schema, keys, position = 1 } of parsePath(value, jsonContext(view.schema), 'instance')) {
    if (!cursor) break;
    if (!keys) cursor = view.instances(cursor, schema)[position - 1];
    else if (schema.kind === 'list') cursor = view.entry(cursor, schema, joinKeys(keys));
    else cursor = view.instances(cursor, schema).find((entry) => valueAt(entry) === keys[0]?.value);
  }
  return cursor ? [cursor] : [];
}

function valueAt({ node }: Cursor): string {
  return (node as Leaf).value;
}

function leafrefTargets(
  from: Cursor,
  { expression, target }: LeafrefLink,
  value: string,
  view: TreeView,
): readonly Cursor[] {
  const path = expression.ast as PathAst;
  const select = (steps: PathAst['steps']): readonly Cursor[] =>
    evaluate(expression, from, view, { ...path, steps }) as readonly Cursor[];
  const list = target.dataParent;
  const listStep = path.steps.at(-2);
  const isSameEverywhere = path.start === 'root' && path.steps.every(({ predicates }) => predicates.length === 0);
  // The answer depends on the whole tree, also when it comes from a cache.
  if (isSameEverywhere) view.top();
  if (target.isKey && list?.keys.length === 1 && listStep?.axis === 'child' && listStep.predicates.length === 0) {
    const isKept = isSameEverywhere && list.config;
    const parents = (isKept && view.listParents.get(list)) || select(path.steps.slice(0, -2));
    if (isKept) view.listParents.set(list, parents);
    view.spend(parents.length);
    const found: Cursor[] = [];
    for (const parent of parents) {
      const entry = view.entry(parent, list, value);
      if (entry) found.push(...view.instances(entry, target));
    }
    return found;
  }
  if (!isSameEverywhere) return select(path.steps).filter((cursor) => valueAt(cursor) === value);
  let byValue = view.targets.get(target);
  if (!byValue) {
    const groups = new Map<string, Cursor[]>();
    for (const cursor of select(path.steps)) {
      const group = groups.get(valueAt(cursor));
      if (group) group.push(cursor);
      else groups.set(valueAt(cursor), [cursor]);
    }
    byValue = groups;
    view.targets.set(target, groups);
  }
  return byValue.get(value) ?? [];
}
