import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { parseAddress } from '../dist/agent/address.js';
import { TacacsClient } from '../dist/tacacs/index.js';
import { SECRET, startAgent } from '../test/support/agent.js';
import { configOf, identities, trusts } from '../test/support/credentials.js';
import { mutualTls } from '../test/support/pki.js';
import { scratchDir } from '../test/support/scratch.js';
import { elapsedMs, interleave, report } from './measure.js';
import { many } from './requests.js';

const LOGINS_A_ROUND = 5000;
const line = (file) => readFileSync(file, 'utf8').trimEnd();

function at(address) {
  const { host, port } = parseAddress(address);
  return { address: host, port };
}

function givenServers(options) {
  const bytes = (name) => readFileSync(options[`tacacs-${name}`]);
  const tls = () => ({
    identity: { type: 'certificate', certificate: bytes('cert'), privateKey: bytes('key') },
    trust: { caCertificates: [bytes('ca')] },
  });
  return {
    login: { user: options['tacacs-user'], password: line(options['tacacs-password-file']) },
    servers: [
      options.tacacs && { name: 'shared secret', ...at(options.tacacs), secret: line(options['tacacs-secret-file']) },
      options['tacacs-tls'] && { name: 'TLS', ...at(options['tacacs-tls']), tls: tls() },
    ].filter(Boolean),
  };
}

async function labServers() {
  const login = { user: 'bench', password: 'bench' };
  const users = { bench: { password: login.password } };
  const { labTls, clientTls } = mutualTls();
  const child = fork(new URL('./lab-servers.js', import.meta.url), { serialization: 'advanced' });
  child.send([
    { users, secret: SECRET },
    { users, tls: labTls },
  ]);
  const [[plain, secure]] = await once(child, 'message');
  const servers = [
    { name: 'shared secret', address: '127.0.0.1', port: plain, secret: SECRET },
    { name: 'TLS', address: '127.0.0.1', port: secure, tls: clientTls },
  ];
  return { login, servers, stop: () => child.disconnect() };
}

/** An agent that relays to a TLS server, and the settings by which a local program reaches it. */
async function relayTo({ address, port, tls }) {
  const secretFile = `${scratchDir()}/secret`;
  writeFileSync(secretFile, SECRET);
  const key = createPrivateKey(tls.identity.privateKey);
  const pair = { key, publicKey: createPublicKey(key).export({ format: 'der', type: 'spki' }) };
  const agent = await startAgent(undefined, {
    config: configOf(
      'inline',
      identities.certificate(pair, tls.identity.certificate),
      trusts.ca(tls.trust.caCertificates[0]),
      [{ port, leaves: { address, 'single-connection': true } }],
    ),
    settings: { relay: { listen: '127.0.0.1:0', secretFile } },
  });
  return { agent, server: { name: 'relay', ...at(agent.listening.relay), secret: SECRET } };
}

/** Logins a second to each of the servers, in turns, over one connection to each. */
async function rates(servers, login, concurrency) {
  const clients = servers.map((server) => new TacacsClient({ servers: [{ ...server, singleConnection: true }] }));
  const rate = (client) => async () => {
    let left = LOGINS_A_ROUND;
    const caller = async () => {
      while (left-- > 0) assert.equal((await client.authenticate({ ...login, type: 'pap' })).status, 'pass');
    };
    return (LOGINS_A_ROUND * 1000) / (await elapsedMs(() => Promise.all(many(concurrency, caller))));
  };
  const figures = await interleave(clients.map(rate), { rounds: 9 });
  for (const [index, client] of clients.entries()) {
    const { connectionOpens } = client.status(servers[index].name).counters;
    assert.equal(connectionOpens, 1, 'the server does not agree to a single connection');
    await client.close();
  }
  return figures;
}

export async function benchLogins(options) {
  const isGiven = Boolean(options.tacacs ?? options['tacacs-tls']);
  const { login, servers, stop } = isGiven ? givenServers(options) : await labServers();
  for (const server of servers) {
    const relay = server.tls && (await relayTo(server));
    for (const [concurrency, atLeast] of [
      [1, 4800],
      [64, 17_000],
    ]) {
      const [direct, relayed] = await rates(relay ? [server, relay.server] : [server], login, concurrency);
      const work = `PAP logins to ${isGiven ? 'the peer' : 'the lab server'}, ${server.name}, ${concurrency} at a time`;
      report(work, '/s', direct, isGiven ? { atLeast } : {});
      if (relay)
        report('The same through the relay', '/s', relayed, {
          peer: 'the library',
          theirs: direct,
          atLeast: direct / 2,
        });
    }
    await relay?.agent.stop();
  }
  stop?.();
}
