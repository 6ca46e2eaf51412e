import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { parseAddress } from '../dist/agent/address.js';
import { TacacsClient } from '../dist/tacacs/index.js';
import { SECRET } from '../test/support/agent.js';
import { mutualTls } from '../test/support/pki.js';
import { elapsedMs, interleave, report } from './measure.js';

const LOGINS_A_ROUND = 5000;
const line = (file) => readFileSync(file, 'utf8').trimEnd();

function givenServers(options) {
  const at = (address) => {
    const { host, port } = parseAddress(address);
    return { address: host, port };
  };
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

export async function benchLogins(options) {
  const isGiven = Boolean(options.tacacs ?? options['tacacs-tls']);
  const { login, servers, stop } = isGiven ? givenServers(options) : await labServers();
  for (const server of servers) {
    const client = new TacacsClient({ servers: [{ ...server, singleConnection: true }] });
    const rate = (concurrency) => async () => {
      let left = LOGINS_A_ROUND;
      const caller = async () => {
        while (left-- > 0) assert.equal((await client.authenticate({ ...login, type: 'pap' })).status, 'pass');
      };
      return (
        (LOGINS_A_ROUND * 1000) / (await elapsedMs(() => Promise.all(Array.from({ length: concurrency }, caller))))
      );
    };
    const [serial, concurrent] = await interleave([rate(1), rate(64)], { rounds: 9 });
    assert.equal(
      client.status(server.name).counters.connectionOpens,
      1,
      'the server does not agree to a single connection',
    );
    const to = `${isGiven ? 'the peer' : 'the lab server'}, ${server.name}`;
    report(`PAP logins to ${to}, one at a time`, '/s', serial, isGiven ? { atLeast: 4800 } : {});
    report(`PAP logins to ${to}, 64 at a time`, '/s', concurrent, isGiven ? { atLeast: 17_000 } : {});
    await client.close();
  }
  stop?.();
}
