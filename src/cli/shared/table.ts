import { printable } from '../../text/wording.js';
import { type Paint, paintFor } from './findings.js';

export type Cell = string | readonly [style: Parameters<Paint>[0], text: string];

/** To keep within `width`, the widest of the `flexible` columns is cut short. */
interface Fit {
  readonly width: number;
  readonly flexible: readonly number[];
}

/** Rows in aligned columns for standard output. Each cell is made safe for the terminal. */
export function formatTable(rows: readonly (readonly Cell[])[], fit?: Fit): string {
  const paint = paintFor('stdout');
  const textOf = (cell: Cell): string => printable(typeof cell === 'string' ? cell : cell[1]);
  const widths: number[] = [];
  for (const row of rows)
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, textOf(cell).length);
  for (
    let excess = widths.reduce((sum, width) => sum + width + 2, -2) - (fit?.width ?? Infinity);
    excess > 0;
    excess--
  ) {
    const [widest = 0] = fit?.flexible.toSorted((one, other) => (widths[other] ?? 0) - (widths[one] ?? 0)) ?? [];
    widths[widest] = Math.max(4, (widths[widest] ?? 0) - 1);
  }
  const format = (cell: Cell, column: number): string => {
    const [whole, width = 0] = [textOf(cell), widths[column]];
    const text = whole.length > width ? `${whole.slice(0, width - 1)}…` : whole;
    return (typeof cell === 'string' ? text : paint(cell[0], text)) + ' '.repeat((widths[column] ?? 0) - text.length);
  };
  return rows.map((row) => `${row.map(format).join('  ').trimEnd()}\n`).join('');
}

export const headings = (...names: readonly string[]): Cell[] => names.map((name) => ['bold', name]);
