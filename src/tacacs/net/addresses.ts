/** Which of a name's addresses have failed or been slow, so that the others are tried first. */
export class AddressBook {
  readonly #troubles = new Map<string, { readonly at: number; readonly failedAt: number }>();
  #known: readonly string[] = [];

  get hasSeveral(): boolean {
    return this.#known.length > 1;
  }

  /** Those without trouble, as they come, and then those whose trouble was longest ago. */
  inOrder<Route extends { readonly address: string }>(routes: readonly Route[]): Route[] {
    this.#known = routes.map(({ address }) => address);
    for (const address of this.#troubles.keys()) if (!this.#known.includes(address)) this.#troubles.delete(address);
    const rank = ({ address }: Route): number => this.#troubles.get(address)?.at ?? -1;
    return routes.toSorted((one, other) => rank(one) - rank(other));
  }

  lagged(address = ''): void {
    this.#troubles.set(address, { at: performance.now(), failedAt: this.#failedAt(address) });
  }

  failed(address = ''): void {
    this.#troubles.set(address, { at: performance.now(), failedAt: performance.now() });
  }

  answered(address = ''): void {
    this.#troubles.delete(address);
  }

  hasUntried(since: number): boolean {
    return this.#known.some((address) => this.#failedAt(address) < since);
  }

  #failedAt(address: string): number {
    return this.#troubles.get(address)?.failedAt ?? -1;
  }
}
