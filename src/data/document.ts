import { type Damage, damageIn, fenceIn } from '../text/damage.js';
import { decodeText, EncodingError } from '../text/decode.js';
import { type JsonNode, jsonMember, parseJson } from '../text/json.js';
import { LimitError, Source, TextError } from '../text/source.js';
import { unfold } from '../text/unfold.js';
import { parseXmlFragment, type XmlElement, type XmlOptions } from '../xml/parse.js';
import type { Schema } from '../yang/schema.js';
import type { Decoded, DecodeOptions } from './assemble.js';
import { NETCONF_NAMESPACE, NMDA_NAMESPACE } from './attributes.js';
import { DataError } from './errors.js';
import { decodeJson } from './json-decode.js';
import { decodeXml } from './xml-decode.js';

export type Body =
  | { readonly format: 'json'; readonly object: JsonNode }
  | { readonly format: 'xml'; readonly elements: readonly XmlElement[] };

/** The text of a file or request body. */
export interface DocumentText {
  readonly source: Source;
  /** With folded lines joined. Offsets count in this text. */
  readonly text: string;
  /** Adds the line and column to a fault that was found in this document. */
  locate(error: DataError): DataError;
}

export interface Unwrapped {
  /** Without the wrappers. */
  readonly body: Body;
  /** The envelopes that were taken off, outermost first, such as `rpc-reply` and `data`. */
  readonly wrappers: readonly string[];
}

/** A file or request body, read as far as can be done without a schema. */
export interface Document extends DocumentText, Unwrapped {}

export const INSTANCE_DATA = 'urn:ietf:params:xml:ns:yang:ietf-yang-instance-data';
const ENVELOPE_NAMESPACES: ReadonlySet<string> = new Set([
  '',
  NETCONF_NAMESPACE,
  NMDA_NAMESPACE,
  'urn:ietf:params:xml:ns:yang:ietf-restconf',
]);
const SNIFFED = 2000;
const END_OF_MESSAGE = ']]>]]>';
const ENVELOPES: ReadonlySet<string> = new Set(['config', 'data', 'rpc-reply']);

/**
 * The one reader of instance files. It tells the encoding and the format, joins folded lines and takes off
 * envelopes. Throws a `DataError` with a position.
 */
export function readDocument(content: Uint8Array | string, file: string, limits: XmlOptions = {}): Document {
  const text = readText(content, file);
  try {
    return { ...text, ...unwrap(parseBody(text.text, limits)) };
  } catch (error) {
    throw error instanceof TextError ? text.locate(syntaxFault(error)) : error;
  }
}

/** The first step of `readDocument`. Throws a `DataError` for bytes that are not text. */
export function readText(content: Uint8Array | string, file: string): DocumentText {
  const source = new Source(
    file,
    typeof content === 'string' ? content.replace(/^\uFEFF/, '') : decodeFile(content, file),
  );
  return textOf(source);
}

function textOf(source: Source): DocumentText {
  const { text, originalOffset } = unfold(source.text);
  const locate = (error: DataError): DataError => {
    const { at = -1, position } = error.details;
    return at < 0 || position ? error : error.with({ position: source.locate(originalOffset(at)) });
  };
  return { source, text, locate };
}

export function syntaxFault(error: TextError): DataError {
  // What looks like a prefix may be part of a secret with a bare "<" in it.
  const message = error.message.replace(/unbound namespace prefix.*/s, 'a namespace prefix is used but not declared');
  return new DataError(error instanceof LimitError ? 'too-big' : 'malformed-message', message, {
    type: 'rpc',
    at: error.at,
  });
}

export function decodeBody(schema: Schema, body: Body, options: DecodeOptions): Decoded {
  return body.format === 'json' ? decodeJson(schema, body.object, options) : decodeXml(schema, body.elements, options);
}

function decodeFile(bytes: Uint8Array, file: string): string {
  try {
    return decodeText(bytes, file);
  } catch (error) {
    throw error instanceof EncodingError
      ? new DataError('malformed-message', error.message, { type: 'rpc', position: error.position })
      : error;
  }
}

