// Who may have a shell, for lookups. Anyone can cause one, so the servers are asked sparingly and not waited for long.
import { setTimeout as sleep } from 'node:timers/promises';
import type { ShellVerdict } from '../aaa/shell.js';

const MAX_NAMES = 4096;
const [GRANTED_MS, REFUSED_MS] = [60_000, 5000];
const [MAX_UNDER_WAY, MAX_PER_SECOND] = [16, 50];
/** The first try is cut short, so that the second goes past a silent server. */
const FIRST_TRY_MS = 1000;
export const LOOKUP_MS = 2500;
const LOOKUP_IN_OUTAGE_MS = 200;

/** `level` is absent if the shell was refused. */
export interface KnownShell {
  readonly level: number | undefined;
  readonly at: number;
}

export class ShellCache {
  readonly #known = new Map<string, KnownShell>();
  /** Each resolves when it is answered, or no longer worth waiting for. */
  readonly #underWay = new Map<string, Promise<unknown>>();
  #isOutage = false;
  #second = { start: 0, asked: 0 };

  constructor(private readonly authorize: (name: string, signal?: AbortSignal) => Promise<ShellVerdict>) {}

  /** The last verdict, which is renewed first if it is old. None if there has never been one. */
  async lookUp(name: string): Promise<KnownShell | undefined> {
    const known = this.#known.get(name);
    if (known && performance.now() - known.at < (known.level === undefined ? REFUSED_MS : GRANTED_MS)) return known;
    await (this.#underWay.get(name) ?? this.#ask(name));
    return this.#known.get(name);
  }

  learn(name: string, { status, level }: ShellVerdict): void {
    this.#isOutage = status === 'no-answer';
    if (this.#isOutage) return;
    this.#known.delete(name);
    const [oldest = ''] = this.#known.set(name, { level, at: performance.now() }).keys();
    if (this.#known.size > MAX_NAMES) this.#known.delete(oldest);
  }

  /** After a change of the settings. */
  clear(): void {
    this.#known.clear();
    this.#isOutage = false;
  }

  #ask(name: string): Promise<unknown> | undefined {
    if (performance.now() - this.#second.start >= 1000) this.#second = { start: performance.now(), asked: 0 };
    if (this.#underWay.size >= MAX_UNDER_WAY || ++this.#second.asked > MAX_PER_SECOND) return undefined;
    const signal = AbortSignal.timeout(FIRST_TRY_MS);
    const answered = this.authorize(name, signal)
      .then((verdict) => (verdict.status === 'no-answer' && signal.aborted ? this.authorize(name) : verdict))
      .then((verdict) => this.learn(name, verdict))
      .finally(() => this.#underWay.delete(name));
    const late = sleep(this.#isOutage ? LOOKUP_IN_OUTAGE_MS : LOOKUP_MS, 'late', { ref: false });
    const waiting = Promise.race([answered, late]).then((outcome) => (this.#isOutage ||= outcome === 'late'));
    this.#underWay.set(name, waiting);
    return waiting;
  }
}
