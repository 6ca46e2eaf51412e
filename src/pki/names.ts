// Distinguished names and general names: RFC 5280, 4.1.2.4, 4.2.1.6 and 7.1.
import { children, type Element, hex, onlyElement, required } from './der.js';

const [TELETEX_STRING, UNIVERSAL_STRING, BMP_STRING] = [0x14, 0x1c, 0x1e];
const EMAIL_ADDRESS = '2a864886f70d010901';
/** The choices of GeneralName, in the order of their tags. */
const FORMS = [
  'otherName',
  'rfc822Name',
  'dNSName',
  'x400Address',
  'directoryName',
  'ediPartyName',
  'uniformResourceIdentifier',
  'iPAddress',
  'registeredID',
] as const;

export interface GeneralName {
  readonly form: (typeof FORMS)[number] | 'unknown name';
  /** A `comparableName` for a directoryName. For any other form, the octets as Latin-1. */
  readonly value: string;
}

function textOf({ tag, content }: Element): string {
  const width = tag === BMP_STRING ? 2 : tag === UNIVERSAL_STRING ? 4 : 0;
  if (width === 0) return content.toString(tag === TELETEX_STRING ? 'latin1' : 'utf8');
  const character = (_: unknown, i: number): string =>
    String.fromCodePoint(Math.min(content.readUIntBE(i * width, width), 0x10ffff));
  return Array.from({ length: Math.floor(content.length / width) }, character).join('');
}

export function comparableRdn(rdn: Element): string {
  const attributes = children(rdn).map((attribute) => {
    const [type, value] = children(attribute);
    const text = textOf(required(value)).normalize('NFKC').toLowerCase();
    return `${hex(type)}=${JSON.stringify(text.trim().replace(/\s+/g, ' '))}`;
  });
  return `${attributes.sort().join('+')}\n`;
}

/** A name without regard to string type, case or spacing. That of a name below another starts with the other's. */
export const comparableName = (name: Element | undefined): string => children(name).map(comparableRdn).join('');

const attributesOf = (name: Element | undefined): Element[][] => children(name).flatMap(children).map(children);

/** The values in a name, for a message. */
export function nameInWords(name: Element | undefined): string {
  return attributesOf(name)
    .map(([, value]) => textOf(required(value)))
    .join(', ');
}

export function emailAddressesIn(name: Element | undefined): GeneralName[] {
  return attributesOf(name)
    .filter(([type]) => hex(type) === EMAIL_ADDRESS)
    .map(([, value]) => ({ form: 'rfc822Name', value: textOf(required(value)) }));
}

export function readGeneralName({ tag, content }: Element): GeneralName {
  const form = FORMS[(tag | 0x20) - 0xa0] ?? 'unknown name';
  return { form, value: form === 'directoryName' ? comparableName(onlyElement(content)) : content.toString('latin1') };
}
