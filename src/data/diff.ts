import type { InstancePath } from '../yang/instance-path.js';
import { isStructural } from '../yang/schema.js';
import { movedEntries } from './order.js';
import {
  type DataNode,
  type Entries,
  type Entry,
  entriesOf,
  findEntry,
  type Instance,
  type Interior,
  indexOf,
  interior,
  keyOf,
  type Meta,
  stepTo,
  withMeta,
} from './tree.js';

/** One difference. A created or deleted subtree is one change, at its top. */
export interface Change {
  readonly operation: 'create' | 'delete' | 'update' | 'move';
  readonly path: InstancePath;
  readonly before: Instance | undefined;
  readonly after: Instance | undefined;
}

/** Whether two leaves, or two anydata, have the same content. */
export function isSameInstance(left: Instance, right: Instance): boolean {
  if (!hasSameAnnotations(left, right)) return false;
  if (left.kind === 'leaf' && right.kind === 'leaf')
    return left.value === right.value && left.type.base === right.type.base;
  return left.kind === 'any' && right.kind === 'any' && left.content === right.content;
}

function hasSameAnnotations(left: Instance | undefined, right: Instance | undefined): boolean {
  const [one, other] = [left?.meta?.annotations, right?.meta?.annotations];
  if (!one || !other) return one === other;
  return one.size === other.size && [...one].every(([name, { value }]) => other.get(name)?.value === value);
}

export interface Comparison {
  /** A leaf for which this holds counts as updated whenever it was written anew, whatever its value. */
  readonly isHidden?: ((path: InstancePath) => boolean) | undefined;
  /** Where a new order can be explained by moving either of two entries, one for which this holds stayed. */
  readonly isFixed?: ((path: InstancePath) => boolean) | undefined;
}

/** The differences between two configurations. Containers without presence are looked through. */
export function diff(before: Interior, after: Interior, { isHidden, isFixed }: Comparison = {}): Change[] {
  const changes: Change[] = [];
  const compare = (old: Instance | undefined, next: Instance | undefined, parent: InstancePath): void => {
    const node = next ?? old;
    if (!node || old === next) return;
    const mayBeHidden = isHidden !== undefined && node.schema.kind === 'leaf' && !node.schema.isKey;
    // Most leaves of a rewritten entry are as they were, and need no path.
    if (old && next && !mayBeHidden && isSameInstance(old, next)) return;
    const path = node.schema.dataParent ? [...parent, stepTo(node)] : parent;
    if (node.kind === 'interior' && ((old && next) || isStructural(node.schema))) {
      if (old && next && !hasSameAnnotations(old, next))
        changes.push({ operation: 'update', path, before: old, after: next });
      for (let slot = 0; slot < node.schema.slots.length; slot++) {
        const from = (old as Interior | undefined)?.children[slot];
        const to = (next as Interior | undefined)?.children[slot];
        if (from === to) continue;
        if ((from ?? to)?.kind !== 'entries') compare(from as Instance | undefined, to as Instance | undefined, path);
        else {
          forEachChangedEntry(from as Entries | undefined, to as Entries | undefined, (one, other) =>
            compare(one, other, path),
          );
          if (!from?.schema.orderedByUser || !to || hasSameOrder(from as Entries, to as Entries)) continue;
          for (const entry of movedEntries(
            from as Entries,
            to as Entries,
            (entry) => isFixed?.([...path, stepTo(entry)]) ?? false,
          )) {
            changes.push({
              operation: 'move',
              path: [...path, stepTo(entry)],
              before: findEntry(from, keyOf(entry)),
              after: entry,
            });
          }
        }
      }
    } else if (!old || !next) changes.push({ operation: old ? 'delete' : 'create', path, before: old, after: next });
    else if (!isSameInstance(old, next) || isHidden?.(path))
      changes.push({ operation: 'update', path, before: old, after: next });
  };
  compare(before, after, []);
  return changes;
}

/** Lists that share their index have the same keys in the same order. */
function hasSameOrder(before: Entries | undefined, after: Entries | undefined): boolean {
  return before?.index !== undefined && before.index === after?.index;
}

function forEachChangedEntry(
  before: Entries | undefined,
  after: Entries | undefined,
  visit: (old: Entry | undefined, next: Entry | undefined) => void,
): void {
  const sameOrder = hasSameOrder(before, after);
  if (!sameOrder) {
    before?.entries.forEach((entry, position) => {
      if (entry !== after?.entries[position] && !findEntry(after, keyOf(entry))) visit(entry, undefined);
    });
  }
  after?.entries.forEach((entry, position) => {
    const there = before?.entries[position];
    if (entry === there) return;
    const old = sameOrder ? there : findEntry(before, keyOf(entry));
    if (old !== entry) visit(old, entry);
  });
}

const REMOVE: Meta = { operation: 'remove' };
const REPLACE: Meta = { operation: 'replace' };
const LAST: Meta = { insert: 'last' };

/** An edit that `applyEdit` turns `before` into `after` with, and whose size follows the difference. */
export function editBetween(before: Interior | undefined, after: Interior): Interior {
  if (!before) return after;
  // Merging cannot take annotations away.
  if (before.meta?.annotations && !after.meta?.annotations) return withMeta(after, REPLACE);
  const children = after.schema.slots.map(({ slot }): DataNode | undefined => {
    const old = before.children[slot];
    const next = after.children[slot];
    if (slot < after.schema.keys.length) return next;
    if (old === next) return undefined;
    if (old?.kind === 'entries') return entryEdits(old, next as Entries | undefined);
    if (!next) return old && removal(old);
    return next.kind === 'interior' ? editBetween(old as Interior | undefined, next) : next;
  });
  return interior(after.schema, children, -1, after.meta);
}

function removal<Node extends Instance>(node: Node): Node {
  return node.kind === 'interior'
    ? (interior(node.schema, node.children.slice(0, node.schema.keys.length), -1, REMOVE) as Node)
    : withMeta(node, REMOVE);
}

function entryEdits(before: Entries, after: Entries | undefined): Entries | undefined {
  const edits: Entry[] = [];
  const editOf = (old: Entry | undefined, next: Entry): Entry =>
    next.kind === 'leaf' ? next : editBetween(old as Interior | undefined, next);
  // From the first entry that is out of place, each is named, to be put last in its turn.
  const reordered = after?.schema.orderedByUser && !hasSameOrder(before, after) ? outOfPlace(before, after) : [];
  const named = new Set(reordered);
  forEachChangedEntry(before, after, (old, next) => {
    if (!next) edits.push(removal(old as Entry));
    else if (!named.has(next)) edits.push(editOf(old, next));
  });
  for (const entry of reordered) {
    const edit = editOf(findEntry(before, keyOf(entry)), entry);
    edits.push(withMeta(edit, { ...edit.meta, ...LAST }));
  }
  return entriesOf(before.schema, edits);
}

function outOfPlace(before: Entries, after: Entries): readonly Entry[] {
  const index = indexOf(before);
  let last = -1;
  const firstMisplaced = after.entries.findIndex((entry) => {
    const position = index.get(keyOf(entry)) ?? Number.POSITIVE_INFINITY;
    if (position < last) return true;
    last = position;
    return false;
  });
  return firstMisplaced < 0 ? [] : after.entries.slice(firstMisplaced);
}
