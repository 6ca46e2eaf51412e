export interface Position {
  readonly file: string;
  /** Counted from 1, like `column`. */
  readonly line: number;
  readonly column: number;
}

/** Text that is not well formed. `at` is an offset into that text. */
export class TextError extends Error {
  override readonly name: string = 'TextError';
  constructor(
    message: string,
    readonly at: number,
  ) {
    super(message);
  }
}

/** Text that was refused for its size or depth, whatever its form. */
export class LimitError extends TextError {
  override readonly name = 'LimitError';
}

/** A named text that can turn offsets into lines and columns. */
export class Source {
  #lineStarts: Uint32Array | undefined;

  constructor(
    readonly file: string,
    readonly text: string,
  ) {}

  locate(offset: number): Position {
    const starts = this.#starts();
    let low = 0;
    let high = starts.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return { file: this.file, line: low + 1, column: offset - (starts[low] ?? 0) + 1 };
  }

  /** One line, without its line break. It may hold a secret. */
  line(number: number): string {
    const starts = this.#starts();
    return this.text.slice(starts[number - 1], starts[number]).replace(/\r?\n$|\r$/, '');
  }

  #starts(): Uint32Array {
    this.#lineStarts ??= lineStartsOf(this.text);
    return this.#lineStarts;
  }
}

/** Counted first, since a request may be millions of line breaks. */
function lineStartsOf(text: string): Uint32Array {
  const endsLine = (at: number): boolean => text[at] === '\n' || (text[at] === '\r' && text[at + 1] !== '\n');
  let lines = 1;
  for (let at = 0; at < text.length; at++) if (endsLine(at)) lines++;
  const starts = new Uint32Array(lines);
  for (let at = 0, line = 1; line < lines; at++) if (endsLine(at)) starts[line++] = at + 1;
  return starts;
}

export function formatPosition({ file, line, column }: Position): string {
  return `${file}:${line}:${column}`;
}
