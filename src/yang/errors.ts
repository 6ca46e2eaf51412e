import { formatPosition, type Position } from '../text/source.js';
import type { Statement } from './statement.js';

export interface SchemaFault {
  readonly message: string;
  /** Absent when the fault lies in no file, as for a module that was asked for and not found. */
  readonly position?: Position;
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

function faultAt(statement: Statement, message: string): SchemaFault {
  return { message, position: statement.unit.source.locate(statement.at) };
}

export function fail(statement: Statement, message: string): never {
  throw new SchemaError([faultAt(statement, message)]);
}

/** Gathers faults, so that one run reports all that do not follow from each other. */
export class Faults {
  readonly #found = new Map<string, SchemaFault>();

  constructor(private readonly onWarning?: (fault: SchemaFault) => void) {}

  /** Reports what `work` finds as something that RFC 7950 allows and that cannot be meant. */
  warnOf(work: () => unknown): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      for (const fault of error.faults) this.onWarning?.(fault);
    }
  }

  add(statement: Statement, message: string): void {
    this.#keep(faultAt(statement, message));
  }

  /** The result of `work`, or nothing when it finds a fault. */
  attempt<Result>(work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof SchemaError)) throw error;
      for (const fault of error.faults) this.#keep(fault);
      return undefined;
    }
  }

  throwIfAny(): void {
    if (this.#found.size === 0) return;
    const ordered = [...this.#found.values()].sort(
      ({ position: one }, { position: other }) =>
        (one?.file ?? '').localeCompare(other?.file ?? '') || (one?.line ?? 0) - (other?.line ?? 0),
    );
    throw new SchemaError(ordered);
  }

  /** A fault in a grouping or typedef is met at each use, and told once. */
  #keep(fault: SchemaFault): void {
    this.#found.set(formatFault(fault), fault);
  }
}
