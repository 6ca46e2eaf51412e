import { type Entries, type Entry, entriesOf, findEntry, type Insert, indexOf, keyOf } from './tree.js';

/** Collects the changes to one list, at a cost that follows their number, apart from one copy of the array. */
export class ListEditor {
  /** `undefined` where an entry was deleted. */
  readonly #entries: (Entry | undefined)[];
  readonly #kept: ReadonlyMap<string, number> | undefined;
  readonly #added = new Map<string, number>();
  readonly #moves: [position: number, insert: Insert, anchor: number][] = [];

  /** With `replacing`, only the entries that are set remain, in the order in which they are set. */
  constructor(
    private readonly schema: Entries['schema'],
    private readonly old: Entries | undefined,
    replacing: boolean,
  ) {
    const base = replacing ? undefined : old;
    this.#entries = base?.entries.slice() ?? [];
    this.#kept = base && indexOf(base);
  }

  has(key: string): boolean {
    return this.#entries[this.#position(key)] !== undefined;
  }

  /** The entry as edited so far, or else as it was. */
  find(key: string): Entry | undefined {
    const position = this.#position(key);
    return position >= 0 ? this.#entries[position] : findEntry(this.old, key);
  }

  set(key: string, entry: Entry | undefined): void {
    const position = this.#position(key);
    if (this.#entries[position]) {
      this.#entries[position] = entry;
      return;
    }
    this.#added.set(key, this.#entries.push(entry) - 1);
    if (this.#moves.length > 0) this.move(key, 'last');
  }

  move(key: string, insert: Insert, anchorKey?: string): void {
    if (key !== anchorKey)
      this.#moves.push([this.#position(key), insert, anchorKey === undefined ? -1 : this.#position(anchorKey)]);
  }

  result(): Entries | undefined {
    const { old } = this;
    const entries = this.#ordered().filter((entry) => entry !== undefined);
    if (entries.length !== old?.entries.length) return entriesOf(this.schema, entries);
    let same = true;
    let sameKeys = true;
    entries.forEach((entry, position) => {
      const before = old.entries[position] as Entry;
      if (entry === before) return;
      same = false;
      sameKeys &&= keyOf(entry) === keyOf(before);
    });
    return same ? old : entriesOf(this.schema, entries, sameKeys ? old.index : undefined);
  }

  #position(key: string): number {
    return this.#added.get(key) ?? this.#kept?.get(key) ?? -1;
  }

  /** Plays the moves on a ring of positions, whose extra member marks the ends. */
  #ordered(): (Entry | undefined)[] {
    if (this.#moves.length === 0) return this.#entries;
    const end = this.#entries.length;
    const next = Array.from({ length: end + 1 }, (_, position) => (position + 1) % (end + 1));
    const previous = next.map((_, position) => (position + end) % (end + 1));
    const link = (left = end, right = end): void => {
      next[left] = right;
      previous[right] = left;
    };
    for (const [position, insert, anchor] of this.#moves) {
      link(previous[position], next[position]);
      const left =
        insert === 'first' ? end : insert === 'after' ? anchor : (previous[insert === 'last' ? end : anchor] ?? end);
      link(position, next[left]);
      link(left, position);
    }
    const ordered: (Entry | undefined)[] = [];
    for (let position = next[end] ?? end; position !== end; position = next[position] ?? end)
      ordered.push(this.#entries[position]);
    return ordered;
  }
}
