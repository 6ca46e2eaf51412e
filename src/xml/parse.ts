import { createRequire } from 'node:module';
import type * as Saxes from 'saxes';
import { DEFAULT_MAX_DEPTH } from '../text/json.js';
import { LimitError, TextError } from '../text/source.js';

export interface XmlAttribute {
  readonly name: string;
  readonly prefix: string;
  /** Empty for an attribute without a prefix. */
  readonly namespace: string;
  readonly value: string;
}

/** The namespace declarations of one element. The default namespace has the empty prefix. */
export interface XmlScope {
  readonly declared: ReadonlyMap<string, string>;
  readonly outer: XmlScope | undefined;
}

export interface XmlElement {
  readonly name: string;
  readonly namespace: string;
  /** Without the namespace declarations, which are in `scope`. */
  readonly attributes: readonly XmlAttribute[];
  readonly children: readonly XmlElement[];
  /** All text directly inside the element, CDATA included. */
  readonly text: string;
  /** How much of the parent's text comes before this element. */
  readonly textOffset: number;
  readonly scope: XmlScope | undefined;
  readonly at: number;
}

export interface XmlOptions {
  readonly maxDepth?: number;
  /** It also bounds the attributes, together with the pieces into which comments and CDATA cut a text. */
  readonly maxElements?: number;
}

interface OpenElement extends XmlElement {
  children: XmlElement[];
  text: string;
}

const XMLNS = 'http://www.w3.org/2000/xmlns/';
const DECLARATION = /^\s*<\?xml\s[^>]*\?>/;
const MAX_ATTRIBUTES = 1024;
const ATTRIBUTES_FOR_A_SCOPE = 4;
const FEW_ELEMENTS = 256;
const SLICE_LENGTH = 1024 * 1024;
const NO_ATTRIBUTES: readonly XmlAttribute[] = [];
const NO_CHILDREN: XmlElement[] = [];
const PARSER_OPTIONS = { xmlns: true, fragment: true, position: false } as const;
/** Making a parser takes longer than a short message does. Its handlers hold on to the last text, which must be small. */
const MAX_TEXT_HELD = 16 * 1024;
let saxes: typeof Saxes | undefined;
let idleParser: Saxes.SaxesParser<typeof PARSER_OPTIONS> | undefined;

export function lookupPrefix(scope: XmlScope | undefined, prefix: string): string | undefined {
  for (let current = scope; current; current = current.outer) {
    const namespace = current.declared.get(prefix);
    if (namespace !== undefined) return namespace;
  }
  return undefined;
}

/** Reads a document with exactly one root element. A DTD is refused. */
export function parseXml(text: string, options: XmlOptions = {}): XmlElement {
  const [root, second] = parseXmlFragment(text, options);
  if (!root) throw new TextError('the XML has no element', text.length);
  if (second) throw new TextError('an XML document has only one root element', second.at);
  return root;
}

