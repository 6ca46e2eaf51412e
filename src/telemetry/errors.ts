import { DataError, DataErrors, type ErrorTag, faultsOf } from '../data/errors.js';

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

/** An XPath filter that cannot be parsed is refused as the input is read, and so without its reason (RFC 8639, 2.4.6). */
export function withFilterReason(thrown: unknown): unknown {
  const isOfFilter = ({ details: { rule } }: DataError): boolean =>
    rule?.keyword === 'type' &&
    [SUBSCRIBED, PUSH].includes(rule.node.module.name) &&
    rule.node.name.endsWith('-xpath-filter');
  const faults = faultsOf(thrown);
  if (!faults?.some(isOfFilter)) return thrown;
  const appTag = `${SUBSCRIBED}:filter-unsupported`;
  return new DataErrors(faults.map((fault) => (isOfFilter(fault) ? fault.with({ appTag }) : fault)));
}

export function filterUnsupported(reason: string): SubscriptionError {
  return new SubscriptionError('filter-unsupported', reason, { 'filter-failure-hint': reason });
}
