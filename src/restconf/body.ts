import { type Body, decodeBody } from '../data/document.js';
import { DataError, throwIfAny } from '../data/errors.js';
import {
  type Instance,
  type Interior,
  instancesOf,
  interior,
  joinKeys,
  type Leaf,
  leaf,
  stepTo,
} from '../data/tree.js';
import { MAX_ERRORS } from '../datastore/running.js';
import type { InstancePath } from '../yang/instance-path.js';
import type { Module } from '../yang/module.js';
import type { InteriorSchema, Schema } from '../yang/schema.js';
import { splitName } from '../yang/statement.js';
import type { Value } from '../yang/values.js';

/** A member of a JSON object or an XML element, as far as the two are alike. */
export interface Part {
  readonly name: string;
  /** The name of its module in JSON, and its namespace in XML. Empty if it has none. */
  readonly qualifier: string;
  /** Undefined unless it is a JSON string, or an element without elements. */
  readonly text: string | undefined;
  readonly at: number;
  readonly content: Body;
}

/** Each entry of a JSON array is a part of its own. Metadata is left out. */
export function partsOf(body: Body): Part[] {
  if (body.format === 'xml') {
    return body.elements.map(({ name, namespace, text, children, at }) => ({
      name,
      qualifier: namespace,
      text: children.length === 0 ? text : undefined,
      at,
      content: { format: 'xml', elements: children },
    }));
  }
  if (body.object.kind !== 'object') throw malformed('expected a JSON object', body.object.at);
  return body.object.children
    .filter(({ name }) => !name.startsWith('@'))
    .flatMap((member) => {
      const [qualifier, name] = splitName(member.name);
      return (member.kind === 'array' ? member.children : [member]).map((object) => ({
        name,
        qualifier,
        text: object.kind === 'string' ? object.text : undefined,
        at: object.at,
        content: { format: 'json', object } as const,
      }));
    });
}

/** The only part of a body, if it is this one. */
export function envelope(body: Body, module: Module | undefined, name: string): Part | undefined {
  const [only, second] = partsOf(body);
  const qualifier = body.format === 'json' ? module?.name : module?.namespace;
  return !second && only?.name === name && only.qualifier === qualifier ? only : undefined;
}

export function malformed(message: string, at: number, hint?: string): DataError {
  return new DataError('malformed-message', message, { type: 'protocol', at, hint });
}

export function startOf(body: Body): number {
  return body.format === 'json' ? body.object.at : (body.elements[0]?.at ?? 0);
}

/** The configuration in a body, as the content of the node at `under`. */
function readChildren(schema: Schema, body: Body, under: InstancePath): Interior {
  const { tree, errors } = decodeBody(schema, body, { content: 'config', under, maxErrors: MAX_ERRORS });
  throwIfAny(errors);
  return tree;
}

/** The one instance that a body holds for a child of `parent` (RFC 8040, 4.4.1). */
export function readChild(schema: Schema, body: Body, parent: InstancePath): Instance {
  const tree = readChildren(schema, body, parent);
  const [node, second] = tree.children.flatMap(instancesOf);
  const [part, secondPart] = partsOf(body);
  if (!part || second || secondPart)
    throw malformed('the body must hold exactly one node or list entry', second?.at ?? secondPart?.at ?? startOf(body));
  // An empty container without presence is read as nothing.
  return node ?? interior(tree.schema.slotsByName.get(part.name)?.[0] as InteriorSchema, [], part.at);
}

/** The instance that a body holds for `path`, with the same keys (RFC 8040, 4.5). */
export function readTarget(schema: Schema, body: Body, path: InstancePath): Instance {
  const step = path.at(-1);
  if (!step) return readChildren(schema, body, path);
  const { module, name } = step.schema;
  const [first] = partsOf(body);
  if (first?.name !== name) {
    const member = `"${module.name}:${name}": ${step.schema.kind === 'list' ? '[{…}]' : '…'}`;
    const shape = body.format === 'json' ? `{${member}}` : `<${name} xmlns="${module.namespace}">`;
    throw malformed(`the body must hold "${name}", where the path ends`, first?.at ?? startOf(body), `write ${shape}`);
  }
  const node = readChild(schema, body, path.slice(0, -1));
  const key = node.kind === 'leaf' && node.schema.isKey ? path.at(-2)?.keys?.[node.schema.slot] : undefined;
  const isOther = key
    ? node.kind === 'leaf' && node.value !== key.value
    : joinKeys(stepTo(node).keys ?? []) !== joinKeys(step.keys ?? []);
  if (node.schema !== step.schema || isOther)
    throw new DataError('invalid-value', 'the body and the path name different entries', { path, at: node.at });
  return node;
}

/** The entry of a plain PATCH that leaves keys to the path (RFC 8040, 4.6.1). None if the body is anything else. */
export function readKeylessEntry(schema: Schema, body: Body, path: InstancePath): Interior | undefined {
  const { schema: list, keys = [] } = path.at(-1) ?? {};
  const [part, second] = partsOf(body);
  if (list?.kind !== 'list' || second || part?.name !== list.name) return undefined;
  if (![list.module.name, list.module.namespace, ''].includes(part.qualifier)) return undefined;
  const given = partsOf(part.content).map(({ name }) => name);
  if (list.keys.every(({ name }) => given.includes(name))) return undefined;
  const children = readChildren(schema, part.content, path).children.slice();
  list.keys.forEach((key, slot) => {
    const [own, named] = [children[slot] as Leaf | undefined, keys[slot] as Value];
    if (own && own.value !== named.value)
      throw new DataError('invalid-value', 'the body and the path name different entries', { path, at: own.at });
    children[slot] = leaf(key, named);
  });
  return interior(list, children, part.at);
}
