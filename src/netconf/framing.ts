// The two ways that RFC 6242, section 4, marks where a NETCONF message ends.
import { isAscii, isUtf8 } from 'node:buffer';

export type Framing = 'end-of-message' | 'chunked';

/** After one of these the stream cannot be followed, and the session must end (RFC 6242, 4.2). */
export class FramingError extends Error {
  override readonly name = 'FramingError';
  constructor(
    readonly code: 'malformed' | 'too-big' | 'not-utf8' | 'no-room',
    message: string,
  ) {
    super(message);
  }
}

const DELIMITER = ']]>]]>';
const DELIMITER_BYTES = Buffer.from(DELIMITER);
const END_OF_CHUNKS = '\n##\n';
const MAX_CHUNK_SIZE = 4294967295;
const LF = 0x0a;
const HASH = 0x23;
const ZERO = 0x30;
const EMPTY: Buffer = Buffer.alloc(0);

const isSpace = (byte: number | undefined): boolean => byte === 0x20 || byte === LF || byte === 0x0d || byte === 0x09;

/** The text to write to the channel for one message. */
export function frame(message: string, framing: Framing): string {
  if (message === '') throw new FramingError('malformed', 'an empty message cannot be sent');
  if (framing === 'chunked') return `\n#${Buffer.byteLength(message)}\n${message}${END_OF_CHUNKS}`;
  const framed = message + DELIMITER;
  if (framed.indexOf(DELIMITER) < message.length) {
    throw new FramingError('malformed', `a message that contains ${DELIMITER} needs chunked framing (base:1.1)`);
  }
  return framed;
}

/** The same as bytes, for a message in pieces. Each is copied once, and ASCII is not run through the UTF-8 encoder. */
export function frameBytes(pieces: readonly string[], framing: Framing): Buffer {
  const sizes = pieces.map((piece) => Buffer.byteLength(piece));
  const size = sizes.reduce((sum, one) => sum + one, 0);
  if (framing !== 'chunked' || size === 0) return Buffer.from(frame(pieces.join(''), framing));
  const header = `\n#${size}\n`;
  const bytes = Buffer.allocUnsafe(header.length + size + END_OF_CHUNKS.length);
  let at = bytes.write(header);
  for (const [index, piece] of pieces.entries())
    at += bytes.write(piece, at, sizes[index] === piece.length ? 'latin1' : 'utf8');
  bytes.write(END_OF_CHUNKS, at);
  return bytes;
}

/** First in, first out, in linear time. It never overwrites bytes, so what `take` returns stays valid. */
class ByteQueue {
  #store = EMPTY;
  #start = 0;
  #end = 0;

  get length(): number {
    return this.#end - this.#start;
  }

  at(index: number): number | undefined {
    return index < this.length ? this.#store[this.#start + index] : undefined;
  }

  view(): Buffer {
    return this.#store.subarray(this.#start, this.#end);
  }

  append(bytes: Buffer): void {
    if (this.length === 0) {
      this.#use(bytes, bytes.length);
      return;
    }
    if (this.#end + bytes.length > this.#store.length) {
      const larger = Buffer.allocUnsafe(this.length + (this.length >> 1) + bytes.length);
      this.#use(larger, this.view().copy(larger));
    }
    this.#end += bytes.copy(this.#store, this.#end);
  }

  take(count: number): Buffer {
    const taken = this.#store.subarray(this.#start, this.#start + count);
    this.skip(count);
    return taken;
  }

  skip(count: number): void {
    this.#start += count;
    if (this.length === 0) this.#use(EMPTY, 0);
  }

  #use(store: Buffer, length: number): void {
    this.#store = store;
    this.#start = 0;
    this.#end = length;
  }
}

/**
 * Splits a byte stream into messages. Nothing is decoded until `next` asks for it, so `framing` can change after
 * the hello even when the first request came in the same read.
 */
export class FrameDecoder {
  /** Change it only between messages. */
  framing: Framing = 'end-of-message';
  readonly #maxMessageBytes: number;
  readonly #input = new ByteQueue();
  readonly #chunks = new ByteQueue();
  #received = 0;
  #searched = 0;
  #chunkRemaining = 0;
  #failure: FramingError | undefined;

  constructor(maxMessageBytes: number) {
    this.#maxMessageBytes = maxMessageBytes;
  }

  /** Whether more than whitespace is held: at the end of the stream, a message was cut short. */
  get incomplete(): boolean {
    return this.#chunkRemaining > 0 || this.#chunks.length > 0 || !this.#input.view().every(isSpace);
  }

  get heldBytes(): number {
    return this.#input.length + this.#chunks.length;
  }

