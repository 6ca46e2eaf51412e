// Secrets come from the terminal, standard input or a file: an argument would show in the process list.
import { decodeText, EncodingError } from '../../text/decode.js';
import { inputName, readInput } from './input.js';
import { Exit, Failure, remark } from './outcome.js';
import { askHiddenLines } from './prompt.js';

export const MAX_SECRET_FILE_BYTES = 1024 * 1024;
const LINE_FEED = 0x0a;

export function textOf(bytes: Uint8Array, file: string): string {
  try {
    return decodeText(bytes, inputName(file));
  } catch (error) {
    throw error instanceof EncodingError ? new Failure(Exit.usage, `${inputName(file)}: ${error.message}`) : error;
  }
}

/** pam_exec ends the password with NUL. Spaces are kept, since a secret may hold them. */
function linesOf(bytes: Buffer, file: string): string[] {
  const text = textOf(bytes, file).replace(/\0$/, '');
  return text === '' ? [] : text.split(/\r\n?|\n/);
}

/** Does not wait for the end of the input, which a program at the other end of a pipe may never send. */
async function pipedLines(count: number): Promise<string[]> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > MAX_SECRET_FILE_BYTES) throw new Failure(Exit.usage, 'standard input is too long for a secret');
    if (bytes.filter((byte) => byte === LINE_FEED).length >= count) break;
  }
  return linesOf(bytes, '-');
}

function checked(secret: string | undefined, name: string): string {
  if (secret === undefined) throw new Failure(Exit.usage, `no ${name} was given, at the prompt or on standard input`);
  if (secret === '') throw new Failure(Exit.refused, `the ${name} is empty`);
  if (/[^\P{Cc}\t]/u.test(secret)) throw new Failure(Exit.refused, `the ${name} holds a control character`);
  return secret;
}

/** One line for each name. On a terminal the last is asked for twice if it `isNew`, as nobody can see a slip. */
export async function askSecrets(names: readonly string[], isNew: boolean): Promise<string[]> {
  const again = process.stdin.isTTY && isNew ? [`${names.at(-1)} again`] : [];
  const prompts = [...names, ...again].map((name) => `${name.charAt(0).toUpperCase()}${name.slice(1)}: `);
  const lines = await (process.stdin.isTTY ? askHiddenLines(prompts) : pipedLines(names.length));
  const secrets = names.map((name, index) => checked(lines[index], name));
  if (again.length > 0 && lines[names.length] !== secrets.at(-1))
    throw new Failure(Exit.refused, `the ${names.at(-1)} was not typed the same both times`);
  return secrets;
}

async function onlyLineOf(file: string, name: string): Promise<string> {
  const lines = linesOf(await readInput(file, MAX_SECRET_FILE_BYTES), file).filter((line) => line.trim() !== '');
  if (lines.length !== 1)
    throw new Failure(Exit.usage, `${file} must hold the ${name} on one line, but has ${lines.length || 'none'}`);
  return checked(lines[0], name);
}

/** A secret to be stored: the one line of a file, or else what is typed or piped in. */
export async function readNewSecret(name: string, file = '-'): Promise<string> {
  const secret = file === '-' ? (await askSecrets([name], true)).join('') : await onlyLineOf(file, name);
  if (secret !== secret.trim()) remark(`warning: the ${name} begins or ends with a space, which was not removed`);
  return secret;
}

export async function readPassphrase(file = '-', isNew = false): Promise<string> {
  return file === '-' ? (await askSecrets(['passphrase'], isNew)).join('') : onlyLineOf(file, 'passphrase');
}
