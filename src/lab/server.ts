// A small TACACS+ server on loopback, for trying the agent and for tests. It is not for production.
import { EventEmitter } from 'node:events';
import { createServer, type Server, type Socket } from 'node:net';
import type { TlsOptions } from 'node:tls';
import { errorBody, type IncomingSession, listen, Responder } from '../tacacs/responder.js';
import { Directory, type LabRecord, type LabRequest, type LabUser } from './directory.js';

export type { LabRecord, LabRequest, LabUser };

/** PEM throughout. With `ca`, clients must show a certificate that it issued. */
export interface LabTls {
  readonly certificate?: string | Buffer;
  readonly privateKey?: string | Buffer;
  readonly ca?: string | Buffer;
  readonly psk?: { readonly identity: string; readonly key: Uint8Array };
}

/** Give one of `secret` and `tls`. */
export interface LabOptions {
  readonly users: Readonly<Record<string, LabUser>>;
  readonly secret?: string;
  readonly tls?: LabTls;
  /** Default 127.0.0.1. */
  readonly address?: '127.0.0.1' | '::1';
  /** Default: a free port. */
  readonly port?: number;
  /** Whether to agree to single-connection mode. Default true. */
  readonly singleConnection?: boolean;
}

/** What becomes of each new session: it is served, left unanswered, given ERROR, or has its connection reset. */
export type LabBehaviour = 'serve' | 'stall' | 'error' | 'reset';

export interface LabEvents {
  /** A TCP connection was accepted, or has closed. */
  connection: [];
  disconnection: [];
  /** A packet arrived, whatever the behaviour. */
  packet: [];
  /** A session is being served. */
  request: [LabRequest];
  record: [LabRecord];
}

function tlsOptions({ certificate, privateKey, ca, psk }: LabTls): TlsOptions {
  const mutual = ca !== undefined;
  const common: TlsOptions = { minVersion: 'TLSv1.3', cert: certificate, key: privateKey, ca, requestCert: mutual };
  if (!psk) return common;
  return { ...common, pskCallback: (_socket, identity) => (identity === psk.identity ? Buffer.from(psk.key) : null) };
}

export class LabServer extends EventEmitter<LabEvents> {
  behaviour: LabBehaviour = 'serve';
  /** The traffic seen since the object was made, across restarts. */
  readonly counts = { connections: 0, messagesReceived: 0, messagesSent: 0, sessions: 0 };
  readonly address: string;
  port: number;
  readonly #directory: Directory;
  readonly #sockets = new Map<number | undefined, Socket>();
  #server: Server | undefined;

  constructor(private readonly options: LabOptions) {
    super();
    if (!options.secret === !options.tls) throw new Error('the lab server needs either a shared secret or TLS');
    this.address = options.address ?? '127.0.0.1';
    this.port = options.port ?? 0;
    this.#directory = new Directory(options.users, (request) =>
      'record' in request ? this.emit('record', request) : this.emit('request', request),
    );
  }

  /** May be changed while the server runs. */
  get users(): Map<string, LabUser> {
    return this.#directory.users;
  }

  get records(): readonly LabRecord[] {
    return this.#directory.records;
  }

  get openConnections(): number {
    return this.#sockets.size;
  }

  /** Listens; after `stop`, on the same port again. */
  async start(): Promise<void> {
    if (this.#server) return;
    const { tls } = this.options;
    const serve = (socket: Socket): void => this.#serve(socket);
    const server = tls ? (await import('node:tls')).createServer(tlsOptions(tls), serve) : createServer(serve);
    server.prependListener('connection', (socket: Socket) => this.#track(socket));
    this.port = await listen(server, this.address, this.port);
    this.#server = server;
  }

  /** Stops listening and drops every connection. */
  async stop(): Promise<void> {
    const server = this.#server;
    this.#server = undefined;
    const closed = server && new Promise((resolve) => server.close(resolve));
    this.dropConnections();
    await closed;
  }

  /** Closes every connection, with a TCP reset if asked, and goes on listening. */
  dropConnections(how: 'close' | 'reset' = 'close'): void {
    for (const socket of this.#sockets.values()) {
      if (how === 'reset' && socket.writable) socket.resetAndDestroy();
      else socket.destroy();
    }
  }

  #track(socket: Socket): void {
    this.counts.connections++;
    const key = socket.remotePort;
    if (key === undefined) {
      socket.destroy();
      return;
    }
    this.#sockets.set(key, socket);
    socket.on('close', () => {
      if (this.#sockets.get(key) === socket) this.#sockets.delete(key);
      this.emit('disconnection');
    });
    this.emit('connection');
  }

  #serve(socket: Socket): void {
    const { secret, singleConnection = true } = this.options;
    // Under TLS it is the TCP socket beneath that can be reset.
    const tcp = this.#sockets.get(socket.remotePort);
    new Responder(socket, {
      secret: secret ? Buffer.from(secret) : undefined,
      singleConnection,
      respond: (session) => this.#respond(session, tcp),
      observe: (event) => {
        this.counts[event === 'sent' ? 'messagesSent' : 'messagesReceived']++;
        if (event === 'received') this.emit('packet');
      },
    });
  }

  async #respond(session: IncomingSession, tcp: Socket | undefined): Promise<Buffer | undefined> {
    this.counts.sessions++;
    if (this.behaviour === 'serve') return this.#directory.respond(session);
    if (this.behaviour === 'error') return errorBody(session.request.type, 'the lab server was told to fail');
    if (this.behaviour === 'reset' && tcp?.writable) tcp.resetAndDestroy();
    if (!session.signal.aborted) await new Promise((resolve) => session.signal.addEventListener('abort', resolve));
    return undefined;
  }
}

export async function startLabServer(options: LabOptions): Promise<LabServer> {
  const server = new LabServer(options);
  await server.start();
  return server;
}
