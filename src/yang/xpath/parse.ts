import { quote } from '../../text/wording.js';
import type { Module } from '../module.js';
import { splitName } from '../statement.js';
import { type Token, tokenize, XPathError } from './lex.js';

const AXES = [
  'ancestor',
  'ancestor-or-self',
  'attribute',
  'child',
  'descendant',
  'descendant-or-self',
  'following',
  'following-sibling',
  'namespace',
  'parent',
  'preceding',
  'preceding-sibling',
  'self',
] as const;
export type Axis = (typeof AXES)[number];

/** The least and the most arguments of each function (XPath 1.0, 4; RFC 7950, 10). */
const ARITY = {
  last: [0, 0],
  position: [0, 0],
  count: [1, 1],
  id: [1, 1],
  'local-name': [0, 1],
  'namespace-uri': [0, 1],
  name: [0, 1],
  string: [0, 1],
  concat: [2, Number.POSITIVE_INFINITY],
  'starts-with': [2, 2],
  contains: [2, 2],
  'substring-before': [2, 2],
  'substring-after': [2, 2],
  substring: [2, 3],
  'string-length': [0, 1],
  'normalize-space': [0, 1],
  translate: [3, 3],
  boolean: [1, 1],
  not: [1, 1],
  true: [0, 0],
  false: [0, 0],
  lang: [1, 1],
  number: [0, 1],
  sum: [1, 1],
  floor: [1, 1],
  ceiling: [1, 1],
  round: [1, 1],
  current: [0, 0],
  're-match': [2, 2],
  deref: [1, 1],
  'derived-from': [2, 2],
  'derived-from-or-self': [2, 2],
  'enum-value': [1, 1],
  'bit-is-set': [2, 2],
} as const;
export type FunctionName = keyof typeof ARITY;

/** From the loosest binding to the tightest. */
const PRECEDENCE = [['or'], ['and'], ['=', '!='], ['<', '<=', '>', '>='], ['+', '-'], ['*', 'div', 'mod']] as const;
export type Operator = (typeof PRECEDENCE)[number][number] | '|';

export interface Step {
  readonly axis: Axis;
  /** `never` stands for comments and processing instructions, which data trees do not hold. */
  readonly test: 'element' | 'node' | 'text' | 'never';
  /** Absent to match any module or any name. */
  readonly module?: Module | undefined;
  readonly name?: string | undefined;
  readonly predicates: readonly Ast[];
}

export interface PathAst {
  readonly kind: 'path';
  readonly start: 'root' | 'context' | Ast;
  readonly steps: readonly Step[];
}

export type Ast =
  | PathAst
  | { readonly kind: 'constant'; readonly value: string | number }
  | { readonly kind: 'negate'; readonly operand: Ast }
  | { readonly kind: 'binary'; readonly operator: Operator; readonly left: Ast; readonly right: Ast }
  | { readonly kind: 'call'; readonly name: FunctionName; readonly args: readonly Ast[] }
  | { readonly kind: 'filter'; readonly source: Ast; readonly predicates: readonly Ast[] };

/** The module of a prefix. For the empty prefix, `undefined` makes a bare name match in any module. */
export type PrefixResolver = (prefix: string) => Module | undefined;

const MAX_NESTING = 64;
const MAX_OPERATORS = 1000;
const NODE_TYPES: ReadonlyMap<string, Step['test']> = new Map([
  ['node', 'node'],
  ['text', 'text'],
  ['comment', 'never'],
  ['processing-instruction', 'never'],
]);
const ANY_DESCENDANT: Step = { axis: 'descendant-or-self', test: 'node', predicates: [] };

export function parseXPath(text: string, resolvePrefix: PrefixResolver): Ast {
  return new XPathParser(tokenize(text), resolvePrefix).whole();
}

class XPathParser {
  #index = 0;
  #depth = 0;
  #operators = 0;

  constructor(
    private readonly tokens: readonly Token[],
    private readonly resolvePrefix: PrefixResolver,
  ) {}

  whole(): Ast {
    const ast = this.#expression();
    return this.#token.kind === 'end' ? ast : this.#unexpected('an operator');
  }

  get #token(): Token {
    return this.tokens[this.#index] as Token;
  }

