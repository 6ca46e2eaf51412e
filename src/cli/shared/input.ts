import { createReadStream, readFileSync, statSync } from 'node:fs';
import { systemReason } from '../../text/wording.js';
import { Exit, Failure } from './outcome.js';

const MEBIBYTE = 1024 * 1024;
const MAX_INPUT_BYTES = 256 * MEBIBYTE;

/** How a file is named in messages. */
export function inputName(file: string): string {
  return file === '-' ? 'standard input' : file;
}

/** The bytes of a file, or of standard input for "-". */
export async function readInput(file: string, maxBytes = MAX_INPUT_BYTES): Promise<Buffer> {
  const tooBig = (): Failure =>
    new Failure(Exit.usage, `${inputName(file)} is larger than the limit of ${maxBytes / MEBIBYTE} MiB`);
  try {
    const stats = file === '-' ? undefined : statSync(file);
    if (stats && stats.size > maxBytes) throw tooBig();
    if (stats?.isFile()) return readFileSync(file);
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of (stats ? createReadStream(file) : process.stdin) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > maxBytes) throw tooBig();
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(Exit.usage, `cannot read ${inputName(file)}: ${systemReason(error)}`);
  }
}

/** For an option that may be given several times. */
export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}
