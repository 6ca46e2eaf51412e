import {
  type DataSchema,
  forEachNode,
  type InteriorSchema,
  isInterior,
  isTerm,
  type Schema,
} from '../../yang/schema.js';

// Finds what must not be shown of an instance file. It hides everything that it cannot prove harmless, so a
// secret stays hidden when its leaf is misspelt or misplaced, or when the text around it is malformed.

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface RedactOptions {
  readonly schema: Schema;
  /** The node whose children the text holds, inside any envelopes. */
  readonly top: InteriorSchema;
  /** The first offset is that of a syntax error. */
  readonly isMalformed: boolean;
}

/** The schema nodes that a name may stand for. None: unknown. `undefined`: still among the envelopes. */
type Place = readonly DataSchema[] | undefined;

const ENVELOPE_NAMES = 'config data rpc rpc-reply edit-config action input output notification eventTime'.split(' ');
const JSON_TOKEN = /"[^"\\\r\n]*(?:\\.[^"\\\r\n]*)*"|[{}[\]:,]|\s+|[^{}[\]:,\s]+/y;
const COLON = /\s*:/y;
const XML_TAG = /<([/?]?)([\w.:-]+)((?:\s+[\w.:-]+\s*=\s*(?:"[^"<]*"|'[^'<]*'))*)\s*([/?]?)>/y;
const XML_OTHER = /<!--[\s\S]*?(?:-->|$)|<!\[CDATA\[[\s\S]*?(?:\]\]>|$)|<\?[\s\S]*?(?:\?>|$)|<?[^<]*/y;
const XML_ATTRIBUTE = /([\w.:-]+)\s*=\s*("[^"]*"|'[^']*')/g;
const OPEN_ATTRIBUTE = /^(xmlns(:.*)?|(.*:)?(operation|insert|origin|default)|message-id|version|encoding)$/;
const namesBySchema = new WeakMap<Schema, ReadonlySet<string>>();

/** The spans to hide up to `end`, in order. A name that a fault at one of `offsets` quotes is not hidden. */
export function hiddenSpans(text: string, offsets: readonly number[], end: number, options: RedactOptions): Span[] {
  const scanner = new Scanner(text, offsets, options);
  if (/^\s*</.test(text)) scanner.xml(Math.min(end, text.length));
  else scanner.json(Math.min(end, text.length));
  return scanner.spans;
}

function namesIn(schema: Schema): ReadonlySet<string> {
  const known = namesBySchema.get(schema);
  if (known) return known;
  const names = new Set(ENVELOPE_NAMES);
  forEachNode(schema.root, ({ name }) => names.add(name));
  namesBySchema.set(schema, names);
  return names;
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

function isOpen(place: Place): boolean {
  return place !== undefined && place.length > 0 && place.every((node) => isTerm(node) && !node.sensitive);
}

class Scanner {
  readonly spans: Span[] = [];
  /** From here on the text has no structure that can be trusted. */
  readonly #brokenAt: number;
  readonly #quoted: ReadonlySet<number>;
  readonly #quotedNames = new Set<string>();

  constructor(
    private readonly text: string,
    offsets: readonly number[],
    private readonly options: RedactOptions,
  ) {
    this.#brokenAt = (options.isMalformed ? offsets[0] : undefined) ?? Number.POSITIVE_INFINITY;
    this.#quoted = new Set(options.isMalformed ? [] : offsets);
  }

  json(limit: number): void {
    const outer: [container: Place, member: Place][] = [];
    let container: Place;
    let member: Place;
    for (let at = 0, end = 0; at < limit; at = end) {
      end = this.#endOf(JSON_TOKEN, at);
      const first = this.text[at] ?? '';
      const isString = first === '"' && end - at > 1 && this.text[end - 1] === '"';
      if (isString && this.#endOf(COLON, end) > end) {
        const name = this.text.slice(at + 1, end - 1);
        member = this.#child(container, name);
        if (!this.#isShownName(name, at)) this.#hide(at + 1, end - 1);
      } else if (at >= this.#brokenAt && !/^([,\]}]\s*[\r\n\]}]|[,\]}]?\s*$|\s)/.test(this.text.slice(at, at + 40))) {
        // What follows a syntax error may be the rest of a secret, punctuation included.
        end = at + (/^.[^\r\n]*/s.exec(this.text.slice(at, limit))?.[0].length ?? 1);
        this.#hide(at, end);
      } else if (first === '{' || first === '[') {
        outer.push([container, member]);
        container = member;
      } else if (first === '}' || first === ']') [container, member] = outer.pop() ?? [[], []];
      else if (!/[\s:,]/.test(first) && !(isOpen(member) && end < this.#brokenAt))
        this.#hide(isString ? at + 1 : at, isString ? end - 1 : end);
    }
  }

  xml(limit: number): void {
    const open: { name: string; place: Place }[] = [];
    for (let at = 0, end = 0; at < limit; at = end) {
      XML_TAG.lastIndex = at;
      const tag = XML_TAG.exec(this.text);
      const parent = open.at(-1);
      if (!tag) {
        end = this.#endOf(XML_OTHER, at);
        const isValue = this.text[at] !== '<' && this.text.startsWith(`</${parent?.name}>`, end);
        if (!(isValue && isOpen(parent?.place) && end < this.#brokenAt)) this.#hideText(at, end);
        continue;
      }
      const [whole, opener = '', name = '', attributes = '', closer] = tag;
      end = at + whole.length;
      const nameAt = at + 1 + opener.length;
      const isShown = opener === '?' ? name === 'xml' : this.#isShownName(name, at);
      if (isShown) this.#attributes(attributes, nameAt + name.length);
      else this.#hide(nameAt, end - 1);
      if (opener === '/' && parent?.name === name) open.pop();
      else if (!opener && !closer) open.push({ name, place: this.#child(parent?.place, name) });
    }
  }

  #attributes(attributes: string, start: number): void {
    if (attributes === '') return;
    for (const { 0: whole, 1: name = '', 2: value = '', index } of attributes.matchAll(XML_ATTRIBUTE)) {
      const end = start + index + whole.length - 1;
      if (!OPEN_ATTRIBUTE.test(name)) this.#hide(end - value.length + 2, end);
    }
  }

  #endOf(token: RegExp, at: number): number {
    token.lastIndex = at;
    return token.test(this.text) ? token.lastIndex : at;
  }

  #child(parent: Place, qualified: string): Place {
    const name = localName(qualified);
    if (!parent) return this.options.top.slotsByName.get(name);
    return parent.flatMap((node) => (isInterior(node) && node.slotsByName.get(name)) || []);
  }

  #isShownName(name: string, at: number): boolean {
    if (this.#quoted.has(at)) this.#quotedNames.add(name);
    const { schema } = this.options;
    const prefix = name.slice(0, Math.max(0, name.indexOf(':')));
    return this.#quotedNames.has(name) || (namesIn(schema).has(localName(name)) && /^@?[\w.-]*$/.test(prefix));
  }

  #hideText(start: number, end: number): void {
    const text = this.text.slice(start, end);
    this.#hide(end - text.trimStart().length, start + text.trimEnd().length);
  }

  #hide(start: number, end: number): void {
    if (start < end) this.spans.push({ start, end });
  }
}
