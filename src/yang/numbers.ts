import { quote } from '../text/wording.js';
import { fail } from './errors.js';
import type { Statement } from './statement.js';
import type { Bounds, Interval } from './types.js';

const DECIMAL = /^([+-]?)(\d+)(?:\.(\d+))?$/;
/** No value of 64 bits has more digits; longer text is out of range, and slow to convert. */
const MAX_DIGITS = 40;

/** A decimal number times 10^fractionDigits; undefined if it is malformed or has more digits than that. */
export function parseScaled(text: string, fractionDigits: number): bigint | undefined {
  const [, sign, whole, fraction = ''] = DECIMAL.exec(text) ?? [];
  if (whole === undefined || (fraction && fractionDigits === 0)) return undefined;
  if (/[^0]/.test(fraction.slice(fractionDigits))) return undefined;
  const digits =
    whole.replace(/^0+/, '').slice(0, MAX_DIGITS) + fraction.slice(0, fractionDigits).padEnd(fractionDigits, '0');
  return sign === '-' ? -BigInt(digits) : BigInt(digits);
}

/** The canonical form (RFC 7950, 9.2.2 and 9.3.2). */
export function formatScaled(value: number | bigint, fractionDigits: number): string {
  if (fractionDigits === 0) return String(value);
  const digits = String(value < 0 ? -value : value).padStart(fractionDigits + 1, '0');
  const fraction = digits.slice(-fractionDigits).replace(/0+$/, '') || '0';
  return `${value < 0 ? '-' : ''}${digits.slice(0, -fractionDigits)}.${fraction}`;
}

export function builtInBounds(bits: number, signed: boolean): Bounds {
  const size = 1n << BigInt(signed ? bits - 1 : bits);
  return { intervals: [[narrow(signed ? -size : 0n), narrow(size - 1n)]], statement: undefined };
}

export function within(bounds: Bounds, value: number | bigint): boolean {
  for (const interval of bounds.intervals) if (value >= interval[0] && value <= interval[1]) return true;
  return false;
}

export function formatBounds({ intervals }: Bounds, fractionDigits = 0): string {
  const format = (bound: number | bigint): string => formatScaled(bound, fractionDigits);
  return intervals.map(([low, high]) => (low === high ? format(low) : `${format(low)}..${format(high)}`)).join(' | ');
}

/** Applies a `range` or `length` statement, which may only narrow (RFC 7950, 9.2.4). */
export function restrictBounds(outer: Bounds, statement: Statement | undefined, fractionDigits = 0): Bounds {
  if (!statement) return outer;
  const refuse = (reason: string): never =>
    fail(statement, `the ${statement.keyword} ${quote(statement.argument)} ${reason}`);
  const bound = (text: string): number | bigint => {
    const named = text === 'min' ? outer.intervals[0]?.[0] : text === 'max' ? outer.intervals.at(-1)?.[1] : undefined;
    return named ?? narrow(parseScaled(text, fractionDigits) ?? refuse(`has the malformed bound ${quote(text)}`));
  };
  const intervals: Interval[] = [];
  for (const part of statement.argument.split('|')) {
    const [from = '', to = from, extra] = part.split('..').map((text) => text.trim());
    if (extra !== undefined) refuse('is malformed');
    const [low, high] = [bound(from), bound(to)];
    const previous = intervals.at(-1);
    if (low > high || (previous && previous[1] >= low)) refuse('is not in ascending order');
    if (!outer.intervals.some((allowed) => allowed[0] <= low && high <= allowed[1])) {
      refuse(`goes beyond ${formatBounds(outer, fractionDigits)}, which the base type allows`);
    }
    intervals.push([low, high]);
  }
  return { intervals, statement };
}

function narrow(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
