// Whole messages over a byte stream, taken one at a time and only as fast as the peer reads the answers.
import type { Duplex } from 'node:stream';
import { FrameDecoder, type Framing, frameBytes } from './framing.js';
import type { Pacer } from './pacer.js';

export interface MessageHandler {
  /** No other message is taken until a returned promise resolves. It must not reject. */
  message(text: string): Promise<void> | undefined;
  /** The stream cannot be followed any further. */
  broken(error: unknown): void;
  /** The peer is gone, or has sent all that it will and has been answered. */
  ended(reason: string): void;
}

/** How long a peer has to take the last messages of a session. */
const LINGER_MS = 30_000;

export class MessageChannel {
  readonly #stream: Duplex;
  readonly #decoder: FrameDecoder;
  readonly #handler: MessageHandler;
  readonly #pacer: Pacer;
  #wasHeavy = false;
  #underWay: Promise<void> | undefined;
  #isBusy = false;
  #isStopped = false;

  constructor(stream: Duplex, maxMessageBytes: number, pacer: Pacer, handler: MessageHandler) {
    this.#pacer = pacer;
    this.#stream = stream;
    this.#decoder = new FrameDecoder(maxMessageBytes);
    this.#handler = handler;
    // ncclient chunks its hello when it has read ours first, as it may from a quick server.
    stream.once('data', (bytes: Buffer) => {
      if (bytes.toString('latin1', 0, 2) === '\n#') this.framing = 'chunked';
    });
    stream.on('data', (bytes: Buffer) => {
      if (!this.#isStopped) this.#decoder.push(bytes);
      this.#advance();
    });
    stream.on('drain', () => this.#advance());
    stream.on('end', () => this.#advance());
    stream.on('close', () => handler.ended('the connection closed'));
  }

  get framing(): Framing {
    return this.#decoder.framing;
  }

  set framing(framing: Framing) {
    this.#decoder.framing = framing;
  }

  /** `onTaken` is called when the message has left for the peer. */
  send(message: string | readonly string[], onTaken?: () => void): void {
    if (this.#stream.writable) this.#stream.write(frameBytes([message].flat(), this.framing), onTaken);
  }

  /** Takes no more messages, and resolves when the one under way is answered. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#stream.resume();
    await this.#underWay;
  }

  /** Closes after what was sent. */
  close(): void {
    const stream = this.#stream;
    void this.stop();
    if (stream.destroyed) return;
    const timer = setTimeout(() => stream.destroy(), LINGER_MS).unref();
    stream.once('close', () => clearTimeout(timer)).end();
  }

  destroy(): void {
    this.#isStopped = true;
    this.#stream.destroy();
  }

  #advance(): void {
    const stream = this.#stream;
    if (this.#isStopped) return;
    if (this.#isBusy || stream.writableNeedDrain) {
      stream.pause();
      return;
    }
    try {
      const text = this.#decoder.next();
      if (text !== undefined) this.#take(text);
      else if (!stream.readableEnded) stream.resume();
      else this.#handler.ended(`the client stopped sending${this.#decoder.incomplete ? ' within a message' : ''}`);
    } catch (error) {
      this.#handler.broken(error);
    }
  }

  /** A lone request is answered at once. The one after it waits for a turn of the event loop, in which others run. */
  #take(text: string): void {
    const rest = (): void => {
      setImmediate(() => {
        this.#isBusy = false;
        this.#advance();
      });
    };
    this.#isBusy = true;
    const handle = (): void => {
      if (this.#isStopped) return;
      try {
        this.#wasHeavy = this.#pacer.measure(() => {
          this.#underWay = this.#handler.message(text)?.then(rest);
        });
        if (!this.#underWay) rest();
      } catch (error) {
        this.#handler.broken(error);
      }
    };
    if (this.#wasHeavy) this.#pacer.enqueue(handle);
    else handle();
  }
}
