import type { Command } from 'commander';

interface Group {
  readonly commands: readonly string[];
  readonly load: () => Promise<{ register(program: Command, registerAll: (program: Command) => Promise<void>): void }>;
}

/** The commands, under the headings of the help text. Only the group that is asked for is loaded. */
const GROUPS: Readonly<Record<string, readonly Group[]>> = {
  'Run the agent': [
    { commands: ['serve', 'recover'], load: () => import('./agent/serve.js') },
    { commands: ['host'], load: () => import('./host/host.js') },
    { commands: ['backup', 'restore'], load: () => import('./agent/backup.js') },
    { commands: ['session'], load: () => import('./agent/session.js') },
  ],
  'Servers and logins': [
    { commands: ['server'], load: () => import('./servers/server.js') },
    { commands: ['status', 'test', 'reset-counters', 'reload-crls'], load: () => import('./servers/status.js') },
    { commands: ['aaa'], load: () => import('./servers/aaa.js') },
  ],
  'Keys and users': [
    { commands: ['key'], load: () => import('./credentials/key.js') },
    { commands: ['trust'], load: () => import('./credentials/trust.js') },
    { commands: ['user'], load: () => import('./credentials/user.js') },
  ],
  'Read and change any data': [
    { commands: ['get', 'put', 'post', 'patch', 'delete', 'invoke'], load: () => import('./data/data.js') },
    { commands: ['subscribe'], load: () => import('./data/subscribe.js') },
    { commands: ['confirm', 'cancel', 'history', 'diff', 'rollback'], load: () => import('./data/history.js') },
  ],
  'Work on files, without an agent': [
    { commands: ['import'], load: () => import('./offline/import.js') },
    { commands: ['validate'], load: () => import('./offline/validate.js') },
    { commands: ['convert', 'migrate'], load: () => import('./offline/convert.js') },
    { commands: ['conform'], load: () => import('./offline/conform.js') },
    { commands: ['schema'], load: () => import('./offline/schema.js') },
  ],
  'The shell': [{ commands: ['completion'], load: () => import('./completion.js') }],
};

/** Adds the group that has the command, or every group if none has it. */
export async function registerCommands(program: Command, command = ''): Promise<void> {
  const named = Object.values(GROUPS)
    .flat()
    .find(({ commands }) => commands.includes(command));
  if (named) return (await named.load()).register(program, registerCommands);
  for (const [heading, groups] of Object.entries(GROUPS)) {
    program.commandsGroup(`${heading}:`);
    for (const { load } of groups) (await load()).register(program, registerCommands);
  }
  program.helpCommand(true);
}
