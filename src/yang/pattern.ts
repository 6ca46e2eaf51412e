import { createRequire } from 'node:module';

export type Matcher = (text: string) => boolean;

/** A backtracking matcher is much the faster on short values, and not to be trusted with long ones. */
const LONGEST_FOR_REGEXP = 256;
const CLASS_ESCAPES: Readonly<Record<string, string>> = {
  d: '\\p{Nd}',
  D: '\\P{Nd}',
  s: '[ \\t\\n\\r]',
  S: '[^ \\t\\n\\r]',
  w: '[^\\p{P}\\p{Z}\\p{C}]',
  W: '[\\p{P}\\p{Z}\\p{C}]',
};
const TOKEN = /\\[pP]\{[A-Z][a-z]?\}|\\.|\[\^?|./gsu;
const CONTROLS: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
let xspattern: { compile(pattern: string): Matcher } | undefined;

/** Compiles an XML Schema expression to a matcher that runs in linear time. Throws if it is malformed. */
export function compileStrictly(pattern: string): Matcher {
  xspattern ??= createRequire(import.meta.url)('xspattern') as { compile(pattern: string): Matcher };
  return xspattern.compile(pattern);
}

/** A matcher for an XML Schema expression (RFC 7950, 9.4.5), compiled when first used. */
export function patternMatcher(pattern: string): Matcher {
  let quick: RegExp | null | undefined;
  let linear: Matcher | undefined;
  return (text) => {
    if (quick === undefined) quick = toRegExp(pattern);
    if (quick && text.length <= LONGEST_FOR_REGEXP) return quick.test(text);
    linear ??= compileStrictly(pattern);
    return linear(text);
  };
}

/** The same expression as a RegExp, or null when it uses what only the strict compiler knows. */
function toRegExp(pattern: string): RegExp | null {
  const tokens = pattern.match(TOKEN) ?? [];
  if (nestsRepetition(tokens)) return null;
  let source = '';
  let classDepth = 0;
  for (const [index, token] of tokens.entries()) {
    if (token[0] === '[') {
      // Subtraction is rare enough to leave to the strict compiler.
      if (classDepth++ > 0) return null;
      source += token;
    } else if (token === ']') {
      classDepth--;
      source += token;
    } else if (token[0] === '\\') {
      const escaped = translateEscape(token);
      if (escaped === undefined) return null;
      source += escaped;
    } else if (classDepth > 0) {
      const isRange = token === '-' && tokens[index - 1]?.[0] !== '[' && tokens[index + 1] !== ']';
      source += isRange ? token : literal(token);
    } else if (token === '.') source += '[^\\n\\r]';
    else if (token === '(') source += '(?:';
    else source += token === '^' || token === '$' ? literal(token) : token;
  }
  try {
    // The `u` flag is enough unless a class stands within a class.
    return new RegExp(`^(?:${source})$`, /\\[sSwW]/.test(pattern) ? 'v' : 'u');
  } catch {
    return null;
  }
}

/**
 * Whether a group that can repeat without bound holds another such repetition and does not end in a
 * separator, as in `(a+)+`: the shape on which backtracking takes exponential time.
 */
function nestsRepetition(tokens: readonly string[]): boolean {
  const groups = [false];
  let inClass = false;
  for (const [index, token] of tokens.entries()) {
    if (token[0] === '[' || token === ']') inClass = token !== ']';
    else if (inClass) continue;
    else if (token === '(') groups.push(false);
    else if (token === '*' || token === '+') groups[groups.length - 1] = true;
    else if (token === ')' && groups.pop()) {
      const endsInSeparator = /^(:|\/|,|\\\.)$/.test(tokens[index - 1] ?? '');
      if (/^[*+{]$/.test(tokens[index + 1] ?? '') && !endsInSeparator) return true;
      groups[groups.length - 1] = true;
    }
  }
  return false;
}

function translateEscape(token: string): string | undefined {
  if (token.endsWith('}') && token.length > 2) return token;
  const char = token.slice(1);
  if (/^[nrt\\|.?*+(){}[\]^-]$/.test(char)) return literal(CONTROLS[char] ?? char);
  return CLASS_ESCAPES[char];
}

function literal(char: string): string {
  return `\\u{${char.codePointAt(0)?.toString(16)}}`;
}
