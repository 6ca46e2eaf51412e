// Varlink (varlink.org): JSON objects on a Unix socket, each ended by a NUL.
import type { Socket } from 'node:net';

export type Parameters = Readonly<Record<string, unknown>>;

export interface Call {
  readonly method: string;
  readonly parameters: Parameters;
  /** The caller takes more than one reply. */
  readonly more: boolean;
}

export interface Reply {
  readonly parameters?: Parameters;
  readonly error?: string;
  readonly continues?: boolean;
}

export const encodeMessage = (message: Call | Reply): string => `${JSON.stringify(message)}\0`;

const isObject = (value: unknown): value is Parameters =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Cuts a byte stream into messages. It throws for one that is too long, or is not a JSON object. */
export class MessageReader {
  #bytes: Buffer = Buffer.alloc(0);

  constructor(private readonly maxBytes: number) {}

  push(chunk: Buffer): void {
    this.#bytes = this.#bytes.length === 0 ? chunk : Buffer.concat([this.#bytes, chunk]);
  }

  next(): Parameters | undefined {
    const end = this.#bytes.indexOf(0);
    if ((end < 0 ? this.#bytes.length : end) > this.maxBytes)
      throw new RangeError(`a message has more than ${this.maxBytes} bytes`);
    if (end < 0) return undefined;
    const text = this.#bytes.toString('utf8', 0, end);
    this.#bytes = this.#bytes.subarray(end + 1);
    try {
      const message: unknown = JSON.parse(text);
      if (isObject(message)) return message;
    } catch {
      // Its words would quote the message, which may hold a password.
    }
    throw new SyntaxError('a message is not a JSON object');
  }
}

/** Gives the last reply. Earlier ones go to `send`, if the caller takes more. */
export type Method = (call: Call, send: (parameters: Parameters) => void) => Reply | Promise<Reply>;

/** Answers the calls of one connection, one after another. Whatever is not a call ends it. */
export function answerCalls(socket: Socket, methods: ReadonlyMap<string, Method>, maxBytes: number): void {
  const reader = new MessageReader(maxBytes);
  const answer = async (message: Parameters): Promise<void> => {
    const [{ method, more, oneway }, parameters] = [message, message.parameters ?? {}];
    const hasValidFlags = [more, oneway].every((flag) => typeof (flag ?? false) === 'boolean') && !(more && oneway);
    if (typeof method !== 'string' || !isObject(parameters) || !hasValidFlags)
      throw new SyntaxError('a message is not a call');
    const send = (reply: Reply): void =>
      void (oneway === true || !socket.writable || socket.write(encodeMessage(reply)));
    const handle =
      methods.get(method) ?? ((): Reply => ({ error: 'org.varlink.service.MethodNotFound', parameters: { method } }));
    send(
      await handle(
        { method, parameters, more: more === true },
        (earlier) => more === true && send({ parameters: earlier, continues: true }),
      ),
    );
  };
  // One call in a turn of the event loop, and none while the caller does not read.
  const proceed = (): void => {
    if (socket.writableNeedDrain) return void socket.once('drain', proceed);
    try {
      const message = reader.next();
      if (message)
        answer(message).then(
          () => setImmediate(proceed),
          () => socket.destroy(),
        );
      else socket.resume();
    } catch {
      socket.destroy();
    }
  };
  socket.on('error', () => socket.destroy());
  socket.on('data', (chunk: Buffer) => {
    reader.push(chunk);
    socket.pause();
    proceed();
  });
}
