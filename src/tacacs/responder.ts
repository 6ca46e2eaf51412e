// The server side of a connection, shared by the relay and the lab server.
import { once, setMaxListeners } from 'node:events';
import type { Server, Socket } from 'node:net';
import { AcctStatus, encodeAccountingReply } from './packet/accounting.js';
import {
  AuthenStatus,
  type AuthenticationReply,
  type Continue,
  decodeContinue,
  encodeAuthenticationReply,
} from './packet/authentication.js';
import { AuthorStatus, encodeAuthorizationReply } from './packet/authorization.js';
import { EMPTY } from './packet/body.js';
import {
  encodePacket,
  type Header,
  LAST_SEQUENCE,
  MalformedPacket,
  obfuscate,
  type Packet,
  PacketReader,
  PacketType,
  SINGLE_CONNECT,
  UNENCRYPTED,
} from './packet/frame.js';

const MAX_SESSIONS = 10_000;
const IDLE_TIMEOUT_MS = 300_000;

export interface IncomingSession {
  /** The first packet, with its body in clear. */
  readonly request: Packet;
  /** Aborted when the connection is gone. */
  readonly signal: AbortSignal;
  /** Puts a question to the client. Gives `undefined` if it aborts the session or goes away. */
  ask(question: AuthenticationReply): Promise<Continue | undefined>;
}

export interface ResponderOptions {
  /** `undefined` over TLS. */
  readonly secret: Buffer | undefined;
  readonly singleConnection: boolean;
  /** Gives the body of the last reply, or `undefined` to send none. Throws `MalformedPacket` if it cannot read the request. */
  respond(session: IncomingSession): Promise<Buffer | undefined>;
  observe?(event: 'received' | 'sent'): void;
}

/** The ERROR reply of a packet type; for an unknown type, the empty body of RFC 8907, 3.6. */
export function errorBody(type: number, text: string): Buffer {
  const fields = { message: Buffer.from(text), data: EMPTY };
  if (type === PacketType.authentication)
    return encodeAuthenticationReply({ ...fields, status: AuthenStatus.error, noEcho: false });
  if (type === PacketType.authorization)
    return encodeAuthorizationReply({ ...fields, status: AuthorStatus.error, args: [] });
  return type === PacketType.accounting ? encodeAccountingReply({ ...fields, status: AcctStatus.error }) : EMPTY;
}

/** Starts to listen, and gives the port. */
export async function listen(server: Server, host: string, port: number): Promise<number> {
  await once(server.listen({ host, port, backlog: 4096 }), 'listening');
  const address = server.address();
  return typeof address === 'object' && address ? address.port : port;
}

interface OpenSession {
  last: Header;
  onAnswer?: (body: Buffer | undefined) => void;
}

export class Responder {
  readonly #reader = new PacketReader();
  readonly #sessions = new Map<number, OpenSession>();
  readonly #gone = new AbortController();
  /** Settled by the first packet. */
  #shared: boolean | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly options: ResponderOptions,
  ) {
    setMaxListeners(0, this.#gone.signal);
    socket.setNoDelay(true).setTimeout(IDLE_TIMEOUT_MS, () => socket.destroy());
    socket.on('data', (chunk: Buffer) => this.#read(chunk));
    socket.on('drain', () => socket.resume());
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      this.#gone.abort();
      for (const session of this.#sessions.values()) session.onAnswer?.(undefined);
    });
  }

  #read(chunk: Buffer): void {
    this.#reader.push(chunk);
    try {
      for (let packet = this.#reader.next(); packet && this.socket.writable; packet = this.#reader.next())
        this.#receive(packet);
    } catch {
      this.socket.destroy();
    }
  }

  #receive(packet: Packet): void {
    const { secret, singleConnection, observe } = this.options;
    observe?.('received');
    const isFirst = this.#shared === undefined;
    this.#shared ??= singleConnection && (packet.flags & SINGLE_CONNECT) !== 0;
    const inClear = (packet.flags & UNENCRYPTED) !== 0;
    if (secret && inClear) throw new MalformedPacket('it is in clear text');
    if (!secret && !inClear) {
      this.#refuse(packet, 'obfuscation is not allowed over TLS');
      return;
    }
    if (secret) obfuscate(packet, packet.body, secret);
    const session = this.#sessions.get(packet.sessionId);
    const mayStart = (isFirst || this.#shared) && this.#sessions.size < MAX_SESSIONS;
    if (!session && packet.sequence === 1 && mayStart) void this.#serve(packet);
    else if (session?.onAnswer && packet.sequence === session.last.sequence + 2 && packet.type === session.last.type) {
      const { onAnswer } = session;
      session.last = packet;
      session.onAnswer = undefined;
      onAnswer(packet.body);
    } else throw new MalformedPacket('it is out of sequence');
  }

  async #serve(request: Packet): Promise<void> {
    const session: OpenSession = { last: request };
    this.#sessions.set(request.sessionId, session);
    try {
      const ask = (question: AuthenticationReply): Promise<Continue | undefined> => this.#ask(session, question);
      const body = await this.options.respond({ request, signal: this.#gone.signal, ask });
      if (body) this.#reply(session.last, body);
      if (!this.#shared) this.socket.end();
    } catch (error) {
      const unreadable = error instanceof MalformedPacket;
      this.#refuse(session.last, unreadable ? 'the request cannot be read; check the shared secret' : 'internal error');
    } finally {
      this.#sessions.delete(request.sessionId);
    }
  }

  async #ask(session: OpenSession, question: AuthenticationReply): Promise<Continue | undefined> {
    if (this.#gone.signal.aborted) return undefined;
    this.#reply(session.last, encodeAuthenticationReply(question));
    const body = await new Promise<Buffer | undefined>((resolve) => {
      session.onAnswer = resolve;
    });
    const answer = body && decodeContinue(body);
    return answer?.abort ? undefined : answer;
  }

  #refuse(request: Header, why: string): void {
    this.#reply(request, errorBody(request.type, why));
    this.socket.end();
  }

  #reply(request: Header, body: Buffer): void {
    if (!this.socket.writable || request.sequence === LAST_SEQUENCE) return;
    const { version, type, sessionId } = request;
    const header = {
      version,
      type,
      sessionId,
      sequence: request.sequence + 1,
      flags: this.#shared ? SINGLE_CONNECT : 0,
    };
    this.options.observe?.('sent');
    // A client that does not read its replies is not read from either.
    if (!this.socket.write(encodePacket(header, body, this.options.secret))) this.socket.pause();
  }
}
