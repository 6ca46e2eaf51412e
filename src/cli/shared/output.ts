// Standard output. Loading Node's streams would take a tenth of a short command's time, so they wait until needed.
import { fstatSync, statSync, writeSync } from 'node:fs';
import { reportFailure } from './outcome.js';

const DESCRIPTORS = { stdout: 1, stderr: 2 } as const;
export type Output = keyof typeof DESCRIPTORS;

let stream: NodeJS.WriteStream | undefined;

/** For a command that must not block, or that waits until its output is taken. */
export function standardOutput(): NodeJS.WriteStream {
  // A reader such as `head` may leave before the output ends. What was found so far still decides the status.
  stream ??= process.stdout.on('error', (error: NodeJS.ErrnoException) =>
    process.exit(error.code === 'EPIPE' ? undefined : reportFailure(error)),
  );
  return stream;
}

export function print(content: string | Uint8Array): void {
  let rest = typeof content === 'string' ? Buffer.from(content) : content;
  try {
    if (!stream && process.platform !== 'win32') while (rest.length > 0) rest = rest.subarray(writeSync(1, rest));
  } catch {
    // The stream waits for a pipe that is full, and reports any other fault.
  }
  if (rest.length > 0) standardOutput().write(rest);
}

export function isTerminal(output: Output): boolean {
  if (process.platform === 'win32') return process[output].isTTY;
  const stats = fstatSync(DESCRIPTORS[output]);
  return stats.isCharacterDevice() && stats.rdev !== statSync('/dev/null').rdev;
}
