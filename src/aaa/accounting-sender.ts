// Takes the records of the queue to the servers, one at a time and in order.
import { setTimeout as sleep } from 'node:timers/promises';
import { TacacsError } from '../tacacs/errors.js';
import { accountingExchange } from '../tacacs/exchange/account.js';
import type { Router } from '../tacacs/router.js';
import type { Target } from '../tacacs/table.js';
import type { AccountingQueue, Waiting } from './accounting-queue.js';

const [FIRST_RETRY_MS, LAST_RETRY_MS] = [1000, 30_000];
/** After so many ERROR replies to one record, the next is tried, to tell a bad record from a server in trouble. */
const MAX_REJECTIONS = 3;
const MAX_PROBED = 8;

type Outcome = 'gone' | 'rejected' | 'no-server';

interface Lane {
  running?: Promise<void> | undefined;
  /** There was news while it was running. */
  isNudged: boolean;
  retry?: NodeJS.Timeout | undefined;
  failures: number;
  rejections: number;
}

export class AccountingSender {
  readonly #lanes = new Map<string | undefined, Lane>();
  readonly #onTheWire = new Set<Promise<Outcome>>();
  #isClosed = false;

  constructor(
    private readonly queue: AccountingQueue,
    private readonly router: Router,
  ) {}

  /** Starts on what waits. With `hasNews`, also on what is waiting out a pause. */
  send(hasNews = false): void {
    for (const server of this.#isClosed ? [] : this.queue.servers) {
      const lane = this.#lanes.get(server) ?? { isNudged: false, failures: 0, rejections: 0 };
      this.#lanes.set(server, lane);
      if (lane.running) lane.isNudged ||= hasNews;
      else if (hasNews || !lane.retry) this.#start(server, lane);
    }
  }

  /** Gives what is going well this long to leave, and then waits only for the records on the wire. */
  async close(withinMs: number): Promise<void> {
    const idle = Promise.all(Array.from(this.#lanes.values(), ({ running }) => running));
    await Promise.race([idle, sleep(withinMs, undefined, { ref: false })]);
    this.#isClosed = true;
    await Promise.all(this.#onTheWire);
  }

  #start(server: string | undefined, lane: Lane): void {
    clearTimeout(lane.retry);
    lane.retry = undefined;
    lane.running = this.#drain(server, lane).then((isEmpty) => {
      const pauseMs = lane.isNudged ? 0 : Math.min(FIRST_RETRY_MS * 2 ** lane.failures++, LAST_RETRY_MS);
      Object.assign(lane, { running: undefined, isNudged: false });
      if (!isEmpty) lane.retry = setTimeout(() => this.#isClosed || this.#start(server, lane), pauseMs).unref();
      else {
        this.#lanes.delete(server);
        this.send();
      }
    });
  }

  async #drain(server: string | undefined, lane: Lane): Promise<boolean> {
    for (;;) {
      const [first, second] = this.queue.waitingFor(server);
      if (!first || this.#isClosed) return !first;
      const outcome = await this.#deliver(first);
      if (outcome === 'no-server') return false;
      if (outcome === 'rejected') {
        if (++lane.rejections < MAX_REJECTIONS || !second || (await this.#deliver(second)) !== 'gone') return false;
        this.queue.lose('dropped', first, 'the servers answer it with an error, and take the next');
      }
      Object.assign(lane, { failures: 0, rejections: 0 });
    }
  }

  /** A server that is down gets no record before it has answered a probe: one that it swallowed could not be sent again. */
  async #deliver(waiting: Waiting): Promise<Outcome> {
    const { queue, router } = this;
    const isAddressed = ({ settings }: Target): boolean => (waiting.server ?? settings.name) === settings.name;
    const among = (target: Target): boolean => isAddressed(target) && !router.isDown(target);
    const servers = router.table.candidates('accounting').filter(isAddressed);
    if (servers.length === 0 && waiting.server !== undefined) {
      queue.lose('dropped', waiting, 'its server no longer does accounting');
      return 'gone';
    }
    if (!servers.some(among)) {
      const probes = servers
        .slice(0, MAX_PROBED)
        .map(async ({ settings }) => (await router.named(settings.name).checkAfresh()) || Promise.reject());
      await Promise.any(probes).catch(() => undefined);
    }
    if (this.#isClosed || !servers.some(among)) return 'no-server';
    const sending = this.#send(waiting, among);
    this.#onTheWire.add(sending);
    const outcome = await sending;
    this.#onTheWire.delete(sending);
    return outcome === 'rejected' && !servers.some(among) ? 'no-server' : outcome;
  }

  async #send(waiting: Waiting, among: (target: Target) => boolean): Promise<Outcome> {
    const { queue, router } = this;
    try {
      const exchange = accountingExchange(waiting.record);
      if (!(await queue.beginSending(waiting))) throw new TacacsError('unavailable', 'the queue cannot be written');
      const { status } = await router.request('accounting', exchange, { among });
      if (status === 'success') queue.remove(waiting);
      else queue.lose('dropped', waiting, 'the server did not accept it');
      return 'gone';
    } catch (error) {
      const { code, message, attempts = [] } = error as TacacsError;
      if (code === 'unavailable' || code === 'closed') {
        queue.putBack(waiting);
        return attempts.length > 0 ? 'rejected' : 'no-server';
      }
      queue.lose(code === 'delivery-uncertain' ? 'uncertain' : 'dropped', waiting, message);
      return 'gone';
    }
  }
}
