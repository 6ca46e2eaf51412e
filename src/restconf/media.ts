import type { JsonObject, JsonValue } from '../text/json.js';
import { declareNamespace, escapeText } from '../xml/write.js';
import type { Schema } from '../yang/schema.js';
import { splitName } from '../yang/statement.js';

export type Format = 'json' | 'xml';

export interface MediaType {
  readonly kind: 'data' | 'patch';
  readonly format: Format;
}

export const MEDIA_TYPES: ReadonlyMap<string, MediaType> = new Map([
  ['application/yang-data+json', { kind: 'data', format: 'json' }],
  ['application/yang-data+xml', { kind: 'data', format: 'xml' }],
  ['application/yang-patch+json', { kind: 'patch', format: 'json' }],
  ['application/yang-patch+xml', { kind: 'patch', format: 'xml' }],
]);

export function mediaTypeOf(header: string): MediaType | undefined {
  // Many tools send the plain types. Like ours, and unlike text/plain, a web page cannot send them unasked.
  return MEDIA_TYPES.get(
    header
      .replace(/;.*/s, '')
      .trim()
      .toLowerCase()
      .replace(/\/(json|xml)$/, '/yang-data+$1'),
  );
}

/** The format that an Accept header likes best, or none (RFC 9110, 12.5.1). `preferred` settles a tie. */
export function negotiate(accept: string | undefined, preferred: Format): Format | undefined {
  if (!accept?.trim()) return preferred;
  const weights = new Map(
    accept
      .toLowerCase()
      .split(',')
      .map((range) => [range.replace(/;.*/s, '').trim(), Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1)]),
  );
  const weight = (format: Format): number =>
    weights.get(`application/yang-data+${format}`) ??
    weights.get(`application/${format}`) ??
    weights.get('application/*') ??
    weights.get('*/*') ??
    weights.get('text/event-stream') ??
    weights.get('application/yang') ??
    0;
  const other = preferred === 'json' ? 'xml' : 'json';
  return weight(other) > weight(preferred) ? other : weight(preferred) > 0 ? preferred : undefined;
}

/** Writes a message that is not instance data. In XML, `#text` and `#declarations` give a value with prefixes. */
export function render(message: JsonObject, schema: Schema, format: Format): string {
  return format === 'json' ? JSON.stringify(message) : toXml(message, schema);
}

export function xmlElement(member: string, content: string, schema: Schema, declarations = ''): string {
  const [module, name] = splitName(member);
  const namespace = schema.module(module)?.namespace;
  const tag = name + (namespace ? declareNamespace('', namespace) : '') + declarations;
  return content === '' ? `<${tag}/>` : `<${tag}>${content}</${name}>`;
}

function toXml(object: JsonObject, schema: Schema): string {
  const write = (member: string, value: JsonValue | undefined): string => {
    if (value === undefined) return '';
    if (Array.isArray(value)) return value.map((item) => write(member, item)).join('');
    if (value === null || typeof value !== 'object') return xmlElement(member, escapeText(String(value ?? '')), schema);
    const { '#text': text, '#declarations': declarations } = value as JsonObject;
    return typeof text === 'string'
      ? xmlElement(member, escapeText(text), schema, String(declarations))
      : xmlElement(member, toXml(value as JsonObject, schema), schema);
  };
  return Object.entries(object)
    .map(([member, value]) => write(member, value))
    .join('');
}
