// The accounting of the agent's own sessions and commits, and of logins to the host (RFC 8907, 7 and 8.3).
import { randomInt } from 'node:crypto';
import type { Router } from '../tacacs/router.js';
import type { AccountingQueue, AccountingRecord, Task } from './accounting-queue.js';
import { AccountingSender } from './accounting-sender.js';
import type { LoginPolicy } from './shell.js';

/** Past this, the oldest task is taken to have ended unseen. */
const MAX_OPEN_TASKS = 10_000;
const CLOSING_MS = 1000;

/** What the management plane has to account for. */
export type ManagementEvent =
  | { readonly event: 'login'; readonly session: number; readonly who: Task['who'] }
  | { readonly event: 'logout'; readonly session: number; readonly reason: string }
  | { readonly event: 'command'; readonly who: Task['who']; readonly args: readonly string[] };

const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

/** Nothing waits for a record. A task's `key` tells it from the others that are open. */
export class Accounting {
  readonly #sender: AccountingSender;
  /** Task ids must not repeat after a restart. */
  #lastTaskId = randomInt(1, 2 ** 20) * 1000;

  constructor(
    readonly queue: AccountingQueue,
    private readonly router: Router,
    private readonly policy: () => LoginPolicy,
  ) {
    this.#sender = new AccountingSender(queue, router);
  }

  start(key: string, who: Task['who']): void {
    if (!this.router.table.offers('accounting')) return;
    const [oldest = ''] = this.queue.tasks.keys();
    for (const unseen of [key, ...(this.queue.tasks.size >= MAX_OPEN_TASKS ? [oldest] : [])]) this.stop(unseen, 'lost');
    const task = { key, id: ++this.#lastTaskId, startedAt: nowInSeconds(), who };
    this.queue.openTask(task);
    this.#add(who, 'start', task.id, ['cmd=']);
  }

  stop(key: string, reason?: string): void {
    const task = this.queue.tasks.get(key);
    if (!task) return;
    const elapsed = Math.max(0, nowInSeconds() - task.startedAt);
    this.queue.closeTask(key);
    this.#add(task.who, 'stop', task.id, [`elapsed_time=${elapsed}`, ...(reason ? [`reason=${reason}`] : []), 'cmd=']);
  }

  stopEach(hasEnded: (key: string) => boolean, reason: string | undefined): void {
    for (const key of [...this.queue.tasks.keys()].filter(hasEnded)) this.stop(key, reason);
  }

  /** A command is accounted by a start record. */
  command(who: Task['who'], args: readonly string[]): void {
    this.#add(who, 'start', ++this.#lastTaskId, args);
  }

  /** A server has come back, or the settings have changed. */
  resume(): void {
    this.#sender.send(true);
  }

  async close(): Promise<void> {
    await this.#sender.close(CLOSING_MS);
    await this.queue.close();
  }

  #add(who: Task['who'], record: AccountingRecord['record'], task: number, details: readonly string[]): void {
    const { table } = this.router;
    if (!table.offers('accounting')) return;
    const args = [`task_id=${task}`, `${record}_time=${nowInSeconds()}`, 'timezone=UTC', 'service=shell', ...details];
    const servers = this.policy().accountsToAll
      ? table.candidates('accounting').map(({ settings }) => settings.name)
      : [undefined];
    for (const server of servers) this.queue.add({ ...who, record, args }, server);
    this.#sender.send();
  }
}
