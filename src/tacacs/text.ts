// Text on the wire: RFC 8907, 3.7.
import { isIPv6, SocketAddress } from 'node:net';
import { invalidRequest } from './errors.js';

const PRINTABLE = /^[ -~]*$/;
/** The IdentifierClass of RFC 8264, 4.2, with the exceptions of RFC 5892, 2.6. */
const LETTER_OR_DIGIT = /[!-~\p{Ll}\p{Lu}\p{Lo}\p{Nd}\p{Lm}\p{Mn}\p{Mc}\u06fd\u06fe\u0f0b\u3007]/u;
const EXCLUDED =
  /\p{Default_Ignorable_Code_Point}|[\u0640\u07fa\u3031-\u3035\u303b]|\u302e|\u302f|[\u1100-\u11ff\ua960-\ua97f\ud7b0-\ud7ff]/u;
/** Characters that are valid only in a context (RFC 5892, appendix A), with that context removed. */
const IN_CONTEXT =
  /(?<=l)\u00b7(?=l)|\u0375(?=\p{sc=Greek})|(?<=\p{sc=Hebrew})[\u05f3\u05f4]|(?<=[\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Han}])\u30fb|(?<=\p{sc=Arabic}\p{Mn}*)\u200c(?=\p{sc=Arabic})/gu;
const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufeff\u{10800}-\u{10fff}\u{1e800}-\u{1efff}]/u;

/** The Bidi Rule (RFC 5893, 2). JavaScript does not expose bidi classes, so direction is judged by block. */
function breaksBidiRule(name: string): boolean {
  if (!RIGHT_TO_LEFT.test(name)) return false;
  const letters = name.match(/\p{L}/gu) ?? [];
  const mixesDigits = /[0-9\u06f0-\u06f9]/.test(name) && /[\u0660-\u0669]/.test(name);
  return mixesDigits || !/^\p{L}(.*[\p{L}\p{Nd}])?\p{Mn}*$/u.test(name) || letters.some((l) => !RIGHT_TO_LEFT.test(l));
}

function checkUserPart(part: string): void {
  if (part === '') throw invalidRequest('the user name starts or ends with a space');
  for (const character of part.replace(IN_CONTEXT, '')) {
    if (LETTER_OR_DIGIT.test(character) && !EXCLUDED.test(character) && character.normalize('NFKC') === character)
      continue;
    const code = character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, '0');
    throw invalidRequest(`the user name holds U+${code}, which RFC 8265 does not allow`);
  }
  if (breaksBidiRule(part))
    throw invalidRequest('the user name mixes writing directions, which RFC 8265 does not allow');
}

/** Enforces the UsernameCasePreserved profile (RFC 8265, 3.4) on each space-separated part of a name. */
export function normalizeUser(user: string): string {
  if (/^[!-~]*$/.test(user)) return user;
  const name = user.replace(/[\u3000\uff00-\uffef]/g, (wide) => wide.normalize('NFKC')).normalize('NFC');
  for (const part of name.split(/ +/)) checkUserPart(part);
  return name;
}

/** Bytes for a field whose length must fit one octet. Too long a value is refused, never cut. */
export function shortField(what: string, text: string): Buffer {
  const bytes = Buffer.from(text);
  if (bytes.length > 255) throw invalidRequest(`${what} is ${bytes.length} bytes long; the limit is 255`);
  return bytes;
}

export function printableField(what: string, text: string): Buffer {
  if (!PRINTABLE.test(text)) throw invalidRequest(`${what} must be printable ASCII`);
  return shortField(what, text);
}

/** Puts an IPv6 address in RFC 5952 form, and leaves any other text alone. */
export function canonicalAddress(text: string): string {
  if (!text.includes(':') || !isIPv6(text)) return text;
  const [address = '', zone] = text.split('%');
  return new SocketAddress({ address, family: 'ipv6' }).address + (zone === undefined ? '' : `%${zone}`);
}

/** A peer's text, made safe for a terminal, a log or XML. */
export function displayText(bytes: Buffer): string {
  if (bytes.length === 0) return '';
  return bytes
    .toString()
    .replaceAll('\r\n', '\n')
    .replace(/(?![\n\t])[\p{Cc}\p{Cf}\p{Noncharacter_Code_Point}]/gu, '\ufffd');
}
