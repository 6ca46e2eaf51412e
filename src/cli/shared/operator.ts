// What the commands for servers, keys, users and AAA have in common.
import type { Command } from 'commander';
import { didYouMean, quote } from '../../text/wording.js';
import { AgentClient, Refusal } from './agent-client.js';
import {
  addChangeOptions,
  type ChangeOptions,
  outputOption,
  type PatchEdit,
  sendChange,
  yangPatch,
} from './changes.js';
import { Exit, Failure } from './outcome.js';
import { stateDirOption } from './state-dir.js';

export const SYSTEM = '/ietf-system:system';
export const TACACS_PLUS = `${SYSTEM}/ietf-system-tacacs-plus:tacacs-plus`;
const MAX_REVISIONS = 10;

function subcommand(parent: Command, name: string, description: string): Command {
  return parent.command(name).description(description).configureOutput({ outputError });
}

/** People try `--secret=TEXT` and `--password TEXT`. Commander would repeat the one, and not explain the other. */
function outputError(text: string, write: (text: string) => void): void {
  write(text.replace(/^(error: unknown option '--[^=']*=).*/s, "$1…'\n"));
  const hasSecret = process.argv.some((word) => /^--(secret|password)(=|$)/.test(word));
  if (hasSecret && /^error: (unknown option '--(secret|password)[=']|too many arguments)/.test(text))
    write('A secret is never an argument, which other users could see. Type it at the prompt, or pipe it in.\n');
}

export function agentCommand(parent: Command, name: string, description: string): Command {
  return subcommand(parent, name, description).addOption(stateDirOption());
}

export function reportingCommand(parent: Command, name: string, description: string): Command {
  return agentCommand(parent, name, description).addOption(outputOption());
}

export function changingCommand(parent: Command, name: string, description: string): Command {
  return addChangeOptions(subcommand(parent, name, description));
}

/** For an option that takes several words, with commas between them or by being given again. */
export function commaList(value: string, earlier: readonly string[] = []): string[] {
  const words = value.split(',').map((word) => word.trim());
  return [...new Set([...earlier, ...words.filter(Boolean)])];
}

export function readConfig<Value>(options: ChangeOptions, path: string): Promise<Value | undefined> {
  return new AgentClient(options).get<Value>(path, { content: 'config' });
}

export function commit(options: ChangeOptions, edits: readonly PatchEdit[], comment: string): Promise<void> {
  return sendChange(options, yangPatch(edits, comment));
}

/** Commits edits that are worked out from what is stored at `path`, anew if someone else changes that meanwhile. */
export async function revise<Stored>(
  options: ChangeOptions,
  path: string,
  plan: (stored: Stored | undefined) => { readonly edits: readonly PatchEdit[]; readonly comment: string },
): Promise<void> {
  const read = () => new AgentClient(options).getTagged<Stored>(path, { content: 'config' });
  let stored = await read();
  for (let attempt = 1; ; attempt++) {
    const { value, tag } = stored;
    const { edits, comment } = plan(value);
    try {
      const headers: Record<string, string> = tag ? { 'If-Match': tag } : { 'If-None-Match': '*' };
      return await sendChange(options, { ...yangPatch(edits, comment, path), headers });
    } catch (error) {
      if (!(error instanceof Refusal) || error.httpStatus !== 412 || attempt === MAX_REVISIONS) throw error;
      stored = await read();
      // A broken constraint has the same status.
      if (stored.tag === tag) throw error;
    }
  }
}

/** Removes a key or a bag, unless something refers to it. */
export async function removeUnused(options: ChangeOptions, targets: readonly string[], what: string): Promise<void> {
  const edits = targets.map((target): PatchEdit => ({ operation: 'remove', target }));
  try {
    await commit(options, edits, `removed ${what}`);
  } catch (error) {
    const user =
      error instanceof Refusal && error.faults.find((fault) => fault['error-app-tag'] === 'instance-required');
    throw user ? new Failure(Exit.refused, `${what} is still in use, by ${user['error-path']}`) : error;
  }
}

/** The entry of a list that a command names. `advice` is given if no name comes near. */
export function named<Entry extends { readonly name: string }>(
  entries: readonly Entry[],
  kind: string,
  name: string,
  advice?: string,
): Entry {
  const entry = entries.find((candidate) => candidate.name === name);
  if (entry) return entry;
  const names = entries.map((other) => other.name);
  const hint = didYouMean(name, names) ?? advice;
  throw new Failure(Exit.refused, `there is no ${kind} ${quote(name)}${hint ? `; ${hint}` : ''}`);
}
