// The NETCONF server above its transport: it takes the channels of users who have logged in.

import type { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { StateProvider } from '../datastore/read.js';
import type { EndReason } from '../datastore/stream.js';
import type { Actor, User } from '../datastore/user.js';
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

export interface NetconfServerOptions extends DatastoreFacts, Pick<SessionHost, 'open' | 'resources'> {
  readonly schema: Schema;
  readonly limits: SessionLimits & { readonly sessions: number };
  onEvent(event: NetconfEvent): void;
}

/** How long a stop waits for requests that wait for TACACS+ servers. */
const DRAIN_MS = 10_000;

export class NetconfServer {
  /** Monitoring, the YANG library and the list of streams, for the datastore to serve. */
  readonly providers: readonly StateProvider[];
  readonly #options: NetconfServerOptions;
  readonly #host: SessionHost;
  readonly #sessions = new Set<NetconfSession>();
  #isClosing = false;

  constructor(options: NetconfServerOptions) {
    const { schema, limits, open, onEvent } = options;
    const monitor = new Monitor(schema, options);
    this.#options = options;
    this.providers = monitor.providers();
    this.#host = {
      monitor,
      limits,
      resources: options.resources,
      open,
      ended: (ended, reason, detail) => {
        this.#sessions.delete(ended);
        onEvent({ type: 'ended', actor: ended.session, reason, detail });
      },
      failed: (actor, error) => onEvent({ type: 'failed', actor, error }),
    };
  }

  accept(stream: Duplex, user: User): void {
    const { limits, onEvent } = this.#options;
    if (this.#isClosing || this.#sessions.size >= limits.sessions) {
      const detail = this.#isClosing ? 'the agent is stopping' : `the limit of ${limits.sessions} sessions is reached`;
      onEvent({ type: 'refused', actor: { id: 0, user }, detail });
      stream.destroy();
      return;
    }
    try {
      const started = new NetconfSession(stream, user, this.#host);
      this.#sessions.add(started);
      onEvent({ type: 'started', actor: started.session });
    } catch (error) {
      onEvent({ type: 'failed', actor: { id: 0, user }, error });
      stream.destroy();
    }
  }

  /** Answers the requests under way, and ends every session. */
  async close(): Promise<void> {
    this.#isClosing = true;
    const drained = Promise.all(Array.from(this.#sessions, (session) => session.drain()));
    await Promise.race([drained, sleep(DRAIN_MS, undefined, { ref: false })]);
    for (const session of this.#sessions) session.stop();
  }
}
