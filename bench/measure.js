import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';

export const median = (values) => values.toSorted((left, right) => left - right)[values.length >> 1];

export async function elapsedMs(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/**
 * Takes turns among the contenders, so that a change in the machine's load touches all alike. Each is an async
 * function of the round that returns one figure. Gives the median of each, after `warmUp` rounds that do not count.
 */
export async function interleave(contenders, { rounds, warmUp = Math.ceil(rounds / 5) }) {
  const figures = contenders.map(() => []);
  for (let round = -warmUp; round < rounds; round++) {
    for (const [index, contender] of contenders.entries()) {
      const figure = await contender(round + warmUp);
      if (round >= 0) figures[index].push(figure);
    }
  }
  return figures.map(median);
}

/** From /proc: `VmRSS` is the resident memory of a process now, `VmHWM` its peak. */
export function megabytes(pid, field = 'VmRSS') {
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0) / 1024;
}

/** Runs a program, which must succeed. With `watchMemory` it gives the peak in MB, and otherwise the time in ms. */
export async function runProgram([command, ...args], watchMemory = false) {
  const start = performance.now();
  const child = spawn(command, args, { stdio: 'ignore' });
  let peak = 0;
  const watch = watchMemory
    ? setInterval(() => {
        peak = Math.max(peak, megabytes(child.pid, 'VmHWM'));
      }, 2)
    : undefined;
  const [status] = await once(child, 'exit').finally(() => clearInterval(watch));
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} exited with ${status}`);
  return watchMemory ? peak : performance.now() - start;
}

const figure = (value) => (value >= 100 ? Math.round(value).toLocaleString('en-US') : value.toPrecision(3));

/** Prints one line of the table. The target is `ratio` to the peer, `atMost` or `atLeast`, if any. */
export function report(work, unit, ours, { peer, theirs, ratio, atMost, atLeast } = {}) {
  const limit = atMost ?? (ratio === undefined ? undefined : ratio * theirs);
  const target = ratio ? `ratio ≤ ${ratio}` : atMost ? `≤ ${figure(atMost)}` : atLeast ? `≥ ${figure(atLeast)}` : '';
  const verdict = target && ((atLeast ? ours >= atLeast : ours <= limit) ? 'met' : 'MISSED');
  const cells = [
    work,
    `${figure(ours)} ${unit}`,
    peer ? `${peer}: ${figure(theirs)} ${unit}` : '',
    peer ? (ours / theirs).toFixed(2) : '',
    target,
    verdict,
  ];
  console.log(`| ${cells.join(' | ')} |`);
}
