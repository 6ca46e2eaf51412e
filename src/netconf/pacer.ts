/** A request that holds the process for this long is heavy. */
const HEAVY_MS = 100;
/** A login takes several turns of the event loop, and some round trips, which must fit in here. */
const GAP_MS = 25;

/**
 * Makes the sessions whose last request was heavy take turns, with a gap after each. However many of them there
 * are, logins and light sessions then wait for one heavy request at a time.
 */
export class Pacer {
  readonly #waiting: (() => void)[] = [];
  #gap: NodeJS.Timeout | undefined;
  #lastHeavyEnd = Number.NEGATIVE_INFINITY;

  /** Does the work now, and says whether it was heavy. */
  measure(work: () => void): boolean {
    const start = performance.now();
    work();
    const end = performance.now();
    if (end - start >= HEAVY_MS) this.#lastHeavyEnd = end;
    return end - start >= HEAVY_MS;
  }

  /** Calls `proceed` in its turn, which is at once if nothing heavy has just run. */
  enqueue(proceed: () => void): void {
    this.#waiting.push(proceed);
    this.#release();
  }

  #release(): void {
    while (!this.#gap && this.#waiting.length > 0) {
      const remaining = this.#lastHeavyEnd + GAP_MS - performance.now();
      if (remaining <= 0) this.#waiting.shift()?.();
      else {
        this.#gap = setTimeout(() => {
          this.#gap = undefined;
          this.#release();
        }, remaining);
      }
    }
  }
}
