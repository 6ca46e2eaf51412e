import { workerData } from 'node:worker_threads';
import type { ManagementStart } from '../messages.js';
import { failureOf } from '../messages.js';
import { Services } from '../service.js';
import { startManagement } from './agent.js';
import { LoginLink } from './link.js';
import { yieldCoresToLogins } from './priority.js';

async function main(start: ManagementStart): Promise<void> {
  const link = new LoginLink(start.link);
  const services = new Services();
  const stopped = new Promise<void>((resolve) =>
    link.on('notice', ({ type }) => (type === 'stop' ? resolve() : type === 'reload' && services.reload())),
  );
  try {
    await startManagement(start, link, services);
    yieldCoresToLogins();
    link.tell({ type: 'ready', listening: services.listening });
    await stopped;
  } catch (error) {
    link.tell({ type: 'failed', failure: failureOf(error) });
  }
  await services.close();
  // This ends only the thread.
  process.exit();
}

void main(workerData as ManagementStart);
