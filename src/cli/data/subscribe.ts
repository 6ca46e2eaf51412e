import { type Command, Option } from 'commander';
import type { JsonObject } from '../../text/json.js';
import { printable } from '../../text/wording.js';
import { AgentClient, Refusal } from '../shared/agent-client.js';
import { positive, seconds } from '../shared/changes.js';
import { dataPath } from '../shared/data-path.js';
import { agentCommand } from '../shared/operator.js';
import { Exit, Failure } from '../shared/outcome.js';
import { standardOutput } from '../shared/output.js';

interface Options {
  readonly stateDir?: string;
  readonly datastore?: string;
  readonly period?: number;
  readonly onChange?: boolean;
  readonly dampening?: number;
  readonly sync: boolean;
  readonly xpath?: string;
  readonly since?: string;
  readonly count?: number;
  readonly showSecrets?: boolean;
}

export function register(program: Command): void {
  agentCommand(program, 'subscribe', 'print notifications, or updates of data, as JSON lines')
    .argument('[PATH]', 'the data to follow; without it or a datastore, notifications are printed', dataPath)
    .addOption(new Option('--datastore <NAME>', 'by default operational').choices(['running', 'operational']))
    .addOption(
      new Option('--period <SECONDS>', 'print all of the data this often')
        .argParser(seconds)
        .conflicts(['onChange', 'dampening']),
    )
    .option('--on-change', 'print what changes; this is the default for data')
    .option('--dampening <SECONDS>', 'the least time between two changes', seconds)
    .option('--no-sync', 'do not print all of the data first')
    .option('--xpath <EXPRESSION>', 'a filter, with module names as prefixes')
    .option('--since <TIME>', 'replay the notifications from this time on')
    .option('--count <LINES>', 'stop after so many', positive)
    .option('--show-secrets', 'include shared secrets, private keys and password hashes')
    .addHelpText(
      'after',
      `
Examples:
  tacacs-agent subscribe
  tacacs-agent subscribe /system/tacacs-plus/server/statistics --period 10
  tacacs-agent subscribe /system/tacacs-plus/server/tacacs-agent:health/reachability`,
    )
    .action(subscribe);
}

/** An entry's keys are its first children, so their names need not be known. */
function xpathOf(path: string): string {
  const literal = (value: string): string => (value.includes("'") ? `"${value}"` : `'${value}'`);
  return path.replace(/=([^/]*)/g, (_, keys: string) =>
    keys
      .split(',')
      .map((key, index) => `[*[${index + 1}]=${literal(decodeURIComponent(key))}]`)
      .join(''),
  );
}

function termsOf(
  path: string | undefined,
  { datastore, period, onChange, dampening, sync, xpath, since }: Options,
): JsonObject {
  if (path && xpath) throw new Failure(Exit.usage, 'give a path or --xpath, not both');
  if ((path ?? datastore ?? period ?? onChange ?? dampening) === undefined)
    return { stream: 'NETCONF', 'stream-xpath-filter': xpath, 'replay-start-time': since };
  if (since) throw new Failure(Exit.usage, '--since is for notifications, not for data');
  return {
    'ietf-yang-push:datastore': `ietf-datastores:${datastore ?? 'operational'}`,
    'ietf-yang-push:datastore-xpath-filter': path ? xpathOf(path) : xpath,
    ...(period === undefined
      ? {
          'ietf-yang-push:on-change': { 'dampening-period': Math.round((dampening ?? 0) * 100), 'sync-on-start': sync },
        }
      : { 'ietf-yang-push:periodic': { period: Math.round(period * 100) } }),
  };
}

const lacksKeys = (error: unknown): boolean =>
  error instanceof Refusal && error.faults[0]?.['error-info']?.['tacacs-agent:missing-keys'] !== undefined;

async function subscribe(path: string | undefined, options: Options): Promise<void> {
  const [agent, terms] = [new AgentClient(options), termsOf(path, options)];
  // A path that is misspelt would select nothing for ever. This names the fault; a list without keys is none here.
  if (path)
    await agent
      .get(path, { depth: 1 })
      .catch((error: unknown) => (lacksKeys(error) ? undefined : Promise.reject(error)));
  const output = await agent.invoke<Record<string, string>>(
    'ietf-subscribed-notifications:establish-subscription',
    terms,
  );
  const resource = output['ietf-restconf-subscribed-notifications:uri']?.replace(/.*\/restconf/, '') ?? '';
  let remaining = options.count ?? Infinity;
  for await (const message of agent.events(resource, { 'omit-secrets': !options.showSecrets })) {
    await new Promise((written) => standardOutput().write(`${printable(message)}\n`, written));
    if (--remaining === 0) process.exit();
  }
  throw new Failure(Exit.refused, 'the agent has ended the subscription');
}
