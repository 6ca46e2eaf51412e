// The header of an instance data set (RFC 9195, 3), which has both encodings.
import { type Body, decodeBody, INSTANCE_DATA } from '../../data/document.js';
import { encodeJson } from '../../data/json-encode.js';
import type { Interior } from '../../data/tree.js';
import { encodeXml } from '../../data/xml-encode.js';
import type { JsonNode, JsonObject, JsonValue } from '../../text/json.js';
import { TextError } from '../../text/source.js';
import { quote } from '../../text/wording.js';
import { lookupPrefix, type XmlElement } from '../../xml/parse.js';
import { declareNamespace, escapeText } from '../../xml/write.js';
import type { Schema } from '../../yang/schema.js';
import { splitName } from '../../yang/statement.js';

export type Header = readonly Field[];

interface Field {
  readonly name: string;
  readonly repeats: boolean;
  readonly content: string | Header | Interior;
}

type Node = XmlElement | JsonNode;

/** The children of each node that has any. A star marks a list or leaf-list. */
const CHILDREN: ReadonlyMap<string, readonly string[]> = new Map([
  [
    'instance-data-set',
    'name format-version includes-defaults content-schema description* contact organization datastore revision* timestamp'.split(
      ' ',
    ),
  ],
  ['content-schema', ['module*', 'inline-yang-library', 'same-schema-as-file']],
  ['revision', ['date', 'description']],
]);

/** Throws a `TextError` for what it could not write again. */
export function readHeader(schema: Schema, outer: Body): Header {
  let [set]: readonly Node[] = outer.format === 'xml' ? outer.elements : outer.object.children;
  while (set && !set.name.endsWith('instance-data-set')) [set] = set.children;
  const children: readonly Node[] = set?.children ?? [];
  return readFields(
    schema,
    'instance-data-set',
    children.filter(({ name }) => name !== 'content-data'),
  );
}

function readFields(schema: Schema, parent: string, nodes: readonly Node[]): Header {
  const known = CHILDREN.get(parent) ?? [];
  return nodes.flatMap((node) => {
    const { name } = node;
    const repeats = known.includes(`${name}*`);
    const isForeign = 'namespace' in node && (node.namespace !== INSTANCE_DATA || node.attributes.length > 0);
    const isTwice = !repeats && nodes.find((other) => other.name === name) !== node;
    if (isForeign || isTwice || !(repeats || known.includes(name))) throw cannotCarry(node);
    const values = 'kind' in node && node.kind === 'array' && repeats ? node.children : [node];
    return values.map((value) => ({ name, repeats, content: readContent(schema, name, value) }));
  });
}

function readContent(schema: Schema, name: string, node: Node): Field['content'] {
  if (CHILDREN.has(name)) return readFields(schema, name, node.children);
  if (name === 'inline-yang-library') {
    const body: Body = 'kind' in node ? { format: 'json', object: node } : { format: 'xml', elements: node.children };
    const { tree, errors } = decodeBody(schema, body, { content: 'data' });
    if (errors[0]) throw errors[0];
    return tree;
  }
  if (node.children.length > 0) throw cannotCarry(node);
  if (name !== 'datastore') return node.text;
  const [prefix, identity] = splitName(node.text.trim());
  const module =
    'kind' in node ? schema.module(prefix) : schema.moduleByNamespace(lookupPrefix(node.scope, prefix) ?? '');
  if (!module) throw cannotCarry(node);
  return `${module.name}:${identity}`;
}

function cannotCarry({ name, at }: Node): TextError {
  return new TextError(
    `${quote(name)} in the header of the instance data set cannot be converted; --bare leaves the header out`,
    at,
  );
}

export function dataSetToJson(schema: Schema, header: Header, content: JsonObject): JsonObject {
  return { 'ietf-yang-instance-data:instance-data-set': { ...fieldsToJson(schema, header), 'content-data': content } };
}

function fieldsToJson(schema: Schema, fields: Header): JsonObject {
  const object: Record<string, JsonValue> = {};
  for (const { name, repeats, content } of fields) {
    let value: JsonValue;
    if (typeof content === 'string') value = content;
    else value = 'kind' in content ? encodeJson(schema, content) : fieldsToJson(schema, content);
    object[name] = repeats ? [...((object[name] ?? []) as JsonValue[]), value] : value;
  }
  return object;
}

export function dataSetToXml(schema: Schema, header: Header, content: string): string {
  const start = `<instance-data-set${declareNamespace('', INSTANCE_DATA)}>\n`;
  return `${start}${fieldsToXml(schema, header, '  ')}  <content-data>\n${content}  </content-data>\n</instance-data-set>\n`;
}

function fieldsToXml(schema: Schema, fields: Header, indent: string): string {
  const elements = fields.map(({ name, content }) => {
    if (typeof content === 'string') {
      const module = name === 'datastore' ? schema.module(splitName(content)[0]) : undefined;
      const declaration = module ? declareNamespace(module.name, module.namespace) : '';
      return `${indent}<${name}${declaration}>${escapeText(content)}</${name}>\n`;
    }
    const inner =
      'kind' in content ? encodeXml(schema, content, { pretty: true }) : fieldsToXml(schema, content, `${indent}  `);
    return `${indent}<${name}>\n${inner}${indent}</${name}>\n`;
  });
  return elements.join('');
}
