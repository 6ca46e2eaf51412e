import type { Step } from '../status.js';
import type { Target } from '../table.js';
import { Connection } from './connection.js';
import { Dialer, type Policy, type ServerStatistics } from './dialer.js';
import type { Session } from './session.js';

/** The connections and tickets made with one version of a server's settings and trust. */
export class Pool {
  readonly dialer: Dialer;
  readonly secret: Buffer | undefined;
  /** The server has replied at least once, so it accepts these credentials. */
  hasAnswered = false;
  /** The connection that new sessions join. */
  #current: Connection | undefined;
  /** The server turned single-connection mode down last time, so sessions do not queue behind the next offer. */
  #declined = false;
  #pausedUntil = 0;
  #retired = false;

  constructor(
    public target: Target,
    readonly statistics: ServerStatistics,
    readonly policy: Policy,
    trace?: (step: Step, detail: string) => void,
  ) {
    const { secret } = target.settings;
    this.secret = secret === undefined ? undefined : Buffer.from(secret);
    this.dialer = new Dialer(statistics, policy, trace);
  }

  dispatch(session: Session): void {
    const validUntil = this.#current?.link?.validUntil ?? Infinity;
    if (validUntil !== Infinity && validUntil < Date.now()) this.#current?.retire();
    const connection = this.#current ?? new Connection(this);
    if (connection !== this.#current && this.target.settings.singleConnection && this.#mayShare)
      this.#current = connection;
    connection.add(session);
  }

  /** Learns a connection's mode, and says whether to keep it for later sessions. */
  settled(connection: Connection): boolean {
    this.hasAnswered = true;
    this.#declined = connection.mode !== 'shared';
    if (!this.#mayShare) this.withdraw(connection);
    else this.#current ??= connection;
    return this.#current === connection;
  }

  /** The next session does not queue behind a connection that has yet to be answered. */
  withdrawUnsettled(): void {
    if (this.#current?.mode === 'unsettled') this.#current = undefined;
  }

  /** The next session gets a new connection, since the kept one may have died unnoticed. */
  stopReusing(): void {
    this.#current?.retire();
  }

  pauseSharing(ms: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + ms);
  }

  get #mayShare(): boolean {
    return !this.#declined && !this.#retired && performance.now() >= this.#pausedUntil;
  }

  withdraw(connection: Connection): void {
    if (this.#current === connection) this.#current = undefined;
  }

  /** Sessions under way finish, and then nothing stays open. */
  retire(): void {
    this.#retired = true;
    this.dialer.stopResuming();
    this.#current?.retire();
  }
}

/** One request, as it is put to whichever server's turn it is. */
export type Exchange<Result> = (pool: Pool, signal: AbortSignal | undefined) => Promise<Result>;
