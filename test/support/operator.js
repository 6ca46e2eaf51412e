// An agent as an operator meets it: through commands, and files of keys.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { startAgent, TACACS } from './agent.js';
import { run } from './cli.js';
import { projectDir } from './peers.js';
import { scratchDir } from './scratch.js';

export const TACACS_PATH = `/ietf-system:system/${TACACS}`;

/** `words` is a list, or a string that is split at spaces. */
export async function operatorOf(t, options) {
  const agent = await startAgent(t, options);
  const attempt = (words, input, env) =>
    agent.cli(typeof words === 'string' ? words.split(' ') : words, { input, env });
  const operator = {
    agent,
    attempt,
    async ok(words, input) {
      const result = await attempt(words, input);
      assert.equal(result.status, 0, `${words}: ${result.stdout}${result.stderr}`);
      return result;
    },
    json: async (words, input) => JSON.parse((await attempt(`${words} --output json`, input)).stdout),
    /** The whole configuration, secrets included. */
    config: async () => JSON.parse((await operator.ok('get / --content config --show-secrets')).stdout),
    servers: async () => (await operator.config())['ietf-system:system'][TACACS]?.server ?? [],
    /** Each case is `[words, status, message, input]`: it gets one message, and none of them changes anything. */
    async refuses(cases) {
      const before = await operator.config();
      for (const [words, status, message, input] of cases) {
        const result = await attempt(words, input);
        assert.deepEqual([result.status, result.stdout], [status, ''], `${words}: ${result.stderr}`);
        assert.match(result.stderr, message);
        assert.equal(result.stderr.match(/^error: /gm)?.length, 1, result.stderr);
      }
      assert.deepEqual(await operator.config(), before);
    },
  };
  return operator;
}

/** Runs the script of the examples, and gives what a lab server needs of its files. */
export async function trialKeys(...args) {
  const dir = `${scratchDir()}/trial`;
  const { status, stderr } = await run(`${projectDir}examples/make-trial-keys.sh`, [dir, ...args]);
  assert.equal(status, 0, stderr);
  const file = (name) => readFileSync(`${dir}/${name}`, 'utf8');
  return {
    dir,
    file,
    secret: file('secret.txt').trim(),
    mutual: { certificate: file('server.pem'), privateKey: file('server.key'), ca: file('ca.pem') },
    psk: { identity: 'device.example.net', key: Buffer.from(file('psk.hex'), 'hex') },
  };
}
