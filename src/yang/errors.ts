import { formatPosition, type Position } from '../text/source.js';
import type { Statement } from './statement.js';

export interface SchemaFault {
  readonly message: string;
  /** Absent when the fault lies in no file, as for a module that was asked for and not found. */
  readonly position?: Position;
  /** The statement at fault, for a lenient compilation to set aside. */
  readonly statement?: Statement;
  /** It concerns one of several requested modules, without which a lenient compilation would go on. */
  readonly canBeLeftOut?: boolean;
}

/** Modules that cannot be found or that break RFC 7950. */
export class SchemaError extends Error {
  override readonly name = 'SchemaError';
  constructor(readonly faults: readonly SchemaFault[]) {
    super(faults.map(formatFault).join('\n'));
  }
}

export function formatFault({ message, position }: SchemaFault): string {
  return position ? `${formatPosition(position)}: ${message}` : message;
}

export function faultAt(statement: Statement, message: string): SchemaFault {
  return { message, position: statement.unit.source.locate(statement.at), statement };
}

export function fail(statement: Statement, message: string): never {
  throw new SchemaError([faultAt(statement, message)]);
}

/** Gathers faults, so that one run reports all that do not follow from each other. */
export class Faults {
  readonly #found = new Map<string, SchemaFault>();

  readonly #warned = new Set<string>();

  constructor(
    private readonly onWarning?: (fault: SchemaFault) => void,
    /** Whether a broken rule can be let pass. */
    private readonly tolerates?: (fault: SchemaFault) => boolean,
  ) {}

  /** Without a listener, checks that can only warn are not worth their time. */
  get wantsWarnings(): boolean {
    return this.onWarning !== undefined;
  }

  /** For what cannot be meant, and for rules that published modules break. */
  warn(statement: Statement, message: string): void {
    const key = `${statement.unit.source.file} ${statement.at} ${message}`;
    if (!this.onWarning || this.#warned.has(key)) return;
    this.#warned.add(key);
    this.onWarning(faultAt(statement, message));
  }

  /** Reports what `work` finds as a warning. */
  warnOf(work: () => unknown): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      for (const { statement, message } of error.faults) if (statement) this.warn(statement, message);
    }
  }

  /** A broken rule that does not stop the work. */
  add(statement: Statement, message: string): void {
    const fault = faultAt(statement, message);
    if (!this.tolerates?.(fault)) this.#keep(fault);
  }

  /** The result of `work`, or nothing when it finds a fault. */
  attempt<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      return this.keep(error);
    }
  }

  /** Takes the faults of a `SchemaError`, and throws anything else on. */
  keep(error: unknown): undefined {
    if (!(error instanceof SchemaError)) throw error;
    for (const fault of error.faults) this.#keep(fault);
  }

  throwIfAny(): void {
    if (this.#found.size === 0) return;
    const ordered = [...this.#found.values()].sort(
      ({ position: one }, { position: other }) =>
        (one?.file ?? '').localeCompare(other?.file ?? '') || (one?.line ?? 0) - (other?.line ?? 0),
    );
    this.#found.clear();
    throw new SchemaError(ordered);
  }

  /** A fault in a grouping or typedef is met at each use, and told once. */
  #keep(fault: SchemaFault): void {
    this.#found.set(formatFault(fault), fault);
  }
}
