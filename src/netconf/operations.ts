// The operations of the protocol itself: RFC 6241, with RFC 6022, 6243, 8526 and 5277.
import { NMDA_NAMESPACE } from '../data/attributes.js';
import type { DefaultsMode } from '../data/defaults.js';
import { DataError, throwIfAny } from '../data/errors.js';
import type { Interior } from '../data/tree.js';
import { encodeXmlPieces } from '../data/xml-encode.js';
import type { ConfigName } from '../datastore/locks.js';
import type { ReadSource, Session } from '../datastore/session.js';
import type { Edit } from '../datastore/write.js';
import { escapeText } from '../xml/write.js';
import { configNames, schemaText } from './library.js';
import type { Parameters } from './parameters.js';
import type { Content } from './reply.js';

/** What an operation may use of the NETCONF session that it came in. */
export interface Caller {
  readonly session: Session;
  readonly maxReplyBytes: number;
  /** Set while a filter is to give up early, with a `FilterTimeout`. */
  readonly filterMilliseconds: number | undefined;
  subscribe(parameters: Parameters): void;
  /** Ends the session, once the reply is sent. */
  leave(): void;
}

/** Gives the content of the reply, or nothing for `<ok/>`. */
type Operation = (parameters: Parameters, caller: Caller) => Content | undefined;

const MONITORING_NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring';
const DEFAULT_CONFIRM_SECONDS = 600;

/** By `module:name`. */
export const OPERATIONS: ReadonlyMap<string, Operation> = new Map(
  Object.entries<Operation>({
    'ietf-netconf:get': (parameters, caller) => get('running-and-state', parameters, caller),
    'ietf-netconf:get-config': (parameters, caller) =>
      get(configIn(parameters.within('source'), caller), parameters, caller),
    'ietf-netconf:edit-config': (parameters, caller) =>
      void edit(configIn(parameters.within('target'), caller), parameters, caller),
    'ietf-netconf:copy-config': (parameters, caller) =>
      void caller.session.copy(sourceOf(parameters, caller), configIn(parameters.within('target'), caller)),
    'ietf-netconf:delete-config': (_, { session }) => void session.deleteStartup(),
    'ietf-netconf:lock': (parameters, caller) =>
      void caller.session.lock(configIn(parameters.within('target'), caller)),
    'ietf-netconf:unlock': (parameters, caller) =>
      void caller.session.unlock(configIn(parameters.within('target'), caller)),
    'ietf-netconf:close-session': (_, caller) => void caller.leave(),
    'ietf-netconf:kill-session': (parameters, { session }) => void session.kill(Number(parameters.text('session-id'))),
    'ietf-netconf:commit': (parameters, caller) => void commit(parameters, caller),
    'ietf-netconf:cancel-commit': (parameters, { session }) => void session.cancelCommit(parameters.text('persist-id')),
    'ietf-netconf:discard-changes': (_, { session }) => void session.discardChanges(),
    'ietf-netconf:validate': (parameters, caller) => void caller.session.validate(sourceOf(parameters, caller)),
    'ietf-netconf-nmda:get-data': getData,
    'ietf-netconf-nmda:edit-data': (parameters, caller) =>
      void edit(configIn(parameters, caller), parameters, caller, 'ietf-netconf-nmda:edit-data'),
    'ietf-netconf-monitoring:get-schema': getSchema,
    'notifications:create-subscription': (parameters, caller) => void caller.subscribe(parameters),
  }),
);

/** The datastore that is named by an element of its own, or by an identity (RFC 8526). */
function datastoreIn(parameters: Parameters): string | undefined {
  return parameters.text('datastore')?.replace(/^ietf-datastores:/, '') ?? parameters.chosen;
}

function oneOf<Name extends string>(names: readonly Name[], parameters: Parameters): Name {
  const given = datastoreIn(parameters);
  const name = names.find((candidate) => candidate === given);
  if (name) return name;
  const message = `this operation does not apply to the datastore "${given}", but to ${names.join(', ')}`;
  throw parameters.fault('invalid-value', 'datastore', message);
}

function configIn(parameters: Parameters, { session }: Caller): ConfigName {
  return oneOf(configNames(session.schema), parameters);
}

