import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { projectDir } from './peers.js';

export const cliPath = `${projectDir}dist/bin/tacacs-agent.cjs`;

/** Runs a program to its end without blocking the servers that the test itself holds. */
export async function run(command, args, { input = '', env, cwd } = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
  const result = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'])
    child[stream].setEncoding('utf8').on('data', (chunk) => {
      result[stream] += chunk;
    });
  // A command that is refused may exit without reading its input.
  child.stdin.on('error', () => {}).end(input);
  const [status] = await once(child, 'close');
  return { status, ...result };
}

export function cli(args, options) {
  return run(process.execPath, [cliPath, ...args], options);
}
