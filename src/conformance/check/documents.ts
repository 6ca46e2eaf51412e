import type { DocumentText } from '../../data/document.js';
import { type Message, messagesIn } from './capture.js';
import type { Kind } from './kinds.js';

// What there is to check in a file: all of it, or in a capture each message of the kind that is asked for.

const OPENING = /<(?![?!/])(?:[\w.-]+:)?([\w.-]+)/g;
const DATA = /^(rpc-reply (?!ok$|rpc-error$)|data |config )/;
/** By the names of a message's first two elements. */
const WANTED: Readonly<Record<Kind, RegExp>> = {
  config: DATA,
  data: DATA,
  get: DATA,
  'get-config': DATA,
  edit: /^rpc edit-(config|data)$/,
  rpc: /^rpc /,
  reply: /^rpc-reply (?!rpc-error$)/,
  notification: /^notification /,
};

/** Each message of a capture, or else the text itself. */
export function everyDocument(whole: DocumentText): DocumentText[] {
  const placed = ({ text, originalOffset }: Message): DocumentText => ({
    source: whole.source,
    text,
    locate(error) {
      const { at = -1 } = error.details;
      return at < 0 ? error : whole.locate(error.with({ at: originalOffset(at) })).with({ at });
    },
  });
  return messagesIn(whole.text)?.map(placed) ?? [whole];
}

/** Never empty: failing a message of the kind, the one that comes nearest is there to be refused. */
export function documentsOf(whole: DocumentText, kind: Kind): DocumentText[] {
  const documents = everyDocument(whole);
  if (documents.length === 1) return documents;
  for (const wanted of [WANTED[kind], /^rpc-reply rpc-error$/, /^(?!hello )/]) {
    const found = documents.filter(({ text }) => wanted.test(headOf(text)));
    if (found.length > 0) return wanted === WANTED[kind] ? found : found.slice(0, 1);
  }
  return documents.slice(0, 1);
}

function headOf(text: string): string {
  const [outer, inner] = text.matchAll(OPENING);
  return `${outer?.[1] ?? ''} ${inner?.[1] ?? ''}`;
}
