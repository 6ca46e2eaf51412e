// Logins through random faults. It changes the system's resolver, so it runs only in namespaces of its own.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { startLabServer } from '../../dist/lab/server.js';
import { TacacsClient } from '../../dist/tacacs/index.js';
import { startRelay } from '../../dist/tacacs/relay.js';
import { MOODS, MoodyAddress } from '../../test/support/moody-address.js';
import { alice, secret, users } from '../../test/support/tacacs.js';
import { many } from '../requests.js';
import { randomFrom } from './random.js';

/** Half the usual times: a timeout of 5 s, against a caller that waits 3 s. */
const [TIMEOUT_MS, SLOW_MS, PATIENCE_MS, HOLD_DOWN_MS] = [2500, 2000, 1500, 3000];
const USABLE = ['well', 'one-shot', 'forgetful'];

/** Three servers, by address or by a name with up to two addresses, at least one of which works at any time. */
async function site(number, random, names, lab) {
  const servers = many(3, (index) => {
    const addresses = many(
      1 + random.below(2),
      (host) => new MoodyAddress(`127.${number + 1}.${index}.${host + 1}`, 4900, lab, SLOW_MS),
    );
    for (const address of addresses) address.siblings = addresses;
    const name = addresses.length > 1 || random.below(2) ? `s${index}.site${number}.test` : undefined;
    const settings = {
      name: `s${index}`,
      address: name ?? addresses[0].address,
      port: 4900,
      secret,
      timeoutMs: TIMEOUT_MS,
      singleConnection: random.below(2) === 0,
    };
    return { name, addresses, settings };
  });
  const resolve = ({ name, addresses }, fault) =>
    name && names.set(name, fault ?? addresses.map(({ address }) => address));
  const all = servers.flatMap(({ addresses }) => addresses);
  const client = new TacacsClient({ servers: servers.map(({ settings }) => settings), holdDownMs: HOLD_DOWN_MS });
  for (const server of servers) resolve(server);
  for (const address of all) await address.become('well');
  for (const { settings } of servers) assert.ok((await client.test(settings.name)).ok);
  const relay = await startRelay(client, { port: 0, secret });
  return {
    all,
    async upset() {
      const spared = random.pick(all);
      for (const address of all) {
        const mood = random.pick(address === spared ? USABLE : MOODS);
        if (random.below(2) || (address === spared && !USABLE.includes(address.mood))) await address.become(mood);
      }
      for (const server of servers) resolve(server, random.pick([undefined, undefined, 'silent', 'failing']));
    },
    async logIn(isPatient, viaRelay) {
      const timeoutMs = isPatient ? 60_000 : PATIENCE_MS;
      const caller = viaRelay
        ? new TacacsClient({ servers: [{ name: 'relay', ...relay, secret, timeoutMs }] })
        : client;
      const request = {
        ...alice,
        type: random.pick(['pap', 'chap']),
        signal: viaRelay ? undefined : AbortSignal.timeout(timeoutMs),
      };
      return caller.authenticate(request).then(({ status }) => status, String);
    },
    async close() {
      await relay.close();
      for (const address of all) await address.become('dead');
      await client.close();
    },
  };
}

/** A patient caller never fails. A hurried one may only while it runs into a fault that no finished login has met. */
async function run({ all, upset, logIn }, random, rounds, totals) {
  for (let round = 0; round < rounds; round++) {
    await upset();
    for (let login = 0; login < 4; login++) {
      const [isPatient, viaRelay, start] = [random.below(3) === 0, random.below(2) === 0, performance.now()];
      const outcomes = await Promise.all(many(random.pick([1, 1, 4]), () => logIn(isPatient, viaRelay)));
      const failure = outcomes.find((outcome) => outcome !== 'pass');
      const isHit = ({ fault }) => fault.lastHitAt >= start;
      // A slow server is no fault to a caller that has the time. A refused connection shows only at the next address.
      const met = all.filter((address) =>
        address.mood === 'dead'
          ? address.siblings.some(isHit)
          : isHit(address) && (['silent', 'resetting'].includes(address.mood) || (address.mood === 'slow' && failure)),
      );
      const isFirstMeeting = met.some(({ fault }) => !fault.isMet);
      assert.ok(
        !failure || (!isPatient && isFirstMeeting),
        `${failure}: round ${round}, login ${login}, patient ${isPatient}, ${all.map(({ address, mood, fault }) => `${address} ${mood}${fault.lastHitAt >= start ? '*' : ''}`)}`,
      );
      for (const { fault } of met) fault.isMet = true;
      // The relay learns nothing until the caller's hang-up has reached it.
      if (failure && viaRelay) await sleep(50);
      totals.logins += outcomes.length;
      totals.firstMeetings += Number(failure !== undefined);
    }
  }
}

export async function soakNetwork(names, { seed, sites, rounds }) {
  const lab = await startLabServer({ users, secret });
  const totals = { sites, rounds, logins: 0, firstMeetings: 0 };
  const results = await Promise.allSettled(
    many(sites, async (number) => {
      const random = randomFrom(seed * 1000 + number);
      const made = await site(number, random, names, lab);
      await run(made, random, rounds, totals).finally(made.close);
    }),
  );
  await lab.stop();
  assert.deepEqual(
    results.flatMap(({ reason }) => reason?.message ?? []),
    [],
  );
  return totals;
}
