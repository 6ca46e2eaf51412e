import { CommanderError } from 'commander';
import { faultsOf } from '../../data/errors.js';
import { printable } from '../../text/wording.js';

export const Exit = { done: 0, refused: 1, usage: 2, noAnswer: 3 } as const;
export type ExitStatus = (typeof Exit)[keyof typeof Exit];

/** Ends a command with a message and an exit status. */
export class Failure extends Error {
  override readonly name = 'Failure';
  constructor(
    readonly status: ExitStatus,
    message: string,
  ) {
    super(message);
  }
}

/** Writes one line to standard error. */
export function remark(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Says what went wrong, never with a stack trace, and returns the exit status for it. */
export function reportFailure(error: unknown): ExitStatus {
  if (error instanceof CommanderError) return error.exitCode === 0 ? Exit.done : Exit.usage;
  const lines = (error instanceof Error && !faultsOf(error)
    ? error.message.split('\n')
    : faultsOf(error)?.map(String)) ?? [String(error)];
  for (const line of lines) remark(`error: ${line}`);
  return error instanceof Failure ? error.status : Exit.refused;
}
