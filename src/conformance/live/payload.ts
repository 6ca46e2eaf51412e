// A case as the content of <config>. It is made from the text, since a tree cannot hold what is invalid.
import { NETCONF_NAMESPACE } from '../../data/attributes.js';
import { readDocument } from '../../data/document.js';
import { faultsOf } from '../../data/errors.js';
import { declareModules } from '../../data/xml-encode.js';
import type { JsonNode } from '../../text/json.js';
import { parseXml, type XmlElement } from '../../xml/parse.js';
import { declareNamespace, escapeText, writeContent } from '../../xml/write.js';
import { jsonContext } from '../../yang/instance-path.js';
import type { Module } from '../../yang/module.js';
import { childSchema, type DataSchema, isInterior, isTerm, type Schema } from '../../yang/schema.js';
import { splitName } from '../../yang/statement.js';
import { isFault, parseValue } from '../../yang/values.js';
import { valueToXml } from '../../yang/xml-values.js';
import type { InstanceFile } from '../check/instance.js';

const IDENTIFIER = /^[A-Za-z_][\w.-]*$/;
const PREFIX = 'conform-nc';

class NoXmlForm extends Error {}

/** The top-level elements of an instance; nothing if it is malformed or says what only JSON can. */
export function elementsOf(schema: Schema, { content, name }: InstanceFile): readonly XmlElement[] | undefined {
  try {
    const { body } = readDocument(content, name);
    if (body.format === 'xml') return body.elements;
    return parseXml(`<config>${membersToXml(schema, schema.root, body.object)}</config>`).children;
  } catch (error) {
    if (error instanceof NoXmlForm || faultsOf(error)) return undefined;
    throw error;
  }
}

export function writeElements(children: readonly XmlElement[]): string {
  return writeContent({ ...parseXml('<config/>'), children });
}

/** Makes the topmost nodes of these namespaces replace what the server has there, rather than merge with it. */
export function replacing(elements: readonly XmlElement[], namespaces: ReadonlySet<string>): XmlElement[] {
  return elements.map((element) => {
    if (!namespaces.has(element.namespace)) return { ...element, children: replacing(element.children, namespaces) };
    const operation = { name: 'operation', prefix: PREFIX, namespace: NETCONF_NAMESPACE, value: 'replace' };
    const scope = { declared: new Map([[PREFIX, NETCONF_NAMESPACE]]), outer: element.scope };
    return { ...element, scope, attributes: [...element.attributes, operation] };
  });
}

function membersToXml(schema: Schema, parent: DataSchema | undefined, object: JsonNode, inherited?: Module): string {
  const members = object.children.map((member) => {
    const [prefix, name] = splitName(member.name);
    const module = prefix ? schema.module(prefix) : inherited;
    if (!module || !IDENTIFIER.test(name)) throw new NoXmlForm();
    const node = parent && isInterior(parent) ? childSchema(parent, module, name) : undefined;
    const tag = name + (module === inherited ? '' : declareNamespace('', module.namespace));
    const xml = (member.kind === 'array' ? member.children : [member]).map((value) => {
      if (value.kind === 'object') return `<${tag}>${membersToXml(schema, node, value, module)}</${name}>`;
      const used = new Set<Module>();
      const text = escapeText(value.kind === 'null' ? '' : textToXml(schema, node, value.text, used));
      return `<${tag}${declareModules(used)}>${text}</${name}>`;
    });
    // Keys come first, in their order (RFC 7950, 7.8.5).
    return { rank: node && isTerm(node) && node.isKey ? node.slot : Number.MAX_SAFE_INTEGER, xml: xml.join('') };
  });
  return members
    .sort((left, right) => left.rank - right.rank)
    .map(({ xml }) => xml)
    .join('');
}

function textToXml(schema: Schema, node: DataSchema | undefined, text: string, used: Set<Module>): string {
  if (!node || !isTerm(node)) return text;
  const value = parseValue(node.type, text, jsonContext(schema, node.module));
  if (!isFault(value)) {
    const written = valueToXml(value, schema, used);
    // Only prefixes need rewriting: the server is to see the case's own spelling, not the canonical one.
    return used.size > 0 ? written : text;
  }
  const [prefix, name] = splitName(text);
  const module = node.type.base === 'identityref' ? schema.module(prefix) : undefined;
  if (module) used.add(module);
  return module ? `${module.xmlPrefix}:${name}` : text;
}
