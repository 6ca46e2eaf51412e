// The records that wait for a server, and the tasks that have started and not yet stopped. Both outlive a restart.
import { type Holding, Quota } from '../limits/quota.js';
import type { AccountingRequest } from '../tacacs/requests.js';
import { isText, listOf, objectWith, optional, wholeUpTo } from '../text/shape.js';
import { AccountingFile, readAccountingFile } from './accounting-file.js';
import { ORIGIN_MEMBERS } from './operations.js';

export type AccountingRecord = Omit<AccountingRequest, 'signal'>;

export interface Waiting {
  readonly id: number;
  /** In milliseconds since 1970. */
  readonly time: number;
  /** The one server that it is for. Without it, the first that takes it. */
  readonly server?: string | undefined;
  readonly record: AccountingRecord;
}

/** A session whose stop record is still to come. */
export interface Task {
  readonly key: string;
  readonly id: number;
  readonly startedAt: number;
  readonly who: Omit<AccountingRecord, 'record' | 'args'>;
}

export interface QueueState {
  readonly depth: number;
  readonly oldest: Date | undefined;
  /** Since the agent started. Each of these went to the log. */
  readonly dropped: number;
  readonly uncertain: number;
}

export type Loss = 'dropped' | 'uncertain';

export interface QueueListener {
  onLoss(loss: Loss, waiting: Waiting, reason: string): void;
  onFileFault(error: unknown): void;
}

interface Line {
  readonly add?: Waiting;
  readonly sending?: number;
  readonly unsent?: number;
  readonly done?: number;
  readonly open?: Task;
  readonly close?: string;
}

/** As an id or a time. It leaves room to count on, and to make a date. */
const isNumber = wholeUpTo(2 ** 50);
const isRecord = objectWith({ ...ORIGIN_MEMBERS, record: isText, args: listOf(isText) });
const isLine = objectWith({
  add: optional(objectWith({ id: isNumber, time: isNumber, server: optional(isText), record: isRecord })),
  sending: optional(isNumber),
  unsent: optional(isNumber),
  done: optional(isNumber),
  open: optional(objectWith({ key: isText, id: isNumber, startedAt: isNumber, who: objectWith(ORIGIN_MEMBERS) })),
  close: optional(isText),
});

interface Entry {
  readonly waiting: Waiting;
  readonly line: string;
  readonly holding: Holding;
  isSending: boolean;
}

const lineOf = (line: Line): string => `${JSON.stringify(line)}\n`;

export class AccountingQueue {
  /** Oldest first. */
  readonly tasks = new Map<string, Task>();
  readonly #entries = new Map<number, Entry>();
  /** By server, oldest first. Those for no server in particular are under `undefined`. */
  readonly #lanes = new Map<string | undefined, Set<Waiting>>();
  readonly #losses = { dropped: 0, uncertain: 0 };
  readonly #quota: Quota;
  readonly #file: AccountingFile;
  #lastId = 0;

  constructor(
    path: string,
    maxBytes: number,
    private readonly listener: QueueListener,
  ) {
    this.#quota = new Quota(maxBytes);
    this.#file = new AccountingFile(path, () => this.#snapshot(), listener.onFileFault);
    const { lines, damaged } = readAccountingFile<Line>(path, isLine);
    if (damaged > 0) listener.onFileFault(new Error(`${damaged} of its lines cannot be read`));
    this.#replay(lines);
  }

  get state(): QueueState {
    const [oldest] = this.#entries.values();
    return { depth: this.#entries.size, oldest: oldest && new Date(oldest.waiting.time), ...this.#losses };
  }

  get servers(): (string | undefined)[] {
    return [...this.#lanes.keys()];
  }

  waitingFor(server: string | undefined): Iterable<Waiting> {
    return this.#lanes.get(server) ?? [];
  }

  /** When the queue is full, a record of the user who has most in it goes to the log instead. */
  add(record: AccountingRecord, server: string | undefined): void {
    const entry = this.#admit({ id: ++this.#lastId, time: Date.now(), server, record });
    if (entry) void this.#file.add(entry.line);
  }

  /** Resolves with true once a restart would not send it again. */
  async beginSending({ id }: Waiting): Promise<boolean> {
    const entry = this.#entries.get(id);
    if (entry) entry.isSending = true;
    return entry !== undefined && (await this.#file.add(lineOf({ sending: id })));
  }

  /** No server has stored it. */
  putBack({ id }: Waiting): void {
    const entry = this.#entries.get(id);
    if (entry) entry.isSending = false;
    void this.#file.add(lineOf({ unsent: id }));
  }

  remove(waiting: Waiting): void {
    const lane = this.#lanes.get(waiting.server);
    this.#entries.get(waiting.id)?.holding.resize(0);
    if (lane?.delete(waiting) && lane.size === 0) this.#lanes.delete(waiting.server);
    if (this.#entries.delete(waiting.id)) void this.#file.add(lineOf({ done: waiting.id }));
  }

  lose(loss: Loss, waiting: Waiting, reason: string): void {
    this.remove(waiting);
    this.#losses[loss]++;
    this.listener.onLoss(loss, waiting, reason);
  }

  openTask(task: Task): void {
    this.tasks.set(task.key, task);
    void this.#file.add(lineOf({ open: task }));
  }

  closeTask(key: string): void {
    if (this.tasks.delete(key)) void this.#file.add(lineOf({ close: key }));
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  #admit(waiting: Waiting): Entry | undefined {
    const line = lineOf({ add: waiting });
    // One that is on the wire has nearly left anyway.
    const drop = (): void =>
      void (this.#entries.get(waiting.id)?.isSending || this.lose('dropped', waiting, 'the queue is full'));
    const holding = this.#quota.open(waiting.record.user, drop);
    if (!holding.resize(line.length)) return void drop();
    const entry = { waiting, line, holding, isSending: false };
    this.#entries.set(waiting.id, entry);
    this.#lanes.set(waiting.server, (this.#lanes.get(waiting.server) ?? new Set<Waiting>()).add(waiting));
    return entry;
  }

  #replay(lines: readonly Line[]): void {
    const [stored, sending] = [new Map<number | undefined, Waiting>(), new Set<number | undefined>()];
    for (const { add, open, close = '', ...marks } of lines) {
      if (add) stored.set(add.id, add);
      if (open) this.tasks.set(open.key, open);
      this.tasks.delete(close);
      sending.add(marks.sending).delete(marks.unsent);
      stored.delete(marks.done);
    }
    for (const { id } of stored.values()) this.#lastId = Math.max(this.#lastId, id);
    for (const waiting of stored.values())
      if (this.#admit(waiting) && sending.has(waiting.id))
        this.lose('uncertain', waiting, 'the agent stopped while it was being sent');
  }

  #snapshot(): string {
    const waiting = Array.from(this.#entries.values(), ({ waiting: { id }, line, isSending }) =>
      isSending ? line + lineOf({ sending: id }) : line,
    );
    return [...Array.from(this.tasks.values(), (task) => lineOf({ open: task })), ...waiting].join('');
  }
}
