import { type Command, Option } from 'commander';
import type { JsonObject } from '../../text/json.js';
import { AgentClient, type Call, type Content, moduleOf, Refusal } from '../shared/agent-client.js';
import { addChangeOptions, type ChangeOptions, positive, printJson, sendChange } from '../shared/changes.js';
import { dataPath } from '../shared/data-path.js';
import { count } from '../shared/findings.js';
import { inputName, readInput } from '../shared/input.js';
import { TACACS_PLUS } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { stateDirOption } from '../shared/state-dir.js';

interface GetOptions {
  readonly stateDir?: string;
  readonly content?: string;
  readonly depth?: number;
  readonly fields?: string;
  readonly withDefaults?: string;
  readonly showSecrets?: boolean;
  readonly output?: 'json' | 'xml';
}

interface EditOptions extends ChangeOptions {
  readonly insert?: string;
  readonly point?: string;
  readonly dropSecrets?: boolean;
}

function help(text: string, ...examples: readonly string[]): string {
  return `\n${text}\n\nExamples:\n  T=${TACACS_PLUS}\n${examples.map((line) => `  ${line}`).join('\n')}`;
}

export function register(program: Command): void {
  program
    .command('get')
    .description('print configuration and state, as JSON or XML')
    .argument('[PATH]', 'an RFC 8040 path; by default everything', dataPath)
    .addOption(stateDirOption())
    .addOption(new Option('--content <KIND>', 'by default all').choices(['config', 'nonconfig', 'all']))
    .option('--depth <LEVELS>', 'leave out what lies deeper', positive)
    .option('--fields <FIELDS>', 'only these nodes, such as "server(address;port)"')
    .addOption(
      new Option('--with-defaults <MODE>', 'by default explicit').choices([
        'explicit',
        'trim',
        'report-all',
        'report-all-tagged',
      ]),
    )
    .addOption(new Option('--output <FORMAT>', 'the encoding').choices(['json', 'xml']).default('json'))
    .option('--show-secrets', 'include shared secrets, private keys and password hashes')
    .addHelpText(
      'after',
      help(
        'The output of --content config can be edited and given to put, which keeps the secrets.',
        'tacacs-agent get $T/server=lab/statistics',
        'tacacs-agent get --content config > config.json',
      ),
    )
    .action(get);
  registerEdits(program);
  program
    .command('invoke')
    .description('run an operation or an action, or list the operations')
    .argument('[NAME]', 'MODULE:OPERATION, or the path of an action', dataPath)
    .argument('[FILE]', 'its input, in JSON or XML')
    .addOption(stateDirOption())
    .addHelpText(
      'after',
      help(
        'The input is {"MODULE:input": {...}}. Module tacacs-agent need not be named in NAME.',
        'tacacs-agent invoke reload-crls',
        'tacacs-agent invoke $T/server=lab/tacacs-agent:reset-counters',
        `echo '{"tacacs-agent:input": {"from": "1"}}' | tacacs-agent invoke compare-commits -`,
      ),
    )
    .action(invoke);
}

function registerEdits(program: Command): void {
  const edit = (method: Call['method'], description: string, path: string): Command =>
    addChangeOptions(program.command(method.toLowerCase()))
      .description(description)
      .argument('<PATH>', `${path}; "/" is the whole datastore`, dataPath)
      .argument('<FILE>', 'JSON or XML; "-" is standard input')
      .action((target: string, file: string, options: EditOptions) => sendFile(method, target, file, options));
  const placing = (command: Command): Command =>
    command
      .addOption(new Option('--insert <WHERE>', 'its place in the list').choices(['first', 'last', 'before', 'after']))
      .option('--point <PATH>', 'the entry to insert it before or after', dataPath);
  placing(edit('PUT', 'create or replace a node', 'the node that FILE holds'))
    .option('--drop-secrets', 'delete the secrets that FILE leaves out')
    .addHelpText(
      'after',
      help(
        'What FILE leaves out is deleted, except a secret whose server, user or key is still there.',
        'tacacs-agent put $T/server=a server.json',
        'tacacs-agent put / config.json --dry-run',
      ),
    );
  placing(edit('POST', 'create a node that does not exist yet', 'the parent of the node that FILE holds')).addHelpText(
    'after',
    help('FILE holds one node or list entry.', 'tacacs-agent post $T server.json --insert first'),
  );
  edit('PATCH', 'merge into a node, or apply a YANG Patch', 'the node that FILE holds').addHelpText(
    'after',
    help(
      'What FILE leaves out stays. A FILE that is a YANG Patch (RFC 8072) is applied as one.',
      `echo '{"server": [{"name": "a", "timeout": 3}]}' | tacacs-agent patch $T/server=a -`,
      'tacacs-agent patch / change.json --confirm-within 120',
    ),
  );
  addChangeOptions(program.command('delete'))
    .description('delete a node')
    .argument('<PATH>', 'an RFC 8040 path', dataPath)
    .addHelpText('after', help('It is refused if the node does not exist.', 'tacacs-agent delete $T/server=a'))
    .action((path: string, options: ChangeOptions) =>
      sendChange(options, { method: 'DELETE', resource: `/data${path}` }),
    );
}

