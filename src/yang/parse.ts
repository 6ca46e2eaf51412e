import { damageIn, fenceIn } from '../text/damage.js';
import { STATEMENTS } from './check/grammar-rules.js';
import { SchemaError } from './errors.js';
import type { Unit } from './module.js';
import { argumentOf, type Statement } from './statement.js';

const MAX_DEPTH = 256;
const BLANK = /[ \t\n]*/y;
const KEYWORD = /[A-Za-z_][\w.-]*(?::[A-Za-z_][\w.-]*)?(?=[ \t\n;{]|\/[/*]|$)/y;
/** Most statements are a keyword and one word, or one line in quotes, which can be read in one step. */
const PLAIN_HEAD = /[a-z-]+ (?:[\w:.-]+|"[^"\\\n]*") ?(?=[;{])/y;
const UNQUOTED_END = /[ \t\n;{}]|\/[/*]|$/g;
const QUOTE_OR_ESCAPE = /["\\]/g;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', '"': '"', '\\': '\\' };
const TAB = ' '.repeat(8);
const NO_CHILDREN: readonly Statement[] = [];

/** Reads the text of a unit, whose lines end in LF, into statements (RFC 7950, 6.1 to 6.3). */
export function parseStatements(unit: Unit): Statement {
  return new StatementParser(unit, unit.source.text).document();
}

/** One string for each keyword of the language saves memory, and makes comparing them quick. */
const KEYWORDS: ReadonlyMap<string, string> = new Map(Object.keys(STATEMENTS).map((keyword) => [keyword, keyword]));

function shared(keyword: string): string {
  return KEYWORDS.get(keyword) ?? keyword;
}

const indentations: RegExp[] = [];

/** A line break with the spaces before it, and up to `column` after it, which is all that a blank line loses. */
function indentation(column: number): RegExp {
  indentations[column] ??= new RegExp(`(?:(?<! ) +)?\\n(?: +(?=\\n)| {0,${column}})`, 'g');
  return indentations[column];
}

class StatementParser {
  /** From here on the statement being read has had no quoted string, in which any character may stand. */
  #start = 0;
  /** The module has not begun, so this may be prose around it. */
  #isOutside = true;
  #at = 0;
  /** Substatements that are being collected, shared by all levels so that each array is allocated once, at its size. */
  readonly #pending: Statement[] = [];
  /** The first thing seen that YANG 1.0 allows and YANG 1.1 does not. */
  #onlyInVersion1: [message: string, at: number] | undefined;

  constructor(
    private readonly unit: Unit,
    private readonly text: string,
  ) {}

  document(): Statement {
    if (this.#next() === undefined) this.#fail('the file holds no module');
    const root = this.#statement(undefined, 0);
    if (root.keyword !== 'module' && root.keyword !== 'submodule')
      this.#fail('expected "module" or "submodule"', root.at);
    this.#start = this.#at;
    if (this.#next() !== undefined) this.#fail(`text follows the end of the ${root.keyword}`);
    if (this.#onlyInVersion1 && argumentOf(root.children, 'yang-version') === '1.1')
      this.#fail(...this.#onlyInVersion1);
    return root;
  }

  /** Skips white space and comments. */
  #next(): string | undefined {
    const { text } = this;
    for (;;) {
      BLANK.lastIndex = this.#at;
      BLANK.test(text);
      this.#at = BLANK.lastIndex;
      const char = text[this.#at];
      if (char !== '/') return char;
      const closer = text[this.#at + 1] === '/' ? '\n' : text[this.#at + 1] === '*' ? '*/' : undefined;
      if (!closer) return char;
      const end = text.indexOf(closer, this.#at + 2);
      if (end < 0 && closer === '*/') this.#fail('the comment is not closed');
      this.#at = end < 0 ? text.length : end + closer.length;
    }
  }

  #statement(parent: Statement | undefined, depth: number): Statement {
    const at = this.#at;
    this.#start = at;
    if (depth > MAX_DEPTH) this.#fail(`statements are nested deeper than ${MAX_DEPTH} levels`);
    PLAIN_HEAD.lastIndex = at;
    const plainEnd = depth > 0 && PLAIN_HEAD.test(this.text) ? PLAIN_HEAD.lastIndex : 0;
    const keyword = shared(plainEnd ? this.text.slice(at, this.text.indexOf(' ', at)) : this.#keyword());
    if (keyword === 'module' || keyword === 'submodule') this.#isOutside = false;
    const given = plainEnd ? this.#plainArgument(at + keyword.length + 1, plainEnd) : this.#argument(keyword);
    const statement = {
      keyword,
      argument: given ?? '',
      hasArgument: given !== undefined,
      children: NO_CHILDREN,
      parent,
      unit: this.unit,
      at,
    };
    if (this.text[this.#at++] === ';') return statement;
    const first = this.#pending.length;
    for (let char = this.#next(); char !== '}'; char = this.#next()) {
      if (char === undefined) this.#fail(`the "{" of this "${keyword}" statement is not closed`, at);
      this.#pending.push(this.#statement(statement, depth + 1));
    }
    this.#at++;
    statement.children = this.#pending.splice(first);
    return statement;
  }

  #keyword(): string {
    const at = this.#at;
    KEYWORD.lastIndex = at;
    if (!KEYWORD.test(this.text)) this.#fail('expected a keyword, followed by white space, ";" or "{"');
    this.#at = KEYWORD.lastIndex;
    return this.text.slice(at, this.#at);
  }

  #plainArgument(start: number, headEnd: number): string {
    const { text } = this;
    const end = text[headEnd - 1] === ' ' ? headEnd - 1 : headEnd;
    this.#at = headEnd;
    if (text[start] !== '"') return text.slice(start, end);
    this.#start = end;
    return text.slice(start + 1, end - 1);
  }

  /** Reads up to the ";" or "{". */
  #argument(keyword: string): string | undefined {
    const start = this.#next();
    if (start === ';' || start === '{') return undefined;
    const argument = start === '"' || start === "'" ? this.#concatenation() : this.#unquoted();
    const end = this.#next();
    if (end !== ';' && end !== '{') this.#fail(`expected ";" or "{" to end the "${keyword}" statement`);
    return argument;
  }

  #unquoted(): string {
    UNQUOTED_END.lastIndex = this.#at;
    const text = this.text.slice(this.#at, UNQUOTED_END.exec(this.text)?.index);
    if (/["']/.test(text))
      this.#onlyInVersion1 ??= ['an unquoted string cannot hold a quote (RFC 7950, 6.1.3)', this.#at];
    this.#at += text.length;
    return text;
  }

  #concatenation(): string {
    let text = this.#quoted();
    while (this.#next() === '+') {
      this.#at++;
      const quote = this.#next();
      if (quote !== '"' && quote !== "'") this.#fail('expected a quoted string after "+"');
      text += this.#quoted();
    }
    return text;
  }

  #quoted(): string {
    const start = this.#at;
    const isDouble = this.text[start] === '"';
    const end = isDouble ? this.#closingQuote(start + 1) : this.text.indexOf("'", start + 1);
    if (end < 0) this.#fail('the string is not closed');
    this.#at = end + 1;
    this.#start = this.#at;
    let text = this.text.slice(start + 1, end);
    if (!isDouble) return text;
    if (text.includes('\n')) text = this.#unindent(text, start);
    return text.includes('\\') ? text.replace(/\\(.)/gs, (whole, char: string) => ESCAPES[char] ?? whole) : text;
  }

  #closingQuote(from: number): number {
    QUOTE_OR_ESCAPE.lastIndex = from;
    while (QUOTE_OR_ESCAPE.test(this.text)) {
      const at = QUOTE_OR_ESCAPE.lastIndex - 1;
      if (this.text[at] === '"') return at;
      if (!ESCAPES[this.text[at + 1] ?? '']) {
        this.#onlyInVersion1 ??= ['in double quotes a backslash may only precede n, t, " or \\ (RFC 7950, 6.1.3)', at];
      }
      QUOTE_OR_ESCAPE.lastIndex = at + 2;
    }
    return -1;
  }

  /** Drops white space before each line break, and after it up to the column of the opening quote. */
  #unindent(text: string, quoteAt: number): string {
    const column = this.text.slice(this.text.lastIndexOf('\n', quoteAt) + 1, quoteAt + 1).replaceAll('\t', TAB).length;
    if (!text.includes('\t')) return text.replace(indentation(column), '\n');
    const lines = text.split('\n');
    return lines
      .map((line, index) => {
        const kept = index < lines.length - 1 ? line.trimEnd() : line;
        return index === 0 ? kept : kept.replace(/^[ \t]+/, (indent) => indent.replaceAll('\t', TAB).slice(column));
      })
      .join('\n');
  }

  #fail(cause: string, at = this.#at): never {
    const damage =
      (this.#isOutside && fenceIn(this.text)) || (at === this.#at && damageIn(this.text, this.#start, at)) || undefined;
    const message = damage ? `${cause}; ${damage.cause}` : cause;
    throw new SchemaError([{ message, position: this.unit.source.locate(damage?.at ?? at) }]);
  }
}
