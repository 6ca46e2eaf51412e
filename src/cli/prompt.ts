import { createInterface } from 'node:readline';
import { Exit, Failure } from './outcome.js';

/** Asks on the terminal, without showing what is typed. */
export function askHidden(prompt: string): Promise<string> {
  const lines = createInterface({ input: process.stdin, terminal: true, historySize: 0 });
  process.stderr.write(prompt);
  return new Promise<string>((resolve, reject) => {
    lines.once('line', resolve).once('close', () => reject(new Failure(Exit.usage, 'no password was given')));
  }).finally(() => {
    lines.close();
    process.stderr.write('\n');
  });
}
