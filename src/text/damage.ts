// What mail, chat and word processors do to pasted text. No cause quotes the text, which may hold a secret.

export interface Damage {
  readonly cause: string;
  readonly at: number;
}

const MARKS: readonly (readonly [mark: RegExp, cause: string])[] = [
  [
    /^(```|~~~|<CODE (BEGINS|ENDS)>)/,
    'this is a Markdown fence or another marker for a block of code: remove both markers and what is outside them',
  ],
  [/^[\u2018-\u201F\u00AB\u00BB]/, 'this is a curly quote: write a straight one'],
  [/^[\u00A0\u2007\u202F]/, 'this is a no-break space: write a plain one'],
  [/^(?![ \t\r\n])[\s\p{Cf}\p{Cc}]/u, 'this is an invisible character: remove it'],
];
const SUSPECT = /[^\t\r\n -~]|```|~~~|<CODE /g;
const WORD = /[^ \t\r\n"',;]{0,80}/y;

/** The first such thing from `from` to the end of the word at `to`. */
export function damageIn(text: string, from: number, to = from): Damage | undefined {
  WORD.lastIndex = to;
  const end = Math.max(to + (WORD.exec(text)?.[0].length ?? 0), text.startsWith('<CODE ', to) ? to + 6 : 0);
  for (const { index } of text.slice(from, end).matchAll(SUSPECT)) {
    const at = from + index;
    const cause = MARKS.find(([mark]) => mark.test(text.slice(at, at + 16)))?.[1];
    if (cause) return { cause, at };
  }
  return undefined;
}

/** A fence on a line of its own, wherever it is: prose may stand before it. */
export function fenceIn(text: string): Damage | undefined {
  const at = text.search(/(?<=^ {0,3})(```|~~~|<CODE BEGINS>)/m);
  return at < 0 ? undefined : damageIn(text, at);
}
