// Puts cases to a NETCONF server without changing its configuration. Nothing is ever committed.
import type { DataError } from '../../data/errors.js';
import { type Interior, instancesOf } from '../../data/tree.js';
import type { NetconfClient } from '../../netconf/client/client.js';
import type { Schema } from '../../yang/schema.js';
import { checkCase, judge, type Outcome, type ReportedError, reportedErrors, type Strictness } from '../suite/judge.js';
import type { Case, Suite } from '../suite/manifest.js';
import type { Target } from '../suite/run.js';
import { demand, request, ServerError } from './exchange.js';
import { elementsOf, replacing, writeElements } from './payload.js';
import { type ServerModel, serverModel } from './server-model.js';

export type Method = 'candidate' | 'test-only' | 'inline';

/** The capabilities that each method needs, in order of preference. */
const NEEDS: Readonly<Record<Method, readonly string[]>> = {
  candidate: ['candidate:1.0', 'validate:1.'],
  'test-only': ['writable-running:1.0', 'validate:1.1'],
  inline: ['validate:1.'],
};
/** Masking a shorter value would only garble the message. */
const SHORTEST_MASKED = 4;
const CANDIDATE = '<target><candidate/></target>';

export interface LiveOptions {
  readonly name: string;
  readonly method: Method | undefined;
  readonly schema: Schema;
  readonly suite: Suite;
}

export class LiveTarget implements Target {
  readonly description: string;

  static async open(client: NetconfClient, options: LiveOptions): Promise<LiveTarget> {
    const method = chooseMethod(client.capabilities, options.method);
    const model = await serverModel(client, options.schema, options.suite.model);
    // The lock is refused while the candidate holds someone's changes, which discarding would destroy.
    if (method === 'candidate') await demand(client, `<lock>${CANDIDATE}</lock>`, 'lock the candidate');
    return new LiveTarget(client, options, method, model, await readRunning(client));
  }

  private constructor(
    private readonly client: NetconfClient,
    private readonly options: LiveOptions,
    private readonly method: Method,
    readonly model: ServerModel,
    private readonly running: string,
  ) {
    this.description = `${options.name} (${method})`;
  }

  async run(testCase: Case, strictness: Strictness): Promise<Outcome> {
    const skip = (reason: string): Outcome => ({ status: 'skipped', reason, errors: [] });
    const { schema, suite } = this.options;
    if (testCase.kind !== 'config') return skip('only configuration can be put to a server');
    const elements = elementsOf(schema, testCase.instance);
    const content = writeElements(elements ?? []);
    const asXml = { ...testCase, instance: { name: testCase.name, content: `<config>${content}</config>` } };
    const verdict = checkCase(schema, asXml);
    const errors = reportedErrors(verdict);
    if (!elements || faultsKey(errors) !== faultsKey(reportedErrors(checkCase(schema, testCase))))
      return skip('it is about JSON or about syntax, and has no form in a NETCONF request');
    if (this.method !== 'inline' && verdict.errors.some(({ error }) => isRepetition(error)))
      return skip('an edit may name an entry twice; only --method inline can ask this');
    const difference = declaredDifference(errors, reportedErrors(checkCase(this.model.schema, asXml)));
    if (difference) return skip(`outside what the server declares: ${difference}`);
    const covered = new Set(suite.covers?.map((name) => schema.module(name)?.namespace ?? ''));
    const answer = await this.#submit(this.method === 'inline' ? content : writeElements(replacing(elements, covered)));
    const secrets = verdict.tree ? [...secretsIn(verdict.tree)] : [];
    const outcome = judge(
      testCase,
      answer.map((error) => withoutSecrets(error, secrets)),
      strictness,
    );
    const suspects =
      outcome.status === 'failed' && verdict.tree
        ? [...new Set(definingModules(verdict.tree))].flatMap((name) => this.model.unmatched.get(name) ?? [])
        : [];
    return suspects.length === 0
      ? outcome
      : { ...outcome, reason: `${outcome.reason}; the cause may be that the server has ${suspects.join(' and ')}` };
  }

