// A TLS server, and a caller that logs in through the relay without pause. A process of its own keeps its clock honest.
import { setTimeout as sleep } from 'node:timers/promises';
import { startLabServer } from '../../dist/lab/server.js';
import { TacacsClient } from '../../dist/tacacs/index.js';

const LOGIN = { user: 'alice', password: 'right' };
let totals = { logins: 0, failures: 0, slowestMs: 0 };

let current;

async function probe(relay) {
  const client = new TacacsClient({ servers: [{ name: 'relay', address: '127.0.0.1', timeoutMs: 60_000, ...relay }] });
  while (current === relay) {
    const start = performance.now();
    const { status } = await client.authenticate(LOGIN).catch(() => ({}));
    totals.slowestMs = Math.max(totals.slowestMs, Math.round(performance.now() - start));
    totals.logins++;
    if (status !== 'pass' && current === relay) totals.failures++;
    await sleep(10);
  }
}

process.on('disconnect', () => process.exit());
process.on('message', async ({ tls, relay }) => {
  if (tls) return process.send((await startLabServer({ users: { alice: LOGIN }, tls })).port);
  current = relay ?? current;
  if (relay) void probe(relay);
  process.send(totals);
  totals = { logins: 0, failures: 0, slowestMs: 0 };
});
