import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { OWNER_ONLY } from '../datastore/files.js';
import { systemReason } from '../text/wording.js';
import { StartError } from './errors.js';
import { socketPath } from './state-dir.js';

/**
 * Claims a state directory, and returns the way to give it up. Each contender listens on a socket of its own
 * and then looks for others that answer, so two can never both win, and the claim of a killed agent lapses.
 */
export async function lockDirectory(directory: string): Promise<() => void> {
  const own = `lock-${randomBytes(4).toString('hex')}`;
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    await once(server.listen(socketPath(directory, own)), 'listening');
    chmodSync(join(directory, own), OWNER_ONLY);
  } catch (error) {
    throw new StartError(`cannot write to the state directory ${directory}: ${systemReason(error)}`, true);
  }
  for (const other of readdirSync(directory).filter((name) => /^lock-[0-9a-f]{8}$/.test(name) && name !== own)) {
    if (await isHeld(socketPath(directory, other))) {
      server.close();
      throw new StartError(`another agent is running on the state directory ${directory}`);
    }
    rmSync(join(directory, other), { force: true });
  }
  return () => void server.close();
}

async function isHeld(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    return !['ECONNREFUSED', 'ENOENT'].includes((error as NodeJS.ErrnoException).code ?? '');
  } finally {
    socket.destroy();
  }
}
