// What a subscriber has asked for (RFC 8639, 2.4.2; RFC 8641, 4.4).
import { foreignJsonToXml } from '../data/anydata.js';
import { Cursor } from '../data/cursor.js';
import { addDefaults } from '../data/defaults.js';
import { DataError } from '../data/errors.js';
import type { Filter } from '../data/filter.js';
import { encodeJson } from '../data/json-encode.js';
import { without } from '../data/prune.js';
import type { DataNode, Interior } from '../data/tree.js';
import type { ReadSource } from '../datastore/session.js';
import { STREAM_NAME } from '../datastore/stream.js';
import { child, entry, nodeOf, type Place, text } from '../model/navigate.js';
import type { JsonObject } from '../text/json.js';
import { messageOf } from '../text/wording.js';
import { parseXmlFragment } from '../xml/parse.js';
import { writeContent } from '../xml/write.js';
import type { Schema } from '../yang/schema.js';
import { Expression } from '../yang/xpath/expression.js';
import { filterUnsupported, PUSH, SubscriptionError } from './errors.js';
import { parseTime } from './messages.js';

const MIN_PERIOD_CENTISECONDS = 10;
const MAX_FILTER_LENGTH = 16 * 1024;
const [DATASTORE, PERIODIC, ON_CHANGE] = [`${PUSH}:datastore`, `${PUSH}:periodic`, `${PUSH}:on-change`];
const IS_FILTER = /filter(-name|-ref)?$/;

export interface OnChange {
  readonly dampeningMs: number;
  readonly syncOnStart: boolean;
  readonly excluded: readonly string[];
}

export interface Terms {
  /** As the state and `subscription-modified` show them. */
  readonly members: JsonObject;
  /** A filter given in the request, or the name of a configured one. */
  readonly filter: DataNode | string | undefined;
  readonly stop: Date | undefined;
  readonly replayStart: Date | undefined;
  /** None for the event stream. */
  readonly datastore: ReadSource | undefined;
  readonly periodic: { readonly periodMs: number; readonly anchor: Date | undefined } | undefined;
  readonly onChange: OnChange | undefined;
}

const invalid = (message: string): DataError => new DataError('invalid-value', message);
const timeOf = (value: unknown): Date | undefined => (typeof value === 'string' ? parseTime(value) : undefined);

export function xpathFilter(schema: Schema, expression: string): Filter {
  const filter = { kind: 'xpath', expression: new Expression(expression, (prefix) => schema.module(prefix)) } as const;
  void filter.expression.ast;
  return filter;
}

function filterNodeOf(place: Place | undefined): DataNode | undefined {
  return place?.node.children.find((node) => /-(subtree|xpath)-filter$/.test(node?.schema.name ?? ''));
}

/** The filter in force. It is null if a configured one is named that no longer exists. */
export function filterNodeIn({ filter, datastore }: Terms, running: Interior): DataNode | undefined | null {
  if (typeof filter !== 'string') return filter;
  const configured = entry(
    child(new Cursor(running), 'filters'),
    datastore ? 'selection-filter' : 'stream-filter',
    filter,
  );
  return configured ? filterNodeOf(configured) : null;
}

/** Filters with the same `source` select the same. */
export type SourcedFilter = Filter & { readonly source: string };

export function compileFilter(schema: Schema, node: DataNode | undefined | null): SourcedFilter | undefined {
  if (node?.kind !== 'leaf' && node?.kind !== 'any') return undefined;
  try {
    const source =
      node.kind === 'leaf'
        ? node.value
        : 'kind' in node.content
          ? foreignJsonToXml(node.content, node.schema, schema)
          : writeContent(node.content);
    if (source.length > MAX_FILTER_LENGTH) throw new Error(`it is longer than ${MAX_FILTER_LENGTH} characters`);
    return node.kind === 'leaf'
      ? { ...xpathFilter(schema, source), source }
      : { source, kind: 'subtree', elements: parseXmlFragment(source) };
  } catch (error) {
    throw filterUnsupported(`the filter cannot be used: ${messageOf(error)}`);
  }
}

