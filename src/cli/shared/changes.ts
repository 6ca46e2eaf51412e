import { type Command, InvalidArgumentError, Option } from 'commander';
import { CONFIRMATION_PENDING } from '../../data/errors.js';
import type { ChangeDescription } from '../../datastore/describe.js';
import type { JsonObject } from '../../text/json.js';
import { printable } from '../../text/wording.js';
import { AgentClient, type Call, Refusal } from './agent-client.js';
import { shortPath } from './data-path.js';
import { count, paintFor } from './findings.js';
import { Exit, Failure, remark } from './outcome.js';
import { print } from './output.js';
import { stateDirOption } from './state-dir.js';

export interface ChangeOptions {
  readonly stateDir?: string;
  readonly dryRun?: boolean;
  readonly force?: boolean;
  readonly verify?: boolean;
  readonly confirmWithin?: number;
  readonly comment?: string;
  readonly output?: 'text' | 'json';
}

/** One edit of a YANG Patch (RFC 8072). `target` and `point` are paths from the root, whose parents must exist. */
export interface PatchEdit {
  readonly operation: 'create' | 'delete' | 'insert' | 'merge' | 'move' | 'replace' | 'remove';
  readonly target: string;
  /** The target itself, such as `{ server: [{ name, … }] }`. Its member is named as in the path. */
  readonly value?: JsonObject | undefined;
  readonly where?: 'first' | 'last' | 'before' | 'after' | undefined;
  readonly point?: string | undefined;
}

interface Changes {
  readonly verified?: readonly string[] | undefined;
  readonly change?: readonly ChangeDescription[] | undefined;
  readonly 'kept-secret'?: readonly string[];
  readonly 'deleted-secret'?: readonly string[];
}

const MARKS = { create: ['+', 'green'], delete: ['-', 'red'], update: ['~', 'yellow'], move: ['>', 'yellow'] } as const;

export function outputOption(): Option {
  return new Option('--output <FORMAT>', 'json is for scripts').choices(['text', 'json']).default('text');
}

/** Adds the options of `ChangeOptions`, `--state-dir` among them. */
export function addChangeOptions(command: Command, { comment = true } = {}): Command {
  command
    .addOption(stateDirOption())
    .option('--dry-run', 'check the change and show it, but do not make it')
    .option('--confirm-within <SECONDS>', 'undo the change unless "tacacs-agent confirm" follows in time', positive)
    .option('--verify', 'test each server that changes, and commit only if all of them work')
    .option('--force', 'let a CRL replace a newer one, or a server become unusable')
    .addOption(outputOption());
  return comment ? command.option('--comment <TEXT>', 'a note for the history') : command;
}

/** A parser for an argument that is a whole number. */
export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
  };
}

export const positive = wholeNumber(1, 999_999_999);

/** The request for edits that all lie below `base`. `comment` stands in the history, unless the operator gives one. */
export function yangPatch(edits: readonly PatchEdit[], comment: string, base = ''): Call {
  const edit = edits.map((each, index) => ({
    'edit-id': String(index + 1),
    ...each,
    target: each.target.slice(base.length),
    point: each.point?.slice(base.length),
  }));
  const bytes = JSON.stringify({ 'ietf-yang-patch:yang-patch': { 'patch-id': 'cli', comment, edit } });
  return { method: 'PATCH', resource: `/data${base}`, content: { bytes, type: 'application/yang-patch+json' } };
}

/** Makes a RESTCONF edit as the options say, and prints what changed. */
export function sendChange(options: ChangeOptions, call: Call): Promise<void> {
  return runChange(options, async (agent, confirmation) => {
    const query = {
      'show-changes': true,
      'dry-run': options.dryRun,
      force: options.force,
      comment: options.comment,
      ...confirmation,
    };
    const { body } = await agent.send({ ...call, query: { ...call.query, ...query } });
    return body['tacacs-agent:changes'] as Changes;
  });
}

interface Conditions {
  readonly 'confirm-timeout'?: number;
  readonly persist?: string;
  readonly verify?: boolean;
  readonly 'stop-on-warning'?: boolean;
}

