import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startAgent, tacacsConfig } from '../../test/support/agent.js';
import { editConfig, getConfig, idleServers, succeed, system, tacacsPlus } from '../requests.js';
import { randomFrom } from './random.js';

/** One commit writes its number in three places, so that half of one would show. Its size varies, up to many pages. */
function numbered(number, padding, target) {
  const server = `<server><name>server-0</name><shared-secret>secret-${number}</shared-secret></server>`;
  return editConfig(
    system(`<contact>${number}</contact><location>${number} ${'x'.repeat(padding)}</location>${tacacsPlus(server)}`),
    target,
  );
}

async function storedNumber(client) {
  const reply = await succeed(client, getConfig(system('')));
  const numbers = [/<contact>(\d+)/, /<location>(\d+)/, /<shared-secret>secret-(\d+)/].map((place) =>
    Number(place.exec(reply)?.[1]),
  );
  assert.deepEqual(numbers, [numbers[0], numbers[0], numbers[0]], 'half of a commit was stored');
  return numbers[0];
}

/** Kills the agent with SIGKILL while it commits without pause, and checks what each restart finds. */
export async function soakKills({ seed, kills }) {
  const random = randomFrom(seed);
  let agent = await startAgent(undefined, {
    config: tacacsConfig({ server: idleServers(50) }),
    settings: { history: 5 },
  });
  const { stateDir } = agent;
  const totals = { kills, commits: 0, storedButUnanswered: 0, rewritesSeen: 0 };
  let acknowledged = 0;
  try {
    let client = await agent.netconf();
    await succeed(client, numbered(0, 0));
    for (let kill = 0; kill < kills; kill++) {
      const { ino } = statSync(`${stateDir}/config.store`);
      const commit = async () => {
        const viaCandidate = random.below(4) === 0;
        await succeed(
          client,
          numbered(acknowledged + 1, random.pick([0, 0, 100, 5000, 200_000]), viaCandidate ? 'candidate' : 'running'),
        );
        if (viaCandidate) await succeed(client, '<commit/>');
        acknowledged++;
        totals.commits++;
      };
      await commit();
      const committing = (async () => {
        for (;;) await commit();
      })().catch((error) => error);
      await sleep(random.below(40));
      await agent.stop('SIGKILL');
      assert.equal((await committing).name, 'NetconfClientError');
      if (statSync(`${stateDir}/config.store`).ino !== ino) totals.rewritesSeen++;

      agent = await startAgent(undefined, { stateDir, settings: { history: 5 } });
      client = await agent.netconf();
      const stored = await storedNumber(client);
      assert.ok(
        stored === acknowledged || stored === acknowledged + 1,
        `commit ${acknowledged} was acknowledged, and ${stored} is stored`,
      );
      totals.storedButUnanswered += stored - acknowledged;
      acknowledged = stored;
    }
    await client.close();
  } finally {
    await agent.stop('SIGKILL');
  }
  return totals;
}
