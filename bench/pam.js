import { execFileSync } from 'node:child_process';
import { startAgent } from '../test/support/agent.js';
import { cliPath } from '../test/support/cli.js';
import { elapsedMs, interleave, report } from './measure.js';

/** A whole run of the helper, with a password that passes. It needs root, as under PAM. */
export async function benchPam() {
  if (process.geteuid() !== 0) return console.log('| The PAM helper is measured only as root | | | | | |');
  const agent = await startAgent(undefined, { args: ['--lab'] });
  const node =
    (...args) =>
    () =>
      elapsedMs(() =>
        execFileSync(process.execPath, args, { env: { PAM_TYPE: 'auth', PAM_USER: 'alice' }, input: 'wonderland' }),
      );
  const [ours, theirs] = await interleave(
    [node(cliPath, 'pam', 'ask', '--state-dir', agent.stateDir), node('-e', '0')],
    { rounds: 31 },
  );
  report('The PAM helper, whole process', 'ms', ours, { peer: 'node -e 0', theirs, ratio: 1.5 });
  await agent.stop();
}
