// Outside NETCONF clients, pointed at an agent of the test.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { list } from '../netconf/support.js';
import { run } from '../support/cli.js';
import { projectDir, python } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';

/** A home directory that knows the agent's host key, and nothing else. */
export function homeFor(agent) {
  const home = scratchDir();
  mkdirSync(`${home}/.ssh`);
  writeFileSync(
    `${home}/.ssh/known_hosts`,
    `[127.0.0.1]:${agent.port} ${readFileSync(`${agent.stateDir}/host_key.pub`)}`,
  );
  return home;
}

/** Runs a function of ncclient_steps.py, and gives its result. */
export async function ncclient(agent, step, ...args) {
  const input = JSON.stringify({ port: agent.port, key: agent.adminKeyFile, step, args });
  const env = { HOME: homeFor(agent) };
  const { status, stdout, stderr } = await run(python, [`${projectDir}test/interop/ncclient_steps.py`], { input, env });
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

/**
 * Has yanglint read `xml` against the modules in `directory` that the agent's `modules-state` says it implements,
 * with their features. Gives yanglint's status and messages.
 */
export function yanglint(directory, modules, xml, ...options) {
  const files = readdirSync(directory);
  const fileOf = ({ name }) => files.find((file) => file.startsWith(`${name}@`));
  // yanglint enables features file by file, and those of ietf-tls-client depend on ietf-tls-common's.
  const rank = ({ name }) => Number(name !== 'ietf-tls-common');
  const used = modules
    .filter((module) => module['conformance-type'] === 'implement' && fileOf(module))
    .sort((a, b) => rank(a) - rank(b));
  const features = used.flatMap(({ name, feature }) => ['-F', `${name}:${list(feature).join(',')}`]);
  const instance = `${scratchDir()}/instance.xml`;
  writeFileSync(instance, xml);
  return run('yanglint', [
    '-D',
    '-p',
    directory,
    ...features,
    ...options,
    ...used.map((module) => `${directory}/${fileOf(module)}`),
    instance,
  ]);
}

/** What is inside the `<data>` of a reply. */
export const contentOf = (reply) => /<data[^>]*>(.*)<\/data>/s.exec(reply)[1];
