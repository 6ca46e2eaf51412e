// Which entries of a list moved. The order alone cannot tell: of two that swap places, either may have.
import { type Entries, type Entry, indexOf, interior, keyOf, type Leaf } from './tree.js';

/** The mark is on the first key, which stays the same object when the rest of an entry is edited or hidden. */
const placed = new WeakSet<Leaf>();

const markOf = (entry: Entry): Leaf => (entry.kind === 'leaf' ? entry : (entry.children[0] as Leaf));

/** The entry, remembered as the one that an edit asked to put somewhere. */
export function asPlaced(entry: Entry): Entry {
  const mark = { ...markOf(entry) };
  placed.add(mark);
  return entry.kind === 'leaf' ? mark : interior(entry.schema, entry.children.with(0, mark), entry.at, entry.meta);
}

interface Run {
  readonly entry: Entry;
  readonly weight: number;
  readonly previous: Run | undefined;
}

const heavier = (one: Run | undefined, other: Run | undefined): Run | undefined =>
  (other?.weight ?? 0) > (one?.weight ?? 0) ? other : one;

/** Those outside the heaviest run that kept its order. What an edit placed weighs least, and what is fixed most. */
export function movedEntries(before: Entries, after: Entries, isFixed: (entry: Entry) => boolean): Entry[] {
  const index = indexOf(before);
  const common = after.entries.filter((entry) => index.has(keyOf(entry)));
  const positions = common.map((entry) => index.get(keyOf(entry)) ?? 0);
  if (positions.every((position, at) => at === 0 || position > (positions[at - 1] ?? 0))) return [];
  const size = before.entries.length + 1;
  // A Fenwick tree of the heaviest run that ends at or before each old position.
  const runs: (Run | undefined)[] = new Array(size);
  let best: Run | undefined;
  common.forEach((entry, at) => {
    const position = positions[at] ?? 0;
    const wasPlaced = placed.has(markOf(entry)) && markOf(entry) !== markOf(before.entries[position] as Entry);
    let previous: Run | undefined;
    for (let node = position; node > 0; node -= node & -node) previous = heavier(previous, runs[node]);
    const run = {
      entry,
      previous,
      weight: (previous?.weight ?? 0) + (wasPlaced ? 1 : isFixed(entry) ? size * size : size),
    };
    for (let node = position + 1; node < size; node += node & -node) runs[node] = heavier(runs[node], run);
    best = heavier(best, run);
  });
  const stayed = new Set<Entry>();
  for (let run = best; run; run = run.previous) stayed.add(run.entry);
  return common.filter((entry) => !stayed.has(entry));
}
