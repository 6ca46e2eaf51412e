// Distinguished names and general names: RFC 5280, 4.1.2.4, 4.2.1.6 and 7.1.
import { children, type Element, hex, onlyElement, required } from './der.js';

const [TELETEX_STRING, UNIVERSAL_STRING, BMP_STRING] = [0x14, 0x1c, 0x1e];
/** With UTF8String, NumericString, PrintableString, IA5String and VisibleString. */
const STRINGS = [TELETEX_STRING, UNIVERSAL_STRING, BMP_STRING, 0x0c, 0x12, 0x13, 0x16, 0x1a];
/** RFC 4518, 2.2. */
const [MAPPED_TO_SPACE, MAPPED_TO_NOTHING] = [/[\t-\r\x85]/g, /[\p{Cc}\p{Cf}\p{VS}\u1806\ufffc]|\u034f/gu];
const [COMMON_NAME, EMAIL_ADDRESS] = ['550403', '2a864886f70d010901'];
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
  /** It is an emailAddress attribute, whose local part has no case either (4.1.2.6). */
  readonly ignoresCase?: boolean;
}

function textOf({ tag, content }: Element): string {
  const width = tag === BMP_STRING ? 2 : tag === UNIVERSAL_STRING ? 4 : 0;
  if (width === 0) return content.toString(tag === TELETEX_STRING ? 'latin1' : 'utf8');
  const character = (_: unknown, i: number): string =>
    String.fromCodePoint(Math.min(content.readUIntBE(i * width, width), 0x10ffff));
  return Array.from({ length: Math.floor(content.length / width) }, character).join('');
}

/** A string is prepared as 7.1 says. Any other value is compared by its encoding (4.1.2.6). */
function comparableValue(value: Element): string {
  if (!STRINGS.includes(value.tag)) return `#${value.raw.toString('hex')}`;
  const mapped = textOf(value).replace(MAPPED_TO_SPACE, ' ').replace(MAPPED_TO_NOTHING, '');
  const folded = mapped.normalize('NFKC').toLowerCase().replaceAll('ß', 'ss').replaceAll('ς', 'σ');
  return JSON.stringify(folded.trim().replace(/\s+/g, ' '));
}

export function comparableRdn(rdn: Element): string {
  const attributes = children(rdn).map((attribute) => {
    const [type, value] = children(attribute);
    return `${hex(type)}=${comparableValue(required(value))}`;
  });
  return `${attributes.sort().join('+')}\n`;
}

/** A name without regard to string type, case or spacing. That of a name below another starts with the other's. */
export const comparableName = (name: Element | undefined): string => children(name).map(comparableRdn).join('');

const attributesOf = (name: Element | undefined): Element[][] => children(name).flatMap(children).map(children);

const valuesIn = (name: Element | undefined, attributeType: string): Element[] =>
  attributesOf(name)
    .filter(([type]) => hex(type) === attributeType)
    .map(([, value]) => required(value));

/** The values in a name, for a message. */
export function nameInWords(name: Element | undefined): string {
  return attributesOf(name)
    .map(([, value]) => textOf(required(value)))
    .join(', ');
}

/** Several common names name nobody. */
export function onlyCommonNameIn(name: Element | undefined): string | undefined {
  const [value, ...others] = valuesIn(name, COMMON_NAME);
  return value && others.length === 0 && STRINGS.includes(value.tag) ? textOf(value) : undefined;
}

export function emailAddressesIn(name: Element | undefined): GeneralName[] {
  return valuesIn(name, EMAIL_ADDRESS).map((value) => ({
    form: 'rfc822Name',
    value: textOf(value).toLowerCase(),
    ignoresCase: true,
  }));
}

export function readGeneralName({ tag, content }: Element): GeneralName {
  const form = FORMS[(tag | 0x20) - 0xa0] ?? 'unknown name';
  return { form, value: form === 'directoryName' ? comparableName(onlyElement(content)) : content.toString('latin1') };
}
