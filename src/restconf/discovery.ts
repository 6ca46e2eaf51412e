// What a client can find out about this server: its capabilities, its stream, and where its modules are (RFC 8040, 3.7 and 9).
import { fromObject } from '../data/json-decode.js';
import type { StateProvider } from '../datastore/read.js';
import type { Publisher } from '../telemetry/publisher.js';
import type { JsonObject } from '../text/json.js';
import type { Module, Unit } from '../yang/module.js';
import type { Schema } from '../yang/schema.js';
import { refusal } from './errors.js';
import type { Reply, Request } from './exchange.js';
import { percentDecode } from './path.js';
import { streamPath } from './streams.js';

export const MODULES_ROOT = '/restconf/yang';

/** RFC 8040, 9.1; RFC 8072, 2.8; RFC 8527, 3.2.2. */
const CAPABILITIES = [
  'defaults:1.0?basic-mode=explicit',
  'depth:1.0',
  'fields:1.0',
  'filter:1.0',
  'replay:1.0',
  'with-defaults:1.0',
  'with-origin:1.0',
  'yang-patch:1.0',
].map((name) => `urn:ietf:params:restconf:capability:${name}`);

const fileOf = ({ name, revision }: Module | Unit): string => `${name}${revision && `@${revision}`}.yang`;

/** URIs start as the request's did, so only a RESTCONF client is given them. */
export function restconfState(schema: Schema, publisher: Publisher): StateProvider[] {
  const provider = (
    member: string,
    content: (origin: string | undefined) => JsonObject | undefined,
  ): StateProvider => ({
    under: [`/${member}`],
    read: (_, origin) => fromObject(schema, { [member]: content(origin) }),
  });
  const streams = (origin: string): JsonObject => {
    const { name, description, 'replay-log-creation-time': since } = publisher.stream;
    const access = (['xml', 'json'] as const).map((encoding) => ({
      encoding,
      location: origin + streamPath(encoding),
    }));
    return { stream: [{ name, description, 'replay-support': true, 'replay-log-creation-time': since, access }] };
  };
  const uriOf = (module: Module, origin: string): string => `${origin}${MODULES_ROOT}/${fileOf(module)}`;
  const locations = (origin: string, isImplemented: boolean): JsonObject[] =>
    schema.modules
      .filter(({ implemented }) => implemented === isImplemented)
      .map((module) => ({
        name: module.name,
        revision: isImplemented ? undefined : module.revision,
        location: [uriOf(module, origin)],
      }));
  return [
    provider('ietf-restconf-monitoring:restconf-state', (origin) => ({
      capabilities: { capability: CAPABILITIES },
      streams: origin ? streams(origin) : undefined,
    })),
    provider('ietf-yang-library:modules-state', (origin) =>
      origin
        ? {
            module: schema.modules.map((module) => ({
              name: module.name,
              revision: module.revision,
              schema: uriOf(module, origin),
            })),
          }
        : undefined,
    ),
    provider('ietf-yang-library:yang-library', (origin) =>
      origin
        ? {
            'module-set': [
              { name: 'complete', module: locations(origin, true), 'import-only-module': locations(origin, false) },
            ],
          }
        : undefined,
    ),
  ];
}

export function readModule({ session, path }: Request): Reply {
  session.authorize('ietf-netconf-monitoring:get-schema');
  const file = percentDecode(path.slice(MODULES_ROOT.length + 1));
  const unit = session.schema.modules
    .flatMap(({ units }) => units)
    .find((each) => [fileOf(each), `${each.name}.yang`].includes(file));
  if (!unit)
    throw refusal(404, 'invalid-value', 'there is no such module', { hint: 'ietf-yang-library gives the URI of each' });
  return { status: 200, headers: { 'Content-Type': 'application/yang' }, body: unit.source.text.trimEnd() };
}
