import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import ssh2 from 'ssh2';
import { parseAddress } from '../dist/agent/address.js';
import { NetconfClient } from '../dist/netconf/client/client.js';
import { trustKnownHosts } from '../dist/netconf/client/known-hosts.js';
import { startAgent } from '../test/support/agent.js';
import { elapsedMs, interleave, report } from './measure.js';
import {
  differingServers,
  editConfig,
  get,
  getConfig,
  setTimeoutOf,
  succeed,
  system,
  tacacsPlus,
  toXml,
} from './requests.js';

const READ = getConfig(system(tacacsPlus('')));
const editLeaf = (client, round) => succeed(client, setTimeoutOf('server-5', 10 + round));
const editAndCommit = async (client, round) => {
  await succeed(client, setTimeoutOf('server-6', 10 + round, 'candidate'));
  await succeed(client, '<commit/>');
};
const read = (client) => succeed(client, READ);
const readState = (client) => succeed(client, get(system(tacacsPlus(''))));

/** `before` is not timed. The target is a `ratio` to netopeer2. */
const LINES = [
  { work: 'Edit one leaf', count: 1000, run: editLeaf, ratio: 0.12 },
  { work: 'Edit candidate and commit', count: 1000, run: editAndCommit, ratio: 0.15 },
  { work: 'get-config', count: 1000, run: read, ratio: 0.5 },
  { work: 'The first get-config after an edit', count: 1000, before: editLeaf, run: read },
  { work: 'get with state', count: 1000, run: readState },
  { work: 'get-config', count: 10, run: read, ratio: 0.7 },
  { work: 'Edit one leaf', count: 10, run: editLeaf, ratio: 1.2 },
  { work: 'The first get-config after an edit', count: 10, before: editLeaf, run: read },
  { work: 'get with state', count: 10, run: readState },
];

function peerConnector(options) {
  const [, username, address] = /^(.+)@(.+)$/.exec(options.netconf) ?? assert.fail('--netconf takes USER@HOST:PORT');
  assert.ok(
    options['netconf-key'] && options['netconf-known-hosts'],
    '--netconf needs --netconf-key and --netconf-known-hosts',
  );
  const { host, port } = parseAddress(address);
  const trust = trustKnownHosts(readFileSync(options['netconf-known-hosts'], 'utf8'), host, port);
  const privateKey = readFileSync(options['netconf-key'], 'utf8');
  return () => NetconfClient.connect({ host, port, username, privateKey, ...trust });
}

async function echoFloor() {
  const child = fork(new URL('./echo-server.js', import.meta.url));
  const [port] = await once(child, 'message');
  const ssh = new ssh2.Client().connect({ host: '127.0.0.1', port, username: 'bench' });
  await once(ssh, 'ready');
  ssh.setNoDelay(true);
  const channel = await new Promise((resolve, reject) =>
    ssh.subsys('netconf', (error, opened) => (error ? reject(error) : resolve(opened))),
  );
  return {
    roundTrip: () => elapsedMs(() => channel.write(READ) && once(channel, 'data')),
    stop() {
      ssh.end();
      child.disconnect();
    },
  };
}

async function connectTime(connect) {
  let client;
  const time = await elapsedMs(async () => {
    client = await connect();
  });
  await client.close();
  return time;
}

export async function benchNetconf(options) {
  const agent = await startAgent();
  const connectors = [() => agent.netconf(), ...(options.netconf ? [peerConnector(options)] : [])];
  const floor = options.netconf ? undefined : await echoFloor();
  const clients = [];
  let filled = false;
  try {
    for (const connect of connectors) clients.push(await connect());
    for (const client of clients)
      assert.doesNotMatch(
        await read(client),
        /<server>/,
        'the peer has TACACS+ servers, which the benchmark would replace',
      );
    filled = true;
    for (const { work, count, before, run, ratio } of LINES) {
      for (const client of clients) {
        await succeed(client, editConfig(system(tacacsPlus(toXml({ server: differingServers(count) }), 'replace'))));
        await succeed(client, '<discard-changes/>');
        assert.equal((await read(client)).split('<server>').length - 1, count);
      }
      const contenders = clients.map((client) => async (round) => {
        await before?.(client, round);
        return elapsedMs(() => run(client, round));
      });
      const [ours, theirs] = await interleave(floor ? [...contenders, floor.roundTrip] : contenders, {
        rounds: count > 10 ? 300 : 1000,
      });
      report(
        `${work}, ${count.toLocaleString('en-US')} servers`,
        'ms',
        ours,
        floor ? { peer: 'ssh2 echo', theirs } : { peer: 'peer', theirs, ratio },
      );
    }
    const [ours, theirs] = await interleave(
      connectors.map((connect) => () => connectTime(connect)),
      { rounds: 50 },
    );
    report('SSH connect and hello', 'ms', ours, floor ? {} : { peer: 'peer', theirs, ratio: 1 });
  } finally {
    for (const client of clients) {
      if (filled) await client.rpc(editConfig(system(tacacsPlus('', 'remove'))));
      await client.close();
    }
    floor?.stop();
    await agent.stop();
  }
}
