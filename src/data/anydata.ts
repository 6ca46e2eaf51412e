import type { JsonNode, JsonValue } from '../text/json.js';
import { quote } from '../text/wording.js';
import { isBlank, type XmlElement } from '../xml/parse.js';
import { declareNamespace, escapeText } from '../xml/write.js';
import { type AnySchema, lineage, type Schema } from '../yang/schema.js';
import { splitName } from '../yang/statement.js';
import { DataError } from './errors.js';

// Content of anydata and anyxml that no schema describes. It is converted by its shape alone, and
// refused where the other encoding could not hold it (RFC 7951, 5.5 and 5.6).

export function foreignXmlToJson(element: XmlElement, owner: AnySchema, schema: Schema): JsonValue {
  if (element.children.length === 0) return element.text;
  if (!isBlank(element.text)) throw inconvertible(owner, 'it mixes text and elements', element.at);
  const members = new Map<string, JsonValue[]>();
  for (const child of element.children) {
    const module = schema.moduleByNamespace(child.namespace);
    if (!module) throw inconvertible(owner, `no module has the namespace ${quote(child.namespace)}`, child.at);
    if (child.attributes.length > 0)
      throw inconvertible(owner, `the element ${quote(child.name)} has attributes`, child.at);
    const name = child.namespace === element.namespace ? child.name : `${module.name}:${child.name}`;
    const values = members.get(name) ?? [];
    values.push(foreignXmlToJson(child, owner, schema));
    members.set(name, values);
  }
  return Object.fromEntries([...members].map(([name, values]) => [name, values.length === 1 ? values[0] : values]));
}

export function foreignJsonToXml(node: JsonNode, owner: AnySchema, schema: Schema): string {
  if (node.kind === 'array') throw inconvertible(owner, 'it has an array without a name', node.at);
  if (node.kind !== 'object') return node.kind === 'null' ? '' : escapeText(node.text);
  return node.children
    .flatMap((member) => {
      const [prefix, name] = splitName(member.name);
      const module = schema.module(prefix);
      if ((prefix && !module) || !/^[A-Za-z_][\w.-]*$/.test(name))
        throw inconvertible(owner, `${quote(member.name)} is not a name in a known module`, member.at);
      const tag = name + (module ? declareNamespace('', module.namespace) : '');
      return (member.kind === 'array' ? member.children : [member]).map(
        (value) => `<${tag}>${foreignJsonToXml(value, owner, schema)}</${name}>`,
      );
    })
    .join('');
}

function inconvertible(owner: AnySchema, reason: string, at: number): DataError {
  const path = lineage(owner).map((schema) => ({ schema }));
  return new DataError('operation-failed', `the content of "${owner.name}" cannot be converted: ${reason}`, {
    path,
    at,
  });
}
