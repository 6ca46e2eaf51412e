import { readdirSync, writeFileSync } from 'node:fs';
import { BUNDLED_YANG_DIR, STANDARD_MODULES } from '../dist/model/standard.js';
import { tacacsConfig } from '../test/support/agent.js';
import { cliPath } from '../test/support/cli.js';
import { scratchDir } from '../test/support/scratch.js';
import { interleave, report, runProgram } from './measure.js';
import { differingServers } from './requests.js';

export async function benchValidate({ yanglint }) {
  const files = readdirSync(BUNDLED_YANG_DIR);
  const modules = STANDARD_MODULES.map(
    (name) => `${BUNDLED_YANG_DIR}/${files.find((file) => file.startsWith(`${name}@`))}`,
  );
  const programsFor = (count) => {
    const file = `${scratchDir()}/config.json`;
    writeFileSync(file, JSON.stringify(tacacsConfig({ server: differingServers(count) })));
    return [
      [process.execPath, cliPath, 'validate', file],
      [yanglint, '-t', 'config', '-p', BUNDLED_YANG_DIR, ...modules, file],
    ];
  };
  const compare = (programs, rounds, watchMemory) =>
    interleave(
      programs.map((program) => () => runProgram(program, watchMemory)),
      { rounds },
    );

  const large = programsFor(100_000);
  const [ourTime, theirTime] = await compare(large, 11);
  report('Validate 100,000 servers, whole process', 'ms', ourTime, { peer: 'yanglint', theirs: theirTime, ratio: 0.6 });
  const [ourMemory, theirMemory] = await compare(large, 3, true);
  report('The same, peak memory', 'MB', ourMemory, { peer: 'yanglint', theirs: theirMemory, ratio: 1 });
  const [ours, theirs, bareNode] = await compare([...programsFor(1), [process.execPath, '-e', '0']], 40);
  report('Validate one server, whole process', 'ms', ours, { peer: 'node -e 0', theirs: bareNode, ratio: 2 });
  report('The same', 'ms', ours, { peer: 'yanglint', theirs });
}
