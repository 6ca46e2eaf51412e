import { without } from '../data/prune.js';
import {
  activeCase,
  type DataNode,
  entriesOf,
  findEntry,
  type Instance,
  type Interior,
  instancesOf,
  interior,
  isEmpty,
  keyOf,
  stepTo,
  unlessVoid,
} from '../data/tree.js';
import { isSecret } from '../datastore/describe.js';
import type { InstancePath } from '../yang/instance-path.js';
import { type DataSchema, isStructural } from '../yang/schema.js';

/** The paths of the secrets at and below a node. */
export function secretsIn(node: Instance, path: InstancePath): InstancePath[] {
  if (node.kind !== 'interior') return isSecret(node.schema) ? [path] : [];
  return node.children.flatMap(instancesOf).flatMap((child) => secretsIn(child, [...path, stepTo(child)]));
}

/**
 * Undoes `without(old, isSecret)` on a copy that may have been edited since. A secret returns where its
 * holder is still there, gives no new one, and has not moved to another case of a choice.
 */
export function restoreSecrets(
  given: Interior,
  old: Interior,
  path: InstancePath,
  onKept: (path: InstancePath) => void,
): Interior {
  const restore = (child: Instance, before: DataNode | undefined): Instance =>
    child.kind === 'interior' && before?.kind === 'interior'
      ? restoreSecrets(child, before, [...path, stepTo(child)], onKept)
      : child;
  const children = given.schema.slots.map((schema): DataNode | undefined => {
    const [child, before] = [given.children[schema.slot], old.children[schema.slot]];
    if (!before) return child;
    if (child?.kind === 'entries') {
      const entries = child.entries.map((entry) => restore(entry, findEntry(before, keyOf(entry))) as typeof entry);
      return entriesOf(child.schema, entries);
    }
    if (child) return restore(child, before);
    if (isDisplaced(schema, given)) return undefined;
    if (isSecret(schema)) {
      onKept([...path, { schema }]);
      return before;
    }
    // A container that held only secrets was left out with them. One that showed anything was removed on purpose.
    const wasLeftOut = before.kind === 'interior' && isStructural(schema) && isEmpty(without(before, isSecret));
    return wasLeftOut ? unlessVoid(restore(interior(schema), before) as Interior) : undefined;
  });
  return interior(given.schema, children, given.at, given.meta);
}

function isDisplaced(schema: DataSchema, parent: Interior): boolean {
  return schema.cases.some((option) => (activeCase(option.parent, parent.children) ?? option) !== option);
}
