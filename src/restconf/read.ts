import { type Extent, extentOfPath } from '../data/extent.js';
import { encodeJson } from '../data/json-encode.js';
import { without } from '../data/prune.js';
import {
  type Entry,
  entriesOf,
  holding,
  type Instance,
  type Interior,
  instancesOf,
  interior,
  nodeAt,
} from '../data/tree.js';
import { encodeXml } from '../data/xml-encode.js';
import { isSecret } from '../datastore/describe.js';
import type { InstancePath } from '../yang/instance-path.js';
import { type DataSchema, type InteriorSchema, isInterior, isMessage, isStructural, isTerm } from '../yang/schema.js';
import { isCached, requireReadPreconditions, validatorsOf } from './conditions.js';
import { badRequest, refusal } from './errors.js';
import { isOfRunning, type Reply, type Request, replyWith } from './exchange.js';
import { childrenOf, parseFields, select } from './fields.js';
import { xmlElement } from './media.js';
import { Query } from './query.js';
import { secretsIn } from './secrets.js';

const MAX_DEPTH = 65_535;

/** GET and HEAD of the datastore or of a data resource (RFC 8040, 4.3). */
export function readData(request: Request, path: InstancePath): Reply {
  const { session, datastore } = request;
  const own = datastore === 'operational' ? 'with-origin' : 'with-defaults';
  const query = new Query(request.query, ['content', 'depth', 'fields', own, 'omit-secrets']);
  const target = path.at(-1)?.schema ?? session.schema.root;
  const fields = query.text('fields');
  const selection = fields === undefined ? 'all' : parseFields(session.schema, target, fields);
  const depth = depthOf(query);
  const content = query.oneOf('content', ['config', 'nonconfig', 'all']);
  const mode = query.oneOf('with-defaults', ['explicit', 'trim', 'report-all', 'report-all-tagged']);
  const omitsSecrets = query.flag('omit-secrets');
  // RFC 8341, 3.2.3.
  const as =
    content === 'config' || (datastore && datastore !== 'operational') ? 'ietf-netconf:get-config' : 'ietf-netconf:get';
  const read = (within: Extent): readonly Instance[] =>
    instancesOf(
      nodeAt(
        session.read(datastore ?? 'running-and-state', {
          as,
          withOrigin: query.flag('with-origin'),
          within,
          content: content === 'nonconfig' ? 'state' : content,
          // A leaf that is asked for by name shows the default in use (RFC 8040, 3.5.4), but not under /ds (RFC 8527, 3.2).
          defaults: isTerm(target) && !datastore && mode !== 'report-all-tagged' ? 'report-all' : mode,
        }),
        path,
      ),
    );
  const selected = read(extentOfPath(path, childrenOf(selection)));
  // A container exists even if it has none of the fields.
  const instances = selected.length === 0 && selection !== 'all' ? read(extentOfPath(path)) : selected;
  const found = instances.map((node) => select(node, selection, depth));
  // A container without presence has no existence of its own (RFC 7950, 7.5.1): it is there wherever its parent is.
  const holder = path.slice(
    0,
    path.findLastIndex(({ schema }) => !isStructural(schema) || schema.cases.length > 0) + 1,
  );
  if (
    found.length === 0 &&
    holder.length < path.length &&
    (holder.length === 0 ||
      nodeAt(session.read(datastore ?? 'running-and-state', { as, within: extentOfPath(holder) }), holder))
  )
    return encode(request, target, [interior(target as InteriorSchema)]);
  // What is hidden and what is absent get the same answer.
  if (found.length === 0) throw refusal(404, 'invalid-value', 'there is no data at this path', { path });

  const validators = isOfRunning(request)
    ? validatorsOf(request, session.read('running', { as, within: extentOfPath(path) }), path)
    : undefined;
  if (validators) requireReadPreconditions(request, validators);
  if (validators && (content === 'config' || datastore || !hasState(target)) && isCached(request, validators))
    return { status: 304, headers: validators };
  const omitted = omitsSecrets ? found.flatMap((node) => secretsIn(node, path)).length : 0;
  const shown = omitted > 0 ? found.flatMap(withoutSecrets) : found;
  const headers = { ...validators, 'Secrets-Omitted': omitsSecrets ? String(omitted) : undefined };
  return { ...encode(request, target, shown), headers };
}

export function depthOf(query: Query): number {
  return (query.text('depth') === 'unbounded' ? undefined : query.positive('depth', MAX_DEPTH)) ?? Infinity;
}

function withoutSecrets(node: Instance): Instance[] {
  return isSecret(node.schema) ? [] : [node.kind === 'interior' ? without(node, isSecret) : node];
}

function hasState(schema: DataSchema): boolean {
  if (isMessage(schema as DataSchema)) return false;
  return !schema.config || (isInterior(schema) && schema.slots.some(hasState));
}

function encode(request: Request, target: DataSchema, instances: readonly Instance[]): Reply {
  const { schema } = request.session;
  const [first] = instances;
  if (!target.dataParent) return encodeWrapped(request, 'ietf-restconf:data', first as Interior);
  if (request.format === 'xml' && instances.length > 1)
    throw badRequest('XML cannot hold several entries in one reply', { hint: 'ask for one entry, or for the parent' });
  const node = target.kind === 'list' || target.kind === 'leaf-list' ? entriesOf(target, instances as Entry[]) : first;
  const parent = node ? holding(target.dataParent, node) : interior(target.dataParent);
  if (request.format === 'xml') return { status: 200, body: encodeXml(schema, parent) };
  return replyWith(request, encodeJson(schema, parent, { qualified: true }));
}

/** The children of a node, inside an element or member of another name. */
export function encodeWrapped(request: Request, member: string, node: Interior): Reply {
  const { schema } = request.session;
  if (request.format === 'json') return replyWith(request, { [member]: encodeJson(schema, node) });
  return { status: 200, body: xmlElement(member, encodeXml(schema, node), schema) };
}
