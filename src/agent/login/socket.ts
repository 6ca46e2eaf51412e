import { createServer, type Socket } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { LOGIN_INTERFACE, MAX_CALL_BYTES, SIGN_OF_LIFE_MS } from '../../host/login-socket.js';
import { answerCalls, type Method, type Parameters } from '../../host/varlink.js';
import type { Service } from '../service.js';
import { FILES } from '../state-dir.js';
import { listenInStateDir } from '../unix-listener.js';
import { InvalidParameter } from './requests.js';

const DRAIN_MS = 10_000;

type Handler = (parameters: Parameters) => Promise<object>;

/** The way in for the `aaa` command and the PAM helper. Only the agent's own user and root can open it. */
export async function serveLoginSocket(
  stateDir: string,
  handlers: Readonly<Record<string, Handler>>,
): Promise<Service> {
  const underWay = new Set<Promise<object>>();
  // A caller that hangs up does not end its request, from which the client may yet learn that a server is dead.
  const method =
    (handle: Handler): Method =>
    async ({ parameters }, send) => {
      const signs = setInterval(send, SIGN_OF_LIFE_MS, {});
      const result = handle(parameters);
      underWay.add(result);
      try {
        return { parameters: { ...(await result) } };
      } catch (error) {
        if (!(error instanceof InvalidParameter)) throw error;
        return { error: 'org.varlink.service.InvalidParameter', parameters: { parameter: error.parameter } };
      } finally {
        clearInterval(signs);
        underWay.delete(result);
      }
    };
  const methods = new Map(
    Object.entries(handlers).map(([name, handle]) => [`${LOGIN_INTERFACE}.${name}`, method(handle)]),
  );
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
