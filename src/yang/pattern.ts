import { createRequire } from 'node:module';
import { Automaton, type Regular, sizeOf } from './automaton.js';

export type Matcher = (text: string) => boolean;

/** The most states that counted repetition may expand a pattern to. */
const MAX_SIZE = 200_000;
const MAX_NESTING = 64;
/** XML Schema's class escapes, as the content of an ECMAScript class. */
const CLASS_ESCAPES: Readonly<Record<string, string>> = {
  d: '\\p{Nd}',
  D: '\\P{Nd}',
  s: ' \\t\\n\\r',
  S: '\\x00-\\x08\\x0B\\x0C\\x0E-\\x1F!-\\u{10FFFF}',
  w: '\\p{L}\\p{M}\\p{N}\\p{S}',
  W: '\\p{P}\\p{Z}\\p{C}',
};
const CHARACTER = /\\[pP]\{[\w-]+\}|\\.|./gsu;
/** A whole class, a quantifier, or one character. */
const TOKEN = /\[(?:\\.|[^\\\]])*\]\]*|\{\d+(?:,\d*)?\}|\\[pP]\{[\w-]+\}|\\.|./gsu;
const QUANTIFIER = /^(?:[?*+]|\{(\d+)(,?)(\d*)\})$/;
let xspattern: { compile(pattern: string): Matcher } | undefined;

/** Compiles an XML Schema expression with xspattern, which knows all of the syntax. Throws if it is malformed. */
export function compileStrictly(pattern: string): Matcher {
  xspattern ??= createRequire(import.meta.url)('xspattern') as { compile(pattern: string): Matcher };
  return xspattern.compile(pattern);
}

/**
 * A matcher for an XML Schema expression (RFC 7950, 9.4.5), compiled when first used. It never backtracks, and
 * leaves to RegExp only the test of one character.
 */
export function patternMatcher(pattern: string): Matcher {
  let automaton: Automaton | undefined;
  return (text) => {
    automaton ??= new Automaton(parsePattern(pattern), characterTest);
    return automaton.matches(text);
  };
}

/** Why a pattern cannot be used, if it cannot. */
export function patternFault(pattern: string): string | undefined {
  try {
    // An endless size that is repeated no times is NaN.
    if (!(sizeOf(parsePattern(pattern)) <= MAX_SIZE)) return `expands to more than ${MAX_SIZE} states`;
    compileStrictly(pattern);
    return undefined;
  } catch {
    return 'is not an XML Schema regular expression (RFC 7950, 9.4.5)';
  }
}

/** The same expression for a RegExp with the `u` flag; nothing if it uses what only XML Schema has. */
export function toEcmaScript(pattern: string): string | undefined {
  const parts = (pattern.match(TOKEN) ?? []).map((token) =>
    token === '(' ? '(?:' : token === ')' || token === '|' || QUANTIFIER.test(token) ? token : translateAtom(token),
  );
  return parts.includes(undefined) ? undefined : `^(?:${parts.join('')})$`;
}

/** Enough digits would give Infinity, which stands for no bound at all. */
const countOf = (digits: string): number => Math.min(Number(digits), Number.MAX_SAFE_INTEGER);

function parsePattern(pattern: string): Regular {
  const tokens = (pattern.match(TOKEN) ?? []).reverse();
  const group = (depth: number): Regular => {
    if (depth > MAX_NESTING) throw new SyntaxError('the pattern is nested too deeply');
    let branch: Regular[] = [];
    const branches = [branch];
    for (let token = tokens.pop(); token !== undefined && token !== ')'; token = tokens.pop()) {
      if (token === '|') {
        branch = [];
        branches.push(branch);
        continue;
      }
      const item = token === '(' ? group(depth + 1) : token;
      const [quantifier, least, comma, most] = QUANTIFIER.exec(tokens.at(-1) ?? '') ?? [];
      if (quantifier) tokens.pop();
      const min = least ? countOf(least) : Number(quantifier === '+');
      const max = quantifier === '?' ? 1 : least && !comma ? min : most ? countOf(most) : Number.POSITIVE_INFINITY;
      branch.push(quantifier ? { item, min, max } : item);
    }
    return { branches };
  };
  return group(0);
}

function characterTest(atom: string): Matcher {
  if (atom.length === 1 && atom !== '.') return (char) => char === atom;
  const source = translateAtom(atom);
  if (source === undefined) return compileStrictly(atom);
  const expression = new RegExp(source, 'u');
  return (char) => expression.test(char);
}

function translateAtom(atom: string): string | undefined {
  if (atom === '.') return '[^\\n\\r]';
  if (/^[\w :,@%=-]$/.test(atom)) return atom;
  const opening = /^\[\^?/.exec(atom)?.[0];
  const characters = (opening ? atom.slice(opening.length, -1) : atom).match(CHARACTER) ?? [];
  const parts = characters.map((char, index) => {
    if (char === '-') {
      const ends = [characters[index - 1], characters[index + 1]];
      return ends.includes(undefined) ? '\\-' : ends.some((end = '') => /^\\[^nrt\W]/.test(end)) ? undefined : char;
    }
    if (char === '^') return '\\^';
    if (char[0] !== '\\') return char === '[' || char === ']' ? undefined : char;
    return /^\\([nrt\\|.?*+(){}[\]^-]|[pP]\{[A-Z][a-z]?\})$/.test(char) ? char : CLASS_ESCAPES[char.slice(1)];
  });
  return parts.includes(undefined) ? undefined : `${opening ?? '['}${parts.join('')}]`;
}