/** The second step: the syntax, with the envelopes still on. Throws a `TextError`. */
export function parseBody(text: string, limits: XmlOptions = {}): Body {
  const start = text.search(/\S/);
  if (start < 0) throw new TextError('there is no content; an empty configuration is {} or <config/>', 0);
  try {
    if (text[start] === '<') return { format: 'xml', elements: parseXmlFragment(withoutFraming(text), limits) };
    if (!/[{[/]/.test(text[start] ?? '')) throw new TextError(otherFormat(text.slice(start, start + SNIFFED)), start);
    return { format: 'json', object: parseJson(text, limits.maxDepth, limits.maxElements) };
  } catch (error) {
    if (!(error instanceof TextError) || error instanceof LimitError) throw error;
    throw blamePasting(error, text, start);
  }
}

function otherFormat(head: string): string {
  if (/^#\d+\r?\n/.test(head))
    return 'this is a chunk of a NETCONF session (RFC 6242, 4.2); remove the lines that start with "#"';
  const content = head.replace(/^(\s*#.*)+\s*/, '');
  if (/^(---|%YAML|(- +)?["']?[\w.:-]+["']?:(\s|$))/.test(content))
    return 'this is YAML, not JSON or XML; convert it to JSON first';
  if (/^(sub)?module\s/.test(content)) return 'this is a YANG module, not an instance; check it with "schema check"';
  return content.startsWith('{')
    ? 'JSON does not allow comments'
    : 'this is neither JSON nor XML: it starts with neither "{" nor "<"';
}

function blamePasting(error: TextError, text: string, start: number): TextError {
  const fence = fenceIn(text);
  if (fence) return new TextError(fence.cause, fence.at);
  if (text[start] !== '<') return error;
  // The XML parser stops at the character or just behind it.
  const damage = damageIn(text.slice(0, error.at + 1), Math.max(0, error.at - 1), error.at) ?? strayText(error, text);
  return damage ? new TextError(`${error.message}; ${damage.cause}`, damage.at) : error;
}

function strayText({ message, at }: TextError, text: string): Damage | undefined {
  return message.startsWith('text stands outside')
    ? damageIn(text.slice(0, at + 1), text.lastIndexOf('>', at) + 1, at)
    : undefined;
}

/** A message copied from a NETCONF 1.0 session ends with its delimiter (RFC 6242, 4.3). */
function withoutFraming(text: string): string {
  const trimmed = text.trimEnd();
  return trimmed.endsWith(END_OF_MESSAGE) ? trimmed.slice(0, -END_OF_MESSAGE.length) : text;
}

/** The last step: takes off the envelopes that data travels in. Throws a `TextError`. */
export function unwrap(outer: Body): Unwrapped {
  const wrappers: string[] = [];
  const body: Body =
    outer.format === 'xml'
      ? { format: 'xml', elements: unwrapXml(outer.elements, wrappers) }
      : { format: 'json', object: unwrapJson(outer.object, wrappers) };
  return { body, wrappers };
}

function unwrapXml(elements: readonly XmlElement[], wrappers: string[]): readonly XmlElement[] {
  const [only] = elements;
  if (only?.name === 'rpc-error' && only.namespace === NETCONF_NAMESPACE)
    throw new TextError('this reply holds an error, not data', only.at);
  if (!only || elements.length > 1) return elements;
  if (only.namespace === INSTANCE_DATA && only.name === 'instance-data-set') {
    wrappers.push(only.name);
    return only.children.find(({ name }) => name === 'content-data')?.children ?? noContentData(only.at);
  }
  if (!ENVELOPE_NAMESPACES.has(only.namespace) || !ENVELOPES.has(only.name)) return elements;
  if (only.text.trim() !== '') throw new TextError(`text stands directly in <${only.name}>`, only.at);
  wrappers.push(only.name);
  return unwrapXml(only.children, wrappers);
}

function unwrapJson(object: JsonNode, wrappers: string[]): JsonNode {
  const [only] = object.children;
  if (!only || object.children.length > 1) return object;
  if (only.name === 'ietf-restconf:data') {
    wrappers.push('data');
    return only;
  }
  if (only.name !== 'ietf-yang-instance-data:instance-data-set') return object;
  wrappers.push('instance-data-set');
  return jsonMember(only, 'content-data') ?? noContentData(only.at);
}

function noContentData(at: number): never {
  throw new TextError('the instance data set has no content-data (RFC 9195)', at);
}
