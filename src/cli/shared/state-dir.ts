import { resolve } from 'node:path';
import { Option } from 'commander';
import { Exit, Failure } from './outcome.js';

export function stateDirOption(): Option {
  return new Option('--state-dir <DIR>', "the agent's state directory").env('TACACS_AGENT_STATE_DIR');
}

export function stateDirOf({ stateDir }: { readonly stateDir?: string | undefined }): string {
  if (!stateDir) throw new Failure(Exit.usage, 'name the state directory, with --state-dir or TACACS_AGENT_STATE_DIR');
  return resolve(stateDir);
}
