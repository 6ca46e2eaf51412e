import { XPathError } from '../yang/xpath/lex.js';
import { DataError } from './errors.js';

export interface WorkLimits {
  readonly steps: number;
  readonly milliseconds: number;
}

/** An expression or a filter that takes more than it is allowed. */
export class WorkLimitError extends XPathError {
  override readonly name = 'WorkLimitError';
  constructor(
    readonly limit: keyof WorkLimits,
    amount: number,
  ) {
    super(`it takes more than the limit of ${amount} ${limit}`);
  }
}

const STEPS_BETWEEN_CLOCK_READINGS = 128;

/** Steps are charged before the work, so they refuse what is too large to start. The clock catches what they miss. */
export class WorkMeter {
  readonly #deadline: number;
  #steps = 0;
  #nextReading = STEPS_BETWEEN_CLOCK_READINGS;

  constructor(private readonly limits: WorkLimits) {
    this.#deadline = performance.now() + limits.milliseconds;
  }

  spend(steps: number): void {
    this.#steps += steps;
    if (this.#steps > this.limits.steps) throw new WorkLimitError('steps', this.limits.steps);
    if (this.#steps < this.#nextReading) return;
    this.#nextReading = this.#steps + STEPS_BETWEEN_CLOCK_READINGS;
    if (performance.now() > this.#deadline) throw new WorkLimitError('milliseconds', this.limits.milliseconds);
  }
}

/** Starts a clock for work that is not counted in steps. The check that it returns throws once the time is up. */
export function timeLimit({ milliseconds }: WorkLimits, what: string, hint: string): () => void {
  const deadline = performance.now() + milliseconds;
  return () => {
    if (performance.now() > deadline)
      throw new DataError('resource-denied', `${what} takes more than the limit of ${milliseconds} milliseconds`, {
        hint,
      });
  };
}
