import { type DataSchema, lineage, type Unique } from '../yang/schema.js';
import { Cursor } from './cursor.js';
import type { DataNode, Interior } from './tree.js';
import type { TreeView } from './view.js';

type Route = readonly DataSchema[];
/** Positions of entries by their values, one level for each leaf. A level is made only when two entries meet. */
type Seen = Map<string, number | Seen>;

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
  const top: Seen = new Map();
  const earlierTwin = (position: number): number | undefined => {
    let seen = top;
    for (let level = 0; ; level++) {
      const value = valueAt(position, routes[level] as Route) ?? '';
      let met = seen.get(value);
      if (met === undefined) return void seen.set(value, position);
      if (typeof met === 'number') {
        const next = routes[level + 1];
        if (!next) return met;
        met = new Map([[valueAt(met, next) ?? '', met]]);
        seen.set(value, met);
      }
      seen = met;
    }
  };
  const clashes: [number, number][] = [];
  for (let position = 0; position < entries.length; position++) {
    const earlier = routes.every((route) => valueAt(position, route) !== undefined) ? earlierTwin(position) : undefined;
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
