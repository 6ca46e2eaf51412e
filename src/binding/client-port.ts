import type { ManagementEvent } from '../aaa/accounting.js';
import type { QueueState } from '../aaa/accounting-queue.js';
import type { AaaRequest, Verdict } from '../aaa/operations.js';
import type { LoginPolicy } from '../aaa/shell.js';
import type { ServerStatus, TestReport } from '../tacacs/status.js';
import type { Table } from '../tacacs/table.js';

/** The TACACS+ client, as the management plane reaches it. */
export interface ClientPort {
  /** What is in effect. */
  readonly table: Table;
  /** For every request that starts after this returns. */
  apply(table: Table, policy: LoginPolicy): void;
  /** Of the named servers, or of all. A server whose status is as it was gets the same object again. */
  statuses(names?: readonly string[]): ServerStatus[];
  resetCounters(name: string): void;
  test(name: string): Promise<TestReport>;
  /** Under settings that are not in effect, with no trace in the counters or the health. */
  testApart(table: Table, names: readonly string[]): Promise<TestReport[]>;
  perform(request: AaaRequest): Promise<Verdict>;
  account(event: ManagementEvent): void;
  accountingQueue(): QueueState;
}
