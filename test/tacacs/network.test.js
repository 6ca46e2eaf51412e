// The faults of a real network, in a namespace whose resolver is the test's own.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { soakNetwork } from '../../bench/soak/network.js';
import { askNameServers } from '../../dist/tacacs/names/dns.js';
import { startRelay } from '../../dist/tacacs/relay.js';
import { MoodyAddress } from '../support/moody-address.js';
import { overlay, startNameServer } from '../support/name-server.js';
import { inOwnNetwork } from '../support/namespace.js';
import { alice, clientOf, entry, lab, secret, until } from '../support/tacacs.js';

inOwnNetwork(import.meta.url, [], async () => {
  const names = await startNameServer('search site.test\n');
  overlay('/etc/hosts', '127.0.0.1 localhost\n127.0.0.1 by-hand # in the file\n');
  const serverOf = async (client) => (await client.authenticate(alice)).server;
  let count = 0;
  async function moody(t, mood) {
    const address = new MoodyAddress(`127.250.0.${++count}`, 4900, await lab(t));
    await address.become(mood);
    t.after(() => address.become('dead'));
    return address;
  }
  const at = ({ address, port }, more) => entry('s', { port }, { address, ...more });

  test('the relay fails over for a caller less patient than the client, and learns that the server is down', async (t) => {
    const client = clientOf(t, [at(await moody(t, 'silent'), { timeoutMs: 1500 }), entry('next', await lab(t))]);
    const relay = await startRelay(client, { port: 0, secret });
    t.after(() => relay.close());
    await assert.rejects(serverOf(clientOf(t, entry('relay', relay, { timeoutMs: 500 }))), /timed out/);
    await until(() => client.status('s').lastError);
    assert.equal(await serverOf(client), 'next');
    await until(() => client.status('s').reachability === 'down');
  });

  test('a server that agrees to one connection and closes after each reply fails no login', async (t) => {
    const client = clientOf(t, at(await moody(t, 'one-shot'), { singleConnection: true }));
    client.on('down', assert.fail);
    for (const type of ['pap', 'pap'])
      for (const { status } of await Promise.all([1, 2, 3, 4].map(() => client.authenticate({ ...alice, type }))))
        assert.equal(status, 'pass');
  });

  test('a kept connection that has died without a word fails no login, and does not condemn the server', async (t) => {
    const address = await moody(t, 'well');
    const client = clientOf(t, at(address, { singleConnection: true }));
    client.on('down', assert.fail);
    await serverOf(client);
    await address.become('forgetful');
    assert.equal((await client.authenticate({ ...alice, type: 'ascii' })).status, 'pass');
  });

  test("a name's second address is tried when the first accepts and stays silent, and first from then on", async (t) => {
    const [silent, well] = [await moody(t, 'silent'), await moody(t, 'well')];
    names.set('two.test', [silent.address, well.address]);
    const client = clientOf(t, at(well, { address: 'two.test', timeoutMs: 1000 }));
    assert.deepEqual(
      [await serverOf(client), await serverOf(client), client.status('s').counters.connectionTimeouts],
      ['s', 's', 1],
    );
  });

  test('silent lookups hold up neither a name in /etc/hosts nor one that the name server knows', async (t) => {
    const server = await lab(t);
    for (const name of ['a', 'b', 'c']) names.set(`${name}.test`, 'silent');
    names.set('known.site.test', ['127.0.0.1']);
    const stuck = ['a', 'b', 'c', 'a', 'b', 'c'].map((name) =>
      assert.rejects(serverOf(clientOf(t, entry('s', server, { address: `${name}.test`, timeoutMs: 1900 })))),
    );
    for (const address of ['by-hand', 'known'])
      assert.equal(await serverOf(clientOf(t, entry('s', server, { address, timeoutMs: 1900 }))), 's');
    await Promise.all(stuck);
  });

  test('a name keeps working through a DNS outage, and stops when it no longer exists', async (t) => {
    names.set('kept.test', ['127.0.0.1']);
    const client = clientOf(t, entry('s', await lab(t), { address: 'kept.test' }));
    await serverOf(client);
    names.set('kept.test', 'failing').set('kept.test.site.test', 'failing');
    assert.match((await client.test('s')).steps[0].detail, /127.0.0.1 \(the name servers do not answer/);
    for (const name of ['kept.test', 'kept.test.site.test']) names.delete(name);
    await until(async () => !(await client.test('s')).ok);
  });

  test('a name is looked up in the VRF of its server, and test says when it could not be', async (t) => {
    names.set('vrf.site.test', ['127.0.0.1']);
    const lookup = async (vrf) =>
      (await clientOf(t, entry('s', await lab(t), { address: 'vrf', vrf })).test('s')).steps[0].detail;
    assert.match(await lookup('lo'), /looked up in the VRF lo/);
    assert.match(await lookup('absent'), /looked up outside the VRF absent, since in it: .*no such device/);
  });

  test('an answer too long for UDP is fetched by TCP, and never taken for a missing name', async () => {
    const many = Array.from({ length: 60 }, (_, index) => `127.0.1.${index}`);
    names.set('many.test', many).set('many.test.site.test', ['127.0.0.2']);
    const ask = async (device) => (await askNameServers('many.test', device, 1500)).map(({ address }) => address);
    for (const device of [undefined, 'lo']) assert.deepEqual(await ask(device), many);
    names.set('many.test', Object.assign([...many], { isCutAnywhere: true }));
    assert.deepEqual(await ask(), many);
    names.set('many.test', Object.assign([...many], { isUdpOnly: true }));
    await Promise.all([
      assert.rejects(ask(), /did not answer/),
      assert.rejects(ask('lo'), /did not answer/),
      sleep(1500),
    ]);
  });

  test('a name server that only refers to others is not taken to deny the name', async () => {
    names.set('referred.test', 'referred');
    await assert.rejects(askNameServers('referred.test', 'lo', 1500), /127.0.0.1 does not offer recursion/);
  });

  test('under random faults, no login fails once a fault has been met', async (t) => {
    const { NETWORK_SEED: seed = 1, NETWORK_SITES: sites = 20, NETWORK_ROUNDS: rounds = 3 } = process.env;
    const totals = await soakNetwork(names, { seed: Number(seed), sites: Number(sites), rounds: Number(rounds) });
    t.diagnostic(JSON.stringify(totals));
    assert.ok(totals.firstMeetings > 0);
  });
});
