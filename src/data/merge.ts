import { dropOtherCases } from './edit.js';
import { ListEditor } from './list-editor.js';
import { type DataNode, type Entries, type Entry, entriesOf, type Interior, interior, isKeyed, keyOf } from './tree.js';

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
    list.set(key, under ? (mergeNodes(under, entry) as Entry) : entry);
  }
  return list.result();
}
