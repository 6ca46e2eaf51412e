import { PUSH, SUBSCRIBED, withFilterReason } from '../telemetry/errors.js';
import { SUBSCRIPTIONS_ROOT } from '../telemetry/publisher.js';
import type { JsonObject } from '../text/json.js';
import { alternatives, didYouMean, quote } from '../text/wording.js';
import type { InstancePath } from '../yang/instance-path.js';
import { isInterior, isTerm } from '../yang/schema.js';
import { MODULES_ROOT, readModule } from './discovery.js';
import { HttpError, refusal } from './errors.js';
import { DATA_ROOT, type Reply, type Request, replyWith } from './exchange.js';
import { MEDIA_TYPES } from './media.js';
import { invoke } from './operations.js';
import { badPath, parseResourcePath, percentDecode, requireInstance } from './path.js';
import { Query } from './query.js';
import { depthOf, readData } from './read.js';
import { readStream, readSubscription, streamPath } from './streams.js';
import { createChild, merge, remove, replace } from './write.js';
import { applyYangPatch } from './yang-patch.js';

const OPERATIONS_ROOT = '/restconf/operations';

/** What a resource does, by method. HEAD and OPTIONS follow from these. */
interface Resource {
  readonly methods: Readonly<Record<string, (() => Reply | Promise<Reply>) | false>>;
  /** Why the other methods are refused. */
  readonly hint?: string | undefined;
}

export function answer(request: Request): Reply | Promise<Reply> {
  const { method, content } = request;
  const { methods, hint } = resourceOf(request);
  const offered = Object.keys(methods).filter((name) => methods[name]);
  const allow = [...offered, ...(methods.GET ? ['HEAD'] : []), 'OPTIONS'].join(', ');
  if (method === 'OPTIONS') {
    const acceptPatch = methods.PATCH ? [...MEDIA_TYPES.keys()].join(', ') : undefined;
    return { status: 200, headers: { Allow: allow, 'Accept-Patch': acceptPatch } };
  }
  const handle = methods[method === 'HEAD' ? 'GET' : method];
  if (!handle) {
    const { faults } = refusal(405, 'operation-not-supported', `${method} does not apply to this resource`, { hint });
    throw new HttpError(405, faults, { Allow: allow });
  }
  if (content?.kind === 'patch' && method !== 'PATCH')
    throw refusal(415, 'invalid-value', 'a YANG Patch must be sent with PATCH');
  return handle();
}

function resourceOf(request: Request): Resource {
  const { path, session } = request;
  const isUnder = (root: string): boolean => path === root || path.startsWith(`${root}/`);
  if (isUnder(DATA_ROOT)) return dataResource(request, parseResourcePath(session.schema, path.slice(DATA_ROOT.length)));
  const [, name, below = ''] = /^\/restconf\/ds\/([^/]*)(.*)/s.exec(path) ?? [];
  if (name !== undefined)
    return dataResource(
      { ...request, datastore: datastoreNamed(request, percentDecode(name)) },
      parseResourcePath(session.schema, below),
    );
  if (isUnder(MODULES_ROOT)) return { methods: { GET: () => readModule(request) } };
  if (isUnder(SUBSCRIPTIONS_ROOT)) return { methods: { GET: () => readSubscription(request) } };
  const encoding = (['xml', 'json'] as const).find((each) => path === streamPath(each));
  if (encoding) return { methods: { GET: () => readStream(request, encoding) } };
  const version = session.schema.module('ietf-yang-library')?.revision;
  const fixed = (message: (query: Query) => JsonObject, parameters: readonly string[] = []): Resource => ({
    methods: { GET: () => replyWith(request, message(new Query(request.query, parameters))) },
  });
  switch (path.replace(/\/$/, '')) {
    case '/restconf':
      return fixed((query) => ({ 'ietf-restconf:restconf': apiMembers(query, version) }), ['depth', 'fields']);
    case '/restconf/yang-library-version':
      return fixed(() => ({ 'ietf-restconf:yang-library-version': version }));
    case OPERATIONS_ROOT: {
      const operations = session.operations.map(({ member }) => [member, [null]]);
      return fixed(() => ({ 'ietf-restconf:operations': Object.fromEntries(operations) }));
    }
  }
  if (isUnder(OPERATIONS_ROOT)) return operationResource(request, path.slice(OPERATIONS_ROOT.length));
  throw refusal(404, 'invalid-value', `there is no resource ${quote(path)}`, {
    hint: `data is under ${DATA_ROOT}, and operations are under ${OPERATIONS_ROOT}`,
  });
}

