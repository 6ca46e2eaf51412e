import { printable } from '../../text/wording.js';
import { hiddenSpans, type RedactOptions, type Span } from './redact.js';

/** Part of a source line that is safe to print. */
export interface Excerpt {
  readonly text: string;
  /** Where the fault is in `text`, counted from 0. */
  readonly caret: number;
}

const HIDDEN = '***';
const BEFORE = 48;
const AFTER = 64;

/** The line around each offset, with whatever might be a secret hidden. The offsets must be in order. */
export function excerpts(text: string, offsets: readonly number[], options: RedactOptions): (Excerpt | undefined)[] {
  const spans = hiddenSpans(text, offsets, (offsets.at(-1) ?? 0) + AFTER, options);
  let firstSpan = 0;
  return offsets.map((offset) => {
    // A text that ends early is faulted past its last line.
    const at = offset < text.length ? offset : Math.min(offset, text.trimEnd().length);
    const lead = /[^\r\n]*$/.exec(text.slice(Math.max(0, at - BEFORE), at))?.[0] ?? '';
    const tail = /^[^\r\n]*/.exec(text.slice(at, at + AFTER))?.[0] ?? '';
    const [start, end] = [at - lead.length, at + tail.length];
    while ((spans[firstSpan]?.end ?? Number.POSITIVE_INFINITY) <= start) firstSpan++;
    const isBreak = (index: number): boolean => /[\r\n]/.test(text[index] ?? '\n');
    const { before, after } = splitAt(at, { start, end }, text, spans, firstSpan);
    const left = (isBreak(start - 1) ? '' : '…') + show(before).trimStart();
    const line = left + show(after) + (isBreak(end) ? '' : '…');
    return line.trim() === '' ? undefined : { text: line.trimEnd(), caret: [...left].length };
  });
}

function splitAt(
  at: number,
  window: Span,
  text: string,
  spans: readonly Span[],
  firstSpan: number,
): { before: string; after: string } {
  let [before, after] = ['', ''];
  let done = window.start;
  const copyUpTo = (end: number): void => {
    before += text.slice(done, Math.min(at, end));
    after += text.slice(Math.max(at, done), end);
  };
  for (let index = firstSpan, span = spans[index]; span && span.start < window.end; span = spans[++index]) {
    copyUpTo(span.start);
    if (span.end <= at) before += HIDDEN;
    else after += HIDDEN;
    done = span.end;
  }
  copyUpTo(window.end);
  return { before, after };
}

function show(text: string): string {
  return printable(text.replaceAll('\t', ' '));
}
