import type { Session } from '../datastore/session.js';

/** HTTP dates count in whole seconds, so two commits can have the same one. Such a date proves nothing. */
export class CommitDates {
  #id: number | undefined;
  #date = -Infinity;
  /** The latest date that a client may hold for another commit. */
  #stale = -Infinity;

  constructor(private readonly startedAt: number) {}

  /** The `Last-Modified` of the commit that running is at. */
  tell({ id, time }: Session['version']): string {
    const exact = new Date(time);
    const text = exact.toUTCString();
    if (id !== this.#id) this.#stale = Math.max(this.#stale, this.#date);
    this.#id = id;
    this.#date = Date.parse(text);
    // What clients were told before a restart is not known.
    if (exact.getTime() < this.startedAt) this.#stale = Math.max(this.#stale, this.#date);
    return text;
  }

  /** Whether a copy of this date can only be of the commit that was told last. */
  isCurrent(date: number): boolean {
    return date >= this.#date && date > this.#stale;
  }
}