async function get(path: string | undefined, options: GetOptions): Promise<void> {
  const { content, depth, fields, withDefaults, showSecrets } = options;
  const query = { content, depth, fields, 'with-defaults': withDefaults, 'omit-secrets': !showSecrets };
  const { body, xml, headers } = await new AgentClient(options).send({
    method: 'GET',
    resource: `/data${path ?? ''}`,
    query,
    wantsXml: options.output === 'xml',
  });
  if (xml === undefined) printJson(path ? body : body['ietf-restconf:data']);
  else print(indented(xml));
  const omitted = Number(headers['secrets-omitted'] ?? 0);
  if (omitted > 0)
    remark(`Left out ${count(omitted, 'secret')}; --show-secrets prints ${omitted > 1 ? 'them' : 'it'}.`);
}

/** The agent's XML has no mixed content, and no "<" or ">" in text. */
function indented(xml: string): string {
  let depth = 0;
  const lines = Array.from(xml.matchAll(/<[^/][^>]*(?<!\/)>[^<]*<\/[^>]*>|<[^>]*>/g), ([part]) => {
    if (part.startsWith('</')) depth--;
    const line = '  '.repeat(depth) + part.replace(/[\p{Cc}\p{Cf}]/gu, (control) => `&#${control.codePointAt(0)};`);
    if (!/<\/|\/>$/.test(part)) depth++;
    return `${line}\n`;
  });
  return lines.join('');
}

async function sendFile(method: Call['method'], path: string, file: string, options: EditOptions): Promise<void> {
  const { insert, point, dropSecrets } = options;
  const query = { insert, point, 'keep-secrets': method === 'PUT' && !dropSecrets };
  try {
    await sendChange(options, { method, resource: `/data${path}`, query, content: await readContent(file) });
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    // The output of a plain `get` has state all over, and one message says all there is to say of it.
    const lines = error.message.split('\n');
    const state = lines.filter((line) => line.includes('is read-only state data, not'));
    if (state.length === 0) throw error;
    const more = state.length > 1 ? `, and ${state.length - 1} more like it` : '';
    const summary = `${state[0]}${more}; only the output of "get --content config" can be put back`;
    throw new Failure(error.status, [summary, ...lines.filter((line) => !state.includes(line))].join('\n'));
  }
}

async function invoke(name: string | undefined, file: string | undefined, options: GetOptions): Promise<void> {
  const agent = new AgentClient(options);
  if (!name) {
    const { body } = await agent.send({ method: 'GET', resource: '/operations' });
    for (const operation of Object.keys(body['ietf-restconf:operations'] as JsonObject)) print(`${operation}\n`);
    return;
  }
  const isAction = name.includes('/', 1);
  const resource = isAction ? `/data${name}` : `/operations/${moduleOf(name) ? '' : 'tacacs-agent:'}${name.slice(1)}`;
  // A POST to a data node would create its content.
  const { headers } = await agent.send({ method: 'OPTIONS', resource });
  if (headers.allow?.includes('GET')) throw new Failure(Exit.usage, `${name} is data, not an action`);
  const content = file === undefined ? undefined : await readContent(file);
  const { body } = await agent.send({ method: 'POST', resource, content, isOperation: true });
  if (Object.keys(body).length > 0) printJson(body);
}

/** The bytes go to the agent as they are, so the positions in its errors are those of the file. */
async function readContent(path: string): Promise<Content> {
  const [bytes, { readDocument }] = await Promise.all([readInput(path), import('../../data/document.js')]);
  const file = inputName(path);
  const { body } = readDocument(bytes, file);
  const [top] = body.format === 'json' ? body.object.children : body.elements;
  const kind = /^(ietf-yang-patch:)?yang-patch$/.test(top?.name ?? '') ? 'patch' : 'data';
  return { bytes, file, type: `application/yang-${kind}+${body.format}` };
}
