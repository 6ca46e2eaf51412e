import { createInterface } from 'node:readline';
import { Exit, Failure } from './outcome.js';

/** Asks on the terminal, without showing what is typed. Ctrl-C or Ctrl-D leaves the remaining answers out. */
export async function askHiddenLines(prompts: readonly string[]): Promise<string[]> {
  // With no output to write to, the interface echoes nothing.
  const terminal = createInterface({ input: process.stdin, terminal: true, historySize: 0 });
  const typed = terminal[Symbol.asyncIterator]();
  const lines: string[] = [];
  try {
    for (const prompt of prompts) {
      process.stderr.write(prompt);
      const { done, value } = await typed.next();
      process.stderr.write('\n');
      if (done) break;
      lines.push(value);
    }
    return lines;
  } finally {
    terminal.close();
  }
}

export async function askHidden(prompt: string): Promise<string> {
  const [line] = await askHiddenLines([prompt]);
  if (line === undefined) throw new Failure(Exit.usage, 'no password was given');
  return line;
}
