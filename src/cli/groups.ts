import type { Command } from 'commander';

interface Group {
  readonly commands: readonly string[];
  readonly load: () => Promise<{ register(program: Command): void }>;
}

/** The commands, in the order of the help text. Only the group that is asked for is loaded. */
export const GROUPS: readonly Group[] = [
  // The agent.
  { commands: ['serve', 'recover'], load: () => import('./serve.js') },
  // Data, through the running agent.
  { commands: ['get', 'put', 'post', 'patch', 'delete', 'invoke'], load: () => import('./data.js') },
  { commands: ['confirm', 'cancel', 'history', 'diff', 'rollback'], load: () => import('./history.js') },
  // Servers, keys, users and AAA, through the running agent.
  { commands: ['status', 'test', 'reset-counters', 'reload-crls'], load: () => import('./status.js') },
  { commands: ['server'], load: () => import('./server.js') },
  { commands: ['key'], load: () => import('./key.js') },
  { commands: ['trust'], load: () => import('./trust.js') },
  { commands: ['user'], load: () => import('./user.js') },
  { commands: ['aaa'], load: () => import('./aaa.js') },
  // Instances, offline.
  { commands: ['validate'], load: () => import('./validate.js') },
  { commands: ['convert', 'migrate'], load: () => import('./convert.js') },
  { commands: ['conform'], load: () => import('./conform.js') },
  // Modules, offline.
  { commands: ['schema'], load: () => import('./schema.js') },
  // The shell.
  { commands: ['completion'], load: () => import('./completion.js') },
];
