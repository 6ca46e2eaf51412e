import { dropOtherCases } from './edit.js';
import { ListEditor } from './list-editor.js';
import { type DataNode, type Entries, type Entry, entriesOf, type Interior, interior, isKeyed, keyOf } from './tree.js';

/** State is laid over the same entries read after read; giving the same result keeps what is cached on it. */
const merged = new WeakMap<Entry, { readonly base: Entry; readonly result: Entry }>();

/** Lays one tree over another, state data included. Nodes keep their offsets and metadata. */
export function mergeTrees(base: Interior, overlay: Interior): Interior {
  const children = base.children.slice();
  for (const child of overlay.children) {
    if (!child) continue;
    const under = children[child.schema.slot];
    if (!under) dropOtherCases(children, child.schema);
    children[child.schema.slot] = under ? mergeNodes(under, child) : child;
  }
  return interior(base.schema, children, base.at, base.meta ?? overlay.meta);
}

function mergeNodes(base: DataNode, overlay: DataNode): DataNode | undefined {
  if (base.kind === 'interior') return mergeTrees(base, overlay as Interior);
  if (base.kind !== 'entries') return base.kind === 'leaf' && base.schema.isKey ? base : overlay;
  const { entries } = overlay as Entries;
  if (!isKeyed(base.schema)) return entriesOf(base.schema, [...base.entries, ...entries]);
  const list = new ListEditor(base.schema, base, false);
  for (const entry of entries) {
    const key = keyOf(entry);
    const under = list.find(key);
    list.set(key, under ? mergeEntries(under, entry) : entry);
  }
  return list.result();
}

function mergeEntries(base: Entry, overlay: Entry): Entry {
  const known = merged.get(overlay);
  if (known?.base === base) return known.result;
  const result = mergeNodes(base, overlay) as Entry;
  merged.set(overlay, { base, result });
  return result;
}
