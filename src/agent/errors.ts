import { readFileSync } from 'node:fs';
import { systemReason } from '../text/wording.js';

/** The agent cannot start. With `isInput`, the cause is a file or an argument that cannot be read. */
export class StartError extends Error {
  override readonly name = 'StartError';
  constructor(
    message: string,
    readonly isInput = false,
  ) {
    super(message);
  }
}

/** Reads a file that the operator named; `what` says what it is for. */
export function readNamedFile(path: string, what: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new StartError(`cannot read the ${what} ${path}: ${systemReason(error)}`, true);
  }
}
