/**
 * Notices that a kept connection has died without a word. Silence alone does not show that, since a server may take
 * long over a password. So after a while a probe is sent, and only silence towards that too is the end.
 */
export class SilenceWatch {
  #silentSince: number | undefined;
  #hasProbed = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly patienceMs: () => number,
    private readonly probe: () => void,
    private readonly onDead: () => void,
  ) {}

  awaitReply(since: number): void {
    this.#silentSince ??= since;
    if (!this.#timer) this.#lookAgain(this.patienceMs());
  }

  heard(): void {
    this.#silentSince = undefined;
    this.#hasProbed = false;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.heard();
  }

  /** After the timer, a turn for reading what has come while the process was busy. */
  #lookAgain(afterMs: number): void {
    this.#timer = setTimeout(() => setImmediate(() => this.#look()), afterMs).unref();
  }

  #look(): void {
    this.#timer = undefined;
    if (this.#silentSince === undefined) return;
    const remainingMs = this.#silentSince + this.patienceMs() - performance.now();
    if (remainingMs > 0) this.#lookAgain(remainingMs);
    else if (this.#hasProbed) this.onDead();
    else {
      this.#hasProbed = true;
      this.#silentSince = performance.now();
      this.probe();
      this.#lookAgain(this.patienceMs());
    }
  }
}
