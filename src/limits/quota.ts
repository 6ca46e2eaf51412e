/** One holder's part of a `Quota`. */
export interface Holding {
  /** False, with nothing changed, if there is no room and this holding is the one that has to do without. */
  resize(amount: number): boolean;
}

interface Holder {
  amount: number;
  giveWay(): void;
}

interface Owner {
  total: number;
  /** Oldest first. */
  readonly holders: Set<Holder>;
}

/** A total that many draw on. When it runs short, the largest holding of whoever holds most gives way. */
export class Quota {
  readonly #owners = new Map<string, Owner>();
  #total = 0;

  constructor(
    readonly capacity: number,
    /** Which of equal holdings gives way. */
    private readonly amongEquals: 'newest' | 'oldest' = 'newest',
  ) {}

  /** It holds nothing until it is resized. `giveWay` must free what it held, which by then counts no longer. */
  open(owner: string, giveWay: () => void): Holding {
    const holder = { amount: 0, giveWay };
    return { resize: (amount) => this.#resize(owner, holder, amount) };
  }

  #resize(name: string, holder: Holder, amount: number): boolean {
    const before = holder.amount;
    if (amount === before) return true;
    this.#set(name, holder, amount);
    while (this.#total > this.capacity && holder.amount > before) {
      const [loserName, loser] = this.#largest(name, holder);
      this.#set(loserName, loser, loser === holder ? before : 0);
      if (loser === holder) return false;
      loser.giveWay();
    }
    return true;
  }

  #set(name: string, holder: Holder, amount: number): void {
    const owner = this.#owners.get(name) ?? { total: 0, holders: new Set() };
    owner.total += amount - holder.amount;
    this.#total += amount - holder.amount;
    holder.amount = amount;
    if (amount > 0) owner.holders.add(holder);
    else owner.holders.delete(holder);
    if (owner.total > 0) this.#owners.set(name, owner);
    else this.#owners.delete(name);
  }

  /** Whoever asks counts as the newest. */
  #largest(askerName: string, asker: Holder): [owner: string, holder: Holder] {
    const pick = <Item>(items: readonly Item[], newest: Item, size: (item: Item) => number): Item => {
      const byAge = [...items.filter((item) => item !== newest), ...(items.includes(newest) ? [newest] : [])];
      if (this.amongEquals === 'newest') byAge.reverse();
      return byAge.reduce((largest, item) => (size(item) > size(largest) ? item : largest));
    };
    const name = pick([...this.#owners.keys()], askerName, (other) => this.#owners.get(other)?.total ?? 0);
    return [name, pick([...(this.#owners.get(name)?.holders ?? [])], asker, ({ amount }) => amount)];
  }
}
