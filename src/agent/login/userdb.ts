// Runs the process that holds the user database's socket, and answers what it passes on.
import { type ChildProcess, fork } from 'node:child_process';
import { rmSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { UserdbAnswer, UserdbQuery } from '../../host/userdb.js';
import type { FromFront, ToFront } from '../../host/userdb-front.js';
import { StartError } from '../errors.js';
import type { Logger } from '../log.js';
import type { Service } from '../service.js';
import { USERDB_SOCKET } from '../state-dir.js';

const RESTART_MS = 1000;

/** Only root can write where NSS looks. The unit puts a link there, to the service's runtime directory. */
function socketPath(): string {
  const { RUNTIME_DIRECTORY: directory } = process.env;
  return directory && process.geteuid?.() !== 0 ? join(directory, 'userdb.sock') : USERDB_SOCKET;
}

function isListening(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(path, () => resolve(Boolean(socket.destroy()))).on('error', () => resolve(false));
  });
}

export async function serveUserdb(
  answer: (query: UserdbQuery) => Promise<UserdbAnswer>,
  log: Logger,
): Promise<Service> {
  const path = socketPath();
  if (await isListening(path)) throw new StartError(`another agent answers on ${path}; only one can have hostUsers`);
  let front: ChildProcess | undefined;
  let restart: NodeJS.Timeout | undefined;
  const start = (): Promise<void> =>
    new Promise((resolve, reject) => {
      const program = fileURLToPath(new URL('../host/userdb-front.js', import.meta.url));
      const child = fork(program, [path], {
        execArgv: ['--max-semi-space-size=1'],
        stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      });
      const fail = (reason: string): void => {
        reject(new StartError(`cannot listen on ${path}, for hostUsers: ${reason}`));
        child.kill('SIGKILL');
      };
      front = child.on('error', ({ message }) => fail(message));
      child.on('close', () => {
        fail('its process ended');
        if (front === child) restart = setTimeout(again, RESTART_MS);
      });
      child.on('message', async (message: FromFront) => {
        if ('listening' in message) return message.listening === true ? resolve() : fail(message.listening);
        const reply: ToFront = {
          id: message.id,
          answer: await answer(message.query).catch(() => 'ServiceNotAvailable' as const),
        };
        child.send(reply, () => undefined);
      });
    });
  const again = (): void =>
    void start().catch(({ message }: Error) => log.error({ reason: message }, 'the user database is down'));
  const stop = (): void => {
    clearTimeout(restart);
    front?.kill('SIGKILL');
    front = undefined;
  };
  await start().catch((error: unknown) => {
    stop();
    throw error;
  });
  return {
    close() {
      stop();
      rmSync(path, { force: true });
    },
  };
}
