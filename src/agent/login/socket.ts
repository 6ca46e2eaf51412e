import { createServer, type Socket } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { AaaRequest, Verdict } from '../../aaa/operations.js';
import { LOGIN_INTERFACE, MAX_CALL_BYTES, SIGN_OF_LIFE_MS } from '../../host/login-socket.js';
import { answerCalls, type Method } from '../../host/varlink.js';
import type { Service } from '../service.js';
import { FILES } from '../state-dir.js';
import { listenInStateDir } from '../unix-listener.js';

const DRAIN_MS = 10_000;

/** The way in for the `aaa` command. Only the agent's own user and root can open it. */
export async function serveLoginSocket(
  stateDir: string,
  perform: (request: AaaRequest) => Promise<Verdict>,
): Promise<Service> {
  const underWay = new Set<Promise<object>>();
  // A caller that hangs up does not end its request, from which the client may yet learn that a server is dead.
  const method =
    <Request>(handle: (request: Request) => Promise<object>): Method =>
    async ({ parameters }, send) => {
      const signs = setInterval(send, SIGN_OF_LIFE_MS, {});
      const result = handle(parameters as Request);
      underWay.add(result);
      try {
        return { parameters: { ...(await result) } };
      } finally {
        clearInterval(signs);
        underWay.delete(result);
      }
    };
  const methods = new Map([[`${LOGIN_INTERFACE}.Request`, method(perform)]]);
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    answerCalls(socket, methods, MAX_CALL_BYTES);
  });
  await listenInStateDir(server, stateDir, FILES.loginSocket);
  return {
    async close() {
      server.close();
      await Promise.race([Promise.allSettled(underWay), sleep(DRAIN_MS, undefined, { ref: false })]);
      await nextTurn();
      for (const socket of sockets) socket.destroySoon();
    },
  };
}
