import { setTimeout as sleep } from 'node:timers/promises';
import { MessageChannel, type ResourceLimits, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { messageOf } from '../text/wording.js';
import { StartError } from './errors.js';
import { createLog, type Logger, writeInBackground } from './log.js';
import type { LoginPlane } from './login/plane.js';
import {
  type AgentOptions,
  type Answer,
  Flag,
  failureOf,
  type Listening,
  type ManagementStart,
  type ToLogins,
  type ToManagement,
} from './messages.js';

const [FIRST_RETRY_MS, LAST_RETRY_MS] = [100, 30_000];
/** After a stop is asked for: when the management plane is cut off, and when the process ends whatever is left. */
const [MANAGEMENT_DEADLINE_MS, PROCESS_DEADLINE_MS] = [12_000, 14_000];

/** The megabytes of Node's own option, which overrides a worker's `resourceLimits`. */
function maxOldSpaceSize(): number | undefined {
  const options = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  return Number([...options.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]) || undefined;
}

/**
 * With room for it, the young generation is twice the usual, so that most of a large request dies there. Without
 * room in the old one for all its survivors, V8 would make every collection a full one.
 */
function heapLimits(managementMegabytes: number): ResourceLimits {
  const young = (maxOldSpaceSize() ?? managementMegabytes) >= 512 ? { maxYoungGenerationSizeMb: 96 } : {};
  return { maxOldGenerationSizeMb: managementMegabytes, ...young };
}

function heapLimitInWords(managementMegabytes: number): string {
  const megabytes = maxOldSpaceSize();
  return megabytes ? `Node's --max-old-space-size, ${megabytes}` : `limits.managementMegabytes, ${managementMegabytes}`;
}

/** One life of the management plane. */
class Management {
  /** Rejects if it ends first. */
  readonly ready: Promise<Listening>;
  /** Resolves with the cause, once the thread is gone and with it all that it had open. */
  readonly ended: Promise<string>;
  readonly #worker: Worker;
  readonly #link = new MessageChannel();
  readonly #answers = new MessageChannel();
  readonly #flags = new Int32Array(new SharedArrayBuffer(8));
  #logins: LoginPlane | undefined;
  #onReady: ((listening: Listening) => void) | undefined;
  #cause: Error | undefined;

  constructor(options: AgentOptions, resumes: Listening | undefined) {
    const { managementMegabytes, managementSeconds } = options.settings.limits;
    const link = { port: this.#link.port2, answers: this.#answers.port2, flags: this.#flags };
    this.#worker = new Worker(new URL('../bin/management.cjs', import.meta.url), {
      workerData: { ...options, resumes, link } satisfies ManagementStart,
      transferList: [link.port, link.answers],
      resourceLimits: heapLimits(managementMegabytes),
    });
    this.#worker.on('error', (error: NodeJS.ErrnoException) => {
      const isFull = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
      this.#cause ??= isFull
        ? new StartError(`the management plane needs more than ${heapLimitInWords(managementMegabytes)}`)
        : error;
    });
    let watchdog: NodeJS.Timeout | undefined;
    this.ended = new Promise((resolve) =>
      this.#worker.once('exit', () => {
        clearInterval(watchdog);
        // A commit may have been acknowledged just before.
        this.catchUp();
        this.#link.port1.close();
        resolve(this.#cause?.message ?? 'it ended');
      }),
    );
    this.ready = new Promise((resolve, reject) => {
      this.#onReady = (listening) => {
        watchdog = this.#watchPulse(managementSeconds);
        resolve(listening);
      };
      void this.ended.then((cause) => reject(this.#cause ?? new StartError(cause)));
    });
  }

  /** Messages wait in their port until there is a login plane to take them. */
  connect(logins: LoginPlane): void {
    this.#logins = logins;
    this.#link.port1.on('message', (message: ToLogins) => this.#receive(message));
    logins.attach({ catchUp: () => this.catchUp(), tell: (message) => this.tell(message) });
  }

  tell(message: ToManagement): void {
    this.#link.port1.postMessage(message);
  }

  /** Takes what has been sent so far, ahead of the event loop. So a commit never has to wait for the login plane. */
  catchUp(): void {
    for (let next = receiveMessageOnPort(this.#link.port1); next; next = receiveMessageOnPort(this.#link.port1))
      this.#receive(next.message as ToLogins);
  }

  terminate(cause: string): void {
    this.#cause ??= new Error(cause);
    void this.#worker.terminate();
  }

  #receive(message: ToLogins): void {
    if (message.type === 'ready') this.#onReady?.(message.listening);
    else if (message.type === 'failed') this.#cause = new StartError(message.failure.message, message.failure.isInput);
    else void this.#call(message);
  }

  async #call({ name, args, answer: way }: Extract<ToLogins, { type: 'call' }>): Promise<void> {
    const calls = this.#logins?.calls;
    let answer: Answer;
    try {
      answer = { result: calls && (await Reflect.apply(calls[name], calls, args)) };
    } catch (error) {
      answer = { failure: failureOf(error) };
    }
    if (typeof way === 'number') this.tell({ type: 'answer', id: way, ...answer });
    else if (way === 'blocking') {
      this.#answers.port1.postMessage(answer);
      Atomics.store(this.#flags, Flag.answered, 1);
      Atomics.notify(this.#flags, Flag.answered);
    }
    // The planes no longer agree. A new start sends everything again.
    else if ('failure' in answer) this.terminate(`the login plane could not follow: ${answer.failure.message}`);
  }

  /** It counts its own checks rather than the time, so that a process that was suspended is not taken for stuck. */
  #watchPulse(seconds: number): NodeJS.Timeout {
    let [last, missed] = [-1, 0];
    return setInterval(() => {
      const pulse = Atomics.load(this.#flags, Flag.pulse);
      [last, missed] = [pulse, pulse === last ? missed + 1 : 0];
      if (missed > seconds) this.terminate(`it was stuck for more than limits.managementSeconds, ${seconds}`);
    }, 1000).unref();
  }
}

/** Both planes. The management plane is started again whenever it ends, and logins go on meanwhile. */
export class Agent {
  readonly #stopping = new AbortController();
  /** False only when no thread is left that `process.exit` would wait for. */
  #isManaging = true;

  private constructor(
    private readonly options: AgentOptions,
    private readonly logins: LoginPlane,
    private management: Management,
    readonly listening: Listening,
    readonly log: Logger,
  ) {
    void this.#supervise();
  }

  /** Starts every service, or none. */
  static async start(options: AgentOptions): Promise<Agent> {
    // First, so that each plane loads its code on a core of its own.
    const management = new Management(options, undefined);
    management.ready.catch(() => undefined);
    const { LoginPlane } = await import('./login/plane.js');
    const log = createLog(options.settings.logLevel, writeInBackground());
    const logins = new LoginPlane(options, log);
    management.connect(logins);
    try {
      const listening = { ...(await management.ready), ...logins.listening };
      return new Agent(options, logins, management, listening, log);
    } catch (error) {
      await logins.close();
      throw error;
    }
  }

  reload(): void {
    this.management.tell({ type: 'reload' });
  }

  /** The front ends drain while the client still works. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    setTimeout(() => this.management.terminate('it did not stop in time'), MANAGEMENT_DEADLINE_MS).unref();
    setTimeout(() => this.#endProcess(), PROCESS_DEADLINE_MS).unref();
    this.management.tell({ type: 'stop' });
    await this.management.ended;
    this.#isManaging = false;
    await this.logins.close();
  }

  async #supervise(): Promise<void> {
    const { signal } = this.#stopping;
    for (let retryMs = 0; ; retryMs = Math.min(Math.max(2 * retryMs, FIRST_RETRY_MS), LAST_RETRY_MS)) {
      const startedAt = performance.now();
      const reason = await this.management.ended;
      if (signal.aborted) return;
      if (performance.now() - startedAt > LAST_RETRY_MS) retryMs = 0;
      this.log.error({ reason, retryInMs: retryMs }, 'the management plane is down; logins go on');
      await sleep(retryMs, undefined, { signal }).catch(() => undefined);
      if (signal.aborted) return;
      this.#restart();
    }
  }

  #restart(): void {
    try {
      this.management = new Management({ ...this.options, config: undefined }, this.listening);
      this.management.connect(this.logins);
      this.management.ready.then(
        () => this.log.info({}, 'the management plane is back'),
        () => undefined,
      );
    } catch (error) {
      this.log.error({ reason: messageOf(error) }, 'the management plane cannot be started');
    }
  }

  /** An exit joins every thread, and one that is stuck in a system call never comes back. */
  #endProcess(): void {
    if (this.#isManaging || process.getActiveResourcesInfo().some((kind) => /^(FSReq|GetAddrInfo)/.test(kind)))
      process.kill(process.pid, 'SIGKILL');
    process.exit(0);
  }
}
