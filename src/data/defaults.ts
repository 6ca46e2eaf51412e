import type { Schema } from '../yang/schema.js';
import { Cursor } from './cursor.js';
import {
  type DataNode,
  type Entry,
  entriesOf,
  type Instance,
  type Interior,
  instancesOf,
  interior,
  type Leaf,
  type Meta,
  mapChildren,
  unlessVoid,
  withMeta,
} from './tree.js';
import { TreeView } from './view.js';

/** RFC 6243, 3. Trees hold what was set and nothing else, which is `explicit`. */
export type DefaultsMode = 'explicit' | 'trim' | 'report-all' | 'report-all-tagged';

export function withDefaults(schema: Schema, tree: Interior, mode: DefaultsMode, content: 'config' | 'data'): Interior {
  if (mode === 'explicit') return tree;
  if (mode === 'trim') return trim(tree);
  return addDefaults(schema, tree, content, mode === 'report-all-tagged' ? { isDefault: true } : undefined);
}

/** Adds the defaults in use, each with `meta`. */
export function addDefaults(
  schema: Schema,
  tree: Interior,
  content: 'config' | 'data',
  meta: Meta | undefined,
): Interior {
  const view = new TreeView(schema, tree);
  const complete = (cursor: Cursor<Interior>): Interior => {
    const { node } = cursor;
    const children = node.schema.slots.map((child): DataNode | undefined => {
      const present = node.children[child.slot];
      if ((!child.config && content === 'config') || present?.kind === 'leaf') return present;
      const instances = (present ? instancesOf(present) : view.implicit(cursor, child)).map(
        (instance, position): Instance | undefined => {
          if (instance.kind === 'interior') return unlessVoid(complete(new Cursor(instance, cursor, position)));
          return present || !meta ? instance : withMeta(instance, meta);
        },
      );
      return child.kind === 'list' || child.kind === 'leaf-list'
        ? entriesOf(child, instances as Entry[])
        : instances[0];
    });
    return interior(node.schema, children, node.at, node.meta);
  };
  return complete(view.root);
}

function trim(node: Interior): Interior {
  return mapChildren(node, (child) => {
    if (child.kind !== 'leaf') return child.kind === 'interior' ? trim(child) : child;
    const { defaults, slot } = child.schema;
    const values = instancesOf(node.children[slot]) as readonly Leaf[];
    return values.length === defaults.length && values.every(({ value }, index) => value === defaults[index]?.value)
      ? undefined
      : child;
  });
}
