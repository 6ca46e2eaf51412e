import { once } from 'node:events';
import type { IncomingMessage, Server, ServerOptions, ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { EVENT_STREAM } from '../../restconf/streams.js';
import { systemReason } from '../../text/wording.js';
import { formatAddress, parseAddress } from '../address.js';
import { StartError } from '../errors.js';
import type { Settings } from '../settings.js';
import { keepAlive } from './keepalive.js';

/** Requests that a client has sent ahead on one connection. */
const MAX_PIPELINED = 100;

const isEventStream = (response: ServerResponse): boolean => response.getHeader('Content-Type') === EVENT_STREAM;

/** Node's options for a server whose clients have `loginSeconds` to send a request. */
export function timeLimits({ loginSeconds }: Settings['limits']): ServerOptions {
  const milliseconds = loginSeconds * 1000;
  return { headersTimeout: milliseconds, requestTimeout: milliseconds, connectionsCheckingInterval: 1000 };
}

/** Hands requests to `handle`, within the limits. Returns the way to stop, which lets those under way finish. */
export function serveRequests(
  server: Server,
  limits: Settings['limits'],
  handle: (request: IncomingMessage, response: ServerResponse) => void | Promise<void>,
): () => Promise<void> {
  const latest = new Map<Socket, ServerResponse>();
  const pipelined = new WeakMap<Socket, number>();
  const serve = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const { socket } = request;
    if (!latest.has(socket)) socket.once('close', () => latest.delete(socket));
    latest.set(socket, response);
    socket.setTimeout(0);
    await handle(request, response);
    // A client that stops reading its reply loses the connection.
    if (isEventStream(response)) keepAlive(socket, limits);
    else if (!response.writableFinished) socket.setTimeout(limits.loginSeconds * 1000);
  };
  // A response gets its socket when the one before has left, so a connection holds one reply at a time.
  const onRequest = (request: IncomingMessage, response: ServerResponse): void => {
    const { socket } = request;
    const count = (more: number): number => pipelined.set(socket, (pipelined.get(socket) ?? 0) + more).get(socket) ?? 0;
    if (response.socket) void serve(request, response);
    else if (count(1) > MAX_PIPELINED) socket.destroy();
    else
      response.once('socket', () => {
        count(-1);
        setImmediate(() => socket.destroyed || serve(request, response));
      });
  };

  // A connection that cannot be accepted, as for want of descriptors, must not end the agent.
  server.on('error', () => undefined);
  server.on('request', onRequest).on('checkContinue', onRequest);
  return async () => {
    server.close();
    const underWay = [...latest].filter(([, response]) => !response.writableFinished && !isEventStream(response));
    await Promise.allSettled(
      underWay.map(([socket, response]) => Promise.race([once(response, 'close'), once(socket, 'close')])),
    );
    server.closeAllConnections();
  };
}

/** Returns the address that it got. `what` names the listener in the error. */
export async function listenOn(server: Server, listen: string, what: string): Promise<string> {
  const { host, port } = parseAddress(listen);
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new StartError(`${what} cannot listen on ${listen}: ${systemReason(error)}`);
  }
  return formatAddress({ host, port: (server.address() as AddressInfo).port });
}
