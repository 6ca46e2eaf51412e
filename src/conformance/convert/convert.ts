import { NETCONF_NAMESPACE } from '../../data/attributes.js';
import type { Body } from '../../data/document.js';
import { DataError, faultsOf } from '../../data/errors.js';
import { encodeJson } from '../../data/json-encode.js';
import { type Interior, instancesOf } from '../../data/tree.js';
import { encodeXml } from '../../data/xml-encode.js';
import type { JsonNode, JsonObject } from '../../text/json.js';
import type { XmlElement } from '../../xml/parse.js';
import { declareNamespace } from '../../xml/write.js';
import type { InstancePath } from '../../yang/instance-path.js';
import type { Schema } from '../../yang/schema.js';
import { NOTIFICATION_NAMESPACE } from '../check/envelopes.js';
import { type Finding, findingsIn } from '../check/findings.js';
import { type InstanceFile, type Loaded, loadInstance, type Reading } from '../check/instance.js';
import type { Kind } from '../check/kinds.js';
import { dataSetToJson, dataSetToXml, type Header, readHeader } from './data-set.js';

export type Format = Body['format'];

export interface ConvertOptions {
  readonly to: Format;
  /** By default data, or an edit if it has the attributes of one. */
  readonly kind?: Kind | undefined;
  /** Leaves out the header of an instance data set and the time of a notification. */
  readonly bare?: boolean | undefined;
  /** The place of a file that holds a fragment. */
  readonly path?: InstancePath | undefined;
}

export interface Converted {
  /** Absent if there are errors. */
  readonly text?: string;
  readonly errors: readonly Finding[];
  /** What was left behind that is not data. */
  readonly notes: readonly string[];
}

/** What a file holds besides its tree. */
interface Surroundings {
  format: Format;
  wrappers: readonly string[];
  /** The offset of each node that carries an attribute, once for each. */
  attributes: number[];
  header?: Header | undefined;
  eventTime?: string | undefined;
}

type Read = Loaded & Surroundings & Reading;

/** Writes an instance in the other encoding, or says what that would lose. Constraints are not checked. */
export function convert(schema: Schema, file: InstanceFile, options: ConvertOptions): Converted {
  let source = read(schema, file, { ...options, kind: options.kind ?? 'data' });
  if (!options.kind && source.errors.some(({ tag }) => tag === 'unknown-attribute')) {
    const asEdit = read(schema, file, { ...options, kind: 'edit' });
    if (asEdit.errors.length < source.errors.length) source = asEdit;
  }
  const refuse = (errors: readonly DataError[]): Converted => ({
    errors: findingsIn(schema, source, errors),
    notes: [],
  });
  if (!source.tree || source.errors.length > 0) return refuse(source.errors);
  try {
    const text = write(schema, source.tree, source, options.to);
    const loss = findLoss(schema, source, source.tree, text);
    return loss ? refuse([loss]) : { text, errors: [], notes: leftBehind(source) };
  } catch (error) {
    const faults = faultsOf(error);
    if (!faults) throw error;
    return refuse(faults);
  }
}

function read(schema: Schema, file: InstanceFile, { kind, path, bare }: Reading & Pick<ConvertOptions, 'bare'>): Read {
  let around: Surroundings = { format: 'json', wrappers: [], attributes: [] };
  const loaded = loadInstance(schema, file, {
    kind,
    path,
    inspect({ body, wrappers, eventTime }, outer) {
      const attributes = body.format === 'xml' ? body.elements.flatMap(xmlAttributes) : jsonAttributes(body.object);
      around = { format: body.format, wrappers, attributes };
      if (bare) return;
      around.eventTime = eventTime;
      if (wrappers.includes('instance-data-set')) around.header = readHeader(schema, outer);
    },
  });
  return { ...loaded, ...around, kind, path, tree: path ? loaded.part : loaded.tree };
}

function xmlAttributes({ attributes, children, at }: XmlElement): number[] {
  // Saying that a value is not a default says nothing.
  const own = attributes.filter(({ name, value }) => name !== 'default' || !/^(false|0)$/.test(value));
  return [...own.map(() => at), ...children.flatMap(xmlAttributes)];
}

function jsonAttributes(node: JsonNode): number[] {
  if (!node.name.startsWith('@')) return node.children.flatMap(jsonAttributes);
  const members = node.kind === 'array' ? node.children.flatMap(({ children }) => children) : node.children;
  return members.filter(({ name, text }) => !name.endsWith(':default') || text !== 'false').map(() => node.at);
}

function write(schema: Schema, tree: Interior, { header, eventTime }: Partial<Surroundings>, to: Format): string {
  if (to === 'json') {
    let object: JsonObject = encodeJson(schema, tree, { qualified: true });
    if (header) object = dataSetToJson(schema, header, object);
    if (eventTime) object = { 'ietf-restconf:notification': { eventTime, ...object } };
    return `${JSON.stringify(object, null, 2)}\n`;
  }
  const xml = encodeXml(schema, tree, { pretty: true });
  if (header) return dataSetToXml(schema, header, xml);
  if (eventTime)
    return `<notification${declareNamespace('', NOTIFICATION_NAMESPACE)}>\n<eventTime>${eventTime}</eventTime>\n${xml}</notification>\n`;
  return xml || `<config${declareNamespace('', NETCONF_NAMESPACE)}/>\n`;
}

/** Reads the output back wherever the two encodings may differ in what they can hold. */
function findLoss(schema: Schema, source: Read, tree: Interior, text: string): DataError | undefined {
  const opaque = firstOpaque(tree);
  if (source.attributes.length === 0 && opaque === undefined) return undefined;
  const copy = read(schema, { name: source.name, content: text }, source);
  if (copy.attributes.length < source.attributes.length) {
    const kept = new Set(nodesWithMeta(tree));
    const at = source.attributes.find((offset) => !kept.has(offset)) ?? source.attributes[0];
    const hint = 'an empty container without presence, or content that no module describes, cannot keep metadata';
    return new DataError('operation-failed', 'an attribute would be lost in the conversion', { at, hint });
  }
  const spelling = (root: Interior): string =>
    write(schema, root, {}, source.format)
      .replace(/ xmlns[\w.:-]*="[^"]*"|(?<=>)\s+(?=<)/g, '')
      .replace(/<([\w.-]+)><\/\1>/g, '<$1/>');
  if (opaque === undefined || (copy.tree && spelling(copy.tree) === spelling(tree))) return undefined;
  return new DataError('operation-failed', 'anydata or anyxml content would change in the conversion', {
    at: opaque,
    hint: 'its types, arrays and order are known only from its modules: name them with --module',
  });
}

function firstOpaque(node: Interior): number | undefined {
  for (const slot of node.children)
    for (const child of instancesOf(slot)) {
      const at = child.kind === 'any' ? child.at : child.kind === 'interior' ? firstOpaque(child) : undefined;
      if (at !== undefined) return at;
    }
  return undefined;
}

function* nodesWithMeta(node: Interior): Generator<number> {
  for (const child of node.children.flatMap(instancesOf)) {
    if (child.meta) yield child.at;
    if (child.kind === 'interior') yield* nodesWithMeta(child);
  }
}

function leftBehind({ wrappers, header, eventTime, format, text }: Read): string[] {
  const notes: string[] = [];
  if (wrappers.length > 0 && !header && !eventTime)
    notes.push(`the envelope (${wrappers.join(', ')}) is not data, and is left out`);
  if (format === 'xml' && text?.text.includes('<!--')) notes.push('comments are not data, and are left out');
  return notes;
}
