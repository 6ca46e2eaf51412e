import { EventEmitter } from 'node:events';
import { receiveMessageOnPort } from 'node:worker_threads';
import { StartError } from '../errors.js';
import { type Answer, Flag, type Link, type LoginCalls, type ToLogins, type ToManagement } from '../messages.js';

type Name = keyof LoginCalls;
type Notice = Exclude<ToManagement, { type: 'answer' }>;

const PULSE_MS = 500;

function resultOf<Result>(answer: Answer): Result {
  if ('failure' in answer) throw new StartError(answer.failure.message, answer.failure.isInput);
  return answer.result as Result;
}

/** The management plane's end of the link. Calls are taken in the order in which they are made. */
export class LoginLink extends EventEmitter<{ notice: [Notice] }> {
  readonly #waiting = new Map<number, (answer: Answer) => void>();
  #lastId = 0;
  #isOwedAnswer = false;

  constructor(private readonly link: Link) {
    super();
    setInterval(() => Atomics.add(link.flags, Flag.pulse, 1), PULSE_MS).unref();
    link.port.on('message', (message: ToManagement) => {
      if (message.type !== 'answer') return void this.emit('notice', message);
      this.#waiting.get(message.id)?.(message);
      this.#waiting.delete(message.id);
    });
  }

  tell(message: ToLogins): void {
    this.link.port.postMessage(message);
  }

  /** Waits for nothing. */
  post<N extends Name>(name: N, ...args: Parameters<LoginCalls[N]>): void {
    this.tell({ type: 'call', name, args });
  }

  /** Blocks until it is answered, so that a commit or a read need not yield halfway. */
  call<N extends Name>(name: N, ...args: Parameters<LoginCalls[N]>): ReturnType<LoginCalls[N]> {
    this.begin(name, ...args);
    return this.#finish() as ReturnType<LoginCalls[N]>;
  }

  /** As `call`, but the wait is put off until the next call, so that both planes work meanwhile. */
  begin<N extends Name>(name: N, ...args: Parameters<LoginCalls[N]>): void {
    this.#finish();
    Atomics.store(this.link.flags, Flag.answered, 0);
    this.tell({ type: 'call', name, args, answer: 'blocking' });
    this.#isOwedAnswer = true;
  }

  #finish(): unknown {
    const { flags, answers } = this.link;
    if (!this.#isOwedAnswer) return undefined;
    // The wake-up for the call before may come late.
    while (Atomics.load(flags, Flag.answered) === 0) Atomics.wait(flags, Flag.answered, 0);
    this.#isOwedAnswer = false;
    return resultOf(receiveMessageOnPort(answers)?.message);
  }

  async ask<N extends Name>(name: N, ...args: Parameters<LoginCalls[N]>): Promise<Awaited<ReturnType<LoginCalls[N]>>> {
    const id = ++this.#lastId;
    this.tell({ type: 'call', name, args, answer: id });
    return resultOf<Awaited<ReturnType<LoginCalls[N]>>>(
      await new Promise<Answer>((resolve) => this.#waiting.set(id, resolve)),
    );
  }
}
