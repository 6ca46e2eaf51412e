// What the commands for servers, keys, users and AAA have in common.
import type { Command } from 'commander';
import { didYouMean, quote } from '../text/wording.js';
import { AgentClient, Refusal } from './agent-client.js';
import { addChangeOptions, applyEdits, type ChangeOptions, outputOption, type PatchEdit } from './changes.js';
import { Exit, Failure } from './outcome.js';
import { stateDirOption } from './state-dir.js';

export const SYSTEM = '/ietf-system:system';

export function agentCommand(parent: Command, name: string, description: string): Command {
  return parent.command(name).description(description).addOption(stateDirOption());
}

export function reportingCommand(parent: Command, name: string, description: string): Command {
  return agentCommand(parent, name, description).addOption(outputOption());
}

export function changingCommand(parent: Command, name: string, description: string): Command {
  return addChangeOptions(parent.command(name).description(description));
}

/** For an option that takes several words, with commas between them or by being given again. */
export function commaList(value: string, earlier: readonly string[] = []): string[] {
  const words = value.split(',').map((word) => word.trim());
  return [...new Set([...earlier, ...words.filter(Boolean)])];
}

export function readConfig<Value>(options: ChangeOptions, path: string): Promise<Value | undefined> {
  return new AgentClient(options).get<Value>(path, { content: 'config' });
}

/** `comment` stands in the history, unless the operator gives one. */
export function commit(options: ChangeOptions, edits: readonly PatchEdit[], comment: string): Promise<void> {
  return applyEdits({ comment, ...options }, edits);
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

/** The entry of a list that a command names. */
export function named<Entry extends { readonly name: string }>(
  entries: readonly Entry[],
  kind: string,
  name: string,
): Entry {
  const entry = entries.find((candidate) => candidate.name === name);
  if (entry) return entry;
  const names = entries.map((other) => other.name);
  const hint = didYouMean(name, names);
  throw new Failure(Exit.refused, `there is no ${kind} ${quote(name)}${hint ? `; ${hint}` : ''}`);
}
