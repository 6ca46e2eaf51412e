import { printable } from '../../text/wording.js';
import { type Paint, paintFor } from './findings.js';

export type Cell = string | readonly [style: Parameters<Paint>[0], text: string];

/** Rows in aligned columns for standard output. Each cell is made safe for the terminal. */
export function formatTable(rows: readonly (readonly Cell[])[]): string {
  const paint = paintFor(process.stdout);
  const textOf = (cell: Cell): string => printable(typeof cell === 'string' ? cell : cell[1]);
  const widths: number[] = [];
  for (const row of rows)
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, textOf(cell).length);
  const format = (cell: Cell, column: number): string => {
    const text = textOf(cell);
    return (typeof cell === 'string' ? text : paint(cell[0], text)) + ' '.repeat((widths[column] ?? 0) - text.length);
  };
  return rows.map((row) => `${row.map(format).join('  ').trimEnd()}\n`).join('');
}

export const headings = (...names: readonly string[]): Cell[] => names.map((name) => ['bold', name]);
