// The server's own state data: monitoring (RFC 6022), the YANG library (RFC 8525) and the streams (RFC 5277, 3.2.5).
import { fromObject } from '../data/json-decode.js';
import type { Interior } from '../data/tree.js';
import type { ConfigName, Lock } from '../datastore/locks.js';
import type { StateProvider } from '../datastore/read.js';
import type { EndReason } from '../datastore/stream.js';
import { STREAM_NAME } from '../datastore/stream.js';
import type { Actor } from '../datastore/user.js';
import type { JsonObject } from '../text/json.js';
import type { Schema } from '../yang/schema.js';
import { helloWriter, listCapabilities } from './hello.js';
import { configNames, contentIdOf, modulesState, schemaList, yangLibrary } from './library.js';

/** What monitoring reports of the datastore, beyond what a session can read. */
export interface DatastoreFacts {
  lockOf(name: ConfigName): Lock | undefined;
  readonly replayLog: { readonly createdAt: Date; readonly agedAt: Date | undefined };
}

const NO_MESSAGES = { 'in-rpcs': 0, 'in-bad-rpcs': 0, 'out-rpc-errors': 0, 'out-notifications': 0 };
export type MessageCounter = keyof typeof NO_MESSAGES;
const NETCONF_STATE = 'ietf-netconf-monitoring:netconf-state';

/** What does not change while the agent runs is built once, and not before it is asked for. */
function once<Value>(build: () => Value): () => Value {
  let value: Value | undefined;
  return () => (value ??= build());
}

function increment<Name extends string>(counters: Record<Name, number>, name: Name): void {
  counters[name] = (counters[name] + 1) >>> 0;
}

export class Monitor {
  readonly #startedAt = new Date();
  readonly #totals = { 'in-bad-hellos': 0, 'in-sessions': 0, 'dropped-sessions': 0, ...NO_MESSAGES };
  readonly #sessions = new Map<Actor, { readonly since: Date; readonly counters: typeof NO_MESSAGES }>();
  readonly #contentId = once(() => contentIdOf(this.schema));
  readonly #capabilities = once(() => listCapabilities(this.schema, this.#contentId()));
  readonly #helloWriter = once(() => helloWriter(this.#capabilities()));

  constructor(
    private readonly schema: Schema,
    private readonly facts: DatastoreFacts,
  ) {}

  hello(sessionId: number): string {
    return this.#helloWriter()(sessionId);
  }

  started(session: Actor): void {
    increment(this.#totals, 'in-sessions');
    this.#sessions.set(session, { since: new Date(), counters: { ...NO_MESSAGES } });
  }

  count(session: Actor, name: MessageCounter): void {
    const own = this.#sessions.get(session)?.counters;
    if (own) increment(own, name);
    increment(this.#totals, name);
  }

  ended(session: Actor, reason: EndReason): void {
    this.#sessions.delete(session);
    if (reason === 'bad-hello') increment(this.#totals, 'in-bad-hellos');
    else if (reason !== 'closed' && reason !== 'killed') increment(this.#totals, 'dropped-sessions');
  }

  providers(): StateProvider[] {
    const { schema } = this;
    const fixed = (member: string, content: () => JsonObject): (() => Interior) =>
      once(() => fromObject(schema, { [member]: content() }));
    const inState = (...names: string[]): string[] => names.map((name) => `/${NETCONF_STATE}/${name}`);
    const offer = fixed(NETCONF_STATE, () => ({
      capabilities: { capability: this.#capabilities() },
      schemas: { schema: schemaList(schema) },
    }));
    return [
      {
        under: ['/ietf-yang-library:yang-library'],
        read: fixed('ietf-yang-library:yang-library', () => yangLibrary(schema, this.#contentId())),
      },
      {
        under: ['/ietf-yang-library:modules-state'],
        read: fixed('ietf-yang-library:modules-state', () => modulesState(schema, this.#contentId())),
      },
      { under: inState('capabilities', 'schemas'), read: offer },
      {
        under: inState('datastores', 'sessions', 'statistics'),
        read: () => fromObject(schema, { [NETCONF_STATE]: this.#activity() }),
      },
      {
        under: ['/nc-notifications:netconf'],
        read: () => fromObject(schema, { 'nc-notifications:netconf': { streams: { stream: [this.#stream()] } } }),
      },
    ];
  }

  #activity(): JsonObject {
    const datastore = configNames(this.schema).map((name) => {
      const lock = this.facts.lockOf(name);
      const held = lock && { 'locked-by-session': lock.holder.id, 'locked-time': lock.since.toISOString() };
      return { name, locks: held && { 'global-lock': held } };
    });
    const session = Array.from(this.#sessions, ([{ id, user }, { since, counters }]) => ({
      'session-id': id,
      transport: user.byCertificate ? 'ietf-netconf-monitoring:netconf-tls' : 'ietf-netconf-monitoring:netconf-ssh',
      username: user.name,
      'source-host': user.sourceHost,
      'login-time': since.toISOString(),
      ...counters,
    }));
    return {
      datastores: { datastore },
      sessions: { session },
      statistics: { 'netconf-start-time': this.#startedAt.toISOString(), ...this.#totals },
    };
  }

  #stream(): JsonObject {
    const { createdAt, agedAt } = this.facts.replayLog;
    return {
      name: STREAM_NAME,
      description: 'Every notification of the agent',
      replaySupport: true,
      replayLogCreationTime: createdAt.toISOString(),
      replayLogAgedTime: agedAt?.toISOString(),
    };
  }
}
