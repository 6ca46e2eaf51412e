// The reversible spellings of a secret. A result that is not printable ASCII was not spelt that way.
import type { Secret } from './site.js';

const IOS_PAD = 'dsfd;kfoA,.iyewrkldJKDHSUBsgvca69834ncxv9873254k;fg87';
const NX_OS_SHIFTS = 'dwefsavfsdkfqweqyrmfvsfwth';
const JUNOS_FAMILIES = ['QzF3n6/9CAtpu0O', 'B1IREhcSyrleKvMW8LXx', '7N-dVbwsY2g4oaJZGUDj', 'iHkq.mPf5T'];
const JUNOS_ALPHABET = JUNOS_FAMILIES.join('');
const JUNOS_WEIGHTS = [
  [1, 4, 32],
  [1, 16, 32],
  [1, 8, 32],
  [1, 64],
  [1, 32],
  [1, 4, 16, 128],
  [1, 32, 64],
];

function decoded(codes: readonly number[], spelling: string): Secret {
  const isText = codes.length > 0 && codes.every((code) => code >= 0x20 && code < 0x7f);
  return isText ? { text: Buffer.from(codes).toString() } : { undecodable: `it is not valid ${spelling}` };
}

/** What devices and backup tools print in place of a secret is not one. */
export function plainSecret(text: string): Secret {
  return /^(|\*{3,}|<(removed|secret hidden|hidden|redacted)>|.*SECRET-DATA.*)$/i.test(text)
    ? { undecodable: 'the file hides it' }
    : { text };
}

/** IOS and EOS: two digits of offset into a fixed pad, and the rest XORed with it. */
export function decodeType7(text: string): Secret {
  const [, offset, digits = ''] = /^([0-5]\d)((?:[\da-f]{2})+)$/i.exec(text) ?? [];
  const codes = [...Buffer.from(digits, 'hex')].map(
    (code, index) => code ^ IOS_PAD.charCodeAt((Number(offset) + index) % IOS_PAD.length),
  );
  return decoded(codes, 'type 7');
}

/** NX-OS rotates each letter, by an amount that follows from its position. */
export function decodeNxOsType7(text: string): Secret {
  const rotated = text.replace(/[a-z]/gi, (letter, index: number) => {
    const [base, shift] = [letter < 'a' ? 65 : 97, NX_OS_SHIFTS.charCodeAt(index % NX_OS_SHIFTS.length) - 97];
    return String.fromCharCode(base + ((letter.charCodeAt(0) - base + 26 - shift) % 26));
  });
  return decoded([...Buffer.from(rotated)], 'type 7');
}

/** After a salt and some filler, each character is a weighted sum of the gaps between letters of the alphabet. */
export function decodeJunos(text: string): Secret {
  if (/^\$[1-8]\$/.test(text)) return { undecodable: `${text.slice(0, 3)} cannot be reversed without the device` };
  if (!text.startsWith('$9$')) return plainSecret(text);
  const [salt = '', ...letters] = text.slice(3);
  const places = [salt, ...letters.slice(3 - JUNOS_FAMILIES.findIndex((family) => family.includes(salt)))].map(
    (letter) => JUNOS_ALPHABET.indexOf(letter),
  );
  const gaps = places
    .slice(1)
    .map((place, index) => ((place - (places[index] ?? 0) + JUNOS_ALPHABET.length) % JUNOS_ALPHABET.length) - 1);
  const codes: number[] = [];
  for (let at = 0; at < gaps.length; )
    codes.push(
      (JUNOS_WEIGHTS[codes.length % JUNOS_WEIGHTS.length] ?? []).reduce(
        (sum, weight) => sum + weight * (gaps[at++] ?? Number.NaN),
        0,
      ) % 256,
    );
  return decoded(places.includes(-1) ? [] : codes, '$9$');
}
