import type { XmlElement } from './parse.js';

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\r': '&#13;',
  '\n': '&#10;',
  '\t': '&#9;',
};
/** Markup, and the characters that XML 1.0 cannot carry at all. */
const IN_TEXT = /[&<>]|[^\t\n\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const IN_ATTRIBUTE = /[&<>"]|[^\x20-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;
const PLAIN = /^[ -%'-;=?-~]*$/;
const PLAIN_IN_ATTRIBUTE = /^[ !#-%'-;=?-~]*$/;
const replacement = (char: string): string => ENTITIES[char] ?? '\uFFFD';

export function escapeText(text: string): string {
  return PLAIN.test(text) ? text : text.replace(IN_TEXT, replacement);
}

export function escapeAttribute(text: string): string {
  return PLAIN_IN_ATTRIBUTE.test(text) ? text : text.replace(IN_ATTRIBUTE, replacement);
}

/** ` xmlns:prefix="namespace"`, or the default namespace for the empty prefix. */
export function declareNamespace(prefix: string, namespace: string): string {
  return ` xmlns${prefix && ':'}${prefix}="${escapeAttribute(namespace)}"`;
}

/** The content of an element, written so that it means the same under any other parent. */
export function writeContent(element: XmlElement, isOutermost = true): string {
  let xml = '';
  let written = 0;
  for (const child of element.children) {
    xml +=
      escapeText(element.text.slice(written, child.textOffset)) +
      writeElement(child, isOutermost ? undefined : element);
    written = child.textOffset;
  }
  return xml + escapeText(element.text.slice(written));
}

function writeElement(element: XmlElement, parent: XmlElement | undefined): string {
  let tag = element.name;
  if (element.namespace !== parent?.namespace) tag += declareNamespace('', element.namespace);
  // Values may use any prefix in scope, so all of them are carried along.
  const declared = new Set(['']);
  for (let scope = element.scope; scope && scope !== parent?.scope; scope = scope.outer) {
    for (const [prefix, namespace] of scope.declared) {
      if (!declared.has(prefix)) tag += declareNamespace(prefix, namespace);
      declared.add(prefix);
    }
  }
  for (const { prefix, name, value } of element.attributes)
    tag += ` ${prefix}${prefix && ':'}${name}="${escapeAttribute(value)}"`;
  const content = writeContent(element, false);
  return content === '' ? `<${tag}/>` : `<${tag}>${content}</${element.name}>`;
}
