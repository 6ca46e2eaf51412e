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
    super(
      faults
        .map(({ message, position }) => (position ? `${formatPosition(position)}: ${message}` : message))
        .join('\n'),
    );
  }
}

export function faultAt(statement: Statement, message: string): SchemaFault {
  return { message, position: statement.unit.source.locate(statement.at) };
}

export function fail(statement: Statement, message: string): never {
  throw new SchemaError([faultAt(statement, message)]);
}
