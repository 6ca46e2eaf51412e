import { Fault } from './fault.js';
import type { Exchange } from './net/pool.js';
import { answered } from './net/session.js';
import type { Server } from './server.js';
import { momentOf } from './table.js';

/**
 * Puts a request to a server that is avoided, for want of a better one. If it stays silent for a moment, the `others`
 * and its own other addresses are probed, and the first to answer takes over. So one that has come back is found at once.
 */
export async function runAsLastResort<T>(
  server: Server,
  others: () => readonly Server[],
  exchange: Exchange<T>,
  signal: AbortSignal | undefined,
): Promise<T> {
  const attempt = new AbortController();
  const abort = (): void => attempt.abort();
  let [isOver, back]: [boolean, Server | undefined] = [false, undefined];
  const lookAround = (): void => {
    if (answered.has(attempt.signal)) return;
    for (const other of [...others(), ...(server.hasSeveralAddresses ? [server] : [])])
      void other.checkAfresh().then((isBack) => {
        if (!isBack || isOver || back || answered.has(attempt.signal)) return;
        back = other;
        other.release();
        abort();
      });
  };
  const timer = setTimeout(lookAround, momentOf(server.target.settings));
  signal?.addEventListener('abort', abort);
  try {
    return await server.run(exchange, { signal: attempt.signal });
  } catch (error) {
    if (!back || signal?.aborted) throw error;
    if (back === server) return await server.run(exchange, { signal });
    throw new Fault('exchange', 'it was still silent when another server had come back', "See the server's log.");
  } finally {
    isOver = true;
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}