/** Reads any number of top-level elements, as an instance file holds them. */
export function parseXmlFragment(text: string, options: XmlOptions = {}): readonly XmlElement[] {
  const { maxDepth = DEFAULT_MAX_DEPTH, maxElements = Number.POSITIVE_INFINITY } = options;
  saxes ??= createRequire(import.meta.url)('saxes') as typeof Saxes;
  const parser = idleParser ?? new saxes.SaxesParser(PARSER_OPTIONS);
  idleParser = undefined;
  // saxes allows no declaration in a fragment; the text is decoded already, so it has nothing to add.
  const skipped = DECLARATION.exec(text)?.[0].length ?? 0;
  const here = (): number => Math.min(text.length, Math.max(0, skipped + parser.position - 1));
  const top: OpenElement = {
    name: '',
    namespace: '',
    attributes: NO_ATTRIBUTES,
    children: [],
    text: '',
    textOffset: 0,
    scope: undefined,
    at: 0,
  };
  const ancestors: OpenElement[] = [];
  let current = top;
  let elements = 0;
  let attributes = 0;

  let extras = 0;
  const countExtra = (count = 1): void => {
    extras += count;
    if (extras > maxElements)
      throw new LimitError(`the XML has more than ${maxElements} attributes and pieces of text`, here());
  };
  // Long lists repeat the same declarations, which then share a scope. A new one takes the room of several attributes.
  const scopes = new Map<XmlScope | undefined, Map<string, XmlScope>>();
  const scopeFor = (outer: XmlScope | undefined, declared: [string, string][]): XmlScope => {
    if (elements < FEW_ELEMENTS) return { declared: new Map(declared), outer };
    const [key, known] = [declared.join('\0'), scopes.get(outer) ?? new Map<string, XmlScope>()];
    if (!known.has(key)) {
      countExtra(ATTRIBUTES_FOR_A_SCOPE);
      scopes.set(outer, known.set(key, { declared: new Map(declared), outer }));
    }
    return known.get(key) as XmlScope;
  };
  let followsText = false;
  const addText = (chunk: string): void => {
    if (followsText) countExtra();
    followsText = true;
    if (current !== top) current.text += flattened(chunk);
    else if (!isBlank(chunk)) throw new TextError('text stands outside any XML element', here());
  };
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('attribute', ({ name, value }) => {
    flattened(value);
    countExtra(name.startsWith('xmlns') ? 2 : 1);
    if (++attributes > MAX_ATTRIBUTES)
      throw new LimitError(`an element has more than ${MAX_ATTRIBUTES} attributes`, here());
  });
  parser.on('opentag', (tag) => {
    const at = text.lastIndexOf('<', here());
    if (ancestors.length >= maxDepth) throw new LimitError(`the XML is nested deeper than ${maxDepth} levels`, at);
    if (++elements > maxElements) throw new LimitError(`the XML has more than ${maxElements} elements`, at);
    followsText = false;
    const element = openElement(tag, attributes > 0, current, at, scopeFor);
    attributes = 0;
    if (current.children === NO_CHILDREN) current.children = [element];
    else current.children.push(element);
    ancestors.push(current);
    current = element;
  });
  parser.on('closetag', () => {
    current = ancestors.pop() ?? top;
    followsText = false;
  });
  parser.on('error', (error) => {
    throw explain(error.message, text, here(), current);
  });
  if (text.length > 4 * maxElements) requireFewBreaks(text, 4 * maxElements);
  for (let start = skipped; start < text.length; start += SLICE_LENGTH) {
    parser.write(text.slice(start, start + SLICE_LENGTH));
    flattened((parser as unknown as { text: string }).text);
  }
  parser.close();
  if (text.length <= MAX_TEXT_HELD) idleParser = parser;
  return top.children;
}

/** saxes is slow over each of these. */
function requireFewBreaks(text: string, most: number): void {
  let count = 0;
  for (const mark of '&\r')
    for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, at + 1))
      if (++count > most) throw new LimitError(`the XML has more than ${most} entities and carriage returns`, at);
}

/** saxes joins text at each entity and line end, and V8 keeps 32 bytes for each join until a character is read. */
function flattened(text: string): string {
  if (text.length > 12) text.charCodeAt(0);
  return text;
}

function openElement(
  tag: Saxes.SaxesTagNS,
  hasAttributes: boolean,
  parent: OpenElement,
  at: number,
  scopeFor: (outer: XmlScope | undefined, declared: [string, string][]) => XmlScope,
): OpenElement {
  let { scope } = parent;
  let attributes = NO_ATTRIBUTES;
  if (hasAttributes) {
    const declared = Object.entries(tag.ns);
    if (declared.length > 0) scope = scopeFor(scope, declared);
    const own = Object.values(tag.attributes).filter(({ uri }) => uri !== XMLNS);
    if (own.length > 0)
      attributes = own.map(({ local, prefix, uri, value }) => ({ name: local, prefix, namespace: uri, value }));
  }
  return {
    name: tag.local,
    namespace: tag.uri,
    attributes,
    children: NO_CHILDREN,
    text: '',
    textOffset: parent.text.length,
    scope,
    at,
  };
}

function explain(message: string, text: string, at: number, open: XmlElement): TextError {
  if (/doctype/i.test(message)) return new TextError('a document type declaration (DTD) is not allowed', at);
  const ampersand = text.lastIndexOf('&', at);
  // saxes reads on from a bare ampersand to the next semicolon or the end, and complains there.
  if (
    /entity/.test(message) ||
    (ampersand >= 0 && /^unclosed|^unexpected end/.test(message) && !text.includes(';', ampersand))
  ) {
    return new TextError('malformed XML: "&" starts no known entity; write an ampersand as &amp;', ampersand);
  }
  // The name that saxes quotes may be part of a secret with an unescaped "<" in it. The position tells as much.
  const cause = message.replace(/(:.*|\.)$/s, '');
  return new TextError(`malformed XML: ${cause}`, cause === 'unclosed tag' ? open.at : at);
}

export function isBlank(text: string): boolean {
  return text === '' || /^[ \t\r\n]*$/.test(text);
}
