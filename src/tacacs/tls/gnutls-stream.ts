import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import type { Pointer } from '../native.js';
import type { Gnutls } from './gnutls-library.js';

const [E_FATAL_ALERT_RECEIVED, E_AGAIN] = [-12, -28];
const ERROR_CODES = new Map([
  [-8, 'UNSUPPORTED_PROTOCOL'],
  [-48, 'KEY_USAGE_VIOLATION'],
]);
const SHUT_WR = 1;
const record = Buffer.alloc(2 ** 14);

/** A non-blocking GnuTLS session over a socket. It emits `secure` after the handshake, and owns the session. */
export class GnutlsStream extends Duplex {
  #received: Buffer = Buffer.alloc(0);
  #secure = false;

  constructor(
    private readonly library: Gnutls,
    private readonly session: Pointer,
    private readonly socket: Socket,
    /** Held so that the credentials are not freed while the session uses them. */
    readonly credentials: object,
  ) {
    super();
    library.attach(session, {
      push: (bytes) => socket.write(bytes),
      pull: (target) => {
        const count = this.#received.copy(target);
        this.#received = this.#received.subarray(count);
        return count;
      },
    });
    socket.on('data', (chunk: Buffer) => {
      this.#received = Buffer.concat([this.#received, chunk]);
      this.advance();
    });
    socket.on('error', (error) => this.destroy(error));
    socket.on('close', () => {
      if (this.#secure) this.push(null);
      else this.destroy(new Error('the server closed the connection'));
    });
  }

  /** Lets GnuTLS work through what has arrived. A message that is not data also ends a call with E_AGAIN. */
  advance(): void {
    while (!this.destroyed) {
      const before = this.#received.length;
      const { library, session } = this;
      const result = this.#secure ? library.receive(session, record, record.length) : library.handshake(session);
      if (result > 0) this.push(Buffer.from(record.subarray(0, result)));
      else if (result === 0 && this.#secure) return void this.push(null);
      else if (result === 0) {
        this.#secure = true;
        this.emit('secure');
        // What follows waits until whoever awaits the handshake is listening.
        return void setImmediate(() => this.advance());
      } else if (result !== E_AGAIN && library.isFatal(result)) this.destroy(this.#error(result));
      else if (this.#received.length === before) return;
    }
  }

  /** An error whose code is spelt as OpenSSL spells it, so that one table explains both libraries. */
  #error(result: number): Error {
    const error = new Error(this.library.errorText(result));
    if (result !== E_FATAL_ALERT_RECEIVED) return Object.assign(error, { code: ERROR_CODES.get(result) ?? '' });
    const alert = this.library.alertName(this.library.alert(this.session)) ?? 'UNKNOWN';
    return Object.assign(error, { code: `ALERT_${alert.replace('GNUTLS_A_', '')}` });
  }

  override _read(): void {}

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    for (let rest = chunk; rest.length > 0; ) {
      const sent = this.library.send(this.session, rest, rest.length);
      if (sent < 0) return void done(this.#error(sent));
      rest = rest.subarray(sent);
    }
    done();
  }

  override _final(done: () => void): void {
    this.library.bye(this.session, SHUT_WR);
    this.socket.end(() => done());
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.library.detach(this.session);
    this.library.deinit(this.session);
    this.socket.destroy();
    done(error);
  }
}
