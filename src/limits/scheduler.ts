/** A request that holds the thread for this long is heavy. */
const HEAVY_MS = 50;
/** A message of this size is taken to be heavy before it has run. */
export const HEAVY_BYTES = 256 * 1024;
/** What a request that is expected to be heavy is charged in advance, so that light ones go first. */
const ADVANCE_MS = 1000;
/** A pause goes on in steps of this length, for as long as the thread has other work. */
const PAUSE_STEP_MS = 25;
const BUSY_MS = 0.5;

export interface Task {
  /** The user who is charged, and which of their sessions or connections. */
  readonly owner: string;
  readonly session: object;
  readonly isHeavy: boolean;
  /** It must not throw. `othersWait` lets it try briefly first, and ask for a heavy turn if that is not enough. */
  run(othersWait: boolean): void;
}

/** Times are virtual: whoever comes new starts level with the one being served, not at zero. */
interface Account {
  usedMs: number;
  wasHeavy: boolean;
  sessionClock: number;
  readonly usedBySession: WeakMap<object, number>;
  readonly tasks: Task[];
}

/**
 * Shares the thread among users, and each user's part among their sessions: whoever has had least goes next, one
 * request for each turn of the event loop. After a heavy request, heavy users pause while others have work to do,
 * for at most as long as that request took. A login needs several round trips, and they all fit in there.
 */
export class Scheduler {
  readonly #accounts = new Map<string, Account>();
  #clock = 0;
  #waiting = 0;
  #nextTurn: NodeJS.Immediate | undefined;
  #pause: NodeJS.Timeout | undefined;

  /** `afterHeavy` runs at the start of the pause that follows a heavy request. */
  constructor(private readonly afterHeavy?: () => void) {}

  /** A lone request runs at once. */
  submit(task: Task): void {
    const account = this.#accounts.get(task.owner) ?? newAccount();
    this.#accounts.set(task.owner, account);
    account.usedMs = Math.max(account.usedMs, this.#clock);
    account.usedBySession.set(task.session, Math.max(usedBy(account, task), account.sessionClock));
    account.tasks.push(task);
    this.#waiting++;
    if (!this.#nextTurn) this.#takeTurn();
  }

  /** `submit`, for work whose result is awaited. */
  run<Result>(task: Omit<Task, 'run'>, work: () => Result | Promise<Result>): Promise<Result> {
    return new Promise((resolve) => this.submit({ ...task, run: () => resolve((async () => work())()) }));
  }

  #takeTurn(): void {
    this.#nextTurn = undefined;
    const [account, task] = this.#choose() ?? [];
    if (!account || !task) {
      if (!this.#pause) this.#accounts.clear();
      return;
    }
    account.tasks.splice(account.tasks.indexOf(task), 1);
    this.#clock = account.usedMs;
    account.sessionClock = Math.max(account.sessionClock, usedBy(account, task));
    this.#nextTurn = setImmediate(() => this.#takeTurn());
    const start = performance.now();
    task.run(--this.#waiting > 0);
    const tookMs = performance.now() - start;
    account.usedMs += tookMs;
    account.usedBySession.set(task.session, usedBy(account, task) + tookMs);
    account.wasHeavy = tookMs >= HEAVY_MS;
    if (!account.wasHeavy) return;
    if (this.afterHeavy) setImmediate(this.afterHeavy);
    this.#pauseUntil(start + 2 * tookMs);
  }

  #choose(): [Account, Task] | undefined {
    let chosen: [Account, Task] | undefined;
    for (const account of this.#accounts.values()) {
      if (account.tasks.length === 0 || (chosen && chosen[0].usedMs <= account.usedMs)) continue;
      const due = (task: Task): number => usedBy(account, task) + (task.isHeavy ? ADVANCE_MS : 0);
      const task = account.tasks.reduce((first, other) => (due(other) < due(first) ? other : first));
      if (!this.#pause || !(account.wasHeavy || task.isHeavy)) chosen = [account, task];
    }
    return chosen;
  }

  #pauseUntil(latestEnd: number): void {
    const before = performance.eventLoopUtilization();
    clearTimeout(this.#pause);
    this.#pause = setTimeout(() => {
      const isBusy = performance.eventLoopUtilization(before).active > BUSY_MS;
      this.#pause = undefined;
      if (isBusy && this.#waiting > 0 && performance.now() < latestEnd) this.#pauseUntil(latestEnd);
      else if (!this.#nextTurn) this.#takeTurn();
    }, PAUSE_STEP_MS);
  }
}

function newAccount(): Account {
  return { usedMs: 0, wasHeavy: false, sessionClock: 0, usedBySession: new WeakMap(), tasks: [] };
}

function usedBy(account: Account, { session }: Task): number {
  return account.usedBySession.get(session) ?? 0;
}