/** RFC 8527, 3.1. */
function datastoreNamed({ session }: Request, identity: string): Request['datastore'] {
  const hasStartup = session.schema.module('ietf-netconf')?.features.has('startup');
  const names = [
    'running',
    'candidate',
    ...(hasStartup ? (['startup'] as const) : []),
    'intended',
    'operational',
  ] as const;
  const name = names.find((each) => identity === `ietf-datastores:${each}`);
  if (name) return name;
  throw refusal(404, 'invalid-value', `there is no datastore ${quote(identity)}`, {
    hint: `use ietf-datastores: and ${alternatives(names)}`,
  });
}

/** RFC 8040, 3.3. What `fields` selects counts as depth 1 (4.8.2). */
function apiMembers(query: Query, version: string | undefined): JsonObject {
  const api: JsonObject = { data: {}, operations: {}, 'yang-library-version': version };
  const [names, depth] = [Object.keys(api), depthOf(query)];
  const fields = query.text('fields')?.replaceAll('ietf-restconf:', '').split(';');
  if (fields?.some((name) => !names.includes(name))) throw badPath(`fields: expected ${alternatives(names)}`);
  return Object.fromEntries((fields ?? (depth > 1 ? names : [])).map((name) => [name, api[name]]));
}

function operationResource(request: Request, text: string): Resource {
  const { schema, operations } = request.session;
  const name = percentDecode(text.replace(/^\/|\/$/g, ''));
  const input = schema.root.slots.find(({ kind, member }) => kind === 'input' && member === name);
  if (input) {
    const run = [SUBSCRIBED, PUSH].includes(input.module.name) ? invokeSubscriptionRpc : invoke;
    return { methods: { POST: () => run(request, [{ schema: input }]) } };
  }
  const names = operations.map(({ member }) => member);
  const hint = name.includes('/')
    ? `an action is under ${DATA_ROOT}`
    : (didYouMean(name, names) ?? `use ${alternatives(names, names.length)}`);
  throw badPath(`${quote(name)} is not an operation`, hint);
}

/** Success is 200 even without output (RFC 8650, 3.3). */
async function invokeSubscriptionRpc(request: Request, path: InstancePath): Promise<Reply> {
  try {
    return { ...(await invoke(request, path)), status: 200 };
  } catch (error) {
    throw withFilterReason(error);
  }
}

function dataResource(request: Request, path: InstancePath): Resource {
  const { session, content, datastore } = request;
  const target = path.at(-1)?.schema ?? session.schema.root;
  if (target.kind === 'notification') throw badPath(`"${target.name}" is a notification, not data`);
  if (target.kind === 'input') {
    if (path.length === 1) throw badPath(`"${target.name}" is an operation, not data`, `see ${OPERATIONS_ROOT}`);
    if (datastore && datastore !== 'operational')
      return { methods: {}, hint: 'an action is invoked in the operational datastore' };
    return { methods: { POST: () => invoke(request, path) }, hint: `"${target.name}" is an action` };
  }
  const GET = (): Reply => readData(request, path);
  if (datastore === 'intended' || datastore === 'operational')
    return { methods: { GET }, hint: `${datastore} is read-only` };
  if (path.length > 0 && !target.config) return { methods: { GET }, hint: `"${target.name}" is read-only state data` };
  const edit =
    (change: (request: Request, path: InstancePath) => Reply | Promise<Reply>) => (): Reply | Promise<Reply> => {
      requireInstance(path);
      return change(request, path);
    };
  const isKey = isTerm(target) && target.isKey;
  return {
    methods: {
      GET,
      POST: isInterior(target) && edit(createChild),
      PUT: edit(replace),
      PATCH: edit(content?.kind === 'patch' ? () => applyYangPatch(request, path, content.document) : merge),
      DELETE: path.length > 0 && !isKey && edit(remove),
    },
    hint: isKey ? 'a key goes with its entry' : path.length === 0 ? 'name a node in the datastore' : undefined,
  };
}
