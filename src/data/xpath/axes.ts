import type { Axis, Step } from '../../yang/xpath/parse.js';
import { type Cursor, compareCursors } from '../cursor.js';
import type { TreeView } from '../view.js';

export function isReverse(axis: Axis): boolean {
  return axis.startsWith('ancestor') || axis.startsWith('preceding');
}

/** The nodes that a step selects before its predicates, nearest first. */
export function candidates(from: Cursor, step: Step, view: TreeView): readonly Cursor[] {
  const { axis, name, module } = step;
  if (axis === 'child' && name) {
    const named = (from.node.kind === 'interior' && from.node.schema.slotsByName.get(name)) || [];
    const [only] = named;
    if (only && named.length === 1) return !module || only.module === module ? view.instances(from, only) : [];
    return named.flatMap((schema) => (!module || schema.module === module ? view.instances(from, schema) : []));
  }
  const nodes = along(axis, from, view);
  view.spend(nodes.length);
  return step.test === 'node' ? nodes : nodes.filter((cursor) => passes(cursor, step));
}

function passes({ node, isText, parent }: Cursor, { test, name, module }: Step): boolean {
  if (test !== 'element') return test === 'text' && isText;
  return (
    !isText &&
    parent !== undefined &&
    (!name || node.schema.name === name) &&
    (!module || node.schema.module === module)
  );
}

function along(axis: Axis, from: Cursor, view: TreeView): readonly Cursor[] {
  switch (axis) {
    case 'self':
      return [from];
    case 'child':
      return view.children(from);
    case 'parent': {
      const parent = view.parentOf(from);
      return parent ? [parent] : [];
    }
    case 'ancestor':
      return selfAndAncestors(from, view).slice(1);
    case 'ancestor-or-self':
      return selfAndAncestors(from, view);
    case 'descendant':
      return selfAndDescendants(from, view).slice(1);
    case 'descendant-or-self':
      return selfAndDescendants(from, view);
    case 'following-sibling':
      return siblings(from, view, 1);
    case 'preceding-sibling':
      return siblings(from, view, -1).reverse();
    case 'following':
      return selfAndAncestors(from, view).flatMap((cursor) =>
        siblings(cursor, view, 1).flatMap((sibling) => selfAndDescendants(sibling, view)),
      );
    case 'preceding':
      return selfAndAncestors(from, view).flatMap((cursor) =>
        siblings(cursor, view, -1)
          .flatMap((sibling) => selfAndDescendants(sibling, view))
          .reverse(),
      );
    case 'attribute':
    case 'namespace':
      return [];
  }
}

function selfAndAncestors(from: Cursor, view: TreeView): Cursor[] {
  const found: Cursor[] = [];
  for (let cursor: Cursor | undefined = from; cursor; cursor = view.parentOf(cursor)) found.push(cursor);
  return found;
}

function selfAndDescendants(from: Cursor, view: TreeView, found: Cursor[] = []): Cursor[] {
  view.spend(1);
  found.push(from);
  for (const child of view.children(from)) selfAndDescendants(child, view, found);
  return found;
}

function siblings(from: Cursor, view: TreeView, side: 1 | -1): Cursor[] {
  const parent = view.parentOf(from);
  return parent ? view.children(parent).filter((sibling) => compareCursors(sibling, from) * side > 0) : [];
}