  #accept<Text extends string>(...texts: readonly Text[]): Text | undefined {
    const { kind, text } = this.#token;
    if ((kind !== 'symbol' && kind !== 'operator') || !texts.includes(text as Text)) return undefined;
    this.#index++;
    return text as Text;
  }

  #expect(text: string): void {
    if (!this.#accept(text)) this.#unexpected(`"${text}"`);
  }

  #unexpected(expected: string): never {
    throw new XPathError(
      `expected ${expected} at ${this.#token.kind === 'end' ? 'the end' : `character ${this.#token.at + 1}`}`,
    );
  }

  #expression(): Ast {
    if (++this.#depth > MAX_NESTING) throw new XPathError(`the expression is nested deeper than ${MAX_NESTING} levels`);
    const ast = this.#binary(0);
    this.#depth--;
    return ast;
  }

  #binary(level: number): Ast {
    const operators: readonly Operator[] | undefined = PRECEDENCE[level];
    return operators ? this.#chain(operators, () => this.#binary(level + 1)) : this.#unary();
  }

  #chain(operators: readonly Operator[], operand: () => Ast): Ast {
    let left = operand();
    for (let operator = this.#accept(...operators); operator; operator = this.#accept(...operators)) {
      if (++this.#operators > MAX_OPERATORS)
        throw new XPathError(`the expression has more than ${MAX_OPERATORS} operators`);
      left = { kind: 'binary', operator, left, right: operand() };
    }
    return left;
  }

  #unary(): Ast {
    let signs = 0;
    while (this.#accept('-')) signs++;
    const operand = this.#chain(['|'], () => this.#path());
    if (signs === 0) return operand;
    return { kind: 'negate', operand: signs % 2 ? operand : { kind: 'negate', operand } };
  }

  #path(): Ast {
    const source = this.#primary();
    if (source) {
      const predicates = this.#predicates();
      const start: Ast = predicates.length > 0 ? { kind: 'filter', source, predicates } : source;
      const steps = this.#moreSteps([]);
      return steps.length > 0 ? { kind: 'path', start, steps } : start;
    }
    const slash = this.#accept('/', '//');
    if (slash === '/' && !this.#startsStep()) return { kind: 'path', start: 'root', steps: [] };
    const steps = slash === '//' ? [ANY_DESCENDANT, this.#step()] : [this.#step()];
    return { kind: 'path', start: slash ? 'root' : 'context', steps: this.#moreSteps(steps) };
  }

  #primary(): Ast | undefined {
    const { kind, text } = this.#token;
    if (kind === 'variable') throw new XPathError(`the variable ${quote(text)} is not defined`);
    if (kind === 'function' && !NODE_TYPES.has(text)) return this.#call(text);
    if (kind === 'literal' || kind === 'number') {
      this.#index++;
      return { kind: 'constant', value: kind === 'number' ? Number(text) : text };
    }
    if (!this.#accept('(')) return undefined;
    const inner = this.#expression();
    this.#expect(')');
    return inner;
  }

  #call(text: string): Ast {
    if (!Object.hasOwn(ARITY, text)) throw new XPathError(`there is no function ${quote(text)}`);
    const name = text as FunctionName;
    const args: Ast[] = [];
    this.#index += 2;
    if (!this.#accept(')')) {
      do args.push(this.#expression());
      while (this.#accept(','));
      this.#expect(')');
    }
    if (args.length < ARITY[name][0] || args.length > ARITY[name][1])
      throw new XPathError(`${name}() cannot take ${args.length} arguments`);
    return { kind: 'call', name, args };
  }

  #startsStep(): boolean {
    const { kind, text } = this.#token;
    return (
      kind === 'name' ||
      kind === 'axis' ||
      kind === 'function' ||
      (kind === 'symbol' && ['.', '..', '@'].includes(text))
    );
  }

  #moreSteps(steps: Step[]): Step[] {
    for (let slash = this.#accept('/', '//'); slash; slash = this.#accept('/', '//')) {
      if (slash === '//') steps.push(ANY_DESCENDANT);
      steps.push(this.#step());
    }
    return steps;
  }

  #step(): Step {
    const dots = this.#accept('.', '..');
    if (dots) return { axis: dots === '.' ? 'self' : 'parent', test: 'node', predicates: [] };
    const axis = this.#axis();
    const { kind, text } = this.#token;
    const test = kind === 'function' ? NODE_TYPES.get(text) : kind === 'name' ? 'element' : undefined;
    if (!test) return this.#unexpected('a node name');
    this.#index++;
    if (test !== 'element') {
      this.#expect('(');
      if (text === 'processing-instruction' && this.#token.kind === 'literal') this.#index++;
      this.#expect(')');
      return { axis, test, predicates: this.#predicates() };
    }
    const [prefix, name] = splitName(text);
    const module = text === '*' ? undefined : this.resolvePrefix(prefix);
    if (prefix && !module) throw new XPathError(`the prefix ${quote(prefix)} stands for no module`);
    return { axis, test, module, name: name === '*' ? undefined : name, predicates: this.#predicates() };
  }

  #axis(): Axis {
    if (this.#accept('@')) return 'attribute';
    if (this.#token.kind !== 'axis') return 'child';
    const axis = AXES.find((name) => name === this.#token.text) ?? this.#unexpected('the name of an axis');
    this.#index += 2;
    return axis;
  }

  #predicates(): Ast[] {
    const predicates: Ast[] = [];
    while (this.#accept('[')) {
      predicates.push(this.#expression());
      this.#expect(']');
    }
    return predicates;
  }
}
