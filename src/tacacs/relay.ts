// Takes obfuscated TACACS+ on loopback, from programs that know no TLS, and carries it to the client's servers.
import { createServer, isIPv4, type Socket } from 'node:net';
import { routerOf, type TacacsClient } from './client.js';
import { aborted, SettingsError, TacacsError } from './errors.js';
import type { Exchange } from './net/pool.js';
import { Session } from './net/session.js';
import { AcctStatus, accounting, decodeRecord, encodeAccountingReply } from './packet/accounting.js';
import {
  AuthenStatus,
  authentication,
  decodeStart,
  encodeAuthenticationReply,
  encodeContinue,
} from './packet/authentication.js';
import { AuthorStatus, authorization, decodeTask, encodeAuthorizationReply } from './packet/authorization.js';
import { EMPTY } from './packet/body.js';
import { MalformedPacket, PacketType } from './packet/frame.js';
import { errorBody, type IncomingSession, listen, Responder } from './responder.js';
import type { Service } from './settings.js';
import { checkKeysDiffer } from './table.js';
import { canonicalAddress } from './text.js';

const MAX_CONNECTIONS = 1000;

export interface RelayOptions {
  /** A loopback address. Default 127.0.0.1. */
  readonly address?: string;
  /** 0 picks a free port. */
  readonly port: number;
  /** The secret that the local programs use. */
  readonly secret: string;
}

export interface Relay {
  readonly address: string;
  readonly port: number;
  /** Stops listening and drops the local connections. */
  close(): Promise<void>;
}

// FOLLOW is never passed on: it would send the program, and its password, to a server of another's choosing.

function relayAuthentication({ request, ask }: IncomingSession): Exchange<Buffer> {
  decodeStart(request.body);
  return async (pool, signal) => {
    const session = new Session(pool, authentication, request.version, signal);
    let reply = await session.send(request.body);
    while (authentication.outcome(reply) === 'question') {
      const answer = await session.ask(async () => (await ask(reply)) ?? Promise.reject(aborted()));
      reply = await session.send(encodeContinue(answer));
    }
    const follow = reply.status === AuthenStatus.follow;
    return encodeAuthenticationReply(follow ? { ...reply, status: AuthenStatus.fail, data: EMPTY } : reply);
  };
}

function relayAuthorization({ request }: IncomingSession): Exchange<Buffer> {
  decodeTask(request.body);
  return async (pool, signal) => {
    const reply = await new Session(pool, authorization, request.version, signal).send(request.body);
    const follow = reply.status === AuthorStatus.follow;
    return encodeAuthorizationReply(follow ? { ...reply, status: AuthorStatus.fail, data: EMPTY } : reply);
  };
}

function relayAccounting({ request }: IncomingSession): Exchange<Buffer> {
  decodeRecord(request.body);
  // A record is carried on even if the program that sent it does not wait for the reply.
  return async (pool) => {
    const reply = await new Session(pool, accounting, request.version).send(request.body);
    const follow = reply.status === AcctStatus.follow;
    return encodeAccountingReply(follow ? { ...reply, status: AcctStatus.error, data: EMPTY } : reply);
  };
}

/** Each first decodes the request, so that the noise from a wrong local secret goes no further. */
const RELAYS = new Map<number, readonly [Service, (session: IncomingSession) => Exchange<Buffer>]>([
  [PacketType.authentication, ['authentication', relayAuthentication]],
  [PacketType.authorization, ['authorization', relayAuthorization]],
  [PacketType.accounting, ['accounting', relayAccounting]],
]);

const REFUSALS: Partial<Record<Service, () => Buffer>> = {
  authentication: () =>
    encodeAuthenticationReply({ status: AuthenStatus.fail, noEcho: false, message: EMPTY, data: EMPTY }),
  authorization: () => encodeAuthorizationReply({ status: AuthorStatus.fail, args: [], message: EMPTY, data: EMPTY }),
};

async function carry(client: TacacsClient, session: IncomingSession, socket: Socket): Promise<Buffer | undefined> {
  const relay = RELAYS.get(session.request.type);
  if (!relay) throw new MalformedPacket('its type is unknown');
  const [service, exchangeFor] = relay;
  const signal = service === 'accounting' ? undefined : session.signal;
  try {
    return await routerOf(client).request(service, exchangeFor(session), { signal, refused: REFUSALS[service] });
  } catch (error) {
    if (!(error instanceof TacacsError)) throw error;
    // ERROR would claim that the record was not stored. Silence passes the doubt on.
    if (error.code === 'delivery-uncertain') socket.end();
    else if (error.code !== 'aborted') return errorBody(session.request.type, 'no TACACS+ server answered');
    return undefined;
  }
}

/** Starts the relay. Its sessions share the failover and the counters of `client`. */
export async function startRelay(client: TacacsClient, options: RelayOptions): Promise<Relay> {
  const { address = '127.0.0.1' } = options;
  const isLoopback = isIPv4(address) ? address.startsWith('127.') : canonicalAddress(address) === '::1';
  if (!isLoopback)
    throw new SettingsError('address', 'the relay listens only on a loopback address, such as 127.0.0.1');
  if (!options.secret) throw new SettingsError('secret', 'the relay needs a shared secret');
  const [router, own] = [routerOf(client), { secret: options.secret }];
  checkKeysDiffer(router.table.targets, [own]);
  const secret = Buffer.from(options.secret);
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    new Responder(socket, { secret, singleConnection: true, respond: (session) => carry(client, session, socket) });
  });
  server.maxConnections = MAX_CONNECTIONS;
  router.relays.add(own);
  const port = await listen(server, address, options.port).catch((error: unknown) => {
    router.relays.delete(own);
    throw error;
  });
  // A failure to accept one connection, for want of descriptors, must not end the process.
  server.on('error', () => {});
  const close = (): Promise<void> =>
    new Promise((resolve) => {
      router.relays.delete(own);
      server.close(() => resolve());
      for (const socket of sockets) socket.destroy();
    });
  return { address, port, close };
}
