import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import type { Server } from 'node:net';
import { join } from 'node:path';
import { OWNER_ONLY } from '../datastore/files.js';
import { systemReason } from '../text/wording.js';
import { StartError } from './errors.js';
import { socketPath } from './state-dir.js';

/** The directory is locked, so a socket that is there already is that of an agent that was killed. */
export async function listenInStateDir(server: Server, stateDir: string, name: string): Promise<void> {
  const file = join(stateDir, name);
  try {
    rmSync(file, { force: true });
    await once(server.listen({ path: socketPath(stateDir, name), backlog: 4096 }), 'listening');
    chmodSync(file, OWNER_ONLY);
  } catch (error) {
    server.close();
    throw new StartError(`cannot listen on ${file}: ${systemReason(error)}`);
  }
  // A connection that cannot be accepted, as for want of descriptors, must not end the agent.
  server.on('error', () => undefined);
}
