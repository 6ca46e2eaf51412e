// The accounting queue on disk: a line of JSON for each thing that happens to it. docs/storage.md has the format.
import { readFileSync } from 'node:fs';
import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { parseShaped, type Shape } from '../text/shape.js';

const FORMAT = 1;
const HEADER = `${JSON.stringify({ 'tacacs-agent accounting': FORMAT })}\n`;
/** The file is written anew when so much has been added to it. */
const MAX_APPENDED_BYTES = 1024 * 1024;

/** The lines that can be read, and how many cannot. Throws for a file of another format, which must be left alone. */
export function readAccountingFile<Line>(path: string, shape: Shape): { lines: Line[]; damaged: number } {
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return { lines: [], damaged: 0 };
    throw error;
  }
  const format = Number(/^\{"tacacs-agent accounting":(\d+)\}\n/.exec(text)?.[1]);
  if (format > FORMAT) throw new Error(`it has format ${format}, and this release reads up to format ${FORMAT}`);
  const written = text
    .split('\n')
    .slice(format ? 1 : 0)
    .filter(Boolean);
  const lines = written.flatMap((line) => parseShaped<Line>(line, shape) ?? []);
  return { lines, damaged: written.length - lines.length };
}

/** Writes in the background, many lines to a flush. */
export class AccountingFile {
  #handle: FileHandle | undefined;
  #appendedBytes = 0;
  #unwritten = '';
  #last: Promise<boolean> = Promise.resolve(true);
  #next: Promise<boolean> | undefined;
  #isFailing = false;

  constructor(
    private readonly path: string,
    /** The lines that stand for all that has been added so far. */
    private readonly snapshot: () => string,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** Resolves when the disk no longer says otherwise: the line is flushed, or else the file is gone. False if neither. */
  add(line: string): Promise<boolean> {
    this.#unwritten += line;
    this.#next ??= this.#last.then(() => this.#write());
    this.#last = this.#next;
    return this.#next;
  }

  async close(): Promise<void> {
    await this.#last;
    await this.#closeHandle();
  }

  async #write(): Promise<boolean> {
    const text = this.#unwritten;
    this.#unwritten = '';
    this.#next = undefined;
    try {
      if (this.#handle && this.#appendedBytes < MAX_APPENDED_BYTES) await this.#append(this.#handle, text);
      else await this.#rewrite(this.snapshot());
      this.#isFailing = false;
      return true;
    } catch (error) {
      if (!this.#isFailing) this.onFailure(error);
      this.#isFailing = true;
      await this.#closeHandle();
      await rm(`${this.path}.new`, { force: true }).catch(() => undefined);
      // What it lists as waiting may soon have been sent.
      return rm(this.path, { force: true }).then(
        () => true,
        () => false,
      );
    }
  }

  async #append(handle: FileHandle, text: string): Promise<void> {
    this.#appendedBytes += text.length;
    await handle.appendFile(text);
    await handle.datasync();
  }

  async #rewrite(lines: string): Promise<void> {
    await this.#closeHandle();
    this.#handle = await open(`${this.path}.new`, 'w', 0o600);
    await this.#append(this.#handle, HEADER + lines);
    this.#appendedBytes = 0;
    await rename(`${this.path}.new`, this.path);
    const directory = await open(dirname(this.path), 'r');
    await directory.sync().finally(() => directory.close());
  }

  async #closeHandle(): Promise<void> {
    await this.#handle?.close().catch(() => undefined);
    this.#handle = undefined;
  }
}
