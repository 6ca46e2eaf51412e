// NETCONF Call Home (RFC 8071): we open the TCP connection, and remain the SSH or TLS server on it.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeSocketError } from './ssh/library.js';

export type CallHomeEvent =
  | { readonly type: 'connected' }
  | { readonly type: 'disconnected'; readonly reason: string; readonly retryInMs: number };

export interface CallHomeOptions {
  readonly host: string;
  /** 4334 unless given (RFC 8071, 6). */
  readonly port?: number;
  /** The wait doubles from `minRetryMs` to `maxRetryMs`, and starts again after a login. */
  readonly minRetryMs?: number;
  readonly maxRetryMs?: number;
  onEvent?(event: CallHomeEvent): void;
}

export interface CallHome {
  /** Stops dialling and closes the connection gracefully. Call it before closing the server. */
  stop(): Promise<void>;
}

/** For the name lookup and the TCP handshake together. */
const CONNECT_MS = 10_000;

export interface SocketServer {
  serve(socket: Socket, signal: AbortSignal): Promise<boolean>;
}

/** Keeps one connection to a controller open. The server's login deadline and keepalive apply (S5, S7). */
export function callHome(server: SocketServer, options: CallHomeOptions): CallHome {
  const stopping = new AbortController();
  const finished = redial(server, options, stopping.signal);
  return {
    stop() {
      stopping.abort();
      return finished;
    },
  };
}

async function redial(server: SocketServer, options: CallHomeOptions, signal: AbortSignal): Promise<void> {
  const { minRetryMs = 1000, maxRetryMs = 60_000 } = options;
  let backoffMs = minRetryMs;
  while (!signal.aborted) {
    let reason: string;
    try {
      const socket = await dial(options, signal);
      const served = server.serve(socket, signal);
      options.onEvent?.({ type: 'connected' });
      const loggedIn = await served;
      if (loggedIn) backoffMs = minRetryMs;
      reason = loggedIn ? 'the connection closed' : 'the connection closed before a login';
    } catch (error) {
      reason = describeSocketError(error);
    }
    if (signal.aborted) return;
    // The jitter keeps a fleet of devices from calling a restarted controller all at once.
    const retryInMs = Math.ceil(backoffMs * (0.75 + Math.random() / 4));
    backoffMs = Math.min(2 * backoffMs, maxRetryMs);
    options.onEvent?.({ type: 'disconnected', reason, retryInMs });
    await sleep(retryInMs, undefined, { signal }).catch(() => {});
  }
}

async function dial(options: CallHomeOptions, signal: AbortSignal): Promise<Socket> {
  const { host, port = 4334 } = options;
  const socket = connect({ host, port });
  const timer = setTimeout(() => socket.destroy(new Error(`no answer in ${CONNECT_MS} ms`)), CONNECT_MS);
  try {
    await once(socket, 'connect', { signal });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
