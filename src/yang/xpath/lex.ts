/** An expression that is malformed, or that cannot be evaluated. */
export class XPathError extends Error {
  override readonly name: string = 'XPathError';
}

export interface Token {
  readonly kind: 'symbol' | 'operator' | 'name' | 'function' | 'axis' | 'literal' | 'number' | 'variable' | 'end';
  /** A literal's text is without its quotes. */
  readonly text: string;
  readonly at: number;
  readonly end: number;
}

const NAME = '[A-Za-z_\\u00C0-\\uD7FF][\\w.\\u00B7-\\uD7FF-]*';
const TOKEN = new RegExp(
  `("[^"]*"|'[^']*')|(\\d+(?:\\.\\d*)?|\\.\\d+)|(\\$${NAME}(?::${NAME})?)|(\\*|${NAME}(?::(?:${NAME}|\\*))?)|(//|!=|<=|>=|[/|+=<>-])|\\.\\.|::|[()[\\].@,]`,
  'y',
);
const BLANK = /[ \t\r\n]*/y;
const OPERATOR_NAMES: ReadonlySet<string> = new Set(['and', 'or', 'mod', 'div', '*']);
const MAX_TOKENS = 20_000;

/** Splits an expression by the rules of XPath 1.0, 3.7. The last token is the end. */
export function tokenize(text: string): Token[] {
  const skipBlank = (from: number): number => {
    BLANK.lastIndex = from;
    BLANK.test(text);
    return BLANK.lastIndex;
  };
  const tokens: Token[] = [];
  for (let at = skipBlank(0); at < text.length; ) {
    if (tokens.length >= MAX_TOKENS) throw new XPathError(`the expression has more than ${MAX_TOKENS} tokens`);
    TOKEN.lastIndex = at;
    const { 0: whole, 1: literal, 2: number, 3: variable, 4: name, 5: operator } = TOKEN.exec(text) ?? [];
    if (!whole)
      throw new XPathError(
        /["']/.test(text[at] ?? '')
          ? `the string at character ${at + 1} is not closed`
          : `unexpected character at ${at + 1}`,
      );
    const end = at + whole.length;
    const next = skipBlank(end);
    let kind: Token['kind'] = literal
      ? 'literal'
      : number
        ? 'number'
        : variable
          ? 'variable'
          : operator
            ? 'operator'
            : 'symbol';
    if (name) {
      if (endsOperand(tokens.at(-1)) && OPERATOR_NAMES.has(name)) kind = 'operator';
      else kind = text[next] === '(' ? 'function' : text.startsWith('::', next) ? 'axis' : 'name';
    }
    tokens.push({ kind, text: literal ? whole.slice(1, -1) : whole, at, end });
    at = next;
  }
  tokens.push({ kind: 'end', text: '', at: text.length, end: text.length });
  return tokens;
}

function endsOperand(token: Token | undefined): boolean {
  if (!token || token.kind === 'operator') return false;
  return token.kind !== 'symbol' || !['@', '::', '(', '[', ','].includes(token.text);
}
