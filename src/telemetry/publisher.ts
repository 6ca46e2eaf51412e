// The dynamic subscriptions of all sessions, and the operations on them (RFC 8639, 2.4).
import { randomBytes } from 'node:crypto';
import { Cursor } from '../data/cursor.js';
import { DataError } from '../data/errors.js';
import { fromObject } from '../data/json-decode.js';
import type { Datastore } from '../datastore/datastore.js';
import type { OperationCall, Session } from '../datastore/session.js';
import { STREAM_NAME } from '../datastore/stream.js';
import { ownerOf } from '../datastore/user.js';
import { type Holding, Quota } from '../limits/quota.js';
import type { Resources } from '../limits/resources.js';
import { nodeOf, text } from '../model/navigate.js';
import type { JsonObject } from '../text/json.js';
import { PUSH, SUBSCRIBED, SubscriptionError } from './errors.js';
import type { Encoding } from './messages.js';
import { NO_SUCH_SUBSCRIPTION, type PublisherContext, type Receiver, Subscription, URI } from './subscription.js';
import { readTerms } from './terms.js';

export const SUBSCRIPTIONS_ROOT = '/restconf/subscriptions';
/** How long a RESTCONF subscription waits for its GET. */
const GET_TIMEOUT_MS = 60_000;

/** A NETCONF session. It cannot have both kinds of subscription (RFC 8640, 3). */
export interface SessionReceiver extends Receiver {
  readonly hasCreatedSubscription: boolean;
}

export class Publisher {
  readonly #subscriptions = new Map<number, { readonly subscription: Subscription; readonly holding: Holding }>();
  readonly #receivers = new WeakMap<Session, SessionReceiver>();
  readonly #quota: Quota;
  readonly context: PublisherContext;
  /** The upper half is for dynamic subscriptions (RFC 8639, 6). */
  #lastId = 2 ** 31 - 1;

