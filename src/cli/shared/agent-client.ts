import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { connect } from 'node:net';
import { FILES, socketPath } from '../../agent/state-dir.js';
import { callLoginPlane } from '../../host/login-socket.js';
import type { JsonObject } from '../../text/json.js';
import { printable } from '../../text/wording.js';
import { Exit, Failure } from './outcome.js';
import { stateDirOf } from './state-dir.js';

/** An operation takes as long as its servers do. Anything else is answered at once, or the agent is stuck. */
const PATIENCE_MS = 120_000;

/** Query parameters. `undefined` and `false` are left out. */
export type Parameters = Readonly<Record<string, string | number | boolean | undefined>>;

export interface Content {
  readonly bytes: Buffer | string;
  /** By default `application/yang-data+json`. */
  readonly type?: string;
  /** The file that it came from, for the positions of faults. */
  readonly file?: string;
}

export interface Call {
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS';
  /** Below `/restconf`, percent-encoded. */
  readonly resource: string;
  readonly query?: Parameters | undefined;
  readonly content?: Content | undefined;
  readonly headers?: Readonly<Record<string, string>>;
  readonly isOperation?: boolean;
  /** For a GET. */
  readonly wantsXml?: boolean;
}

interface Answer {
  readonly headers: IncomingHttpHeaders;
  /** Empty if there was none. */
  readonly body: JsonObject;
  readonly xml?: string;
}

/** One error of RFC 8040, 7.1. */
export interface Fault {
  readonly 'error-tag': string;
  readonly 'error-app-tag'?: string;
  readonly 'error-path'?: string;
  readonly 'error-message'?: string;
  readonly 'error-info'?: {
    readonly 'tacacs-agent:missing-keys'?: string;
    readonly 'tacacs-agent:line'?: number;
    readonly 'tacacs-agent:column'?: number;
  };
}

/** The agent said no. Left uncaught, it prints one line for each fault and sets the exit status. */
export class Refusal extends Failure {
  constructor(
    readonly httpStatus: number,
    readonly faults: readonly Fault[],
    file?: string,
  ) {
    super(
      faults[0]?.['error-app-tag'] === 'bad-path' ? Exit.usage : Exit.refused,
      faults.map((fault) => describe(fault, file)).join('\n') || `the agent answered with status ${httpStatus}`,
    );
  }
}

/** The step of a path to a list entry: `entry('server', 'a/b')` is `server=a%2Fb`. */
export function entry(list: string, ...keys: readonly string[]): string {
  return `${list}=${keys.map((key) => encodeURIComponent(key)).join(',')}`;
}

/**
 * RESTCONF to the running agent, as its recovery user. Paths are those of RFC 8040 below `/restconf/data`,
 * with a leading slash. Every method throws a `Refusal`, or a `Failure` with status 3 if no agent answers.
 *
 * @example
 * const agent = new AgentClient(options);
 * const user = await agent.get(`/ietf-system:system/authentication/${entry('user', name)}`);
 * const { commit } = await agent.invoke('tacacs-agent:list-commits');
 */
export class AgentClient {
  readonly #stateDir: string;
  #socket: string | undefined;

  constructor(options: { readonly stateDir?: string | undefined }) {
    this.#stateDir = stateDirOf(options);
  }

  /** The value at a path, without the member around it, or undefined. A list entry comes as an array of one. */
  async get<Value = JsonObject>(path: string, query?: Parameters): Promise<Value | undefined> {
    return (await this.getTagged<Value>(path, query)).value;
  }

  /** As `get`, with the entity tag. */
  async getTagged<Value>(path: string, query?: Parameters): Promise<{ value?: Value; tag?: string | undefined }> {
    try {
      const { body, headers } = await this.send({ method: 'GET', resource: `/data${path}`, query });
      // An empty container has no tag.
      const [value] = Object.values(body);
      return JSON.stringify(value) === '{}' && !headers.etag ? {} : { value: value as Value, tag: headers.etag };
    } catch (error) {
      if (error instanceof Refusal && error.httpStatus === 404) return {};
      throw error;
    }
  }

  /** Runs an rpc, given as `module:name`, or an action, given by its path. Returns the members of its output. */
  async invoke<Output = JsonObject>(operation: string, input?: JsonObject): Promise<Output> {
    const content = input && { bytes: JSON.stringify({ [`${moduleOf(operation)}:input`]: input }) };
    const resource = operation.startsWith('/') ? `/data${operation}` : `/operations/${operation}`;
    const { body } = await this.send({ method: 'POST', resource, content, isOperation: true });
    return (Object.values(body)[0] ?? {}) as Output;
  }

