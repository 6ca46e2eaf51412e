import type { IncomingMessage } from 'node:http';
import type { Server } from 'node:https';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { User } from '../datastore/user.js';
import { ownerOf } from '../datastore/user.js';
import { Admission, sourceOf, type Ticket } from '../limits/admission.js';
import { HttpError, refusal } from './errors.js';

interface GateOptions {
  readonly limits: {
    readonly connections: number;
    readonly unauthenticatedConnections: number;
    readonly loginSeconds: number;
    readonly loginAttempts: number;
  };
  showedCertificate(socket: TLSSocket): boolean;
  certificateLogin(socket: TLSSocket): User | undefined;
  login(name: string, password: string, sourceHost: string | undefined): Promise<User | undefined>;
}

interface Connection {
  readonly socket: Socket;
  readonly deadline: NodeJS.Timeout;
  readonly ticket: Ticket;
  /** Whoever logged in on it last, and the TLS socket. */
  login?: { readonly user: User; readonly secure: Socket };
}

interface Logins {
  failures: number;
  /** Pipelined requests are checked one at a time, so that none gets past the count. */
  last: Promise<unknown>;
}

/** The authentication of every request, by certificate or password (RFC 7617), and the limits on connections that have not passed it. */
export class LoginGate {
  /** By peer address and port, which a TCP socket shares with the TLS socket on it. */
  readonly #connections = new Map<string, Connection>();
  readonly #admission: Admission;
  readonly #logins = new WeakMap<Socket, Logins>();

  constructor(
    server: Server,
    private readonly options: GateOptions,
  ) {
    this.#admission = new Admission(options.limits.connections, options.limits.unauthenticatedConnections);
    server.on('connection', (socket) => this.#admit(socket as Socket));
  }

  userOf(request: IncomingMessage): Promise<User> {
    const logins = this.#logins.get(request.socket) ?? { failures: 0, last: Promise.resolve() };
    this.#logins.set(request.socket, logins);
    const user = logins.last.then(() => this.#check(request, logins));
    logins.last = user.catch(() => undefined);
    return user;
  }

  /** Drops those who have not logged in. */
  close(): void {
    for (const { socket, login } of this.#connections.values()) if (!login) socket.destroy();
  }

  disconnect(isBarred: (user: User) => boolean): void {
    for (const { login } of this.#connections.values()) if (login && isBarred(login.user)) login.secure.destroySoon();
  }

  #admit(socket: Socket): void {
    const peer = peerOf(socket);
    const deadline = setTimeout(() => socket.destroy(), this.options.limits.loginSeconds * 1000).unref();
    const ticket = this.#admission.admit(sourceOf(socket), () => socket.destroy());
    this.#connections.set(peer, { socket, deadline, ticket });
    socket.once('close', () => {
      clearTimeout(deadline);
      ticket.release();
      if (this.#connections.get(peer)?.socket === socket) this.#connections.delete(peer);
    });
  }

  #loggedIn(secure: Socket, user: User): void {
    const connection = this.#connections.get(peerOf(secure));
    if (!connection || secure.destroyed) return;
    clearTimeout(connection.deadline);
    connection.ticket.loggedIn(ownerOf(user));
    connection.login = { user, secure };
  }

  async #check({ headers, socket }: IncomingMessage, logins: Logins): Promise<User> {
    const { login, limits } = this.options;
    // A certificate that is shown decides alone: a password does not make up for a revoked one.
    if (this.options.showedCertificate(socket as TLSSocket)) {
      const user = this.options.certificateLogin(socket as TLSSocket);
      if (!user)
        throw new HttpError(401, refusal(401, 'access-denied', 'the client certificate is not accepted').faults, {
          Connection: 'close',
        });
      this.#loggedIn(socket, user);
      return user;
    }
    const token = /^Basic +([A-Za-z0-9+/]+=*)$/i.exec(headers.authorization ?? '')?.[1];
    const [, name, password = ''] = /^([^:]*):(.*)$/s.exec(Buffer.from(token ?? '', 'base64').toString()) ?? [];
    if (name !== undefined && logins.failures < limits.loginAttempts && !socket.destroyed) {
      const user = await login(name, password, sourceOf(socket) || undefined);
      if (user) {
        this.#loggedIn(socket, user);
        return user;
      }
      logins.failures++;
    }
    const message = name === undefined ? 'log in with Basic authentication' : 'the user name or the password is wrong';
    throw new HttpError(401, refusal(401, 'access-denied', message).faults, {
      'WWW-Authenticate': 'Basic realm="tacacs-agent", charset="UTF-8"',
      ...(logins.failures >= limits.loginAttempts && { Connection: 'close' }),
    });
  }
}

function peerOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}
