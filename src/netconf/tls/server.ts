// NETCONF over TLS (RFC 7589). It logs a client in by its certificate and hands over the stream, and reads no message.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { type SecureContext, TLSSocket } from 'node:tls';
import { ownerOf, type User } from '../../datastore/user.js';
import { type Admission, sourceOf, type Ticket } from '../../limits/admission.js';

const LINGER_MS = 3000;

export interface TlsServerOptions {
  readonly admission: Admission;
  readonly loginTimeoutMs: number;
  context(): SecureContext;
  userOf(socket: TLSSocket): User | undefined;
  onSocket(socket: Socket): void;
  onSession(stream: TLSSocket, user: User): void;
  onFailure(source: string, reason: string): void;
}

export class TlsServer {
  readonly #sockets = new Set<Socket>();
  readonly #listener = createServer((socket) => {
    void this.serve(
      socket,
      undefined,
      this.options.admission.admit(sourceOf(socket), () => socket.destroy()),
    );
  });

  constructor(private readonly options: TlsServerOptions) {}

  async listen(host: string, port: number): Promise<AddressInfo> {
    await once(this.#listener.listen({ host, port }), 'listening');
    return this.#listener.on('error', ({ message }) => this.options.onFailure('', message)).address() as AddressInfo;
  }

  /** Resolves when the socket has closed, with whether anyone logged in. In Call Home too, we are the TLS server. */
  serve(socket: Socket, signal?: AbortSignal, ticket?: Ticket): Promise<boolean> {
    const [{ options }, source] = [this, sourceOf(socket)];
    if (socket.destroyed) {
      ticket?.release();
      return Promise.resolve(false);
    }
    // A client that has sent its last request is still owed the replies.
    socket.allowHalfOpen = true;
    options.onSocket(socket.setNoDelay(true));
    const stream = new TLSSocket(socket, {
      isServer: true,
      secureContext: options.context(),
      requestCert: true,
      rejectUnauthorized: false,
    });
    const deadline = setTimeout(
      () => stream.destroy(new Error('no login within the time limit')),
      options.loginTimeoutMs,
    );
    const close = (): void => stream.destroySoon();
    let user: User | undefined;
    this.#sockets.add(stream);
    signal?.addEventListener('abort', close);
    stream.on('error', ({ message }) => {
      if (!user) options.onFailure(source, message);
      stream.destroy();
    });
    stream.on('end', () => user ?? stream.destroy());
    stream.once('finish', () => setTimeout(() => stream.destroy(), LINGER_MS).unref());
    stream.once('secure', () => {
      user = options.userOf(stream);
      if (!user) return close();
      clearTimeout(deadline);
      ticket?.loggedIn(ownerOf(user));
      options.onSession(stream, user);
    });
    return new Promise((resolve) =>
      stream.once('close', () => {
        clearTimeout(deadline);
        ticket?.release();
        signal?.removeEventListener('abort', close);
        this.#sockets.delete(stream);
        resolve(user !== undefined);
      }),
    );
  }

  async close(): Promise<void> {
    this.#listener.close();
    const closed = Array.from(
      this.#sockets,
      (socket) => new Promise((resolve) => socket.once('close', resolve).destroySoon()),
    );
    const timer = setTimeout(() => {
      for (const socket of this.#sockets) socket.destroy();
    }, LINGER_MS);
    await Promise.all(closed).finally(() => clearTimeout(timer));
  }
}
