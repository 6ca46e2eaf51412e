import { readdirSync, readFileSync } from 'node:fs';
import { cliPath } from '../test/support/cli.js';
import { interleave, report, runProgram } from './measure.js';

/** Compiles and checks two routers' modules. `cisco` is the folder vendor/cisco of YangModels/yang. */
export async function benchModules({ cisco }) {
  if (!cisco) return;
  const xr = readdirSync(`${cisco}/xr/2531`)
    .filter((file) => /^Cisco-IOS-XR.*\.yang$/.test(file))
    .map((file) => `${cisco}/xr/2531/${file}`)
    .filter((file) => /^module/m.test(readFileSync(file, 'utf8')));
  for (const [name, files, ms, megabytes] of [
    ['Cisco-IOS-XE-native', [`${cisco}/xe/17181/Cisco-IOS-XE-native.yang`], 1033, 133],
    [`${xr.length} IOS-XR module files`, xr, 6667, 833],
  ]) {
    const program = [process.execPath, cliPath, 'schema', 'check', ...files];
    const [time] = await interleave([() => runProgram(program)], { rounds: 5 });
    report(`Check ${name}, whole process`, 'ms', time, { atMost: ms });
    const [memory] = await interleave([() => runProgram(program, true)], { rounds: 3, warmUp: 0 });
    report('The same, peak memory', 'MB', memory, { atMost: megabytes });
  }
}
