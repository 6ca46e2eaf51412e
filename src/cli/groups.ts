import type { Command } from 'commander';

interface Group {
  readonly commands: readonly string[];
  readonly load: () => Promise<{ register(program: Command, registerAll: (program: Command) => Promise<void>): void }>;
}

/** The commands, in the order of the help text. Only the group that is asked for is loaded. */
const GROUPS: readonly Group[] = [
  // The agent.
  { commands: ['serve', 'recover'], load: () => import('./agent/serve.js') },
  { commands: ['session'], load: () => import('./agent/session.js') },
  { commands: ['host'], load: () => import('./host/host.js') },
  // Data, through the running agent.
  { commands: ['get', 'put', 'post', 'patch', 'delete', 'invoke'], load: () => import('./data/data.js') },
  { commands: ['confirm', 'cancel', 'history', 'diff', 'rollback'], load: () => import('./data/history.js') },
  // Servers, keys, users and AAA, through the running agent.
  { commands: ['status', 'test', 'reset-counters', 'reload-crls'], load: () => import('./servers/status.js') },
  { commands: ['server'], load: () => import('./servers/server.js') },
  { commands: ['key'], load: () => import('./credentials/key.js') },
  { commands: ['trust'], load: () => import('./credentials/trust.js') },
  { commands: ['user'], load: () => import('./credentials/user.js') },
  { commands: ['aaa'], load: () => import('./servers/aaa.js') },
  // Instances, offline.
  { commands: ['validate'], load: () => import('./offline/validate.js') },
  { commands: ['convert', 'migrate'], load: () => import('./offline/convert.js') },
  { commands: ['conform'], load: () => import('./offline/conform.js') },
  // Modules, offline.
  { commands: ['schema'], load: () => import('./offline/schema.js') },
  // The shell.
  { commands: ['completion'], load: () => import('./completion.js') },
];

/** Adds the group that has the command, or every group if none has it. */
export async function registerCommands(program: Command, command = ''): Promise<void> {
  const named = GROUPS.filter(({ commands }) => commands.includes(command));
  for (const { load } of named.length > 0 ? named : GROUPS) (await load()).register(program, registerCommands);
}
