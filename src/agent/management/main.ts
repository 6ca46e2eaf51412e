// The thread of the management plane.
import { getPriority, setPriority } from 'node:os';
import { workerData } from 'node:worker_threads';
import type { ManagementStart } from '../messages.js';
import { failureOf } from '../messages.js';
import { Services } from '../service.js';
import { startManagement } from './agent.js';
import { LoginLink } from './link.js';

const NICENESS = 5;

async function main(start: ManagementStart): Promise<void> {
  const link = new LoginLink(start.link);
  const services = new Services();
  const stopped = new Promise<void>((resolve) =>
    link.on('notice', ({ type }) => (type === 'stop' ? resolve() : type === 'reload' && services.reload())),
  );
  try {
    await startManagement(start, link, services);
    link.tell({ type: 'ready', listening: services.listening });
    // On Linux a thread has a priority of its own. Where the cores are busy, logins go first.
    if (process.platform === 'linux') setPriority(Math.min(getPriority() + NICENESS, 19));
    await stopped;
  } catch (error) {
    link.tell({ type: 'failed', failure: failureOf(error) });
  }
  await services.close();
  // This ends only the thread.
  process.exit();
}

void main(workerData as ManagementStart);
