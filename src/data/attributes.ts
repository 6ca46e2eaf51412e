import { alternatives, quote } from '../text/wording.js';
import { jsonContext, PathError, parseKey, parsePredicates, writePath } from '../yang/instance-path.js';
import type { DataSchema } from '../yang/schema.js';
import { splitName } from '../yang/statement.js';
import { isFault, isJsonContext, parseValue, type Value, type ValueContext } from '../yang/values.js';
import { DataError } from './errors.js';
import type { EditOperation, Insert, Meta } from './tree.js';

export const NETCONF_NAMESPACE = 'urn:ietf:params:xml:ns:netconf:base:1.0';
export const NMDA_NAMESPACE = 'urn:ietf:params:xml:ns:yang:ietf-netconf-nmda';
export const YANG_NAMESPACE = 'urn:ietf:params:xml:ns:yang:1';
export const DEFAULT_NAMESPACE = 'urn:ietf:params:xml:ns:netconf:default:1.0';

/** The attributes that protocols define without an annotation statement, under the names that they have in JSON. */
export const OPERATION = 'ietf-netconf:operation';
export const INSERT = 'yang:insert';
export const DEFAULT = 'ietf-netconf-with-defaults:default';
const ANCHORS: ReadonlyMap<string, string> = new Map([
  ['yang:key', 'list'],
  ['yang:value', 'leaf-list'],
]);
const OPERATIONS: readonly EditOperation[] = ['merge', 'replace', 'create', 'delete', 'remove'];
const INSERTS: readonly Insert[] = ['first', 'last', 'before', 'after'];

export interface Attribute {
  /** `module:name`. */
  readonly name: string;
  readonly text: string;
  readonly context: ValueContext;
  /** In XML. */
  readonly namespace?: string;
}

/** The module name under which an attribute in this namespace is known. A bare `operation` is honoured. */
export function protocolModule(namespace: string, name: string): string | undefined {
  if (namespace === NETCONF_NAMESPACE || (namespace === '' && name === 'operation')) return 'ietf-netconf';
  return namespace === YANG_NAMESPACE
    ? 'yang'
    : namespace === DEFAULT_NAMESPACE
      ? 'ietf-netconf-with-defaults'
      : undefined;
}

/** Reads the attributes of one instance. None is ever ignored: what is not understood throws. */
export function readAttributes(node: DataSchema, attributes: readonly Attribute[], isEdit: boolean): Meta {
  const meta: { -readonly [Key in keyof Meta]: Meta[Key] } = {};
  const annotations = new Map<string, Value>();
  for (const attribute of attributes) {
    const { name, text, context } = attribute;
    const isDirective = name === OPERATION || name === INSERT || ANCHORS.has(name);
    const annotation = context.schema.annotations.get(name);
    if (isDirective && !isEdit) throw refusal('unknown-attribute', node, name, 'belongs in an edit only');
    if (isDirective && name !== OPERATION && (!node.orderedByUser || (ANCHORS.get(name) ?? node.kind) !== node.kind)) {
      throw refusal(
        'unknown-attribute',
        node,
        name,
        `does not apply to "${node.name}", which is no such list ordered by the user`,
      );
    }
    if (name === OPERATION) {
      if (meta.operation) throw refusal('bad-attribute', node, name, 'is given twice');
      meta.operation = oneOf(OPERATIONS, attribute, node);
    } else if (name === INSERT) meta.insert = oneOf(INSERTS, attribute, node);
    else if (isDirective) meta.anchor = readAnchor(attribute, node);
    else if (name === DEFAULT)
      meta.isDefault = ['true', '1'].includes(oneOf(['true', 'false', '1', '0'], attribute, node));
    else if (!annotation) {
      const [prefix] = splitName(name);
      const missingModule = context.schema.module(prefix)?.implemented
        ? undefined
        : prefix || attribute.namespace || undefined;
      throw refusal('unknown-attribute', node, name, 'is not a known annotation').with({ missingModule });
    } else {
      const value = parseValue(
        annotation.type,
        text,
        isJsonContext(context) ? jsonContext(context.schema, annotation.module, context.form) : context,
      );
      if (isFault(value)) throw refusal('bad-attribute', node, name, value.reason);
      meta.annotations = annotations.set(name, value);
    }
  }
  if ((meta.insert === 'before' || meta.insert === 'after') && !meta.anchor) {
    throw refusal(
      'missing-attribute',
      node,
      node.kind === 'list' ? 'key' : 'value',
      `must say which entry to insert ${meta.insert}`,
    );
  }
  return meta;
}

function oneOf<Word extends string>(words: readonly Word[], { name, text }: Attribute, node: DataSchema): Word {
  const word = words.find((candidate) => candidate === text);
  if (!word) throw refusal('bad-attribute', node, name, `must be ${alternatives(words)}`);
  return word;
}

function readAnchor({ name, text, context }: Attribute, node: DataSchema): readonly (Value | undefined)[] {
  try {
    if (node.kind === 'leaf-list') return [parseKey(node, text, context)];
    // Controllers write [name='x'] as often as [prefix:name='x'].
    const qualified = isJsonContext(context)
      ? text
      : text.replace(/'[^']*'|"[^"]*"|\[\s*(?=[\w.-]+\s*=)/g, (part) => (part[0] === '[' ? '[_own:' : part));
    const resolvePrefix: ValueContext['resolvePrefix'] = (prefix) =>
      prefix === '_own' ? node.module : context.resolvePrefix(prefix);
    const [{ keys = [] }, end] = parsePredicates(node, qualified.trim(), 0, { ...context, resolvePrefix }, 'instance');
    if (end < qualified.trim().length) throw new PathError('text follows the predicates');
    return keys;
  } catch (error) {
    throw error instanceof PathError ? refusal('bad-attribute', node, name, `is malformed: ${error.message}`) : error;
  }
}

/** The `key` or `value` attribute that says where an entry is inserted (RFC 7950, 7.7.9 and 7.8.6). */
export function writeAnchor(
  node: DataSchema,
  { anchor }: Meta,
  nameOf: (key: DataSchema) => string,
  textOf: (value: Value) => string,
): { name: 'key' | 'value'; text: string } | undefined {
  if (!anchor?.[0]) return undefined;
  if (node.kind === 'leaf-list') return { name: 'value', text: textOf(anchor[0]) };
  const path = writePath([{ schema: node, keys: anchor }], nameOf, textOf);
  return { name: 'key', text: path.slice(path.indexOf('[')) };
}

function refusal(
  tag: 'unknown-attribute' | 'bad-attribute' | 'missing-attribute',
  node: DataSchema,
  name: string,
  reason: string,
): DataError {
  const badAttribute = name.replace(/.*:/, '');
  return new DataError(tag, `the attribute ${quote(badAttribute)} ${reason}`, {
    info: { badAttribute, badElement: node.name },
  });
}
