import { fromJsonNode, type JsonObject, type JsonValue } from '../text/json.js';
import { isBlank } from '../xml/parse.js';
import type { Schema } from '../yang/schema.js';
import { jsonForm, type Value } from '../yang/values.js';
import { foreignXmlToJson } from './anydata.js';
import { DEFAULT, INSERT, OPERATION, writeAnchor } from './attributes.js';
import type { AnyData, DataNode, Instance, Interior } from './tree.js';
import { decodeXml } from './xml-decode.js';

type OpenObject = Record<string, JsonValue>;

/** The children of a node as an RFC 7951 object. With `qualified`, each member has its module, as at the top of a document. */
export function encodeJson(schema: Schema, parent: Interior, { qualified = false } = {}): JsonObject {
  const object: OpenObject = {};
  for (const child of parent.children) {
    if (child)
      addMember(
        schema,
        object,
        qualified ? `${child.schema.module.name}:${child.schema.name}` : child.schema.member,
        child,
      );
  }
  return object;
}

export function valueToJson({ value, type }: Value): JsonValue {
  const form = jsonForm(type);
  return form === 'string' ? value : form === 'number' ? Number(value) : form === 'boolean' ? value === 'true' : [null];
}

function addMember(schema: Schema, object: OpenObject, name: string, node: DataNode): void {
  const value =
    node.kind === 'entries' ? node.entries.map((entry) => instanceToJson(schema, entry)) : instanceToJson(schema, node);
  if (name === '__proto__') Object.defineProperty(object, name, { value, enumerable: true });
  else object[name] = value;
  const { kind } = node.schema;
  if (node.kind !== 'entries') {
    const metadata = kind === 'leaf' || kind === 'anyxml' ? metadataOf(node) : undefined;
    if (metadata) object[`@${name}`] = metadata;
  } else if (kind === 'leaf-list' && node.entries.some((entry) => metadataOf(entry))) {
    object[`@${name}`] = node.entries.map((entry) => metadataOf(entry) ?? null);
  }
}

function instanceToJson(schema: Schema, node: Instance): JsonValue {
  // The refused text of a leaf that is being deleted need not fit the type.
  if (node.kind === 'leaf') return node.meta?.invalid ? node.value : valueToJson(node);
  const content = node.kind === 'any' ? anyToJson(schema, node) : encodeJson(schema, node);
  const metadata = node.schema.kind === 'anyxml' ? undefined : metadataOf(node);
  return metadata ? { '@': metadata, ...(content as JsonObject) } : content;
}

function metadataOf({ schema, meta }: Instance): JsonObject | undefined {
  if (!meta) return undefined;
  const object: OpenObject = {};
  for (const [name, value] of meta.annotations ?? []) object[name] = valueToJson(value);
  if (meta.isDefault) object[DEFAULT] = true;
  if (meta.operation) object[OPERATION] = meta.operation;
  if (meta.insert) object[INSERT] = meta.insert;
  const anchor = writeAnchor(
    schema,
    meta,
    ({ name }) => name,
    ({ value }) => value,
  );
  if (anchor) object[`yang:${anchor.name}`] = anchor.text;
  return Object.keys(object).length > 0 ? object : undefined;
}

function anyToJson(schema: Schema, node: AnyData): JsonValue {
  const { content } = node;
  if (!('namespace' in content)) return fromJsonNode(content);
  const { tree, errors } = decodeXml(schema, content.children, { content: 'data', maxErrors: 1 });
  return errors.length === 0 && isBlank(content.text)
    ? encodeJson(schema, tree)
    : foreignXmlToJson(content, node.schema, schema);
}
