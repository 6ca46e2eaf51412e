import { isAscii, isUtf8 } from 'node:buffer';
import { type Position, Source } from './source.js';

/** Bytes that are not text in an encoding that could be told. */
export class EncodingError extends Error {
  override readonly name = 'EncodingError';
  constructor(
    message: string,
    readonly position: Position,
  ) {
    super(message);
  }
}

/**
 * Decodes a file as people save it: UTF-8 or UTF-16, with or without a byte-order mark, or the
 * encoding that an XML declaration names. It never guesses a code page.
 */
export function decodeText(bytes: Uint8Array, file: string): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const encoding = markedEncoding(buffer) ?? declaredEncoding(buffer) ?? 'utf-8';
  const text = encoding === 'utf-8' ? decodeUtf8(buffer, file) : decodeAs(encoding, buffer, file);
  return text.replace(/^\uFEFF+/, '');
}

function markedEncoding(buffer: Buffer): string | undefined {
  const start = buffer.toString('hex', 0, 4);
  if (/^(fffe0000|0000....|..000000)/.test(start)) return 'UTF-32';
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (/^(fffe|..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00..)/.test(start)) return 'utf-16be';
  return undefined;
}

function declaredEncoding(buffer: Buffer): string | undefined {
  const declared = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.:-]+)["']/.exec(buffer.toString('latin1', 0, 200))?.[1];
  // A declaration that could be read as ASCII is not in UTF-16: the file was saved again as UTF-8.
  return declared === undefined || /^(utf-?(8|16)|(us-)?ascii)/i.test(declared) ? undefined : declared;
}

function decodeUtf8(buffer: Buffer, file: string): string {
  if (isAscii(buffer)) return buffer.toString('latin1');
  const text = buffer.toString('utf8');
  if (isUtf8(buffer)) return text;
  const position = new Source(file, text).locate(text.indexOf('\uFFFD'));
  throw new EncodingError(
    'the text is not valid UTF-8; it may be in a code page such as Windows-1252. Save it as UTF-8',
    position,
  );
}

function decodeAs(encoding: string, buffer: Buffer, file: string): string {
  if (/^(iso[-_]?8859-1|latin-?1)$/i.test(encoding)) return buffer.toString('latin1');
  try {
    // Without `stream`, some releases of Node 20 read Windows-1252 as Latin-1.
    const decoder = new TextDecoder(encoding, { fatal: true });
    return decoder.decode(buffer, { stream: true }) + decoder.decode();
  } catch {
    throw new EncodingError(`the text cannot be read as ${encoding}. Save it as UTF-8`, { file, line: 1, column: 1 });
  }
}
