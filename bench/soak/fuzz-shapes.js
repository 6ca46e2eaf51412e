// Mutations that keep DER and JSON well formed, so that an input gets past the syntax.
import { elements, encodeElement } from '../../dist/pki/der.js';
import { ifReadable } from '../../dist/pki/errors.js';

export const DER_WORDS = ['\x30\x00', '\x04\x00', '\x06\x01\x00'];
export const JSON_WORDS = ['{', '}', '[', ']', ',', ':', '"', 'null'];

const TAGS = [1, 2, 3, 4, 5, 6, 0x0c, 0x17, 0x18, 0x1e, 0x30, 0x31, 0x80, 0x81, 0x82, 0x86, 0x87, 0xa0, 0xa1, 0xa4];
const ODD_VALUES = ['null', 'true', '0', '-1', '1.5', '1e17', '1e999', '""', '"x"', '[]', '[null]', '[1]', '{}'];
/** A string that is no name, a number, or an innermost array or object. */
const JSON_VALUE = /(?<=[:,[]\s*)(?:"[^"\\]*"(?!\s*:)|-?\d+)|(?=(\[[^[\]]*\]|\{[^{}]*\}))/g;

/** Changes, drops or repeats one element at any depth, and mends the lengths around it. */
export function reshapeDer(bytes, blindly, random) {
  const members = ifReadable(() => elements(bytes)) ?? [];
  if (members.length === 0) return blindly(bytes);
  const chosen = random.pick(members);
  const { tag, content, raw } = chosen;
  const changes = [
    () => [],
    () => [raw, raw],
    () => [encodeElement(tag)],
    () => [encodeElement(random.pick(TAGS), content)],
  ];
  const changed = random.below(8) ? [encodeElement(tag, reshapeDer(content, blindly, random))] : random.pick(changes)();
  return Buffer.concat(members.flatMap((member) => (member === chosen ? changed : member.raw)));
}

/** Puts a value of another type or size in the place of one. */
export function reshapeJson(bytes, blindly, random) {
  const text = String(bytes);
  const values = [...text.matchAll(JSON_VALUE)];
  if (values.length === 0) return blindly(bytes);
  const { 0: scalar, 1: value = scalar, index } = random.pick(values);
  return Buffer.from(text.slice(0, index) + random.pick(ODD_VALUES) + text.slice(index + value.length));
}
