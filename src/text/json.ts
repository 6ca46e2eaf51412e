import { type JsonNode, NO_CHILDREN } from './json-node.js';
import { JsonTemplate } from './json-template.js';
import { LimitError, TextError } from './source.js';
import { quote } from './wording.js';

export type { JsonNode };

export const DEFAULT_MAX_DEPTH = 128;
const NUMBER_OR_LITERAL = /(?:-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null)(?![\w.+-])/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
/** Up to this many members, comparing names finds a duplicate sooner than a set does. */
const FEW_MEMBERS = 16;
const ITEMS_HELD = 256;
/** For one array. Each takes as long to make as some hundred items take to parse. */
const MAX_TEMPLATES = 4;

/** Reads strict JSON (RFC 8259, with the unique names of RFC 7493). No message quotes a value. */
export function parseJson(text: string, maxDepth = DEFAULT_MAX_DEPTH, maxValues = Infinity): JsonNode {
  return new JsonParser(text, maxDepth, maxValues).document();
}

/** Holding all the items of a long array costs more time, in garbage collection, than reading them a second time. */
class LongArray implements JsonNode {
  readonly kind = 'array';
  readonly text = '';
  #children: readonly JsonNode[] | undefined;

  constructor(
    readonly name: string,
    readonly at: number,
    private readonly held: readonly JsonNode[],
    private readonly later: number,
    private readonly readLater: (index: number) => JsonNode,
  ) {}

  get children(): readonly JsonNode[] {
    this.#children ??= [...this.items()];
    return this.#children;
  }

  *items(): Generator<JsonNode> {
    yield* this.held;
    for (let index = 0; index < this.later; index++) yield this.readLater(index);
  }
}

/** The items of an array, for one pass that need not hold them all. */
export function itemsOf(array: JsonNode): Iterable<JsonNode> {
  return array instanceof LongArray ? array.items() : array.children;
}

class JsonParser {
  #at = 0;
  #values = 0;
  /** Members that are being collected, shared by all levels so that each array is allocated once, at its size. */
  readonly #pending: JsonNode[] = [];
  /** The string last seen with each length and last letter. Names and many values repeat, and can be shared. */
  readonly #recent: string[] = new Array(1024).fill('');

  constructor(
    private readonly text: string,
    private readonly maxDepth: number,
    private maxValues: number,
  ) {}

