// Reading a configuration by node names, with the path of each place at hand for errors.

import { Cursor } from '../data/cursor.js';
import { DataError } from '../data/errors.js';
import { type DataNode, findEntry, type Interior, instancesOf, type Leaf } from '../data/tree.js';
import { type DataSchema, findSchema, type InteriorSchema, isTerm } from '../yang/schema.js';

export type Place = Cursor<Interior>;

function schemaOf(place: Place | undefined, name: string): DataSchema | undefined {
  return place?.node.schema.slotsByName.get(name)?.[0];
}

export function nodeOf(place: Place | undefined, name: string): DataNode | undefined {
  return place?.node.children[schemaOf(place, name)?.slot ?? -1];
}

/** Goes down through containers. */
export function child(place: Place | undefined, ...names: readonly string[]): Place | undefined {
  return names.reduce((parent, name) => {
    const node = nodeOf(parent, name);
    return node?.kind === 'interior' ? new Cursor(node, parent) : undefined;
  }, place);
}

export function entries(place: Place | undefined, list: string): Place[] {
  return instancesOf(nodeOf(place, list)).map((node) => new Cursor(node as Interior, place));
}

export function entry(place: Place | undefined, list: string, key: string | undefined): Place | undefined {
  const node = key === undefined ? undefined : findEntry(nodeOf(place, list), key);
  return node && new Cursor(node as Interior, place);
}

/** The value of a leaf, or else its default. */
export function text(place: Place | undefined, name: string): string | undefined {
  const schema = schemaOf(place, name);
  return schema && isTerm(schema)
    ? ((place?.node.children[schema.slot] as Leaf | undefined) ?? schema.defaults[0])?.value
    : undefined;
}

export function texts(place: Place | undefined, leafList: string): string[] {
  return instancesOf(nodeOf(place, leafList)).map((node) => (node as Leaf).value);
}

const decoded = new WeakMap<DataNode, Buffer>();

/** The same object for the same leaf, in memory of its own, so that a copy for another thread takes nothing else along. */
export function bytes(place: Place | undefined, name: string): Buffer {
  const node = nodeOf(place, name);
  if (node?.kind !== 'leaf') return Buffer.alloc(0);
  const content = decoded.get(node) ?? Buffer.from(new Uint8Array(Buffer.from(node.value, 'base64')).buffer);
  decoded.set(node, content);
  return content;
}

export function tacacsPlus(config: Interior): Place | undefined {
  return child(new Cursor(config), 'system', 'tacacs-plus');
}

export function authentication(config: Interior): Place | undefined {
  return child(new Cursor(config), 'system', 'authentication');
}

const options = new WeakMap<InteriorSchema, InteriorSchema>();

function optionsIn(root: InteriorSchema): InteriorSchema | undefined {
  const found = findSchema(root, 'ietf-system:system/ietf-system-tacacs-plus:tacacs-plus/tacacs-agent:options');
  return found && options.set(root, found as InteriorSchema).get(root);
}

/** One of the client's options, which has its default even when the containers above it are absent. */
export function option(config: Interior, name: string): string | undefined {
  const set = text(child(tacacsPlus(config), 'options'), name);
  if (set !== undefined) return set;
  const schema = (options.get(config.schema) ?? optionsIn(config.schema))?.slotsByName.get(name)?.[0];
  return schema && isTerm(schema) ? schema.defaults[0]?.value : undefined;
}

/** A value that YANG allows and the agent cannot use, in the child `name` of a place or in the place itself. */
export function unusable(place: Place, name: string | undefined, reason: string): DataError {
  const schema = name === undefined ? undefined : schemaOf(place, name);
  const at = (name === undefined ? undefined : instancesOf(nodeOf(place, name))[0]?.at) ?? place.at;
  return new DataError('invalid-value', reason, { path: place.path(schema && { schema }), at });
}
