/** Drawn for each process, so that nobody can prepare values that collide. */
const SEED = (Math.random() * 2 ** 32) | 0;

/** For several texts, pass on the hash of those before. */
export function hashOf(text: string, before = SEED): number {
  let hash = before;
  for (let at = 0; at <= text.length; at++) {
    hash = Math.imul(hash ^ (at < text.length ? text.charCodeAt(at) : -1), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

/** Finds the entries of a list that repeat an earlier one. For a long list a `Map` takes several times as long. */
export class Repeats {
  /** Pairs of a hash and a position counted from 1, at most half full. */
  #table = new Int32Array(16);
  #count = 0;

  /** The earlier position with the same content. If there is none, this one is noted. */
  earlierOrAdd(position: number, hash: number, isSame: (earlier: number) => boolean): number | undefined {
    const table = this.#table;
    const mask = table.length - 2;
    let at = hash & mask;
    for (; table[at + 1]; at = (at + 2) & mask) {
      const earlier = (table[at + 1] as number) - 1;
      if (table[at] === hash && isSame(earlier)) return earlier;
    }
    table[at] = hash;
    table[at + 1] = position + 1;
    if (++this.#count * 4 > table.length) this.#grow();
    return undefined;
  }

  #grow(): void {
    const old = this.#table;
    const table = new Int32Array(old.length * 4);
    const mask = table.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (!old[from + 1]) continue;
      let at = (old[from] as number) & mask;
      while (table[at + 1]) at = (at + 2) & mask;
      table[at] = old[from] as number;
      table[at + 1] = old[from + 1] as number;
    }
    this.#table = table;
  }
}