  document(): JsonNode {
    this.#next();
    const root = this.#value('', this.#at, 0);
    if (!Number.isNaN(this.#next())) this.#unexpected('the end of the document');
    // The items of long arrays are read again later.
    this.maxValues = Infinity;
    return root;
  }

  #next(): number {
    let code = this.text.charCodeAt(this.#at);
    while (code === 0x20 || code === 0x0a || code === 0x0d || code === 0x09) code = this.text.charCodeAt(++this.#at);
    return code;
  }

  #value(name: string, at: number, depth: number): JsonNode {
    const code = this.#next();
    if (++this.#values > this.maxValues) throw new LimitError(`the JSON has more than ${this.maxValues} values`, at);
    if (code === 0x22) return { kind: 'string', name, text: this.#string(), children: NO_CHILDREN, at };
    if (code === 0x7b || code === 0x5b) {
      if (depth >= this.maxDepth)
        throw new LimitError(`the JSON is nested deeper than ${this.maxDepth} levels`, this.#at);
      return code === 0x7b
        ? { kind: 'object', name, text: '', children: this.#members(depth + 1), at }
        : this.#array(name, at, depth + 1);
    }
    NUMBER_OR_LITERAL.lastIndex = this.#at;
    if (!NUMBER_OR_LITERAL.test(this.text)) this.#unexpected('a value');
    const text = this.text.slice(this.#at, NUMBER_OR_LITERAL.lastIndex);
    this.#at += text.length;
    return { kind: code < 0x66 ? 'number' : code === 0x6e ? 'null' : 'boolean', name, text, children: NO_CHILDREN, at };
  }

  #members(depth: number): readonly JsonNode[] {
    const first = this.#pending.length;
    for (let more = this.#enter(0x7d); more; more = this.#proceed(0x7d)) this.#pending.push(this.#member(depth));
    const members = this.#pending.splice(first);
    refuseDuplicates(members);
    return members;
  }

  #array(name: string, at: number, depth: number): JsonNode {
    const children: JsonNode[] = [];
    for (let more = this.#enter(0x5d); more; more = this.#proceed(0x5d)) {
      if (children.length === ITEMS_HELD) return this.#restOfArray(name, at, depth, children);
      children.push(this.#value('', this.#at, depth));
    }
    return { kind: 'array', name, text: '', children, at };
  }

  /** Checks the remaining items, and keeps of each only its start and the template that it fits. */
  #restOfArray(name: string, at: number, depth: number, held: readonly JsonNode[]): JsonNode {
    const starts: number[] = [];
    const fitting: (JsonTemplate | undefined)[] = [];
    const templates: JsonTemplate[] = [];
    let misfits = 0;
    do {
      const start = this.#at;
      const template = this.#skipByTemplate(templates);
      starts.push(start);
      fitting.push(template);
      if (template) continue;
      const item = this.#value('', start, depth);
      if (misfits++ % ITEMS_HELD !== 0 || templates.length === MAX_TEMPLATES) continue;
      const made = JsonTemplate.of(this.text, item, this.#at);
      if (made) templates.push(made);
    } while (this.#proceed(0x5d));
    return new LongArray(name, at, held, starts.length, (index) => {
      this.#at = starts[index] as number;
      return fitting[index]?.read(this.#at) ?? this.#value('', this.#at, depth);
    });
  }

  #skipByTemplate(templates: readonly JsonTemplate[]): JsonTemplate | undefined {
    for (const template of templates) {
      const end = this.#values + template.size <= this.maxValues && template.endOf(this.#at);
      if (!end) continue;
      this.#values += template.size;
      this.#at = end;
      return template;
    }
    return undefined;
  }

  /** Steps into an object or array. False if it is empty. */
  #enter(close: number): boolean {
    this.#at++;
    if (this.#next() !== close) return true;
    this.#at++;
    return false;
  }

  /** Steps to the next member or item. False after the last. */
  #proceed(close: number): boolean {
    const code = this.#next();
    if (code !== close && code !== 0x2c) this.#unexpected(`a comma or "${String.fromCharCode(close)}"`);
    const separator = this.#at++;
    if (code === close) return false;
    if (this.#next() === close) throw new TextError('JSON does not allow a trailing comma', separator);
    return true;
  }

  #member(depth: number): JsonNode {
    const at = this.#at;
    if (this.text.charCodeAt(at) !== 0x22) this.#unexpected('a member name in double quotes');
    const name = this.#string();
    if (this.#next() !== 0x3a) this.#unexpected('a colon');
    this.#at++;
    return this.#value(name, at, depth);
  }

  #string(): string {
    const { text } = this;
    const start = this.#at + 1;
    let escaped = false;
    let end = start;
    for (let code = text.charCodeAt(end); code !== 0x22; code = text.charCodeAt(++end)) {
      if (code === 0x5c) {
        ESCAPE.lastIndex = end;
        if (!ESCAPE.test(text))
          throw new TextError('a backslash in a JSON string must start an escape; write a backslash as \\\\', end);
        escaped = true;
        end++;
      } else if (!(code >= 0x20)) {
        const unclosed = end >= text.length || code === 0x0a || code === 0x0d;
        throw new TextError(
          unclosed ? 'the string is not closed on its line' : 'a control character in a JSON string must be escaped',
          unclosed ? start - 1 : end,
        );
      }
    }
    this.#at = end + 1;
    if (escaped) return JSON.parse(text.slice(start - 1, end + 1)) as string;
    return this.#slice(start, end);
  }

  #slice(start: number, end: number): string {
    const slot = ((end - start) * 37 + this.text.charCodeAt(end - 1)) & 1023;
    const known = this.#recent[slot] ?? '';
    if (known.length === end - start && this.text.startsWith(known, start)) return known;
    const fresh = this.text.slice(start, end);
    this.#recent[slot] = fresh;
    return fresh;
  }

  #unexpected(expected: string): never {
    const rest = this.text.slice(this.#at, this.#at + 2);
    let cause = `expected ${expected}`;
    if (rest === '') cause = `the JSON ends early: ${cause}`;
    else if (/^(\/\/|\/\*|#)/.test(rest)) cause = 'JSON does not allow comments';
    else if (/^['\u2018\u2019]/.test(rest)) cause = 'JSON strings take double quotes, not single ones';
    else if (/^[\u201C\u201D]/.test(rest)) cause = 'JSON strings take straight double quotes, not typographic ones';
    else if (/^[\s\u200B]/.test(rest)) cause += ', not a no-break space or another invisible character';
    throw new TextError(cause, this.#at);
  }
}

function refuseDuplicates(members: readonly JsonNode[]): void {
  const seen = members.length > FEW_MEMBERS ? new Set<string>() : undefined;
  for (let index = 0; index < members.length; index++) {
    const { name, at } = members[index] as JsonNode;
    let repeated = seen?.has(name) ?? false;
    if (seen) seen.add(name);
    else for (let earlier = 0; earlier < index; earlier++) repeated ||= members[earlier]?.name === name;
    if (repeated) throw new TextError(`duplicate member ${quote(name)}: a JSON object may name a member only once`, at);
  }
}

export function jsonMember(object: JsonNode, name: string): JsonNode | undefined {
  if (object.kind === 'object') for (const member of object.children) if (member.name === name) return member;
  return undefined;
}

export type JsonValue = string | number | boolean | null | readonly JsonValue[] | JsonObject;
export interface JsonObject {
  readonly [member: string]: JsonValue | undefined;
}

/** A JavaScript value as a tree without positions. Members that are `undefined` are left out. */
export function toJsonNode(value: JsonValue, name = ''): JsonNode {
  if (value === null) return { kind: 'null', name, text: 'null', children: NO_CHILDREN, at: -1 };
  if (typeof value !== 'object') {
    return {
      kind: typeof value as 'string' | 'number' | 'boolean',
      name,
      text: String(value),
      children: NO_CHILDREN,
      at: -1,
    };
  }
  if (Array.isArray(value))
    return { kind: 'array', name, text: '', children: value.map((item) => toJsonNode(item)), at: -1 };
  const children: JsonNode[] = [];
  for (const [member, item] of Object.entries(value)) if (item !== undefined) children.push(toJsonNode(item, member));
  return { kind: 'object', name, text: '', children, at: -1 };
}

export function fromJsonNode(node: JsonNode): JsonValue {
  if (node.kind === 'array') return node.children.map(fromJsonNode);
  if (node.kind === 'object')
    return Object.fromEntries(node.children.map((member) => [member.name, fromJsonNode(member)]));
  return node.kind === 'string' ? node.text : (JSON.parse(node.text) as JsonValue);
}
