import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { Option } from 'commander';
import { SYSTEM_STATE_DIR } from '../../agent/state-dir.js';
import { Exit, Failure } from './outcome.js';

export function stateDirOption(): Option {
  const defaults = `${SYSTEM_STATE_DIR} for root, else ~/.local/state/tacacs-agent`;
  return new Option('--state-dir <DIR>', `the agent's state directory (default: ${defaults})`).env(
    'TACACS_AGENT_STATE_DIR',
  );
}

/** A user who has no agent of their own most likely means the system's, unless they are about to start one. */
export function stateDirOf({ stateDir }: { readonly stateDir?: string | undefined }, mayBeNew = false): string {
  if (stateDir === '')
    throw new Failure(Exit.usage, 'name the state directory, with --state-dir or TACACS_AGENT_STATE_DIR');
  if (stateDir !== undefined) return resolve(stateDir);
  if (process.geteuid?.() === 0) return SYSTEM_STATE_DIR;
  const own = join(process.env.XDG_STATE_HOME || join(homedir(), '.local/state'), 'tacacs-agent');
  return mayBeNew || existsSync(own) || !existsSync(SYSTEM_STATE_DIR) ? own : SYSTEM_STATE_DIR;
}
