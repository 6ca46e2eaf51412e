/**
 * Lets only so many jobs be fresh at once. One that is still not done after `freshMs` is waiting rather than working,
 * and makes room. The owners of those that wait take turns.
 */
export class Throttle {
  /** The owner whose turn is next comes first. */
  readonly #waiting = new Map<string, (() => void)[]>();
  #fresh = 0;

  constructor(
    private readonly maxFresh: number,
    private readonly freshMs: number,
  ) {}

  async run<Result>(owner: string, job: () => Promise<Result>): Promise<Result> {
    if (this.#fresh < this.maxFresh) this.#fresh++;
    else await new Promise<void>((start) => this.#waiting.get(owner)?.push(start) ?? this.#waiting.set(owner, [start]));
    let isFresh = true;
    const makeRoom = (): void => {
      if (isFresh) this.#handOn();
      isFresh = false;
    };
    const timer = setTimeout(makeRoom, this.freshMs);
    try {
      return await job();
    } finally {
      clearTimeout(timer);
      makeRoom();
    }
  }

  #handOn(): void {
    const [next] = this.#waiting;
    if (!next) return void this.#fresh--;
    const [owner, starts] = next;
    this.#waiting.delete(owner);
    starts.shift()?.();
    if (starts.length > 0) this.#waiting.set(owner, starts);
  }
}
