import { type DataSchema, lineage, type Unique } from '../yang/schema.js';
import { Cursor } from './cursor.js';
import { hashOf, Repeats } from './repeats.js';
import type { DataNode, Interior } from './tree.js';
import type { TreeView } from './view.js';

type Route = readonly DataSchema[];

/** For each constraint, the entries that last met it by values of their own, with no default among them. */
const lastDistinct = new WeakMap<Unique, readonly Interior[]>();

/** The pairs of positions whose entries break a `unique` statement (RFC 7950, 7.8.3). */
export function findClashes(
  view: TreeView,
  parent: Cursor,
  entries: readonly Interior[],
  unique: Unique,
): [earlier: number, later: number][] {
  const routes = unique.leaves.map((leaf) => lineage(leaf, entries[0]?.schema));
  if (hasSameValues(lastDistinct.get(unique), entries, routes)) {
    lastDistinct.set(unique, entries);
    return [];
  }
  let areOwnValues = true;
  const valueAt = (position: number, route: Route): string | undefined => {
    const entry = entries[position] as Interior;
    const own = ownValue(entry, route);
    if (own !== undefined) return own;
    areOwnValues = false;
    const step = (cursor: Cursor | undefined, schema: DataSchema): Cursor | undefined =>
      cursor && view.instances(cursor, schema)[0];
    return valueOfLeaf(route.reduce(step, new Cursor(entry, parent, position))?.node);
  };
  const repeats = new Repeats();
  const clashes: [number, number][] = [];
  let position = 0;
  const isSame = (earlier: number): boolean =>
    routes.every((route) => valueAt(earlier, route) === valueAt(position, route));
  const hashOfValues = (): number | undefined => {
    let hash: number | undefined;
    for (const route of routes) {
      const value = valueAt(position, route);
      if (value === undefined) return undefined;
      hash = hashOf(value, hash);
    }
    return hash;
  };
  for (; position < entries.length; position++) {
    const hash = hashOfValues();
    const earlier = hash === undefined ? undefined : repeats.earlierOrAdd(position, hash, isSame);
    if (earlier !== undefined) clashes.push([earlier, position]);
  }
  if (clashes.length === 0 && areOwnValues) lastDistinct.set(unique, entries);
  return clashes;
}

function hasSameValues(
  known: readonly Interior[] | undefined,
  entries: readonly Interior[],
  routes: readonly Route[],
): boolean {
  return (
    known?.length === entries.length &&
    entries.every((entry, position) => {
      const before = known[position] as Interior;
      return entry === before || routes.every((route) => ownValue(entry, route) === ownValue(before, route));
    })
  );
}

function ownValue(entry: Interior, route: Route): string | undefined {
  let node: DataNode | undefined = entry;
  for (const { slot } of route) node = node?.kind === 'interior' ? node.children[slot] : undefined;
  return valueOfLeaf(node);
}

function valueOfLeaf(node: DataNode | undefined): string | undefined {
  return node?.kind === 'leaf' && !node.meta?.invalid ? node.value : undefined;
}
