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
import { editConfig, getConfig, idleServers, setTimeoutOf, succeed, system, tacacsPlus, toXml } from './requests.js';

const READ = getConfig(system(tacacsPlus('')));
const editLeaf = (client, round) => succeed(client, setTimeoutOf('server-5', 10 + round));
const editAndCommit = async (client, round) => {
  await succeed(client, setTimeoutOf('server-6', 10 + round, 'candidate'));
  await succeed(client, '<commit/>');
};
const read = (client) => succeed(client, READ);

/** The work, the number of servers, and the target as a ratio to netopeer2. */
const LINES = [
  ['Edit one leaf, 1,000 servers', 1000, editLeaf, 0.25],
  ['Edit candidate and commit, 1,000 servers', 1000, editAndCommit, 0.15],
  ['get-config, 1,000 servers', 1000, read, 0.5],
  ['get-config, 10 servers', 10, read, 1],
  ['Edit one leaf, 10 servers', 10, editLeaf, 1.5],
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
    for (const [work, count, run, ratio] of LINES) {
      for (const client of clients) {
        await succeed(client, editConfig(system(tacacsPlus(toXml({ server: idleServers(count) }), 'replace'))));
        await succeed(client, '<discard-changes/>');
        assert.equal((await read(client)).split('<server>').length - 1, count);
      }
      const contenders = clients.map((client) => (round) => elapsedMs(() => run(client, round)));
      const [ours, theirs] = await interleave(floor ? [...contenders, floor.roundTrip] : contenders, {
        rounds: count > 10 ? 300 : 1000,
      });
      report(work, 'ms', ours, floor ? { peer: 'ssh2 echo', theirs } : { peer: 'peer', theirs, ratio });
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
