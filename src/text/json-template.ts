import { type JsonNode, NO_CHILDREN } from './json-node.js';

const [MAX_VALUES, MAX_PATTERN_LENGTH] = [64, 8192];
/** In text that is known to be JSON: a member's name with its colon, or else a string, a number or a boolean. */
const TOKEN = /"(?:[^"\\]|\\.)*"(\s*:)?|-?\d[\d.eE+-]*|true|false/g;
const PATTERNS = { string: '"[^"\\\\\\0-\\x1f]*"', number: '-?(?:0|[1-9]\\d*)', boolean: '(?:true|false)' } as const;

/**
 * An object that has been parsed, as a pattern for others that differ from it only in plain values. The items of a
 * long array are mostly such, and one RegExp checks an item several times faster than the parser does.
 */
export class JsonTemplate {
  /** While an item is read: the next value, and how far the item's text is from the same place in the model. */
  #next = 0;
  #shift = 0;

  private constructor(
    private readonly text: string,
    private readonly model: JsonNode,
    private readonly pattern: RegExp,
    /** Where each value of the model starts and ends, with its quotes. */
    private readonly spans: readonly { readonly start: number; readonly end: number }[],
    /** The number of nodes in an item. */
    readonly size: number,
  ) {}

  /** For the item that stands from `model.at` to `end`, unless it is large. */
  static of(text: string, model: JsonNode, end: number): JsonTemplate | undefined {
    if (model.kind !== 'object' || end - model.at > MAX_PATTERN_LENGTH) return undefined;
    const size = sizeOf(model);
    if (size > MAX_VALUES) return undefined;
    const spans: { start: number; end: number }[] = [];
    const literalUpTo = (to: number): string =>
      text.slice(spans.at(-1)?.end ?? model.at, to).replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
    let source = '';
    for (const { 0: token, 1: colon, index } of text.slice(model.at, end).matchAll(TOKEN)) {
      if (colon) continue;
      const start = model.at + index;
      source += literalUpTo(start) + PATTERNS[token[0] === '"' ? 'string' : /^[tf]/.test(token) ? 'boolean' : 'number'];
      spans.push({ start, end: start + token.length });
    }
    return new JsonTemplate(text, model, new RegExp(source + literalUpTo(end), 'y'), spans, size);
  }

  /** Where the item at `start` ends, or 0 if it is not like the model. */
  endOf(start: number): number {
    this.pattern.lastIndex = start;
    return this.pattern.test(this.text) ? this.pattern.lastIndex : 0;
  }

  /** For an item that `endOf` has accepted. */
  read(start: number): JsonNode {
    this.#next = 0;
    this.#shift = start - this.model.at;
    return this.#like(this.model);
  }

  #like({ kind, name, text: spelling, children: models, at: modelAt }: JsonNode): JsonNode {
    const at = modelAt + this.#shift;
    if (kind === 'string' || kind === 'number' || kind === 'boolean')
      return { kind, name, text: this.#value(kind), children: NO_CHILDREN, at };
    const children = new Array<JsonNode>(models.length);
    for (let index = 0; index < models.length; index++) children[index] = this.#like(models[index] as JsonNode);
    return { kind, name, text: spelling, children, at };
  }

  #value(kind: keyof typeof PATTERNS): string {
    const { text } = this;
    const span = this.spans[this.#next++] as { start: number; end: number };
    const start = span.start + this.#shift;
    let end = start + 1;
    if (kind === 'string') end = text.indexOf('"', end) + 1;
    else if (kind === 'boolean') end = start + (text[start] === 't' ? 4 : 5);
    else for (let code = text.charCodeAt(end); code >= 0x30 && code <= 0x39; ) code = text.charCodeAt(++end);
    this.#shift = end - span.end;
    return kind === 'string' ? text.slice(start + 1, end - 1) : text.slice(start, end);
  }
}

function sizeOf({ children }: JsonNode): number {
  return children.reduce((size, child) => size + sizeOf(child), 1);
}
