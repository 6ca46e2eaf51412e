import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import type { ServerChannel } from 'ssh2';

/** The most that one channel adds to the socket's queue before waiting for it to drain. */
const WRITE_SLICE_BYTES = 256 * 1024;
/** ssh2 holds up to two windows of 2 MiB for a peer that respects flow control. */
const MAX_UNREAD_BYTES = 8 * 1024 * 1024;

type Done = (error?: Error | null) => void;

/**
 * An SSH channel as an ordinary stream. ssh2's own ignores a full socket, and does not emit `close` when it is
 * destroyed or while it has unread data, which would keep a dead session's locks.
 */
export class ChannelStream extends Duplex {
  readonly #channel: ServerChannel;
  readonly #socket: Socket;

  constructor(channel: ServerChannel, socket: Socket, onRead: () => void) {
    super();
    this.#channel = channel;
    this.#socket = socket;
    channel.on('data', (bytes: Buffer) => {
      if (!this.destroyed && !this.push(bytes)) channel.pause();
      onRead();
    });
    channel.on('end', () => this.push(null));
    channel.on('error', () => this.destroy());
    this.once('finish', () => this.destroy());
  }

  get unreadBytes(): number {
    return this.#channel.readableLength;
  }

  /** Whether the peer has sent more than its window allows, which ssh2 does not check. */
  get overrun(): boolean {
    return this.unreadBytes > MAX_UNREAD_BYTES;
  }

  override _read(): void {
    this.#channel.resume();
  }

  override _write(bytes: Buffer, _encoding: BufferEncoding, done: Done): void {
    this.#send(bytes, done);
  }

  override _final(done: Done): void {
    // Without an exit status, OpenSSH reports a clean session as a failure.
    this.#channel.exit(0);
    this.#channel.end();
    done();
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#channel.close();
    this.#channel.resume();
    done(error);
  }

  #send(bytes: Buffer, done: Done): void {
    if (this.destroyed) return;
    if (this.#socket.writableNeedDrain) {
      this.#socket.once('drain', () => this.#send(bytes, done));
      return;
    }
    this.#channel.write(bytes.subarray(0, WRITE_SLICE_BYTES), () => {
      if (bytes.length > WRITE_SLICE_BYTES) this.#send(bytes.subarray(WRITE_SLICE_BYTES), done);
      else done();
    });
  }
}