  /** Releases the candidate, and makes sure that the configuration is as it was. */
  async finish(): Promise<void> {
    if (this.method === 'candidate') await demand(this.client, `<unlock>${CANDIDATE}</unlock>`, 'unlock the candidate');
    await this.#confirmUnchanged();
  }

  async #submit(content: string): Promise<readonly ReportedError[]> {
    const { client } = this;
    const config = `<config>${content}</config>`;
    const ask = async (operation: string): Promise<readonly ReportedError[]> => {
      const { errors } = await request(client, operation);
      // Such a refusal is no verdict, and would let every invalid case pass.
      const blocked = errors.find(({ tag }) => ['access-denied', 'in-use', 'lock-denied'].includes(tag));
      if (blocked) throw new ServerError(`the server will not judge the cases: ${blocked.message ?? blocked.tag}`);
      return errors;
    };
    if (this.method === 'inline') return ask(`<validate><source>${config}</source></validate>`);
    if (this.method === 'test-only') {
      const errors = await ask(
        `<edit-config><target><running/></target><test-option>test-only</test-option>${config}</edit-config>`,
      );
      // A server that ignores the option is stopped at its first edit.
      if (errors.length === 0) await this.#confirmUnchanged();
      return errors;
    }
    let errors = await ask(`<edit-config>${CANDIDATE}${config}</edit-config>`);
    if (errors.length === 0) errors = await ask('<validate><source><candidate/></source></validate>');
    await demand(client, '<discard-changes/>', 'discard the candidate');
    return errors;
  }

  async #confirmUnchanged(): Promise<void> {
    if ((await readRunning(this.client)) !== this.running)
      throw new ServerError(
        'the running configuration changed during the run: someone edited it, or the server applied a test',
      );
  }
}

function chooseMethod(capabilities: readonly string[], wanted: Method | undefined): Method {
  const lacking = (method: Method): string[] =>
    NEEDS[method].filter(
      (need) => !capabilities.some((uri) => uri.startsWith(`urn:ietf:params:netconf:capability:${need}`)),
    );
  const method = wanted ?? (Object.keys(NEEDS) as Method[]).find((each) => lacking(each).length === 0) ?? 'inline';
  const [need] = lacking(method);
  if (need)
    throw new ServerError(
      `the server lacks the capability :${need.replace(/:1\.$/, '')}, so it cannot be tested this way without changing it`,
    );
  return method;
}

async function readRunning(client: NetconfClient): Promise<string> {
  const { data } = await demand(
    client,
    '<get-config><source><running/></source></get-config>',
    'show its configuration',
  );
  return writeElements(data?.children ?? []);
}

function isRepetition({ tag, details }: DataError): boolean {
  return tag === 'bad-element' && details.rule?.keyword === 'key';
}

/** How the server's modules, features and deviations change the faults of a case. */
function declaredDifference(
  standard: readonly ReportedError[],
  declared: readonly ReportedError[],
): string | undefined {
  if (faultsKey(standard) === faultsKey(declared)) return undefined;
  const added = declared.filter((error) => !standard.some((other) => faultsKey([other]) === faultsKey([error])));
  return (
    (added.find(({ tag }) => tag.startsWith('unknown-')) ?? added[0])?.message ??
    'its revisions or deviations allow this'
  );
}

function faultsKey(errors: readonly ReportedError[]): string {
  return errors
    .map(({ tag, path }) => `${tag} ${path}\n`)
    .sort()
    .join('');
}

function* definingModules(node: Interior): Generator<string> {
  for (const child of node.children.flatMap(instancesOf)) {
    yield child.schema.statement.unit.module.name;
    if (child.kind === 'interior') yield* definingModules(child);
  }
}

function* secretsIn(node: Interior): Generator<string> {
  for (const child of node.children.flatMap(instancesOf)) {
    if (child.kind === 'interior') yield* secretsIn(child);
    else if (child.kind === 'leaf' && child.schema.secret && child.value.length >= SHORTEST_MASKED) yield child.value;
  }
}

/** Servers quote the values that they refuse. */
function withoutSecrets(error: ReportedError, secrets: readonly string[]): ReportedError {
  return { ...error, message: secrets.reduce((message, secret) => message?.replaceAll(secret, '***'), error.message) };
}
