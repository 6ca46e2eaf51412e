// A real agent in a process of its own, and ways to talk to it.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { cli, cliPath } from './cli.js';
import { projectDir } from './peers.js';
import { scratchDir } from './scratch.js';

export const TACACS = 'ietf-system-tacacs-plus:tacacs-plus';
export const SECRET = 'an-example-secret-of-32-letters!';

/** Options for `startAgent` that load faults.cjs, which reads `env`. */
export const withFaults = (env = {}) => ({ nodeArgs: ['--require', `${projectDir}test/support/faults.cjs`], env });

/** A whole configuration around the content of `tacacs-plus`, and more of `system`. */
export const tacacsConfig = (content, system = {}) => ({ 'ietf-system:system': { [TACACS]: content, ...system } });

/** A server entry with a shared secret. Only one that points at a lab server of the test may be given traffic. */
export const serverEntry = (name, port, more = {}) => ({
  name,
  'server-type': 'authentication',
  address: '127.0.0.1',
  port,
  'shared-secret': SECRET,
  ...more,
});

/** Making one at the first SSH connection takes about as long as starting the agent. */
function shareRsaHostKey(stateDir) {
  const [file, key] = [`${stateDir}/host_key_rsa`, process.env.TEST_RSA_HOST_KEY];
  if (key && !existsSync(file)) writeFileSync(file, key, { mode: 0o600 });
}

/**
 * Starts `serve` on a free port, and resolves when it is ready; rejects with `status` and `stderr` if it exits instead.
 * `config` and `settings` are objects. With the test context `t`, the agent is stopped when the test ends.
 */
export async function startAgent(
  t,
  { stateDir = `${scratchDir()}/state`, config, settings, args = [], env, nodeArgs = [], makesHostKeys } = {},
) {
  const files = Object.entries({ config, settings }).flatMap(([name, content]) => {
    if (!content) return [];
    const file = `${scratchDir()}/${name}.json`;
    writeFileSync(file, JSON.stringify(content));
    return [`--${name}`, file];
  });
  const command = [
    ...nodeArgs,
    cliPath,
    'serve',
    '--state-dir',
    stateDir,
    '--listen',
    '127.0.0.1:0',
    ...files,
    ...args,
  ];
  const child = spawn(process.execPath, command, {
    stdio: ['ignore', 'pipe', 'pipe'],
    env: { ...process.env, ...env },
  });
  const exited = once(child, 'close').then(([status]) => status);
  const agent = {
    stateDir,
    child,
    exited,
    stderr: '',
    adminKeyFile: `${stateDir}/admin_key`,
    /** Resolves with the exit status. */
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return exited;
    },
    cli: (words, options = {}) => cli(words, { ...options, env: { TACACS_AGENT_STATE_DIR: stateDir, ...options.env } }),
    /** A raw NETCONF client; by default as admin. */
    async netconf(options = {}) {
      const { NetconfClient } = await import('../../dist/netconf/client/client.js');
      const { trustKnownHosts } = await import('../../dist/netconf/client/known-hosts.js');
      const { port } = agent;
      const trust = trustKnownHosts(
        `[127.0.0.1]:${port} ${readFileSync(`${stateDir}/host_key.pub`, 'utf8')}`,
        '127.0.0.1',
        port,
      );
      const login = options.password ? {} : { privateKey: readFileSync(agent.adminKeyFile, 'utf8') };
      const client = await NetconfClient.connect({
        host: '127.0.0.1',
        port,
        username: 'admin',
        ...login,
        ...trust,
        ...options,
      });
      t?.after(() => client.destroy());
      return client;
    },
  };
  t?.after(() => agent.stop('SIGKILL'));
  child.stderr.setEncoding('utf8').on('data', (chunk) => {
    agent.stderr += chunk;
  });
  const ready = await Promise.race([once(child.stdout.setEncoding('utf8'), 'data'), exited]);
  if (!Array.isArray(ready))
    throw Object.assign(new Error(`the agent exited: ${agent.stderr}`), { status: ready, stderr: agent.stderr });
  if (!makesHostKeys) shareRsaHostKey(stateDir);
  /** The places on the `ready` line, by name. */
  agent.listening = Object.fromEntries([...ready[0].matchAll(/(\w+)=(\S+)/g)].map(([, name, place]) => [name, place]));
  agent.port = Number(agent.listening.netconf?.split(':').at(-1));
  return agent;
}

/** A server entry for a lab server that has this pre-shared key. */
export const pskEntry = (name, port, { identity, key }, more = {}) =>
  serverEntry(name, port, {
    'shared-secret': undefined,
    'client-identity': {
      'tls13-epsk': {
        'inline-definition': {
          'key-format': 'ietf-crypto-types:octet-string-key-format',
          'cleartext-symmetric-key': key.toString('base64'),
        },
        'external-identity': identity,
      },
    },
    'server-authentication': { 'tls13-epsks': [null] },
    ...more,
  });
