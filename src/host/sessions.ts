// A session on the host ends when the process that opened it does. See docs/host.md for why PAM does not say so.
import type { Accounting } from '../aaa/accounting.js';
import type { Applicant } from '../aaa/shell.js';
import { readTextOrEmpty } from './local-accounts.js';

const WATCH_MS = 250;
const MAX_LEVELS = 4096;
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
  /** By user, since sshd may authorize in another process than the one that opens the session. */
  readonly #levels = new Map<string, number>();
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly accounting: Accounting) {}

  /** The level that the user's next sessions are accounted at (RFC 8907, 7.1). */
  authorized(user: string, level: number | undefined): void {
    this.#levels.delete(user);
    if (level !== undefined) this.#levels.set(user, level);
    const [oldest = ''] = this.#levels.keys();
    if (this.#levels.size > MAX_LEVELS) this.#levels.delete(oldest);
  }

  open(pid: number, who: Applicant): void {
    const privilegeLevel = this.#levels.get(who.user);
    this.accounting.start(`host ${this.#boot} ${pid} ${who.user}`, { ...who, privilegeLevel });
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
