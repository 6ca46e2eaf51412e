// A session on the host ends when the process that opened it does. See docs/host.md for why PAM does not say so.
import type { Accounting } from '../aaa/accounting.js';
import type { Applicant } from '../aaa/shell.js';
import { readTextOrEmpty } from './local-accounts.js';

const WATCH_MS = 250;
const HOST_TASK = /^host (\S*) (\d+) /;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

export class HostSessions {
  readonly #boot = readTextOrEmpty('/proc/sys/kernel/random/boot_id').trim();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly accounting: Accounting) {}

  open(pid: number, who: Applicant): void {
    this.accounting.start(`host ${this.#boot} ${pid} ${who.user}`, who);
    this.#watch();
  }

  /** Takes up the sessions that were open when the agent last stopped. */
  resume(): void {
    if (!this.#timer) this.#stopEnded('lost');
  }

  close(): void {
    clearTimeout(this.#timer);
  }

  #watch(): void {
    this.#timer ??= setTimeout(() => this.#stopEnded(undefined), WATCH_MS).unref();
  }

  #stopEnded(reason: string | undefined): void {
    this.#timer = undefined;
    this.accounting.stopEach((key) => {
      const [, boot, pid] = HOST_TASK.exec(key) ?? [];
      if (pid === undefined) return false;
      if (boot !== this.#boot || !isRunning(Number(pid))) return true;
      this.#watch();
      return false;
    }, reason);
  }
}
