import type { Change } from '../data/diff.js';
import { fromObject } from '../data/json-decode.js';
import { type Instance, type Interior, mapChildren, rooted } from '../data/tree.js';
import type { JsonObject } from '../text/json.js';
import { formatPath, type InstancePath, jsonContext, parsePath } from '../yang/instance-path.js';
import type { Schema } from '../yang/schema.js';
import type { Guard } from './nacm-guard.js';
import type { ConfirmEvent } from './running.js';
import { sizeOfPath } from './size.js';
import { type Actor, AGENT } from './user.js';

export interface Notification {
  readonly time: Date;
  /** Leads to the notification's own node. */
  readonly path: InstancePath;
  /** From the root, with the keys on the way. */
  readonly tree: Interior;
  /** About what it takes in memory. */
  readonly bytes: number;
}

export type EndReason = 'closed' | 'killed' | 'dropped' | 'timeout' | 'bad-hello' | 'other';
type Event = Omit<Notification, 'tree'> & {
  content: (() => JsonObject) | Interior;
  /** What each policy lets through, so that many subscribers cost no more than one. */
  visible?: WeakMap<object, Interior | undefined>;
};

export const STREAM_NAME = 'NETCONF';
/** How many notifications are kept for replay (RFC 5277, 3.3). */
const REPLAY_LENGTH = 256;
const REPLAY_BYTES = 16 * 1024 * 1024;
const EVENT_BYTES = 1024;
/** A change of more nodes is reported without listing them, as RFC 6470 allows. */
const MAX_LISTED_EDITS = 1000;
const MAX_LISTED_BYTES = 1024 * 1024;
const EDIT_OPERATIONS = { create: 'create', delete: 'delete', update: 'replace', move: 'merge' } as const;

/** The one event stream. A notification is built only when someone receives it. */
export class EventStream {
  readonly createdAt = new Date();
  /** The time of the last notification that has left the replay log. */
  agedAt: Date | undefined;
  readonly #log: Event[] = [];
  #logBytes = 0;
  readonly #listeners = new Set<(event: Event) => void>();

  constructor(
    private readonly schema: Schema,
    private readonly onFault: (error: unknown) => void,
  ) {}

  publish(path: InstancePath, content: () => JsonObject, contentBytes = 0): void {
    const event = { time: new Date(), path, content, bytes: EVENT_BYTES + sizeOfPath(path) + contentBytes };
    this.#log.push(event);
    this.#logBytes += event.bytes;
    while (this.#log.length > REPLAY_LENGTH || this.#logBytes > REPLAY_BYTES) {
      const aged = this.#log.shift();
      this.agedAt = aged?.time;
      this.#logBytes -= aged?.bytes ?? 0;
    }
    for (const listener of [...this.#listeners]) listener(event);
  }

  /** Delivers what `guard` lets through, first the logged notifications from `since` on. Returns the way to stop. */
  subscribe(
    guard: () => Guard,
    deliver: (notification: Notification) => void,
    since?: Date,
    onHidden?: () => void,
  ): () => void {
    const listener = (event: Event): void => {
      const { time, path, bytes } = event;
      try {
        const content = guard().admitsNotification(path) && this.#visibleOf(event, guard());
        if (content) deliver({ time, path, bytes, tree: rooted(path.slice(0, -1), content) });
        else onHidden?.();
      } catch (error) {
        // What caused the event has happened, and must not fail because someone listens.
        this.onFault(error);
      }
    };
    if (since) this.#log.filter(({ time }) => time >= since).forEach(listener);
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  configChanged(datastore: 'running' | 'startup', changes: readonly Change[], actor: Actor): void {
    const bytes =
      changes.length > MAX_LISTED_EDITS ? Infinity : changes.reduce((sum, { path }) => sum + sizeOfPath(path), 0);
    const edits = bytes > MAX_LISTED_BYTES ? [] : changes.map(({ operation, path }) => ({ operation, path }));
    this.#publishBase('netconf-config-change', configChange(datastore, edits, actor), edits.length > 0 ? bytes : 0);
  }

  confirmEvent(event: ConfirmEvent, actor: Actor, timeout: number | undefined): void {
    const content = { ...(event === 'timeout' ? {} : sessionParameters(actor)), 'confirm-event': event, timeout };
    this.#publishBase('netconf-confirmed-commit', () => content);
  }

  sessionStarted(actor: Actor): void {
    const content = sessionParameters(actor);
    this.#publishBase('netconf-session-start', () => content);
  }

  sessionEnded(actor: Actor, reason: EndReason, killedBy: number | undefined): void {
    const content = { ...sessionParameters(actor), 'killed-by': killedBy || undefined, 'termination-reason': reason };
    this.#publishBase('netconf-session-end', () => content);
  }

  /** The notifications of RFC 6470. */
  #publishBase(name: string, content: () => JsonObject, contentBytes = 0): void {
    const schema = this.schema.find(`/ietf-netconf-notifications:${name}`);
    if (schema) this.publish([{ schema }], content, contentBytes);
  }

  #build(event: Event): Interior {
    if (typeof event.content === 'function')
      event.content = fromObject(this.schema, event.content(), 'notification', event.path);
    return event.content;
  }

  #visibleOf(event: Event, guard: Guard): Interior | undefined {
    event.visible ??= new WeakMap();
    if (!event.visible.has(guard.policy))
      event.visible.set(guard.policy, this.#withoutHidden(this.#build(event), guard));
    return event.visible.get(guard.policy);
  }

  /** Drops the entries that point at data the user may not read, and the notification if that was all it had. */
  #withoutHidden(content: Interior, guard: Guard): Interior | undefined {
    if (guard.readsAll) return content;
    const pointsAtHidden = (node: Instance): boolean =>
      node.kind === 'leaf'
        ? node.type.base === 'instance-identifier' &&
          !guard.canRead(parsePath(node.value, jsonContext(this.schema), 'instance'))
        : node.kind === 'interior' && node.children.some((child) => child?.kind === 'leaf' && pointsAtHidden(child));
    const kept = mapChildren(content, (child) => (pointsAtHidden(child) ? undefined : child));
    return content.children.some((child, slot) => child && !kept.children[slot]) ? undefined : kept;
  }
}

/** Made apart from the changes, so that it holds their paths and not their content. */
function configChange(
  datastore: string,
  edits: readonly Pick<Change, 'operation' | 'path'>[],
  actor: Actor,
): () => JsonObject {
  const changedBy = actor === AGENT ? { server: [null] } : sessionParameters(actor);
  return () => ({
    'changed-by': changedBy,
    datastore,
    edit: edits.map(({ operation, path }) => ({
      target: formatPath(expressible(path)),
      operation: EDIT_OPERATIONS[operation],
    })),
  });
}

function sessionParameters({ id, user }: Actor): JsonObject {
  return { username: user.name, 'session-id': id, 'source-host': user.sourceHost };
}

/** An instance-identifier cannot hold a key with both kinds of quote; the path then ends above that entry. */
function expressible(path: InstancePath): InstancePath {
  const end = path.findIndex(({ keys }) => keys?.some((key) => key?.value.includes("'") && key.value.includes('"')));
  return end < 0 ? path : path.slice(0, end);
}
