import assert from 'node:assert/strict';
import { once } from 'node:events';
import { get as httpGet } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { FILES } from '../dist/agent/state-dir.js';
import { startAgent, TACACS, tacacsConfig } from '../test/support/agent.js';
import { cliPath } from '../test/support/cli.js';
import { mutualTls } from '../test/support/pki.js';
import { elapsedMs, interleave, median, megabytes, report, runProgram } from './measure.js';
import {
  differingServers,
  editConfig,
  get,
  getConfig,
  idleServers,
  succeed,
  system,
  tacacsPlus,
  toXml,
} from './requests.js';

export async function benchStart() {
  const first = await startAgent(undefined, { config: tacacsConfig({ server: differingServers(10) }) });
  await first.stop();
  const [times, sizes] = [[], []];
  for (let round = 0; round < 7; round++) {
    let agent;
    times.push(
      await elapsedMs(async () => {
        agent = await startAgent(undefined, { stateDir: first.stateDir });
      }),
    );
    await sleep(1000);
    sizes.push(megabytes(agent.child.pid));
    await agent.stop();
  }
  report('Agent start to `ready`, 10 servers', 'ms', median(times), { atMost: 500 });
  report('Idle memory', 'MB', median(sizes), { atMost: 90 });
}

/** What an operator waits for at a device with four servers. */
export async function benchCommands() {
  const agent = await startAgent(undefined, { config: tacacsConfig({ server: differingServers(4) }) });
  const commands = ['status', 'get'];
  const programs = [['-e', '0'], ...commands.map((command) => [cliPath, command, '--state-dir', agent.stateDir])];
  const [theirs, ...times] = await interleave(
    programs.map((args) => () => runProgram([process.execPath, ...args])),
    { rounds: 40 },
  );
  for (const [index, command] of commands.entries())
    report(`\`${command}\`, whole process`, 'ms', times[index], { peer: 'node -e 0', theirs, ratio: 2 });
  await agent.stop();
}

export async function benchCounter() {
  const start = (count) => startAgent(undefined, { config: tacacsConfig({ server: differingServers(count) }) });
  const agents = [await start(10_000), await start(10)];
  const show = (way, [ours, theirs]) =>
    report(`Read one counter of 10,000 servers by ${way}`, 'ms', ours, { peer: '10 servers', theirs, ratio: 2 });
  const timed = (read) => () => elapsedMs(async () => assert.match(await read(), /messages-sent/));

  const clients = await Promise.all(agents.map((agent) => agent.netconf()));
  const request = get(
    system(tacacsPlus('<server><name>server-5</name><statistics><messages-sent/></statistics></server>')),
  );
  show(
    'NETCONF',
    await interleave(
      clients.map((client) => timed(() => succeed(client, request))),
      { rounds: 500 },
    ),
  );
  await Promise.all(clients.map((client) => client.close()));

  const path = `/restconf/data/ietf-system:system/${TACACS}/server=server-5/statistics/messages-sent`;
  const fetchFrom =
    ({ stateDir }) =>
    async () =>
      text((await once(httpGet({ socketPath: `${stateDir}/${FILES.socket}`, path }), 'response'))[0]);
  show(
    'RESTCONF',
    await interleave(
      agents.map((agent) => timed(fetchFrom(agent))),
      { rounds: 500 },
    ),
  );
  await Promise.all(agents.map((agent) => agent.stop()));
}

/** Shared credentials, and the members by which a server refers to them. */
function tlsByReference() {
  const { identity, trust } = mutualTls().clientTls;
  const base64 = (bytes) => Buffer.from(bytes).toString('base64');
  const pair = {
    'private-key-format': 'ietf-crypto-types:one-asymmetric-key-format',
    'cleartext-private-key': base64(identity.privateKey),
    'cert-data': base64(identity.certificate),
  };
  const reference = { 'credentials-reference': 'shared' };
  return {
    shared: {
      'client-credentials': [{ id: 'shared', certificate: { 'inline-definition': pair } }],
      'server-credentials': [
        {
          id: 'shared',
          'ca-certs': {
            'inline-definition': { certificate: [{ name: 'ca', 'cert-data': base64(trust.caCertificates[0]) }] },
          },
        },
      ],
    },
    security: { port: 300, 'client-identity': reference, 'server-authentication': reference },
  };
}

/** The cost of each step for 10,000 servers, against that for 1,000. */
async function growth(label, { shared = {}, security }) {
  const sizes = [10_000, 1000];
  const agents = await Promise.all(sizes.map(() => startAgent(undefined, { config: tacacsConfig(shared) })));
  const clients = await Promise.all(agents.map((agent) => agent.netconf()));
  // Each round changes every server, so that nothing is known from the round before.
  const load = (count, round) =>
    editConfig(
      system(
        tacacsPlus(
          toXml({ server: idleServers(count, security).map((server) => ({ ...server, timeout: 10 + round })) }),
        ),
      ),
    );
  const steps = {
    'Load and validate': (client, count, round) => {
      const request = load(count, round);
      return elapsedMs(() => succeed(client, request));
    },
    'Read the configuration': (client) => elapsedMs(() => succeed(client, getConfig(system('')))),
    'Read it with its state': (client) => elapsedMs(() => succeed(client, get(system('')))),
  };
  const show = (step, [large, small]) =>
    report(`${step}, 10,000 servers, ${label}`, 'ms', large, { peer: '1,000 servers', theirs: small, ratio: 10 });
  for (const [step, run] of Object.entries(steps)) {
    show(
      step,
      await interleave(
        clients.map((client, index) => (round) => run(client, sizes[index], round)),
        { rounds: 9, warmUp: 1 },
      ),
    );
  }
  await Promise.all(clients.map((client) => client.close()));
  const restart = (index) => async () => {
    await agents[index].stop();
    return elapsedMs(async () => {
      agents[index] = await startAgent(undefined, { stateDir: agents[index].stateDir });
    });
  };
  show('Restart', await interleave([restart(0), restart(1)], { rounds: 3, warmUp: 0 }));
  await Promise.all(agents.map((agent) => agent.stop()));
}

export async function benchGrowth() {
  await growth('shared secrets', {});
  await growth('TLS references', tlsByReference());
}
