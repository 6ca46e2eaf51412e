import type { JsonNode } from '../text/json.js';
import type { XmlElement } from '../xml/parse.js';
import type { InstancePath, PathStep } from '../yang/instance-path.js';
import {
  type AnySchema,
  type CaseSchema,
  type ChoiceSchema,
  type InteriorSchema,
  isStructural,
  type TermSchema,
} from '../yang/schema.js';
import type { Value } from '../yang/values.js';

export type EditOperation = 'merge' | 'replace' | 'create' | 'delete' | 'remove';
export type Insert = 'first' | 'last' | 'before' | 'after';

/** What an instance carries besides its content. */
export interface Meta {
  /** By `module:name` (RFC 7952). */
  readonly annotations?: ReadonlyMap<string, Value>;
  readonly operation?: EditOperation;
  readonly insert?: Insert;
  /** The keys of the entry that `before` or `after` refers to. */
  readonly anchor?: readonly (Value | undefined)[];
  /** To be written with the `default` attribute of RFC 6243. */
  readonly isDefault?: boolean;
  /** The text was refused, and stays only so that its absence is not reported as well. */
  readonly invalid?: boolean;
}

interface InstanceBase {
  /** Its offset in the text that it was read from, or -1. */
  readonly at: number;
  readonly meta?: Meta | undefined;
}

/** The root, a container, a list entry, or the content of an operation or notification. */
export interface Interior extends InstanceBase {
  readonly kind: 'interior';
  readonly schema: InteriorSchema;
  /** By `slot` of the child's schema. */
  readonly children: readonly (DataNode | undefined)[];
  /** Cache: the kinds of validation that it passes wherever it stands. */
  verified: number;
  /** Cache: its XML. */
  xml: string | undefined;
}

/** A leaf, or an entry of a leaf-list. */
export interface Leaf extends InstanceBase, Value {
  readonly kind: 'leaf';
  readonly schema: TermSchema;
}

export interface AnyData extends InstanceBase {
  readonly kind: 'any';
  readonly schema: AnySchema;
  /** As it was read. */
  readonly content: XmlElement | JsonNode;
}

export type Entry = Interior | Leaf;

/** All the entries of a list or leaf-list; never none. */
export interface Entries {
  readonly kind: 'entries';
  readonly schema: InteriorSchema | TermSchema;
  readonly entries: readonly Entry[];
  /** Cache: the position of each entry, by key. */
  index: ReadonlyMap<string, number> | undefined;
  /** Cache: their XML. */
  xml: string | undefined;
}

export type Instance = Interior | Leaf | AnyData;
/** Trees are immutable and share what they have in common, so `===` finds what did not change. */
export type DataNode = Instance | Entries;

export function interior(schema: InteriorSchema, children: Interior['children'] = [], at = -1, meta?: Meta): Interior {
  return { kind: 'interior', schema, children, at, meta, verified: 0, xml: undefined };
}

export function leaf(schema: TermSchema, { value, type, readings }: Value, at = -1, meta?: Meta): Leaf {
  // Leaves are most of a tree's memory, and few have either of these.
  if (!readings && !meta) return { kind: 'leaf', schema, value, type, at };
  return { kind: 'leaf', schema, value, type, readings, at, meta };
}

export function entriesOf(
  schema: Entries['schema'],
  entries: readonly Entry[],
  index?: Entries['index'],
): Entries | undefined {
  return entries.length > 0 ? { kind: 'entries', schema, entries, index, xml: undefined } : undefined;
}

export function withMeta<Node extends Instance>(node: Node, meta: Meta | undefined): Node {
  return node.kind === 'interior' ? (interior(node.schema, node.children, node.at, meta) as Node) : { ...node, meta };
}

export function instancesOf(node: DataNode | undefined): readonly Instance[] {
  return !node ? [] : node.kind === 'entries' ? node.entries : [node];
}

export function isEmpty(node: Interior): boolean {
  return !node.children.some(Boolean);
}

/** A container without presence does not exist when it is empty. */
export function unlessVoid(node: Interior): Interior | undefined {
  return isStructural(node.schema) && isEmpty(node) ? undefined : node;
}

function keysOf(entry: Entry): (Value | undefined)[] {
  return entry.kind === 'leaf'
    ? [entry]
    : entry.schema.keys.map(({ slot }) => entry.children[slot] as Leaf | undefined);
}

/** No value can hold a NUL, so it separates keys. */
export function joinKeys(keys: readonly (Value | undefined)[]): string {
  return keys.map((key) => key?.value ?? '').join('\0');
}

