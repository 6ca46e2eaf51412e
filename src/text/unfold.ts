export interface Unfolded {
  readonly text: string;
  /** Where an offset into `text` lies in the folded text. */
  originalOffset(offset: number): number;
}

const NOTE = /^[^\r\n]*NOTE: '(\\\\?)' line wrapping per (?:RFC 8792|BCP \w+)[^\r\n]*/m;
/** The note heads the text; one that is found further down is content. */
const NOTE_WITHIN = 400;

/** Joins the lines of text that says it was folded by RFC 8792, and drops that note. */
export function unfold(text: string): Unfolded {
  const note = NOTE.exec(text.slice(0, NOTE_WITHIN));
  if (!note || /[{]|<[A-Za-z]/.test(text.slice(0, note.index + note[0].indexOf('NOTE'))))
    return { text, originalOffset: (offset) => offset };
  const fold = note[1] === '\\' ? /\\\r?\n */g : /\\\r?\n *\\/g;
  const start = note.index + note[0].length;
  const cuts: [at: number, length: number][] = [[note.index, note[0].length]];
  const body = text.slice(start).replace(fold, (whole, at: number) => {
    cuts.push([start + at, whole.length]);
    return '';
  });
  return {
    text: text.slice(0, note.index) + body,
    originalOffset: (offset) =>
      cuts.reduce((shifted, [at, length]) => (shifted >= at ? shifted + length : shifted), offset),
  };
}