/** A subtree filter that JSON cannot hold works all the same, but is not shown. */
function membersOf(schema: Schema, input: Interior): JsonObject {
  try {
    return encodeJson(schema, input);
  } catch {
    return encodeJson(
      schema,
      without(input, ({ kind }) => kind === 'anydata'),
    );
  }
}

/** What a modification leaves out stays as it was, even if it has a default (RFC 8641, 4.4.2). */
function modified(old: JsonObject, given: JsonObject, hasFilter: boolean): JsonObject {
  if (old[DATASTORE] !== given[DATASTORE]) throw invalid('the stream or datastore of a subscription cannot be changed');
  if ((given[PERIODIC] && !old[PERIODIC]) || (given[ON_CHANGE] && !old[ON_CHANGE]))
    throw invalid('a subscription cannot change between periodic and on-change');
  const kept = Object.fromEntries(Object.entries(old).filter(([name]) => !(hasFilter && IS_FILTER.test(name))));
  const trigger = old[PERIODIC] ? PERIODIC : ON_CHANGE;
  return {
    ...kept,
    ...given,
    ...(old[DATASTORE] ? { [trigger]: { ...(old[trigger] as JsonObject), ...(given[trigger] as JsonObject) } } : {}),
  };
}

/** Where none was asked for, the anchor-time is that of the first update (RFC 8641, 4.2). */
export function withAnchor({ members, periodic }: Terms, first: Date): JsonObject {
  if (!periodic || periodic.anchor) return members;
  return { ...members, [PERIODIC]: { ...(members[PERIODIC] as JsonObject), 'anchor-time': first.toISOString() } };
}

export function readTerms(schema: Schema, input: Interior, old?: Terms): Terms {
  const place = new Cursor(input);
  const reference = ['stream-filter-name', 'selection-filter-ref'].find((name) => nodeOf(place, name));
  const filter = reference ? text(place, reference) : filterNodeOf(place);
  const { id: _, ...given } = membersOf(schema, old ? input : addDefaults(schema, input, 'data', undefined));
  const members = old ? modified(old.members, given, filter !== undefined) : given;
  const [periodic, onChange] = [members[PERIODIC], members[ON_CHANGE]] as (JsonObject | undefined)[];
  const terms: Terms = {
    members,
    filter: filter ?? old?.filter,
    stop: timeOf(members['stop-time']),
    replayStart: timeOf(members['replay-start-time']),
    datastore: (members[DATASTORE] as string | undefined)?.replace('ietf-datastores:', '') as Terms['datastore'],
    periodic: periodic && { periodMs: Number(periodic.period) * 10, anchor: timeOf(periodic['anchor-time']) },
    onChange: onChange && {
      dampeningMs: Number(onChange['dampening-period']) * 10,
      syncOnStart: onChange['sync-on-start'] !== false,
      excluded: (onChange['excluded-change'] ?? []) as string[],
    },
  };
  checkTerms(terms, old !== undefined);
  return terms;
}

function checkTerms({ members, stop, replayStart, datastore, periodic, onChange }: Terms, isModified: boolean): void {
  if (replayStart && replayStart > new Date()) throw invalid('replay-start-time is in the future');
  if (stop && stop <= ((!isModified && replayStart) || new Date()))
    throw invalid('stop-time must be later than replay-start-time, or else in the future');
  if (!datastore && members.stream !== STREAM_NAME) throw invalid(`the only stream is ${STREAM_NAME}`);
  if (Boolean(datastore) !== Boolean(periodic ?? onChange))
    throw invalid('a datastore needs periodic or on-change, and a stream takes neither');
  if (datastore && !['running', 'intended', 'operational'].includes(datastore))
    throw new SubscriptionError(
      'datastore-not-subscribable',
      'only running, intended and operational can be subscribed to',
    );
  if (periodic && periodic.periodMs < MIN_PERIOD_CENTISECONDS * 10)
    throw new SubscriptionError(
      'period-unsupported',
      `the shortest period is ${MIN_PERIOD_CENTISECONDS} centiseconds`,
      { 'period-hint': MIN_PERIOD_CENTISECONDS },
    );
}