function sourceOf(parameters: Parameters, caller: Caller): ConfigName | Interior {
  const source = parameters.within('source');
  if (source.has('config')) return source.config('config');
  return datastoreIn(source) === 'intended' ? 'running' : configIn(source, caller);
}

function get(source: ReadSource, parameters: Parameters, caller: Caller): Content {
  const defaults = parameters.text('with-defaults') as DefaultsMode | undefined;
  return [
    '<data>',
    ...encode(
      caller.session.read(source, {
        filter: parameters.filter(),
        filterMilliseconds: caller.filterMilliseconds,
        defaults,
      }),
      caller,
    ),
    '</data>',
  ];
}

/** RFC 8526, 3.1.1. */
function getData(parameters: Parameters, caller: Caller): Content {
  const { session } = caller;
  const source = oneOf([...configNames(session.schema), 'intended', 'operational'], parameters);
  const defaults = parameters.text('with-defaults') as DefaultsMode | undefined;
  if (defaults && source === 'operational') {
    const message = 'with-defaults does not apply to the operational datastore, which has every value in use';
    throw parameters.fault('invalid-value', 'with-defaults', message);
  }
  const negated = parameters.has('negated-origin-filter');
  const origins = parameters.texts(negated ? 'negated-origin-filter' : 'origin-filter');
  const isConfig = parameters.text('config-filter');
  const tree = session.read(source, {
    as: 'ietf-netconf-nmda:get-data',
    filter: parameters.filter(),
    filterMilliseconds: caller.filterMilliseconds,
    defaults,
    content: isConfig === undefined ? 'all' : isConfig === 'true' ? 'config' : 'state',
    maxDepth: Number(parameters.text('max-depth')) || undefined,
    withOrigin: parameters.has('with-origin'),
    originFilter: origins.length > 0 ? { origins, negated } : undefined,
  });
  return [`<data xmlns="${NMDA_NAMESPACE}">`, ...encode(tree, caller), '</data>'];
}

function encode(tree: Interior, { session, maxReplyBytes }: Caller): string[] {
  const pieces = encodeXmlPieces(session.schema, tree);
  const fits = (size: (piece: string) => number): boolean =>
    pieces.reduce((sum, piece) => sum + size(piece), 0) <= maxReplyBytes;
  // No character takes more than three bytes for each of its code units, so most replies need no counting.
  if (fits(({ length }) => length * 3) || fits(Buffer.byteLength)) return pieces;
  throw new DataError('too-big', `the reply is larger than the limit of ${maxReplyBytes} bytes; use a filter`);
}

/** An edit is always all or nothing unless it says `continue-on-error`, and running is always validated. */
function edit(target: ConfigName, parameters: Parameters, { session }: Caller, as?: string): void {
  const defaultOperation = parameters.text('default-operation') as Edit['defaultOperation'];
  const { errors } = session.edit(
    target,
    (transaction) => transaction.apply({ tree: parameters.config('edit'), defaultOperation }),
    {
      as,
      testOnly: parameters.text('test-option') === 'test-only',
      continueOnError: parameters.text('error-option') === 'continue-on-error',
    },
  );
  throwIfAny(errors);
}

function commit(parameters: Parameters, { session }: Caller): void {
  const isConfirmed = parameters.has('confirmed');
  // Ignoring these would make final a change that its author expects to be undone.
  const stray = isConfirmed ? undefined : ['confirm-timeout', 'persist'].find((name) => parameters.has(name));
  if (stray) throw parameters.fault('missing-element', 'confirmed', `<${stray}> needs <confirmed/>`);
  session.commit({
    confirmWithin: isConfirmed ? Number(parameters.text('confirm-timeout') ?? DEFAULT_CONFIRM_SECONDS) : undefined,
    persist: parameters.text('persist'),
    persistId: parameters.text('persist-id'),
  });
}

function getSchema(parameters: Parameters, { session }: Caller): string {
  session.authorize('ietf-netconf-monitoring:get-schema');
  const identifier = parameters.text('identifier') ?? '';
  const text = schemaText(session.schema, identifier, parameters.text('version'), parameters.text('format'));
  return `<data xmlns="${MONITORING_NAMESPACE}">${escapeText(text)}</data>`;
}
