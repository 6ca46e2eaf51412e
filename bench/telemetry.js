import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { tacacs } from '../test/netconf/support.js';
import { serverEntry, startAgent, tacacsConfig } from '../test/support/agent.js';
import { datastore, establish, periodic, subtree } from '../test/telemetry/support.js';
import { report } from './measure.js';
import { many } from './requests.js';

const [SUBSCRIBERS, WARM_UP_MS, MEASURED_MS] = [100, 10_000, 10_000];

/** User and system time of all threads, from /proc, which counts in hundredths of a second. */
function cpuMs(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'latin1').split(' ').slice(13);
  return 10 * (Number(user) + Number(system));
}

/** Each subscriber has an SSH connection of its own, and takes the statistics of ten servers every second. */
export async function benchTelemetry() {
  const agent = await startAgent(undefined, {
    config: tacacsConfig({ server: many(10, (index) => serverEntry(`s${index}`, index + 1)) }),
  });
  await agent.cli(['test']);
  const clients = [];
  let updates = 0;
  while (clients.length < SUBSCRIBERS) {
    clients.push(await agent.netconf({ onNotification: () => updates++ }));
    await establish(
      clients.at(-1),
      datastore('operational') + subtree(tacacs('<server><statistics/></server>')) + periodic(100),
    );
  }
  await sleep(WARM_UP_MS);
  const [cpuBefore, updatesBefore] = [cpuMs(agent.child.pid), updates];
  await sleep(MEASURED_MS);
  const share = (100 * (cpuMs(agent.child.pid) - cpuBefore)) / MEASURED_MS;
  report(`${SUBSCRIBERS} subscribers, ${updates - updatesBefore} updates in 10 s`, '% of a core', share, {
    atMost: 10,
  });
  for (const client of clients) client.destroy();
  await agent.stop();
}
