import { declareNamespace, escapeAttribute, escapeText, writeContent } from '../xml/write.js';
import type { Module } from '../yang/module.js';
import type { DataSchema, Schema } from '../yang/schema.js';
import { hasPrefixes, valueToXml } from '../yang/xml-values.js';
import { foreignJsonToXml } from './anydata.js';
import { DEFAULT_NAMESPACE, NETCONF_NAMESPACE, writeAnchor, YANG_NAMESPACE } from './attributes.js';
import { decodeJson } from './json-decode.js';
import { type AnyData, type DataNode, type Entry, type Instance, type Interior, isEmpty, type Meta } from './tree.js';

const LONGEST_JOINED = 1024;

export interface XmlEncoding {
  /** One element on each line. */
  readonly pretty?: boolean;
}

/** The children of a node as XML that can stand under any parent. */
export function encodeXml(schema: Schema, parent: Interior, { pretty }: XmlEncoding = {}): string {
  return new XmlEncoder(schema).children(parent, pretty ? '' : undefined, parent.schema.dataParent !== undefined);
}

/**
 * The same, without white space and in pieces. The text of a long list is a piece of its own, so that it can go
 * from its cache to the wire without first being copied into a larger string.
 */
export function encodeXmlPieces(schema: Schema, root: Interior): string[] {
  return new XmlEncoder(schema).pieces(root);
}

export function declareModules(modules: Iterable<Module>): string {
  return Array.from(modules, ({ xmlPrefix, namespace }) => declareNamespace(xmlPrefix, namespace)).join('');
}

class XmlEncoder {
  constructor(private readonly schema: Schema) {}

  /** Without `indent` there is no white space. */
  children(parent: Interior, indent: string | undefined, alwaysQualify = false): string {
    let xml = '';
    for (const child of parent.children) if (child) xml += this.#node(child, indent, alwaysQualify);
    return xml;
  }

  /** Short parts are joined, since each piece costs two calls into Node. */
  pieces(parent: Interior, pieces = ['']): string[] {
    const add = (xml: string): void => {
      if (xml.length > LONGEST_JOINED) pieces.push(xml, '');
      else pieces[pieces.length - 1] += xml;
    };
    for (const child of parent.children) {
      if (!child) continue;
      if (child.kind !== 'interior' || child.meta || isEmpty(child)) add(this.#node(child, undefined, false));
      else {
        add(`<${qualifiedTag(child.schema, false)}>`);
        this.pieces(child, pieces);
        add(`</${child.schema.name}>`);
      }
    }
    return pieces;
  }

  #node(node: DataNode, indent: string | undefined, alwaysQualify: boolean): string {
    if (node.kind !== 'entries') return this.#element(node, indent, alwaysQualify);
    if (indent !== undefined || alwaysQualify)
      return node.entries.map((entry) => this.#element(entry, indent, alwaysQualify)).join('');
    node.xml ??= node.entries.map((entry) => this.#entry(entry)).join('');
    return node.xml;
  }

  #entry(entry: Entry): string {
    if (entry.kind === 'leaf') return this.#element(entry, undefined, false);
    if (entry.xml === undefined) {
      entry.xml = this.#element(entry, undefined, false);
      // Reading a character makes V8 flatten the pieces into one string, which later replies can copy whole.
      entry.xml.charCodeAt(0);
    }
    return entry.xml;
  }

  #element(node: Instance, indent: string | undefined, alwaysQualify: boolean): string {
    const { name } = node.schema;
    let tag = qualifiedTag(node.schema, alwaysQualify);
    const used = node.meta || (node.kind === 'leaf' && hasPrefixes(node.type)) ? new Set<Module>() : undefined;
    let content: string;
    if (node.kind === 'leaf') content = escapeText(used ? valueToXml(node, this.schema, used) : node.value);
    else if (node.kind === 'any') content = this.#any(node);
    else if (indent === undefined) content = this.children(node, undefined);
    else {
      content = this.children(node, `${indent}  `);
      content &&= `\n${content}${indent}`;
    }
    if (used) {
      const attributes = node.meta ? this.#attributes(node.schema, node.meta, used) : '';
      tag += declareModules(used) + attributes;
    }
    const element = content === '' ? `<${tag}/>` : `<${tag}>${content}</${name}>`;
    return indent === undefined ? element : `${indent}${element}\n`;
  }

  #attributes(node: DataSchema, meta: Meta, used: Set<Module>): string {
    const { annotations = new Map(), isDefault, operation, insert } = meta;
    const nameOf = ({ module, name }: DataSchema): string => {
      used.add(module);
      return `${module.xmlPrefix}:${name}`;
    };
    const anchor = writeAnchor(node, meta, nameOf, (value) => valueToXml(value, this.schema, used));
    let text = '';
    for (const [qualifiedName, value] of annotations) {
      const annotation = this.schema.annotations.get(qualifiedName);
      if (!annotation) continue;
      used.add(annotation.module);
      text += ` ${annotation.module.xmlPrefix}:${annotation.name}="${escapeAttribute(valueToXml(value, this.schema, used))}"`;
    }
    const protocol = (wanted: string, namespace: string, ...attributes: string[]): string => {
      const prefix = [...used].some(({ xmlPrefix }) => xmlPrefix === wanted) ? `_${wanted}` : wanted;
      return declareNamespace(prefix, namespace) + attributes.map((attribute) => ` ${prefix}:${attribute}`).join('');
    };
    if (isDefault) text += protocol('wd', DEFAULT_NAMESPACE, 'default="true"');
    if (operation) text += protocol('nc', NETCONF_NAMESPACE, `operation="${operation}"`);
    const place = anchor ? [`${anchor.name}="${escapeAttribute(anchor.text)}"`] : [];
    if (insert) text += protocol('yang', YANG_NAMESPACE, `insert="${insert}"`, ...place);
    return text;
  }

  #any({ content, schema }: AnyData): string {
    if ('namespace' in content) return writeContent(content);
    const { tree, errors } = decodeJson(this.schema, content, { content: 'data', maxErrors: 1 });
    return errors.length === 0 ? this.children(tree, undefined) : foreignJsonToXml(content, schema, this.schema);
  }
}

function qualifiedTag({ name, module, dataParent }: DataSchema, always: boolean): string {
  return always || module !== dataParent?.module ? name + declareNamespace('', module.namespace) : name;
}