  discard(): void {
    for (const queue of [this.#input, this.#chunks]) queue.skip(queue.length);
  }

  /** The decoder keeps `bytes`, so the caller must not change them afterwards. */
  push(bytes: Buffer): void {
    if (this.#failure) return;
    this.#received += bytes.length;
    this.#input.append(bytes);
  }

  /** The next whole message, or undefined until more bytes come. Once it has thrown a FramingError it always does. */
  next(): string | undefined {
    if (this.#failure) throw this.#failure;
    const message = this.framing === 'chunked' ? this.#nextChunked() : this.#nextDelimited();
    if (message === undefined) return undefined;
    if (isAscii(message)) return message.toString('latin1');
    if (!isUtf8(message)) this.#fail('not-utf8', `the message that ends at byte ${this.#position} is not valid UTF-8`);
    return message.toString('utf8');
  }

  get #position(): number {
    return this.#received - this.#input.length;
  }

  #nextDelimited(): Buffer | undefined {
    const input = this.#input;
    while (isSpace(input.at(0))) input.skip(1);
    if (input.at(0) === HASH) this.#malformed(0, `found a chunk header, but this message must end with ${DELIMITER}`);
    const bytes = input.view();
    const end = bytes.indexOf(DELIMITER_BYTES, this.#searched);
    if (end < 0) {
      this.#searched = bytes.length - delimiterBegun(bytes);
      this.#checkSize(this.#searched);
      return undefined;
    }
    this.#checkSize(end);
    this.#searched = 0;
    input.skip(end + DELIMITER.length);
    return bytes.subarray(0, end);
  }

  #nextChunked(): Buffer | undefined {
    const input = this.#input;
    while (input.length > 0) {
      if (this.#chunkRemaining > 0) {
        const data = input.take(Math.min(this.#chunkRemaining, input.length));
        this.#chunkRemaining -= data.length;
        this.#chunks.append(data);
        continue;
      }
      if (this.#chunks.length === 0) {
        // The last whitespace byte stays: it may be the line feed that opens the header.
        while (isSpace(input.at(0)) && isSpace(input.at(1))) input.skip(1);
        if (input.length === 1 && isSpace(input.at(0))) return undefined;
      }
      const header = this.#readHeader();
      if (header === undefined) return undefined;
      if (header === 'end') return this.#chunks.take(this.#chunks.length);
      this.#chunkRemaining = header;
    }
    return undefined;
  }

  #readHeader(): number | 'end' | undefined {
    const input = this.#input;
    if (input.at(0) !== LF || (input.length > 1 && input.at(1) !== HASH)) {
      const hint = this.#chunks.length > 0 ? 'is the size of the last chunk right?' : 'base:1.1 uses chunked framing';
      this.#malformed(0, `expected a line feed and "#" (${hint})`);
    }
    if (input.at(2) !== HASH) return this.#readChunkSize();
    if (this.#chunks.length === 0) this.#malformed(2, 'the message ends before its first chunk');
    if (input.length < 4) return undefined;
    if (input.at(3) !== LF) this.#malformed(3, 'expected a line feed after "##"');
    input.skip(4);
    return 'end';
  }

  #readChunkSize(): number | undefined {
    let size = 0;
    for (let index = 2; ; index++) {
      const byte = this.#input.at(index);
      if (byte === undefined) return undefined;
      if (byte === LF && size > 0) {
        this.#input.skip(index + 1);
        return size;
      }
      const digit = byte - ZERO;
      if (digit < (size === 0 ? 1 : 0) || digit > 9) {
        this.#malformed(index, 'a chunk size is a positive number with no leading zero, followed by a line feed');
      }
      size = size * 10 + digit;
      if (size > MAX_CHUNK_SIZE) this.#malformed(index, `a chunk size is at most ${MAX_CHUNK_SIZE}`);
      this.#checkSize(this.#chunks.length + size);
    }
  }

  #checkSize(size: number): void {
    if (size <= this.#maxMessageBytes) return;
    this.#fail('too-big', `the message is larger than the limit of ${this.#maxMessageBytes} bytes`);
  }

  // The offending bytes are not quoted, since they may be part of a secret.
  #malformed(offset: number, reason: string): never {
    this.#fail('malformed', `bad framing at byte ${this.#position + offset}: ${reason}`);
  }

  #fail(code: FramingError['code'], message: string): never {
    this.#failure = new FramingError(code, message);
    throw this.#failure;
  }
}

/** How many bytes at the end could be the start of a delimiter. */
function delimiterBegun(bytes: Buffer): number {
  let length = Math.min(DELIMITER.length - 1, bytes.length);
  while (length > 0 && !DELIMITER.startsWith(bytes.toString('latin1', bytes.length - length))) length--;
  return length;
}
