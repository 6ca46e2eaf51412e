import { fenceIn } from '../../text/damage.js';

// NETCONF sessions as people paste them: in either framing of RFC 6242, or as netopeer2-cli prints them.

/** One message, without its framing. */
export interface Message {
  readonly text: string;
  /** Where an offset into `text` lies in the capture. */
  originalOffset(offset: number): number;
}

type Piece = readonly [start: number, end: number];

const MOST_FALSE_MARKERS = 100;
const END_OF_MESSAGE = ']]>]]>';
const FIRST_CHUNK = /\s*#(\d+)[ \t]*(?:\r?\n|\r)/y;
const MARKER = /(?:\r?\n|\r)#(\d+|#)[ \t]*(?:\r?\n|\r|$)/g;
/** A line of netopeer2-cli that is not XML: its prompt, or the heading of an answer. */
const CLI_LINE = /^(?:> [a-z].*|DATA|OK|ERROR|notification \(.*\))[ \t]*$/gm;
const NETCONF_START = /^[ \t]*(?:<\?xml[^>]*>\s*)?<(?:[\w.-]+:)?(?:hello|rpc|rpc-reply)[\s>]/m;

/** The messages of a capture, in order; nothing if the text is not one. */
export function messagesIn(text: string): Message[] | undefined {
  const start = text.search(/\S/);
  if (start < 0 || text[start] === '{' || text[start] === '[') return undefined;
  // An editor may put a declaration before the first chunk.
  const isPlain = text[start] === '<' && !/^\s*<\?xml[^>]*>\s*#\d/.test(text);
  const delimiter = text.indexOf(END_OF_MESSAGE);
  // One message with its delimiter is a file like any other.
  if (isPlain && (delimiter < 0 || delimiter + END_OF_MESSAGE.length === text.trimEnd().length)) return undefined;
  const printed = !isPlain && text.search(CLI_LINE) === start;
  const messages = printed ? printedMessages(text) : framedMessages(text, isPlain ? 0 : firstMessage(text));
  const filled = messages.map((pieces) => joined(text, pieces)).filter((message) => /\S/.test(message.text));
  return filled.length > 0 ? filled : undefined;
}

/** A banner or a command line may stand before it. */
function firstMessage(text: string): number {
  if (fenceIn(text)) return text.length;
  const starts = [text.search(/^[ \t]*#\d+[ \t]*[\r\n]\s*</m), text.search(NETCONF_START)].filter((at) => at >= 0);
  return Math.min(text.length, ...starts);
}

function framedMessages(text: string, from: number): Piece[][] {
  const messages: Piece[][] = [];
  for (let at = from; at < text.length; ) {
    FIRST_CHUNK.lastIndex = at;
    const size = FIRST_CHUNK.exec(text)?.[1];
    const pieces: Piece[] = [];
    if (size) at = readChunks(text, FIRST_CHUNK.lastIndex, Number(size), pieces);
    else {
      const end = text.indexOf(END_OF_MESSAGE, at);
      // After the last delimiter there may be the goodbye of ssh, or a prompt.
      if (end >= 0 || text.includes('<', at)) pieces.push([at, end < 0 ? text.length : end]);
      at = end < 0 ? text.length : end + END_OF_MESSAGE.length;
    }
    messages.push(pieces);
  }
  return messages;
}

/** Adds the chunks of one message to `pieces`, and returns the offset after it. */
function readChunks(text: string, first: number, firstSize: number, pieces: Piece[]): number {
  for (let [at, size] = [first, firstSize]; ; ) {
    const marker = markerAfter(text, at, size);
    pieces.push([at, marker?.index ?? text.length]);
    if (!marker) return text.length;
    at = marker.index + marker[0].length;
    if (marker[1] === '#') return at;
    size = Number(marker[1]);
  }
}

/**
 * The marker that the size points to, since data may have lines that look like one. Once a capture has been edited
 * the size points nowhere, and the next marker is taken.
 */
function markerAfter(text: string, start: number, size: number): RegExpExecArray | undefined {
  let next: RegExpExecArray | undefined;
  let [bytes, returns, counted] = [0, 0, start];
  for (let tries = 0; tries < MOST_FALSE_MARKERS && bytes - returns <= size; tries++) {
    MARKER.lastIndex = next ? text.indexOf('#', counted) : start;
    const marker = MARKER.exec(text);
    if (!marker) break;
    next ??= marker;
    const part = text.slice(counted, marker.index);
    bytes += Buffer.byteLength(part);
    returns += part.split('\r\n').length - 1;
    counted = marker.index;
    if (bytes === size || bytes - returns === size) return marker;
  }
  return next;
}

function printedMessages(text: string): Piece[][] {
  const lines = [...text.matchAll(CLI_LINE)];
  return lines.flatMap(({ 0: line, index }, position) => {
    const start = index + line.length;
    const body = text.slice(start, lines[position + 1]?.index).replace(/[\r\n]>\s*$/, '');
    return /^\s*</.test(body) ? [[[start, start + body.length] as const]] : [];
  });
}

function joined(text: string, pieces: readonly Piece[]): Message {
  return {
    text: pieces.map(([start, end]) => text.slice(start, end)).join(''),
    originalOffset(offset) {
      let rest = offset;
      for (const [start, end] of pieces) {
        if (rest < end - start) return start + rest;
        rest -= end - start;
      }
      return pieces.at(-1)?.[1] ?? 0;
    },
  };
}
