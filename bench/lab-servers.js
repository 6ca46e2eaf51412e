// Lab servers in a process of their own: takes their options as a message, and answers with their ports.
import { startLabServer } from '../dist/lab/server.js';

process.once('message', async (all) =>
  process.send((await Promise.all(all.map(startLabServer))).map(({ port }) => port)),
);
process.on('disconnect', () => process.exit());
