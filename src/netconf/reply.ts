// The messages that answer a request (RFC 6241, 4.2 to 4.4).

import { NETCONF_NAMESPACE, YANG_NAMESPACE } from '../data/attributes.js';
import type { DataError, ErrorInfo } from '../data/errors.js';
import { declareModules } from '../data/xml-encode.js';
import type { XmlElement } from '../xml/parse.js';
import { declareNamespace, escapeAttribute, escapeText } from '../xml/write.js';
import type { InstancePath } from '../yang/instance-path.js';
import type { Module } from '../yang/module.js';
import type { Schema } from '../yang/schema.js';
import { splitName } from '../yang/statement.js';
import { pathToXml } from '../yang/xml-values.js';

export const OK = '<ok/>';
const IN_YANG = declareNamespace('', YANG_NAMESPACE);

/** The content of a reply: XML, whole or in pieces. */
export type Content = string | readonly string[];

/** Every attribute of the `<rpc>` comes back, the namespace declarations too. */
export function rpcReply(rpc: XmlElement | undefined, body: Content): string[] {
  let attributes = '';
  for (const [prefix, namespace] of rpc?.scope?.declared ?? [])
    if (prefix) attributes += declareNamespace(prefix, namespace);
  for (const { prefix, name, value } of rpc?.attributes ?? [])
    attributes += ` ${prefix}${prefix && ':'}${name}="${escapeAttribute(value)}"`;
  const start = `<rpc-reply xmlns="${NETCONF_NAMESPACE}"${attributes}>`;
  return typeof body === 'string' ? [`${start}${body}</rpc-reply>`] : [start, ...body, '</rpc-reply>'];
}

/** `malformed-message` is new in base:1.1, and must not be sent to an older client (RFC 6241, appendix A). */
export function rpcError(schema: Schema, error: DataError, isBase11: boolean): string {
  const { type = 'application', appTag, path, info, position } = error.details;
  const place = position ? `line ${position.line}, column ${position.column}: ` : '';
  const fields = [
    field('error-type', type),
    field('error-tag', error.tag === 'malformed-message' && !isBase11 ? 'operation-failed' : error.tag),
    field('error-severity', 'error'),
    field('error-app-tag', appTag),
    path?.length ? pathField(schema, 'error-path', path) : '',
    field('error-message', place + error.explanation, ' xml:lang="en"'),
    info ? errorInfo(schema, info) : '',
  ];
  return `<rpc-error>${fields.join('')}</rpc-error>`;
}

function errorInfo(schema: Schema, info: ErrorInfo): string {
  const content = [
    field('bad-attribute', info.badAttribute),
    field('bad-element', info.badElement),
    field('bad-namespace', info.badNamespace),
    field('session-id', info.sessionId?.toString()),
    field('missing-choice', info.missingChoice, IN_YANG),
    ...(info.nonUnique ?? []).map((path) => pathField(schema, 'non-unique', path, IN_YANG)),
    info.structure ? structureField(schema, ...info.structure) : '',
  ].join('');
  return content && `<error-info>${content}</error-info>`;
}

function structureField(schema: Schema, member: string, leaves: Readonly<Record<string, string | number>>): string {
  const [module, name] = splitName(member);
  const content = Object.entries(leaves).map(([leaf, value]) => field(leaf, String(value)));
  return `<${name} xmlns="${schema.module(module)?.namespace}">${content.join('')}</${name}>`;
}

function field(name: string, text: string | undefined, attributes = ''): string {
  return text === undefined ? '' : `<${name}${attributes}>${escapeText(text)}</${name}>`;
}

/** A path to a parameter starts at the `<rpc>`, and one to data at the root of the datastore. */
function pathField(schema: Schema, name: string, path: InstancePath, attributes = ''): string {
  const netconf = path[0]?.schema.kind === 'input' ? schema.moduleByNamespace(NETCONF_NAMESPACE) : undefined;
  const used = new Set<Module>(netconf && [netconf]);
  const text = (netconf ? `/${netconf.xmlPrefix}:rpc` : '') + pathToXml(path, schema, used);
  return field(name, text, attributes + declareModules(used));
}
