// Whole messages over a byte stream, taken one at a time and only as fast as the peer reads the answers.
import type { Duplex } from 'node:stream';
import type { Holding } from '../limits/quota.js';
import { chargeable, type Resources } from '../limits/resources.js';
import { HEAVY_BYTES } from '../limits/scheduler.js';
import { FrameDecoder, type Framing, FramingError, frameBytes } from './framing.js';

/** With `first`, the handler may give up early and ask to go `again`, when the light requests have had their turn. */
export type Attempt = 'only' | 'first' | 'again';

export interface MessageHandler {
  /** No other message is taken until a returned promise resolves. It must not reject. */
  message(text: string, attempt: Attempt): Promise<void> | 'again' | undefined;
  /** The stream cannot be followed any further. */
  broken(error: unknown): void;
  /** The peer is gone, or has sent all that it will and has been answered. */
  ended(reason: string): void;
}

/** How long a peer has to take the last messages of a session. */
const LINGER_MS = 30_000;

export class MessageChannel {
  readonly #decoder: FrameDecoder;
  readonly #input: Holding;
  readonly #output: Holding;
  /** The message that waits for its turn. */
  #waiting: string | undefined;
  #unsentBytes = 0;
  #underWay: Promise<void> | undefined;
  #isBusy = false;
  #isStopped = false;

  constructor(
    private readonly stream: Duplex,
    maxMessageBytes: number,
    private readonly resources: Resources,
    private readonly owner: string,
    private readonly handler: MessageHandler,
  ) {
    this.#decoder = new FrameDecoder(maxMessageBytes);
    this.#input = resources.buffers.open(owner, () => this.#refuseInput());
    this.#output = resources.buffers.open(owner, () => {
      handler.ended(resources.shortOfBuffers);
      this.destroy();
    });
    // ncclient chunks its hello when it has read ours first, as it may from a quick server.
    stream.once('data', (bytes: Buffer) => {
      if (bytes.toString('latin1', 0, 2) === '\n#') this.framing = 'chunked';
    });
    stream.on('data', (bytes: Buffer) => {
      if (this.#isStopped) return;
      this.#decoder.push(bytes);
      if (this.#chargeInput()) this.#advance();
      else this.#refuseInput();
    });
    stream.on('drain', () => this.#advance());
    stream.on('end', () => this.#advance());
    stream.on('close', () => {
      this.#output.resize(0);
      handler.ended('the connection closed');
    });
  }

  get framing(): Framing {
    return this.#decoder.framing;
  }

  set framing(framing: Framing) {
    this.#decoder.framing = framing;
  }

  /** What the peer has not taken yet. */
  get unsentBytes(): number {
    return this.#unsentBytes;
  }

  /** False, with nothing sent, if there is no room to keep it until the peer takes it. */
  send(message: string | readonly string[]): boolean {
    if (!this.stream.writable) return true;
    const bytes = frameBytes(typeof message === 'string' ? [message] : message, this.framing);
    const { length } = bytes;
    if (!this.#output.resize(chargeable(this.#unsentBytes + length))) return false;
    this.#unsentBytes += length;
    this.stream.write(bytes, () => {
      this.#unsentBytes -= length;
      this.#output.resize(this.stream.destroyed ? 0 : chargeable(this.#unsentBytes));
    });
    return true;
  }

  /** Takes no more messages, and resolves when the one under way is answered. */
  async stop(): Promise<void> {
    this.#dropInput();
    this.stream.resume();
    await this.#underWay;
  }

  /** Closes after what was sent. */
  close(): void {
    const { stream } = this;
    void this.stop();
    if (stream.destroyed) return;
    const timer = setTimeout(() => stream.destroy(), LINGER_MS).unref();
    stream.once('close', () => clearTimeout(timer)).end();
  }

  destroy(): void {
    this.#dropInput();
    this.stream.destroy();
  }

  #chargeInput(): boolean {
    return this.#input.resize(chargeable(this.#decoder.heldBytes + (this.#waiting?.length ?? 0)));
  }

  #dropInput(): void {
    this.#isStopped = true;
    this.#waiting = undefined;
    this.#decoder.discard();
    this.#input.resize(0);
  }

  #refuseInput(): void {
    this.#dropInput();
    this.handler.broken(new FramingError('no-room', this.resources.shortOfBuffers));
  }

  #advance(): void {
    const { stream } = this;
    if (this.#isStopped) return;
    if (this.#isBusy || stream.writableNeedDrain) {
      stream.pause();
      return;
    }
    try {
      this.#waiting = this.#decoder.next();
      if (this.#waiting !== undefined) this.#awaitTurn(false);
      else if (!stream.readableEnded) stream.resume();
      else this.handler.ended(`the client stopped sending${this.#decoder.incomplete ? ' within a message' : ''}`);
    } catch (error) {
      this.handler.broken(error);
    }
  }

  #awaitTurn(isRepeat: boolean): void {
    const isHeavy = isRepeat || (this.#waiting?.length ?? 0) > HEAVY_BYTES;
    this.#isBusy = true;
    this.resources.scheduler.submit({
      owner: this.owner,
      session: this,
      isHeavy,
      run: (othersWait) => this.#handle(isRepeat ? 'again' : othersWait && !isHeavy ? 'first' : 'only'),
    });
  }

  #handle(attempt: Attempt): void {
    const text = this.#waiting;
    if (text === undefined) return;
    const proceed = (): void => {
      this.#isBusy = false;
      this.#advance();
    };
    try {
      this.#waiting = undefined;
      this.#chargeInput();
      const outcome = this.handler.message(text, attempt);
      if (outcome === 'again') {
        this.#waiting = text;
        this.#awaitTurn(true);
      } else if (outcome) this.#underWay = outcome.then(proceed);
      else proceed();
    } catch (error) {
      this.handler.broken(error);
    }
  }
}