  async send(call: Call): Promise<Answer> {
    let response: IncomingMessage;
    const chunks: Buffer[] = [];
    try {
      response = await this.#request(call);
      for await (const chunk of response as AsyncIterable<Buffer>) chunks.push(chunk);
    } catch (error) {
      throw this.#noAnswer(error as NodeJS.ErrnoException, call.method !== 'GET');
    }
    const { statusCode = 0, headers } = response;
    if (call.wantsXml && statusCode < 300) return { headers, body: {}, xml: Buffer.concat(chunks).toString() };
    // Errors are read in JSON.
    if (call.wantsXml) return this.send({ ...call, wantsXml: false });
    const body = JSON.parse(Buffer.concat(chunks).toString() || '{}') as JsonObject;
    if (statusCode >= 300) throw new Refusal(statusCode, faultsIn(body), call.content?.file);
    return { headers, body };
  }

  /** The messages of a stream of server-sent events, in JSON, until the agent ends it. */
  async *events(resource: string, query: Parameters): AsyncGenerator<string> {
    try {
      const response = await this.#request({ method: 'GET', resource, query, isOperation: true });
      if (response.statusCode !== 200) throw new Error(`status ${response.statusCode}`);
      for await (const line of (await import('node:readline')).createInterface(response))
        if (line.startsWith('data: ')) yield line.slice(6);
      if (!response.complete) throw new Error('it closed the connection');
    } catch (error) {
      throw this.#noAnswer(error as NodeJS.ErrnoException, false);
    }
  }

  #request({ method, resource, query = {}, content, headers, isOperation, wantsXml }: Call): Promise<IncomingMessage> {
    const pairs = Object.entries(query).flatMap(([name, value]) =>
      value === undefined || value === false ? [] : `${name}=${encodeURIComponent(value)}`,
    );
    this.#socket ??= socketPath(this.#stateDir, FILES.socket);
    const socket = { path: this.#socket, timeout: isOperation || query.verify ? undefined : PATIENCE_MS };
    const request = httpRequest({
      // Node's HTTP agent would ask whether "localhost" is an IPv6 address, which takes a tenth of a short command.
      createConnection: () => connect(socket),
      timeout: socket.timeout,
      method,
      path: `/restconf${resource}${pairs.length > 0 ? '?' : ''}${pairs.join('&')}`,
      headers: {
        Accept: `application/yang-data+${wantsXml ? 'xml' : 'json'}`,
        ...headers,
        // Waiting for leave to send lets the refusal of a body that is too big be heard.
        ...(content && {
          'Content-Type': content.type ?? 'application/yang-data+json',
          'Content-Length': Buffer.byteLength(content.bytes),
          Expect: '100-continue',
        }),
      },
    });
    if (content) request.once('continue', () => request.end(content.bytes));
    else request.end();
    request.once('timeout', () => request.destroy(new Error(`no reply in ${PATIENCE_MS / 1000} seconds`)));
    return new Promise((resolve, reject) => request.once('response', resolve).on('error', reject));
  }

  /** The login plane answers whatever the management plane is doing. */
  async askLoginPlane<Result>(method: 'Request' | 'HostStatus', parameters: object): Promise<Result> {
    try {
      return await callLoginPlane(socketPath(this.#stateDir, FILES.loginSocket), method, parameters);
    } catch (error) {
      throw this.#noAnswer(error as NodeJS.ErrnoException, method === 'Request');
    }
  }

  #noAnswer({ code, message }: NodeJS.ErrnoException, hasEffect: boolean): Failure {
    const directory = this.#stateDir;
    if (code === 'ENOENT' || code === 'ECONNREFUSED' || code === 'ENOTDIR')
      return new Failure(Exit.noAnswer, `no agent is running on ${directory} (start one with "tacacs-agent serve")`);
    if (code === 'EACCES')
      return new Failure(Exit.noAnswer, `the agent on ${directory} answers only its own user: permission denied`);
    const doubt = hasEffect ? '; the request may have taken effect' : '';
    return new Failure(Exit.noAnswer, `the agent on ${directory} did not answer: ${message}${doubt}`);
  }
}

/** The module of the last node of a path, which is the last that the path names. */
export function moduleOf(path: string): string | undefined {
  return [...path.matchAll(/(?:^|\/)([\w.-]+):/g)].at(-1)?.[1];
}

/** From an `errors` container, wherever it stands in a reply or in the status of a YANG Patch. */
function faultsIn(value: unknown): Fault[] {
  if (typeof value !== 'object' || value === null) return [];
  return 'error-tag' in value ? [value as Fault] : Object.values(value).flatMap(faultsIn);
}

function describe(fault: Fault, file: string | undefined): string {
  const { 'tacacs-agent:line': line, 'tacacs-agent:column': column } = fault['error-info'] ?? {};
  const place = file && line ? `${file}:${line}:${column}` : undefined;
  const tags = [fault['error-tag'], fault['error-app-tag']].filter(Boolean).join(', ');
  return printable(`${[place, fault['error-path'], fault['error-message']].filter(Boolean).join(': ')} [${tags}]`);
}
