import type { IncomingMessage } from 'node:http';
import type { Server } from 'node:https';
import type { Socket } from 'node:net';
import type { User } from '../datastore/user.js';
import { HttpError, refusal } from './errors.js';

interface GateOptions {
  readonly limits: {
    readonly unauthenticatedConnections: number;
    readonly loginSeconds: number;
    readonly loginAttempts: number;
  };
  login(name: string, password: string, sourceHost: string | undefined): Promise<User | undefined>;
}

interface Logins {
  failures: number;
  /** Pipelined requests are checked one at a time, so that none gets past the count. */
  last: Promise<unknown>;
}

/** Basic authentication (RFC 7617) of every request, and the limits on connections that have not passed it. */
export class LoginGate {
  /** By peer address and port, which a TCP socket shares with the TLS socket on it. Oldest first. */
  readonly #strangers = new Map<string, { readonly socket: Socket; readonly deadline: NodeJS.Timeout }>();
  readonly #logins = new WeakMap<Socket, Logins>();

  constructor(
    server: Server,
    private readonly options: GateOptions,
  ) {
    server.on('connection', (socket) => this.#admit(socket as Socket));
  }

  userOf(request: IncomingMessage): Promise<User> {
    const logins = this.#logins.get(request.socket) ?? { failures: 0, last: Promise.resolve() };
    this.#logins.set(request.socket, logins);
    const user = logins.last.then(() => this.#check(request, logins));
    logins.last = user.catch(() => undefined);
    return user;
  }

  close(): void {
    for (const { socket } of this.#strangers.values()) socket.destroy();
  }

  /** The oldest stranger makes room, so that idle connections cannot shut out a user. */
  #admit(socket: Socket): void {
    const { unauthenticatedConnections, loginSeconds } = this.options.limits;
    const [oldest] = this.#strangers;
    if (oldest && this.#strangers.size >= unauthenticatedConnections) {
      this.#forget(oldest[0]);
      oldest[1].socket.destroy();
    }
    const peer = peerOf(socket);
    this.#strangers.set(peer, { socket, deadline: setTimeout(() => socket.destroy(), loginSeconds * 1000).unref() });
    socket.once('close', () => this.#strangers.get(peer)?.socket === socket && this.#forget(peer));
  }

  #forget(peer: string): void {
    clearTimeout(this.#strangers.get(peer)?.deadline);
    this.#strangers.delete(peer);
  }

  async #check({ headers, socket }: IncomingMessage, logins: Logins): Promise<User> {
    const { login, limits } = this.options;
    const token = /^Basic +([A-Za-z0-9+/]+=*)$/i.exec(headers.authorization ?? '')?.[1];
    const [, name, password = ''] = /^([^:]*):(.*)$/s.exec(Buffer.from(token ?? '', 'base64').toString()) ?? [];
    if (name !== undefined && logins.failures < limits.loginAttempts && !socket.destroyed) {
      const user = await login(name, password, socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, ''));
      if (user) {
        this.#forget(peerOf(socket));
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