  constructor(
    private readonly datastore: Datastore,
    resources: Resources,
    maxSubscriptions: number,
  ) {
    this.#quota = new Quota(maxSubscriptions);
    this.context = {
      resources,
      workLimits: datastore.options.workLimits,
      running: () => datastore.config('running'),
      failed: (error) => datastore.emit('fault', error),
      ended: ({ id }) => {
        this.#subscriptions.get(id)?.holding.resize(0);
        this.#subscriptions.delete(id);
      },
    };
    datastore.handle(`/${SUBSCRIBED}:establish-subscription`, (call) =>
      withHints('establish', call, () => this.#establish(call)),
    );
    datastore.handle(`/${SUBSCRIBED}:modify-subscription`, (call) =>
      withHints('modify', call, () => void this.#modify(call)),
    );
    datastore.handle(`/${SUBSCRIBED}:delete-subscription`, (call) => void this.#find(call).end());
    datastore.handle(
      `/${SUBSCRIBED}:kill-subscription`,
      (call) => void this.#find(call, 'no-such-subscription', true).terminate(NO_SUCH_SUBSCRIPTION),
    );
    datastore.handle(
      `/${PUSH}:resync-subscription`,
      (call) => void this.#find(call, 'no-such-subscription-resync').resync(),
    );
    datastore.on('commit', () => this.changed());
    datastore.on('logout', (actor) => {
      for (const subscription of this.#all) if (subscription.session === actor) subscription.end();
    });
    const provide = (name: string, content: () => JsonObject): number =>
      datastore.providers.push({
        under: [`/${SUBSCRIBED}:${name}`],
        read: () => fromObject(datastore.schema, { [`${SUBSCRIBED}:${name}`]: content() }),
      });
    provide('subscriptions', () => ({ subscription: this.#all.map(({ state }) => state) }));
    provide('streams', () => ({ stream: [this.stream] }));
  }

  get stream(): JsonObject {
    const { createdAt, agedAt } = this.datastore.stream;
    return {
      name: STREAM_NAME,
      description: 'Every notification of the agent',
      'replay-support': [null],
      'replay-log-creation-time': createdAt.toISOString(),
      'replay-log-aged-time': agedAt?.toISOString(),
    };
  }

  attach(session: Session, receiver: SessionReceiver): void {
    this.#receivers.set(session, receiver);
  }

  hasAny(session: Session): boolean {
    return this.#all.some((subscription) => subscription.session === session);
  }

  /** The subscription at a RESTCONF path, if it is this user's. */
  at(path: string, session: Session): Subscription | undefined {
    return this.#all.find((subscription) => subscription.uri?.endsWith(path) && isOwner(session, subscription));
  }

  changed(): void {
    for (const subscription of this.#all) subscription.changed();
  }

  close(): void {
    for (const subscription of this.#all) subscription.end();
  }

  get #all(): Subscription[] {
    return Array.from(this.#subscriptions.values(), ({ subscription }) => subscription);
  }

  #establish({ session, tree }: OperationCall): JsonObject {
    const [receiver, { restconf }] = [this.#receivers.get(session), session];
    if (receiver?.hasCreatedSubscription)
      throw new DataError('operation-not-supported', 'this session has a subscription from create-subscription');
    const terms = readTerms(session.schema, tree);
    const encoding = ((terms.members.encoding as string | undefined)?.replace(/.*-/, '') ??
      restconf?.format ??
      'xml') as Encoding;
    if (!restconf && encoding !== 'xml')
      throw new SubscriptionError('encoding-unsupported', 'NETCONF carries XML only');
    const uri = restconf && `${restconf.origin}${SUBSCRIPTIONS_ROOT}/${randomBytes(12).toString('hex')}`;
    const subscription = new Subscription(++this.#lastId, session, encoding, uri, this.context);
    const holding = this.#quota.open(ownerOf(session.user), () => subscription.terminate(NO_SUCH_SUBSCRIPTION));
    try {
      subscription.setTerms(terms);
      if (!holding.resize(1))
        throw new SubscriptionError(
          'insufficient-resources',
          `the limit of ${this.#quota.capacity} subscriptions is reached, and you hold the most`,
        );
      this.#subscriptions.set(subscription.id, { subscription, holding });
      if (receiver) subscription.start(receiver);
      else setTimeout(() => subscription.receiver ?? subscription.end(), GET_TIMEOUT_MS).unref();
    } catch (error) {
      subscription.end();
      throw error;
    }
    const { createdAt, agedAt = createdAt } = this.datastore.stream;
    const revision = terms.replayStart && terms.replayStart < agedAt ? agedAt.toISOString() : undefined;
    return {
      id: subscription.id,
      'replay-start-time-revision': revision,
      [URI]: uri,
    };
  }

  #modify(call: OperationCall): void {
    const subscription = this.#find(call);
    subscription.setTerms(readTerms(call.session.schema, call.tree, subscription.terms));
    // There the reply comes on another connection than the updates (RFC 8650, 3.4).
    if (subscription.uri) subscription.notifyModified();
  }

  #find(
    { session, tree }: OperationCall,
    reason: 'no-such-subscription' | 'no-such-subscription-resync' = 'no-such-subscription',
    ofAnyOwner = false,
  ): Subscription {
    const id = Number(text(new Cursor(tree), 'id'));
    const { subscription } = this.#subscriptions.get(id) ?? {};
    if (subscription && (ofAnyOwner || isOwner(session, subscription))) return subscription;
    throw new SubscriptionError(reason, `there is no subscription ${id}${ofAnyOwner ? '' : ' of yours'}`);
  }
}

/** Over NETCONF it belongs to a session, and over RESTCONF to a user. */
function isOwner(session: Session, subscription: Subscription): boolean {
  if (!subscription.uri) return subscription.session === session;
  return session.restconf !== undefined && ownerOf(session.user) === ownerOf(subscription.session.user);
}

function withHints<Result>(operation: 'establish' | 'modify', { tree }: OperationCall, run: () => Result): Result {
  try {
    return run();
  } catch (error) {
    throw error instanceof SubscriptionError
      ? error.of(operation, nodeOf(new Cursor(tree), 'datastore') !== undefined)
      : error;
  }
}
