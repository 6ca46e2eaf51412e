// Splits ASN.1 into elements without rewriting them, so that signed bytes stay exactly as they were.
import { invalidKey } from './errors.js';

export const Tag = { integer: 2, oid: 6, utcTime: 0x17, time: 0x18, sequence: 0x30, set: 0x31, context: 0xa0 } as const;
const MAX_DEPTH = 16;

export interface Element {
  readonly tag: number;
  readonly content: Buffer;
  /** Tag, length and content. */
  readonly raw: Buffer;
}

const damaged = (): Error => invalidKey('the data is cut short or is not valid DER');

/** CMS may be BER, where an element of unstated length ends at two zero octets. */
function readIndefinite(bytes: Buffer, tag: number, depth: number): Element {
  if (depth > MAX_DEPTH) throw damaged();
  let end = 2;
  while (bytes[end] !== 0 || bytes[end + 1] !== 0) end += readElement(bytes.subarray(end), depth + 1).raw.length;
  return { tag, content: bytes.subarray(2, end), raw: bytes.subarray(0, end + 2) };
}

function readElement(bytes: Buffer, depth: number): Element {
  const [tag, first] = [bytes[0], bytes[1]];
  if (tag === undefined || first === undefined) throw damaged();
  if (first === 0x80) return readIndefinite(bytes, tag, depth);
  const width = first > 0x80 ? first - 0x80 : 0;
  if (width > 4 || 2 + width > bytes.length) throw damaged();
  const end = 2 + width + (width === 0 ? first : bytes.readUIntBE(2, width));
  if (end > bytes.length) throw damaged();
  return { tag, content: bytes.subarray(2 + width, end), raw: bytes.subarray(0, end) };
}

export function elements(bytes: Buffer): Element[] {
  const found: Element[] = [];
  for (let at = 0; at < bytes.length; ) {
    const element = readElement(bytes.subarray(at), 0);
    found.push(element);
    at += element.raw.length;
  }
  return found;
}

export function required(element: Element | undefined): Element {
  if (!element) throw damaged();
  return element;
}

export const children = (element: Element | undefined): Element[] => elements(required(element).content);

export function encodeElement(tag: number, ...parts: readonly Uint8Array[]): Buffer {
  const content = Buffer.concat(parts);
  const length: number[] = [];
  for (let rest = content.length; rest > 0; rest >>>= 8) length.unshift(rest & 0xff);
  const head = content.length < 0x80 ? [tag, content.length] : [tag, 0x80 + length.length, ...length];
  return Buffer.concat([Buffer.from(head), content]);
}