export function keyOf(entry: Entry): string {
  if (entry.kind === 'leaf') return entry.value;
  return entry.schema.keys.length === 1
    ? ((entry.children[0] as Leaf | undefined)?.value ?? '')
    : joinKeys(keysOf(entry));
}

/** False where entries may repeat: a list without keys, and a leaf-list of state data. */
export function isKeyed(schema: Entries['schema']): boolean {
  return schema.kind === 'leaf-list' ? schema.config : schema.kind === 'list' && schema.keys.length > 0;
}

export function indexOf(list: Entries): ReadonlyMap<string, number> {
  if (!list.index) {
    const index = new Map<string, number>();
    for (const entry of list.entries) index.set(keyOf(entry), index.size);
    list.index =
      index.size === list.entries.length
        ? index
        : new Map(list.entries.map((entry, position) => [keyOf(entry), position]));
  }
  return list.index;
}

export function findEntry(list: DataNode | undefined, key: string): Entry | undefined {
  return list?.kind === 'entries' ? list.entries[indexOf(list).get(key) ?? -1] : undefined;
}

/** The step that leads to an instance. `position` counts from 0, and is used only for want of keys. */
export function stepTo(node: Instance, position?: number): PathStep {
  const { schema } = node;
  if (node.kind === 'any' || (schema.kind !== 'list' && schema.kind !== 'leaf-list')) return { schema };
  // The value of a leaf-list entry would become part of the path, and paths are shown.
  if (node.kind === 'leaf' && node.schema.secret) return { schema };
  const keys = keysOf(node).map((key) => ((key as Leaf | undefined)?.meta?.invalid ? undefined : key));
  return keys.length > 0 ? { schema, keys } : { schema, position: position === undefined ? undefined : position + 1 };
}

/** What a path leads to. A last step without keys gives the whole list. */
export function nodeAt(root: Interior, path: InstancePath): DataNode | undefined {
  let node: DataNode | undefined = root;
  for (const { schema, keys, position } of path) {
    node = node?.kind === 'interior' ? node.children[schema.slot] : undefined;
    if (keys) node = findEntry(node, joinKeys(keys));
    else if (position && node?.kind === 'entries') node = node.entries[position - 1];
  }
  return node;
}

/** A parent that holds one child. */
export function holding(parent: InteriorSchema, child: DataNode, keys: PathStep['keys'] = [], meta?: Meta): Interior {
  const children: (DataNode | undefined)[] = parent.keys.map((key, index) => keys[index] && leaf(key, keys[index]));
  const isBareEntry = child.kind !== 'entries' && (child.schema.kind === 'list' || child.schema.kind === 'leaf-list');
  children[child.schema.slot] = isBareEntry ? entriesOf(child.schema as Entries['schema'], [child as Entry]) : child;
  return interior(parent, children, -1, meta);
}

/** A whole tree that holds `node` below `parentPath`, and otherwise only the keys on the way. */
export function rooted(parentPath: InstancePath, node: DataNode, metaOnTheWay?: Meta): Interior {
  let current = node;
  for (let depth = parentPath.length - 1; current.schema.dataParent; depth--) {
    current = holding(current.schema.dataParent, current, parentPath[depth]?.keys, metaOnTheWay);
  }
  return current as Interior;
}

export function activeCase(choice: ChoiceSchema, children: Interior['children']): CaseSchema | undefined {
  for (const option of choice.children) for (const { slot } of option.slots) if (children[slot]) return option;
  return undefined;
}

/**
 * Passes each child instance through `change`, which drops it by returning nothing. Keys are not passed.
 * Gives back the same object when nothing changed.
 */
export function mapChildren(
  node: Interior,
  change: (child: Instance, position: number) => Instance | undefined,
  keepsEmpty = false,
): Interior {
  let children: (DataNode | undefined)[] | undefined;
  for (let slot = node.schema.keys.length; slot < node.children.length; slot++) {
    const child = node.children[slot];
    if (!child) continue;
    let changed = child.kind === 'entries' ? mapEntries(child, change) : change(child, 0);
    if (changed === child) continue;
    if (changed?.kind === 'interior' && !keepsEmpty) changed = unlessVoid(changed);
    children ??= node.children.slice();
    children[slot] = changed;
  }
  return children ? interior(node.schema, children, node.at, node.meta) : node;
}

function mapEntries(
  list: Entries,
  change: (child: Instance, position: number) => Instance | undefined,
): Entries | undefined {
  const entries: Entry[] = [];
  let same = true;
  list.entries.forEach((entry, position) => {
    const changed = change(entry, position);
    if (changed) entries.push(changed as Entry);
    same &&= changed === entry;
  });
  return same ? list : entriesOf(list.schema, entries, entries.length === list.entries.length ? list.index : undefined);
}