/** Rethrows unless the change was stopped for a warning, and is to be made all the same. */
async function heed(error: unknown, { verify, force, dryRun }: ChangeOptions): Promise<void> {
  if (!(error instanceof Refusal && error.faults[0]?.['error-app-tag'] === 'server-unusable')) throw error;
  const warnings = error.faults.map((fault) => fault['error-message']);
  if (verify && !force)
    throw new Failure(
      Exit.refused,
      `with this change ${warnings.join('; ')}. Nothing was changed; --force makes it anyway`,
    );
  for (const warning of warnings) remark(`warning: ${warning}`);
  if (force || dryRun || !process.stdin.isTTY || !process.stderr.isTTY) return;
  const terminal = (await import('node:readline/promises')).createInterface(process.stdin, process.stderr);
  const answer = await terminal.question('Commit it anyway? [y/N] ').finally(() => terminal.close());
  if (!/^y/i.test(answer)) throw new Failure(Exit.refused, 'nothing was changed');
}

/** Lets `make` change the configuration, with the parameters of a confirmed commit if one is asked for. */
export async function runChange(
  options: ChangeOptions,
  make: (agent: AgentClient, conditions: Conditions) => Promise<Changes>,
): Promise<void> {
  const { dryRun, confirmWithin, output } = options;
  const persist = confirmWithin && !dryRun ? crypto.randomUUID() : undefined;
  const confirmation = persist ? { 'confirm-timeout': confirmWithin, persist } : {};
  const [agent, conditions] = [new AgentClient(options), { ...confirmation, verify: options.verify }];
  const { change = [], ...secrets } = await make(agent, { ...conditions, 'stop-on-warning': true })
    .catch((error: unknown) => heed(error, options).then(() => make(agent, conditions)))
    .catch(explain);
  if (options.verify)
    remark(
      secrets.verified
        ? `Verified: ${secrets.verified.join(', ')}.`
        : 'The change touches no server, so none was tested.',
    );
  printChanges(change, output, { ...secrets, 'persist-id': persist });
  const { 'kept-secret': kept = [], 'deleted-secret': deleted = [] } = secrets;
  if (kept.length > 0) remark(`Keeping ${count(kept.length, 'secret')} that the file leaves out.`);
  for (const path of deleted) remark(`warning: this deletes the secret ${path}`);
  if (dryRun) remark(change.length > 0 ? 'Dry run: nothing was changed.' : 'Dry run: there is nothing to change.');
  else if (change.length === 0) remark('There was nothing to change.');
  if (persist)
    remark(`This is undone in ${confirmWithin} s unless you run "tacacs-agent confirm" (persist-id ${persist}).`);
}

function withoutBase64(json: string): string {
  return json.replace(
    /"(cert-data|public-key|key-data|encrypted-value)":"[^"]*"|^"[\w+/=]{80,}"$/g,
    (member, name?: string) => (name ? `"${name}":…` : `(${Buffer.byteLength(member.slice(1, -1), 'base64')} bytes)`),
  );
}

/** One line for each change, or one JSON object with the members of `more`. */
export function printChanges(changes: readonly ChangeDescription[], output: ChangeOptions['output'], more = {}): void {
  if (output === 'json') {
    const parse = (text: string | undefined): unknown => text && JSON.parse(text);
    const change = changes.map((each) => ({ ...each, before: parse(each.before), after: parse(each.after) }));
    printJson({ change, ...more });
    return;
  }
  const paint = paintFor('stdout');
  const lines = changes.map(({ operation, path, before, after }) => {
    const [mark, colour] = MARKS[operation];
    const values = [before, after]
      .filter((value) => value !== undefined)
      .map(withoutBase64)
      .join(' -> ');
    return `${paint(colour, printable(`${mark} ${shortPath(path)}: ${values || (operation === 'move' ? 'moved' : '(secret)')}`))}\n`;
  });
  print(lines.join(''));
}

/** Indented, with escapes for what could steer a terminal. */
export function printJson(value: unknown): void {
  print(`${JSON.stringify(value, null, 2).replace(/[^\n -~]+/g, printable)}\n`);
}

function explain(error: unknown): never {
  if (!(error instanceof Refusal && error.faults[0]?.['error-app-tag'] === CONFIRMATION_PENDING)) throw error;
  throw new Failure(error.status, `${error.message} (run "tacacs-agent confirm" or "tacacs-agent cancel")`);
}

export function seconds(text: string): number {
  if (Number(text) >= 0.1 && Number(text) <= 86_400) return Number(text);
  throw new InvalidArgumentError('Give a number from 0.1 to 86400.');
}
