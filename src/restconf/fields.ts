import type { Extent } from '../data/extent.js';
import { limitDepth } from '../data/prune.js';
import { type Instance, mapChildren } from '../data/tree.js';
import type { DataSchema, Schema } from '../yang/schema.js';
import { badPath, resolveChild } from './path.js';

/** The children that are selected: each as a whole, or in part. */
export type Selection = Map<DataSchema, Selection | 'all'>;

/** Reads the `fields` parameter (RFC 8040, 4.8.3). It nests no deeper than the schema does. */
export function parseFields(schema: Schema, target: DataSchema, text: string): Selection {
  const identifier = /[^/;()]+/y;
  let at = 0;
  const take = (mark: string): boolean => {
    const isNext = text[at] === mark;
    if (isNext) at++;
    return isNext;
  };
  const expected = (what: string): Error => badPath(`fields: expected ${what} at character ${at + 1}`);
  const item = (parent: DataSchema, into: Selection): void => {
    identifier.lastIndex = at;
    const name = identifier.exec(text)?.[0];
    if (!name) throw expected('a node name');
    at += name.length;
    const child = resolveChild(schema, parent, name);
    const earlier = into.get(child);
    const below: Selection = earlier instanceof Map ? earlier : new Map();
    const isWhole = earlier === 'all' || (text[at] !== '/' && text[at] !== '(');
    if (take('/')) item(child, below);
    else if (take('(')) {
      list(child, below);
      if (!take(')')) throw expected('")"');
    }
    into.set(child, isWhole ? 'all' : below);
  };
  const list = (parent: DataSchema, into: Selection): void => {
    do item(parent, into);
    while (take(';'));
  };
  const selection: Selection = new Map();
  list(target, selection);
  if (at < text.length) throw expected('";"');
  return selection;
}

/** Entries keep their keys. Each selected node counts as depth 1 (RFC 8040, 4.8.2). */
export function select(node: Instance, selection: Selection | 'all', depth: number): Instance {
  if (selection === 'all' || node.kind !== 'interior') return limitDepth(node, depth);
  return mapChildren(node, (child) => {
    const below = selection.get(child.schema);
    return below && select(child, below, depth);
  });
}

export function childrenOf(selection: Selection | 'all'): Extent['children'] {
  if (selection === 'all') return undefined;
  return new Map(Array.from(selection, ([schema, below]) => [schema, { children: childrenOf(below) }]));
}
