import { describeRule, type Finding } from '../../conformance/check/findings.js';
import { formatPosition } from '../../text/source.js';
import { printable } from '../../text/wording.js';
import { isTerminal, type Output } from './output.js';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;
const LONGEST_RULE = 160;

export type Paint = (style: keyof typeof STYLES, text: string) => string;

/** Colours text for a terminal, and leaves it alone for a pipe or where NO_COLOR is set. */
export function paintFor(output: Output): Paint {
  const hasColour = isTerminal(output) && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return (style, text) => (hasColour ? `\u001b[${STYLES[style]}m${text}\u001b[0m` : text);
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}

/** A finding as lines of text. The first has the shape that editors and CI systems recognise. */
export function formatFinding(finding: Finding, severity: 'error' | 'warning', paint: Paint): string {
  const { error, position, hint, excerpt } = finding;
  const { appTag, rule } = error.details;
  const colour = severity === 'error' ? 'red' : 'yellow';
  const tags = severity === 'error' ? [error.tag, appTag] : [appTag];
  const lines = [
    `${paint('bold', printable(formatPosition(position)))}: ${paint(colour, severity)}: ${printable(error.message)} ${paint('dim', `[${printable(tags.filter(Boolean).join(', '))}]`)}`,
  ];
  if (excerpt) {
    const number = String(position.line).padStart(5);
    lines.push(
      `${paint('dim', `${number} |`)} ${excerpt.text}`,
      `${paint('dim', `${' '.repeat(number.length)} |`)} ${' '.repeat(excerpt.caret)}${paint(colour, '^')}`,
    );
  }
  const note = (label: string, text: string | undefined): void => {
    if (text) lines.push(`  ${paint('dim', `${label}:`)} ${printable(text)}`);
  };
  note('path', error.path);
  if (rule) {
    const { text, file, line } = describeRule(rule);
    note('rule', `${text.length > LONGEST_RULE ? `${text.slice(0, LONGEST_RULE)}…` : text} (${file}:${line})`);
  }
  note('hint', hint);
  return `${lines.join('\n')}\n`;
}
