// Splits ASN.1 into elements without rewriting them, so that signed bytes stay exactly as they were.
import { invalidKey } from './errors.js';

export const Tag = {
  boolean: 1,
  integer: 2,
  bitString: 3,
  octetString: 4,
  oid: 6,
  utcTime: 0x17,
  time: 0x18,
  sequence: 0x30,
  set: 0x31,
  context: 0xa0,
} as const;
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

/** Where the content of the element at `at` starts. With `endAt`, this walks a long list without allocating. */
export function contentAt(bytes: Buffer, at: number): number {
  const first = bytes[at + 1] ?? 0;
  return first > 0x80 ? at + 2 + first - 0x80 : at + 2;
}

/** Where the element at `at` ends, which must be no later than `limit`. */
export function endAt(bytes: Buffer, at: number, limit: number): number {
  const first = bytes[at + 1] ?? 0x80;
  const end = first < 0x80 ? at + 2 + first : at + readElement(bytes.subarray(at, limit), 0).raw.length;
  if (end > limit) throw damaged();
  return end;
}

export function required(element: Element | undefined): Element {
  if (!element) throw damaged();
  return element;
}

export const children = (element: Element | undefined): Element[] => elements(required(element).content);

export function ofTag(tag: number, element: Element | undefined): Element {
  if (element?.tag !== tag) throw damaged();
  return element;
}

/** The one element that `bytes` hold. */
export function onlyElement(bytes: Buffer): Element {
  const [element, ...others] = elements(bytes);
  if (others.length > 0) throw damaged();
  return required(element);
}

export const sequence = (element: Element | undefined): Element[] => children(ofTag(Tag.sequence, element));

/** The member of a SEQUENCE that is tagged `[number]`, whether primitive or constructed. */
export function tagged(members: readonly Element[], number: number): Element | undefined {
  return members.find(({ tag }) => (tag | 0x20) === Tag.context + number);
}

export const hex = (element: Element | undefined): string => required(element).content.toString('hex');
export const isTrue = (element: Element | undefined): boolean => element?.content.some(Boolean) ?? false;

/** An INTEGER (0..MAX). */
export function naturalNumber(element: Element | undefined): bigint {
  if ((required(element).content[0] ?? 0x80) >= 0x80) throw damaged();
  return BigInt(`0x${hex(element)}`);
}

/** The first 16 named bits of a BIT STRING, with bit `n` as `1 << n`. */
export function namedBits({ content }: Element): number {
  const [unused = 8] = content;
  if (unused > 7) throw damaged();
  let bits = 0;
  for (let n = 0; n < Math.min(16, (content.length - 1) * 8 - unused); n++)
    if ((content[1 + (n >> 3)] ?? 0) & (0x80 >> (n & 7))) bits |= 1 << n;
  return bits;
}

/** The dotted form of an OID whose content is given in hex. Long ones are cut short, since this is for messages. */
export function dottedOid(content: string): string {
  const arcs: bigint[] = [];
  let arc = 0n;
  for (const octet of Buffer.from(content, 'hex').subarray(0, 64)) {
    arc = (arc << 7n) | BigInt(octet & 0x7f);
    if (octet >= 0x80) continue;
    const root = arc < 80n ? arc / 40n : 2n;
    arcs.push(...(arcs.length === 0 ? [root, arc - root * 40n] : [arc]));
    arc = 0n;
  }
  return arcs.join('.');
}

export function encodeElement(tag: number, ...parts: readonly Uint8Array[]): Buffer {
  const content = Buffer.concat(parts);
  const length: number[] = [];
  for (let rest = content.length; rest > 0; rest >>>= 8) length.unshift(rest & 0xff);
  const head = content.length < 0x80 ? [tag, content.length] : [tag, 0x80 + length.length, ...length];
  return Buffer.concat([Buffer.from(head), content]);
}
