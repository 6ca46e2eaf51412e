import assert from 'node:assert/strict';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { startAgent, tacacsConfig } from '../../test/support/agent.js';
import { editConfig, getConfig, idleServers, many, succeed, system, tacacsPlus } from '../requests.js';
import { randomFrom } from './random.js';

/** Agents at work at once, each on a store of its own. Most of the time goes into starting them. */
const LANES = 2;
const XML = 'application/yang-data+xml';
const settings = { history: 5 };

/** One commit writes its number in three places, so that half of one would show. Its size varies, up to many pages. */
function numbered(number, padding) {
  const server = `<server><name>server-0</name><shared-secret>secret-${number}</shared-secret></server>`;
  return system(
    `<contact>${number}</contact><location>${number} ${'x'.repeat(padding)}</location>${tacacsPlus(server)}`,
  );
}

function numberIn(reply) {
  const numbers = [/<contact>(\d+)/, /<location>(\d+)/, /<shared-secret>secret-(\d+)/].map((place) =>
    Number(place.exec(reply)?.[1]),
  );
  assert.deepEqual(numbers, [numbers[0], numbers[0], numbers[0]], 'half of a commit was stored');
  assert.ok(Number.isInteger(numbers[0]), 'no commit was stored');
  return numbers[0];
}

async function overNetconf(agent, random) {
  const client = await agent.netconf();
  return {
    name: 'netconf',
    read: () => succeed(client, getConfig(system(''))),
    async write(content) {
      const viaCandidate = random.below(2) === 0;
      await succeed(client, editConfig(content, viaCandidate ? 'candidate' : 'running'));
      if (viaCandidate) await succeed(client, '<commit/>');
    },
    isCutOff: ({ name }) => name === 'NetconfClientError',
  };
}

function overRestconf({ stateDir }) {
  const place = { socketPath: `${stateDir}/restconf.sock`, agent: new Agent({ keepAlive: true }) };
  const call = async (method, query, body) => {
    const headers = { Accept: XML, ...(body && { 'Content-Type': XML }) };
    const sent = request({ ...place, method, headers, path: `/restconf/data/ietf-system:system${query}` });
    const [response] = await once(sent.end(body), 'response');
    const reply = await text(response);
    assert.ok(response.statusCode < 300, reply);
    return reply;
  };
  return {
    name: 'restconf',
    read: () => call('GET', '?content=config'),
    write: (content) => call('PATCH', '', content),
    isCutOff: ({ code }) => ['ECONNRESET', 'ECONNREFUSED', 'EPIPE'].includes(code),
  };
}

async function killAgain(kills, random, totals) {
  let agent = await startAgent(undefined, { config: tacacsConfig({ server: idleServers(50) }), settings });
  const { stateDir } = agent;
  let acknowledged = 0;
  try {
    let route = overRestconf(agent);
    const commit = async () => {
      await route.write(numbered(acknowledged + 1, random.pick([0, 0, 100, 5000, 200_000])));
      acknowledged++;
      totals.commits++;
    };
    for (let kill = 0; kill < kills; kill++) {
      const { ino } = statSync(`${stateDir}/config.store`);
      await commit();
      const committing = (async () => {
        for (;;) await commit();
      })().catch((error) => error);
      await sleep(random.below(40));
      await agent.stop('SIGKILL');
      if (!route.isCutOff(await committing)) throw await committing;
      totals.kills[route.name]++;
      if (statSync(`${stateDir}/config.store`).ino !== ino) totals.rewritesSeen++;

      agent = await startAgent(undefined, { stateDir, settings });
      route = await random.pick([overNetconf, overRestconf, overRestconf, overRestconf])(agent, random);
      const stored = numberIn(await route.read());
      assert.ok(
        stored === acknowledged || stored === acknowledged + 1,
        `commit ${acknowledged} was acknowledged, and ${stored} is stored`,
      );
      totals.storedButUnanswered += stored - acknowledged;
      acknowledged = stored;
    }
  } finally {
    await agent.stop('SIGKILL');
  }
}

/** Kills the agent with SIGKILL while it commits without pause, and checks what each restart finds. */
export async function soakKills({ seed, kills }) {
  const totals = { kills: { netconf: 0, restconf: 0 }, commits: 0, storedButUnanswered: 0, rewritesSeen: 0 };
  await Promise.all(many(LANES, (lane) => killAgain(kills / LANES, randomFrom(seed * LANES + lane), totals)));
  return totals;
}
