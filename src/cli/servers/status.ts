import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { Throttle } from '../../limits/throttle.js';
import { printable } from '../../text/wording.js';
import { listCommits, remarkOnUnconfirmed } from '../data/history.js';
import { AgentClient } from '../shared/agent-client.js';
import { type ChangeOptions, printJson, seconds } from '../shared/changes.js';
import { agentCommand, named, reportingCommand } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { isTerminal, print } from '../shared/output.js';
import { type Cell, formatTable } from '../shared/table.js';
import { orderWarnings, readClient, readServers, serverPath } from './server-entry.js';
import { formatServer, formatServers, queueNotes, summaryOf } from './status-text.js';

interface Options extends ChangeOptions {
  readonly watch?: boolean;
  readonly interval: number;
}

interface TestReport {
  readonly ok: boolean;
  readonly step: readonly {
    readonly name: string;
    readonly status: keyof typeof STEP_STYLES;
    readonly detail?: string;
    readonly advice?: string;
  }[];
}

const STEP_STYLES = { passed: 'green', failed: 'red', skipped: 'dim' } as const;
const TESTS_AT_ONCE = 8;
const CLEAR_SCREEN = '\u001b[H\u001b[J';

export function register(program: Command): void {
  reportingCommand(
    program,
    'status',
    'show the servers: order, transport, health, latency, counters, certificate expiry',
  )
    .argument('[SERVER]', 'show everything about this one')
    .option('--watch', 'refresh until interrupted')
    .option('--interval <SECONDS>', 'the time between refreshes', seconds, 2)
    .addHelpText(
      'after',
      `
FAILURES counts connections that failed, were cut short or timed out. ERRORS counts replies that were ERROR or
unusable. EXPIRES is the first end among our certificate, the trusted ones and the server's.

Examples:
  tacacs-agent status --watch
  tacacs-agent status east
  tacacs-agent status --output json`,
    )
    .action((name: string | undefined, options: Options) => (options.watch ? watch : status)(name, options));

  reportingCommand(program, 'test', 'try a server step by step, and say what to change at the step that fails')
    .argument('[SERVER]', 'by default all')
    .addHelpText(
      'after',
      `
The steps are lookup, connect, handshake, identity and exchange. No password is sent.
Exit status: 0 it works, 1 it was reached but does not work, 3 it was not reached.

Examples:
  tacacs-agent test
  tacacs-agent test east`,
    )
    .action(test);

  agentCommand(program, 'reset-counters', "set a server's statistics to zero")
    .argument('[SERVER...]')
    .option('--all', 'those of every server')
    .addHelpText('after', '\nExamples:\n  tacacs-agent reset-counters east\n  tacacs-agent reset-counters --all')
    .action(resetCounters);

  agentCommand(program, 'reload-crls', 'read the CRL files of the settings file again, now')
    .option('--force', 'let a CRL replace a newer one')
    .addHelpText(
      'after',
      '\nIf one cannot be read, the earlier CRLs stay in force.\n\nExample:\n  tacacs-agent reload-crls',
    )
    .action(async (options: ChangeOptions) => {
      await new AgentClient(options).invoke('tacacs-agent:reload-crls', { force: options.force ? [null] : undefined });
      remark('Any files under crlFiles in the settings were read again.');
    });
}

async function report(name: string | undefined, options: ChangeOptions): Promise<string> {
  const { servers: all, queue } = await readClient(options, 'all');
  const servers = name === undefined ? all : [named(all, 'server', name)];
  const order = new Map(all.map((server, index) => [server, index + 1]));
  const summaries = servers.map((server) => summaryOf(server, order.get(server) ?? 0));
  // One line, so that --watch gives a line for each refresh.
  if (options.output === 'json') return `${printable(JSON.stringify({ servers: summaries, accounting: queue }))}\n`;
  if (name !== undefined) return summaries.map(formatServer).join('');
  if (all.length === 0) return 'No server is configured. Add one with "tacacs-agent server add".\n';
  return formatServers(summaries, [...orderWarnings(all), ...queueNotes(queue)]);
}

export async function status(name: string | undefined, options: ChangeOptions): Promise<void> {
  print(await report(name, options));
  if (options.output !== 'json') remarkOnUnconfirmed(await listCommits(new AgentClient(options)));
}

/** Once it has shown something, it outlasts a restart of the agent. */
async function watch(name: string | undefined, options: Options): Promise<void> {
  const isText = options.output !== 'json';
  const isScreen = isText && isTerminal('stdout') && process.env.TERM !== 'dumb';
  const show = (text: string): void => {
    print(isText ? `${isScreen ? CLEAR_SCREEN : ''}${new Date().toISOString()}\n${text}\n` : text);
  };
  show(await report(name, options));
  for (;;) {
    await sleep(options.interval * 1000);
    try {
      show(await report(name, options));
    } catch (error) {
      if (!(error instanceof Failure) || error.status !== Exit.noAnswer) throw error;
      if (isText) show(`${printable(error.message)}\n`);
      else remark(error.message);
    }
  }
}

async function test(name: string | undefined, options: ChangeOptions): Promise<void> {
  const all = await readServers(options, 'config');
  if (all.length === 0 && name === undefined)
    throw new Failure(Exit.refused, 'no server is configured; add one with "tacacs-agent server add"');
  const [agent, throttle] = [new AgentClient(options), new Throttle(TESTS_AT_ONCE, 60_000)];
  const reports = await Promise.all(
    (name === undefined ? all : [named(all, 'server', name)]).map(async ({ name: server }) => {
      const { ok, step } = await throttle.run('', () =>
        agent.invoke<TestReport>(`${serverPath(server)}/tacacs-agent:test`),
      );
      return { server, ok, steps: step };
    }),
  );
  const failures = reports.flatMap(({ steps }) => steps.filter((step) => step.status === 'failed'));
  const isUnreached = failures.every((step) => /lookup|connect/.test(step.name) || /timed out/.test(step.detail ?? ''));
  if (failures.length > 0) process.exitCode = isUnreached ? Exit.noAnswer : Exit.refused;
  if (options.output === 'json')
    return printJson(name === undefined ? { ok: failures.length === 0, servers: reports } : reports[0]);
  const texts = reports.map(({ server, steps }) => {
    const rows = steps.map((step): Cell[] => [step.name, [STEP_STYLES[step.status], step.status], step.detail ?? '']);
    const advice = steps.map((step) => (step.advice ? `\n${printable(step.advice)}\n` : '')).join('');
    return (name === undefined ? `${printable(server)}:\n` : '') + formatTable(rows) + advice;
  });
  print(texts.join('\n'));
  if (name === undefined) for (const warning of orderWarnings(all)) remark(`warning: ${warning}`);
}

async function resetCounters(names: string[], options: ChangeOptions & { readonly all?: boolean }): Promise<void> {
  if (names.length > 0 === Boolean(options.all)) throw new Failure(Exit.usage, 'name a server, or else give --all');
  const servers = await readServers(options, 'config');
  for (const { name } of options.all ? servers : names.map((wanted) => named(servers, 'server', wanted))) {
    await new AgentClient(options).invoke(`${serverPath(name)}/tacacs-agent:reset-counters`);
    remark(`The counters of ${name} start from zero.`);
  }
}
