import { DataError, type ErrorTag } from '../data/errors.js';

export const [SUBSCRIBED, PUSH] = ['ietf-subscribed-notifications', 'ietf-yang-push'];

/** The module and the error-tag of each identity (RFC 8640, 7). */
const REASONS = {
  'encoding-unsupported': [SUBSCRIBED, 'invalid-value'],
  'filter-unsupported': [SUBSCRIBED, 'invalid-value'],
  'insufficient-resources': [SUBSCRIBED, 'resource-denied'],
  'no-such-subscription': [SUBSCRIBED, 'invalid-value'],
  'datastore-not-subscribable': [PUSH, 'invalid-value'],
  'no-such-subscription-resync': [PUSH, 'invalid-value'],
  'on-change-sync-unsupported': [PUSH, 'operation-not-supported'],
  'period-unsupported': [PUSH, 'invalid-value'],
  'unchanging-selection': [PUSH, 'operation-failed'],
  'update-too-big': [PUSH, 'too-big'],
  'sync-too-big': [PUSH, 'too-big'],
} as const satisfies Record<string, readonly [string, ErrorTag]>;

type Hints = Readonly<Record<string, string | number>>;

export class SubscriptionError extends DataError {
  constructor(
    reason: keyof typeof REASONS,
    message: string,
    private readonly hints?: Hints,
  ) {
    super(REASONS[reason][1], message, { appTag: `${REASONS[reason][0]}:${reason}` });
  }

  /** With its hints in the structure that the operation and the kind of target call for. */
  of(operation: 'establish' | 'modify', isDatastore: boolean): DataError {
    const member = `${isDatastore ? PUSH : SUBSCRIBED}:${operation}-subscription-${isDatastore ? 'datastore' : 'stream'}-error-info`;
    return this.hints ? this.with({ info: { structure: [member, this.hints] } }) : this;
  }
}

export function filterUnsupported(reason: string): SubscriptionError {
  return new SubscriptionError('filter-unsupported', reason, { 'filter-failure-hint': reason });
}
