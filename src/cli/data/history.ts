import type { Command } from 'commander';
import type { ChangeDescription } from '../../datastore/describe.js';
import { AgentClient, Refusal } from '../shared/agent-client.js';
import {
  addChangeOptions,
  type ChangeOptions,
  outputOption,
  positive,
  printChanges,
  printJson,
  runChange,
} from '../shared/changes.js';
import { agentCommand } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { formatTable, headings } from '../shared/table.js';

type Options = Pick<ChangeOptions, 'stateDir' | 'output'>;

/** The output of the operation list-commits. */
interface History {
  readonly commit: readonly (Record<'id' | 'time' | 'user' | 'via', string> & { readonly comment?: string })[];
  readonly unconfirmed?: Readonly<Record<'returns-to' | 'deadline', string>>;
}

const CONFIRM_HELP = `
Example:
  tacacs-agent patch / change.json --confirm-within 120
  tacacs-agent confirm     # or: tacacs-agent cancel`;

export function register(program: Command): void {
  const command = (name: string, description: string, help: string): Command =>
    agentCommand(program, name, description).addHelpText('after', help);
  command('confirm', 'keep the change that was made with --confirm-within', CONFIRM_HELP).action((options: Options) =>
    settle(options, 'confirm-commit', 'The change is confirmed.'),
  );
  command('cancel', 'undo now the change that was made with --confirm-within', CONFIRM_HELP).action(
    (options: Options) => settle(options, 'revert-commit', 'The change is undone.'),
  );
  command('history', 'list the recent commits, oldest first', '\nExample:\n  tacacs-agent history --output json')
    .addOption(outputOption())
    .action(history);
  command(
    'diff',
    'show what changed between two commits',
    '\nExamples:\n  tacacs-agent diff        # the latest change\n  tacacs-agent diff 3 7',
  )
    .argument('[FROM]', 'a commit in the history; by default the one before the latest change', positive)
    .argument('[TO]', 'by default the latest', positive)
    .addOption(outputOption())
    .action(diff);
  addChangeOptions(program.command('rollback'), { comment: false })
    .description('return to an earlier commit, as a new commit')
    .argument('[COMMIT]', 'a commit in the history; by default the one before the latest change', positive)
    .addHelpText('after', '\nExamples:\n  tacacs-agent rollback\n  tacacs-agent rollback 3 --dry-run')
    .action(rollback);
}

async function settle(options: Options, operation: string, outcome: string): Promise<void> {
  const agent = new AgentClient(options);
  try {
    await agent.invoke(`tacacs-agent:${operation}`);
  } catch (error) {
    // Whoever comes too late must learn that the change is gone.
    const latest = error instanceof Refusal ? (await listCommits(agent)).commit.at(-1) : undefined;
    if (!(error instanceof Refusal && latest?.comment)) throw error;
    throw new Failure(error.status, `${error.message}; the latest commit, ${latest.id}, says: ${latest.comment}`);
  }
  remark(outcome);
}

async function history(options: Options): Promise<void> {
  const listed = await listCommits(new AgentClient(options));
  if (options.output === 'json') return printJson(listed);
  const rows = listed.commit.map(({ id, time, user, via, comment = '' }) => [
    id,
    time.replace(/\.\d+/, ''),
    user,
    via,
    comment,
  ]);
  print(formatTable([headings('COMMIT', 'TIME', 'USER', 'VIA', 'COMMENT'), ...rows]));
  remarkOnUnconfirmed(listed);
}

export function remarkOnUnconfirmed({ unconfirmed }: History): void {
  if (unconfirmed)
    remark(`Unless confirmed by ${unconfirmed.deadline}, the agent returns to commit ${unconfirmed['returns-to']}.`);
}

async function diff(from: number | undefined, to: number | undefined, options: Options): Promise<void> {
  const agent = new AgentClient(options);
  const change = await compare(agent, from?.toString() ?? (await previousCommit(agent)), to?.toString());
  printChanges(change, options.output);
  if (change.length === 0) remark('There is no difference.');
}

function rollback(id: number | undefined, options: ChangeOptions): Promise<void> {
  return runChange(options, async (agent, { verify, 'stop-on-warning': stops, ...confirmation }) =>
    agent.invoke('tacacs-agent:rollback', {
      id: id?.toString() ?? (await previousCommit(agent)),
      'test-only': options.dryRun ? [null] : undefined,
      force: options.force ? [null] : undefined,
      verify: verify ? [null] : undefined,
      'stop-on-warning': stops ? [null] : undefined,
      ...confirmation,
    }),
  );
}

export function listCommits(agent: AgentClient): Promise<History> {
  return agent.invoke('tacacs-agent:list-commits');
}

async function compare(agent: AgentClient, from: string, to?: string): Promise<ChangeDescription[]> {
  const output = await agent.invoke<{ change?: ChangeDescription[] }>('tacacs-agent:compare-commits', { from, to });
  return output.change ?? [];
}

/** The newest commit that differs from the latest. A confirmation is a commit that changes nothing. */
async function previousCommit(agent: AgentClient): Promise<string> {
  for (const { id } of (await listCommits(agent)).commit.slice(0, -1).reverse())
    if ((await compare(agent, id)).length > 0) return id;
  throw new Failure(Exit.refused, 'the history has no commit before the latest change');
}
