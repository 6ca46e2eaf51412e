// A small process that holds the user database's socket, and passes each query to the agent that started it.
// NSS would wait 45 seconds for an agent that is stopped, in every local user's login. This waits for three.
import { chmodSync, mkdirSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { dirname } from 'node:path';
import { LOOKUP_MS } from './shell-cache.js';
import {
  USERDB_INTERFACE,
  USERDB_METHODS,
  type UserdbAnswer,
  type UserdbQuery,
  unsupportedParameter,
} from './userdb.js';
import { answerCalls, type Method } from './varlink.js';

export type FromFront = { readonly id: number; readonly query: UserdbQuery } | { readonly listening: true | string };
export type ToFront = { readonly id: number; readonly answer: UserdbAnswer };

const [MAX_CONNECTIONS, MAX_QUERIES, MAX_QUERY_BYTES, IDLE_MS] = [512, 256, 4096, 30_000];

const [, , path = ''] = process.argv;
const waiting = new Map<number, (answer: UserdbAnswer) => void>();
const sockets = new Set<Socket>();
let [lastId, isAgentSilent] = [0, false];

const tell = (message: FromFront): unknown => process.send?.(message, undefined, undefined, () => undefined);

function ask(query: UserdbQuery): Promise<UserdbAnswer> {
  return new Promise((resolve) => {
    if (isAgentSilent || waiting.size >= MAX_QUERIES) return resolve('ServiceNotAvailable');
    const id = ++lastId;
    const timer = setTimeout(() => {
      isAgentSilent = true;
      waiting.get(id)?.('ServiceNotAvailable');
    }, LOOKUP_MS + 500);
    waiting.set(id, (answer) => {
      clearTimeout(timer);
      waiting.delete(id);
      resolve(answer);
    });
    tell({ id, query });
  });
}

function forwarding(method: UserdbQuery['method']): Method {
  return async ({ parameters, more }, send) => {
    const parameter = unsupportedParameter(parameters);
    if (parameter !== undefined) return { error: 'org.varlink.service.InvalidParameter', parameters: { parameter } };
    const answer = await ask({ method, parameters });
    if (typeof answer === 'string') return { error: `${USERDB_INTERFACE}.${answer}`, parameters: {} };
    const last = answer.at(-1);
    if (!last) return { error: `${USERDB_INTERFACE}.NoRecordFound`, parameters: {} };
    if (answer.length > 1 && !more) return { error: 'org.varlink.service.ExpectedMore', parameters: {} };
    for (const earlier of answer.slice(0, -1)) send(earlier);
    return { parameters: last };
  };
}

const methods = new Map(USERDB_METHODS.map((method) => [`${USERDB_INTERFACE}.${method}`, forwarding(method)]));
const server = createServer((socket) => {
  // The oldest gives way, so that nobody can keep the others out by holding connections.
  const [oldest = socket] = sockets.add(socket.on('close', () => sockets.delete(socket)));
  if (sockets.size > MAX_CONNECTIONS) sockets.delete(oldest.destroy());
  answerCalls(
    socket.setTimeout(IDLE_MS, () => socket.destroy()),
    methods,
    MAX_QUERY_BYTES,
  );
});

process.on('message', ({ id, answer }: ToFront) => {
  isAgentSilent = false;
  waiting.get(id)?.(answer);
});
process.on('disconnect', () => process.exit());
// systemd and a terminal signal the whole group. This ends when the agent does.
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => undefined);

const fail = (error: unknown): unknown =>
  server.listening || tell({ listening: (error as NodeJS.ErrnoException).code ?? 'failed' });
try {
  process.umask(0o022);
  mkdirSync(dirname(path), { recursive: true });
  rmSync(path, { force: true });
  server.on('error', fail).listen({ path, backlog: 4096 }, () => {
    chmodSync(path, 0o666);
    tell({ listening: true });
  });
} catch (error) {
  fail(error);
}
