// What the agent says about its modules: the YANG library (RFC 8525) and the schemas of RFC 6022.
import { createHash } from 'node:crypto';
import { DataError } from '../data/errors.js';
import type { ConfigName } from '../datastore/locks.js';
import type { JsonObject } from '../text/json.js';
import { didYouMean, quote } from '../text/wording.js';
import type { Module, Unit } from '../yang/module.js';
import type { Schema } from '../yang/schema.js';

/** The one module set, and the one schema, that all datastores have. */
const SET_NAME = 'complete';
const YANG_FORMAT = 'ietf-netconf-monitoring:yang';

export function configNames(schema: Schema): ConfigName[] {
  return [
    'running',
    'candidate',
    ...(schema.module('ietf-netconf')?.features.has('startup') ? ['startup' as const] : []),
  ];
}

/** Changes with the modules, their text and their features, and with nothing else. */
export function contentIdOf(schema: Schema): string {
  const hash = createHash('sha256').update(JSON.stringify(moduleSet(schema)));
  for (const { source } of unitsOf(schema)) hash.update(source.text);
  return hash.digest('hex').slice(0, 16);
}

export function yangLibrary(schema: Schema, contentId: string): JsonObject {
  return {
    'module-set': [moduleSet(schema)],
    schema: [{ name: SET_NAME, 'module-set': [SET_NAME] }],
    datastore: [...configNames(schema), 'intended', 'operational'].map((name) => ({
      name: `ietf-datastores:${name}`,
      schema: SET_NAME,
    })),
    'content-id': contentId,
  };
}

/** The older form (RFC 7895), which many controllers still read. */
export function modulesState(schema: Schema, contentId: string): JsonObject {
  const identify = ({ name, revision }: Module | Unit): JsonObject => ({ name, revision });
  return {
    'module-set-id': contentId,
    module: schema.modules.map((module) => ({
      ...identify(module),
      namespace: module.namespace,
      feature: module.implemented ? [...module.features] : undefined,
      deviation: Array.from(module.deviatedBy, identify),
      'conformance-type': module.implemented ? 'implement' : 'import',
      submodule: module.units.slice(1).map(identify),
    })),
  };
}

function moduleSet({ modules }: Schema): JsonObject {
  const identify = ({ name, revision }: Module | Unit): JsonObject => ({ name, revision: revision || undefined });
  const describe = (module: Module): JsonObject => ({
    ...identify(module),
    namespace: module.namespace,
    submodule: module.units.slice(1).map(identify),
  });
  return {
    name: SET_NAME,
    module: modules
      .filter(({ implemented }) => implemented)
      .map((module) => ({
        ...describe(module),
        feature: [...module.features],
        deviation: Array.from(module.deviatedBy, ({ name }) => name),
      })),
    'import-only-module': modules
      .filter(({ implemented }) => !implemented)
      .map((module) => ({ ...describe(module), revision: module.revision })),
  };
}

export function schemaList(schema: Schema): JsonObject[] {
  return unitsOf(schema).map(({ name, revision, module }) => ({
    identifier: name,
    version: revision,
    format: YANG_FORMAT,
    namespace: module.namespace,
    location: ['NETCONF'],
  }));
}

/** RFC 6022, 3.1. */
export function schemaText(schema: Schema, identifier: string, version?: string, format = YANG_FORMAT): string {
  const units = unitsOf(schema);
  const named = units.filter(({ name }) => name === identifier);
  const versions = named.map(({ revision }) => quote(revision)).join(', ');
  const [unit, another] = named.filter(({ revision }) => version === undefined || revision === version);
  const refusal = (badElement: string, message: string, hint?: string): DataError =>
    new DataError('invalid-value', message, { type: 'protocol', hint, info: { badElement } });
  if (named.length === 0) {
    const names = units.map(({ name }) => name);
    throw refusal('identifier', `there is no module ${quote(identifier)}`, didYouMean(identifier, names));
  }
  if (!unit) throw refusal('version', `${identifier} is not served in that version, but in ${versions}`);
  if (format !== YANG_FORMAT) throw refusal('format', 'modules are served in the format "yang" only');
  if (!another) return unit.source.text;
  throw new DataError('operation-failed', `name a version of ${identifier}: ${versions}`, {
    type: 'protocol',
    appTag: 'data-not-unique',
  });
}

/** Two revisions of a module may include the same submodule. */
function unitsOf({ modules }: Schema): Unit[] {
  const units = modules.flatMap((module) => module.units);
  return [...new Map(units.map((unit) => [`${unit.name}@${unit.revision}`, unit])).values()];
}
