import { type DataSchema, type InteriorSchema, isInterior, type Schema } from '../yang/schema.js';
import { Cursor } from './cursor.js';
import { entriesOf, findEntry, type Instance, type Interior, interior, keyOf, mapChildren } from './tree.js';
import { TreeView } from './view.js';

const hasWhenBelow = new WeakMap<DataSchema, boolean>();

/** Whether any configuration at or below the node has a `when`. */
export function isConditional(schema: DataSchema): boolean {
  let found = hasWhenBelow.get(schema);
  if (found === undefined) {
    found = schema.config && (schema.whens.length > 0 || (isInterior(schema) && schema.slots.some(isConditional)));
    hasWhenBelow.set(schema, found);
  }
  return found;
}

/**
 * Deletes what a change has left with a false `when` (RFC 7950, 8.3.2). What the change itself set stays,
 * for validation to refuse.
 */
export function dropUnmetWhens(schema: Schema, before: Interior, after: Interior): Interior {
  if (!isConditional(after.schema)) return after;
  const view = new TreeView(schema, after);
  const prune = (cursor: Cursor<Interior>, old: Interior | undefined): Interior =>
    mapChildren(cursor.node, (child, position) => {
      if (!isConditional(child.schema)) return child;
      const slot = old?.children[child.schema.slot];
      const was = slot?.kind === 'entries' && child.kind !== 'any' ? findEntry(slot, keyOf(child)) : slot;
      if (was === child && view.unmetWhen(cursor, child.schema)) return undefined;
      return child.kind === 'interior'
        ? prune(new Cursor(child, cursor, position), was as Interior | undefined)
        : child;
    });
  const pruned = prune(view.root, before);
  return pruned === after ? after : dropUnmetWhens(schema, before, pruned);
}

/** Keeps the instances that pass, and the ancestors and keys that lead to them. */
export function keepWhere(node: Interior, passes: (instance: Instance) => boolean): Interior {
  return mapChildren(node, (child) => {
    if (child.kind !== 'interior') return passes(child) ? child : undefined;
    const kept = keepWhere(child, passes);
    return passes(child) || kept.children.some((grandchild, slot) => grandchild && slot >= child.schema.keys.length)
      ? kept
      : undefined;
  });
}

export function stateOnly(tree: Interior): Interior {
  return keepWhere(tree, ({ schema }) => !schema.config);
}

/** Removes the instances of some schema nodes, with all below them. */
export function without(node: Interior, isUnwanted: (schema: DataSchema) => boolean): Interior {
  return mapChildren(node, (child) =>
    isUnwanted(child.schema) ? undefined : child.kind === 'interior' ? without(child, isUnwanted) : child,
  );
}

/** The node with `depth` levels, counting its own. Entries keep their keys, and containers stay though emptied. */
export function limitDepth<Node extends Instance>(node: Node, depth: number): Node {
  if (node.kind !== 'interior' || !Number.isFinite(depth)) return node;
  const schema: InteriorSchema = node.schema;
  const children = (depth > 1 ? node.children : node.children.slice(0, schema.keys.length)).map((child) =>
    child?.kind === 'entries'
      ? entriesOf(
          child.schema,
          child.entries.map((entry) => limitDepth(entry, depth - 1)),
          child.index,
        )
      : child && limitDepth(child, depth - 1),
  );
  return interior(schema, children, node.at, node.meta) as Node;
}
