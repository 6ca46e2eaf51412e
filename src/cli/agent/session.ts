import type { Command } from 'commander';
import { quote } from '../../text/wording.js';
import { AgentClient } from '../shared/agent-client.js';
import { type ChangeOptions, printJson, wholeNumber } from '../shared/changes.js';
import { agentCommand, reportingCommand } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { formatTable, headings } from '../shared/table.js';

/** An entry of the output of list-sessions. */
interface Listed {
  readonly id: number;
  readonly user: string;
  readonly 'source-host'?: string;
  readonly 'login-time': string;
  readonly lock?: readonly string[];
  readonly 'confirmed-commit'?: unknown;
}

export function register(program: Command): void {
  const session = program.command('session').description('list and end NETCONF sessions');
  reportingCommand(session, 'list', 'list the sessions, with the locks that they hold')
    .addHelpText('after', '\nExample:\n  tacacs-agent session list')
    .action(list);
  agentCommand(session, 'kill', 'end a session and its connection, and release its locks')
    .argument('[ID]', 'as "session list" shows it', wholeNumber(1, 2 ** 32 - 1))
    .option('--user <NAME>', 'every session of this user')
    .addHelpText('after', '\nExamples:\n  tacacs-agent session kill 7\n  tacacs-agent session kill --user monitor')
    .action(kill);
}

async function list(options: ChangeOptions): Promise<void> {
  const { session = [] } = await new AgentClient(options).invoke<{ session?: Listed[] }>('tacacs-agent:list-sessions');
  const sessions = session.map(({ id, user, lock = [], ...rest }) => ({
    id,
    user,
    source: rest['source-host'],
    since: rest['login-time'],
    locks: lock,
    unconfirmed: rest['confirmed-commit'] !== undefined,
  }));
  if (options.output === 'json') return printJson({ sessions });
  const rows = sessions.map(({ id, user, source = '-', since, locks, unconfirmed }) => [
    String(id),
    user,
    source,
    since.replace(/\.\d+/, ''),
    [...locks, ...(unconfirmed ? ['confirmed commit'] : [])].join(', ') || '-',
  ]);
  print(formatTable([headings('ID', 'USER', 'FROM', 'SINCE', 'HOLDS'), ...rows]));
}

async function kill(id: number | undefined, options: ChangeOptions & { readonly user?: string }): Promise<void> {
  const { user } = options;
  if ((id === undefined) === (user === undefined)) throw new Failure(Exit.usage, 'name a session, or else give --user');
  const { killed = [] } = await new AgentClient(options).invoke<{ killed?: number[] }>('tacacs-agent:kill-sessions', {
    id,
    user,
  });
  if (killed.length === 0) throw new Failure(Exit.refused, `the user ${quote(user ?? '')} has no session`);
  remark(killed.length === 1 ? `Session ${killed[0]} is ended.` : `${killed.length} sessions are ended.`);
}
