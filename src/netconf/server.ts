// The NETCONF server above its transport: it takes the channels of users who have logged in.

import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { StateProvider } from '../datastore/read.js';
import type { EndReason } from '../datastore/stream.js';
import type { Actor, User } from '../datastore/user.js';
import { ownerOf } from '../datastore/user.js';
import { type Holding, Quota } from '../limits/quota.js';
import type { Schema } from '../yang/schema.js';
import { type DatastoreFacts, Monitor } from './monitoring.js';

import { NetconfSession, type SessionHost, type SessionLimits } from './session.js';

/** For the log. The id is 0 where no session began. */
export type NetconfEvent = { readonly actor: Actor } & (
  | { readonly type: 'started' }
  | { readonly type: 'ended'; readonly reason: EndReason; readonly detail: string | undefined }
  | { readonly type: 'refused'; readonly detail: string }
  | { readonly type: 'failed'; readonly error: unknown }
);

export interface NetconfServerOptions extends DatastoreFacts, Pick<SessionHost, 'open' | 'resources' | 'publisher'> {
  readonly schema: Schema;
  readonly limits: SessionLimits & { readonly sessions: number };
  onEvent(event: NetconfEvent): void;
}

/** What a session runs on. One may carry several. */
interface Connection {
  close(): void;
}

/** How long a stop waits for requests that wait for TACACS+ servers. */
const DRAIN_MS = 10_000;

export class NetconfServer {
  /** Monitoring, the YANG library and the list of streams, for the datastore to serve. */
  readonly providers: readonly StateProvider[];
  readonly #options: NetconfServerOptions;
  readonly #host: SessionHost;
  readonly #sessions = new Map<
    NetconfSession,
    { readonly connection: Connection | undefined; readonly holding: Holding }
  >();
  readonly #quota: Quota;
  #isClosing = false;

  constructor(options: NetconfServerOptions) {
    const { schema, limits, open, onEvent } = options;
    const monitor = new Monitor(schema, options);
    this.#options = options;
    this.#quota = new Quota(limits.sessions);
    this.providers = monitor.providers();
    this.#host = {
      monitor,
      limits,
      resources: options.resources,
      publisher: options.publisher,
      open,
      ended: (ended, reason, detail) => {
        const { connection, holding } = this.#sessions.get(ended) ?? {};
        holding?.resize(0);
        this.#sessions.delete(ended);
        // RFC 6241, 7.9. Not at once, since the killer may be on the same connection, and waiting for its reply.
        if (reason === 'killed' && connection) queueMicrotask(() => this.#disconnect(connection));
        onEvent({ type: 'ended', actor: ended.session, reason, detail });
      },
      failed: (actor, error) => onEvent({ type: 'failed', actor, error }),
    };
  }

  accept(stream: Duplex, user: User, connection?: Connection): void {
    const { limits, onEvent } = this.#options;
    const full = `the limit of ${limits.sessions} sessions is reached`;
    let started: NetconfSession | undefined;
    const holding = this.#quota.open(ownerOf(user), () => started?.stop(`${full}, and this user holds the most`));
    if (this.#isClosing || !holding.resize(1)) {
      const detail = this.#isClosing ? 'the agent is stopping' : full;
      onEvent({ type: 'refused', actor: { id: 0, user }, detail });
      stream.destroy();
      return;
    }
    try {
      started = new NetconfSession(stream, user, this.#host);
      this.#sessions.set(started, { connection, holding });
      onEvent({ type: 'started', actor: started.session });
    } catch (error) {
      holding.resize(0);
      onEvent({ type: 'failed', actor: { id: 0, user }, error });
      stream.destroy();
    }
  }

  /** Answers the requests under way, and ends every session. */
  async close(): Promise<void> {
    this.#isClosing = true;
    const drained = Promise.all(Array.from(this.#sessions.keys(), (session) => session.drain()));
    await Promise.race([drained, sleep(DRAIN_MS, undefined, { ref: false })]);
    for (const session of this.#sessions.keys()) session.stop('the agent is stopping');
  }

  endSessions(isBarred: (user: User) => boolean, detail: string): void {
    for (const each of this.#sessions.keys()) if (isBarred(each.session.user)) each.stop(detail);
  }

  #disconnect(closed: Connection): void {
    for (const [session, { connection }] of this.#sessions)
      if (connection === closed) session.stop('another session on its connection was killed');
    closed.close();
  }
}
