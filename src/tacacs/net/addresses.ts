/** Which of a name's addresses have failed, so that the others are tried first. */
export class AddressBook {
  /** When each last failed, or was tried again after that. */
  readonly #failedAt = new Map<string, number>();
  #known: readonly string[] = [];

  get hasSeveral(): boolean {
    return this.#known.length > 1;
  }

  /** Those that have not failed, as they come, and then those that failed longest ago. */
  inOrder<Route extends { readonly address: string }>(routes: readonly Route[]): Route[] {
    this.#known = routes.map(({ address }) => address);
    for (const address of this.#failedAt.keys()) if (!this.#known.includes(address)) this.#failedAt.delete(address);
    const rank = ({ address }: Route): number => this.#failedAt.get(address) ?? -1;
    return routes.toSorted((one, other) => rank(one) - rank(other));
  }

  dialling(address: string): void {
    if (this.#failedAt.has(address)) this.failed(address);
  }

  failed(address: string | undefined): void {
    if (address !== undefined) this.#failedAt.set(address, performance.now());
  }

  answered(address: string | undefined): void {
    this.#failedAt.delete(address ?? '');
  }

  hasUntried(since: number): boolean {
    return this.#known.some((address) => (this.#failedAt.get(address) ?? -1) < since);
  }
}
