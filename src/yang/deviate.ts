import type { Writable } from './build.js';
import { type Draft, revised } from './draft.js';
import { fail } from './errors.js';
import { requireApplicable } from './expand.js';
import { all, first, isExtension, type Statement } from './statement.js';

/** Properties that every node of the right kind has, written or not, and that can therefore be replaced. */
const ALWAYS_PRESENT: ReadonlySet<string> = new Set(['config', 'mandatory', 'min-elements', 'max-elements']);

type Target = Writable<Draft> & { properties: Statement[] };

/** RFC 7950, 7.20.3. */
export function deviated(draft: Draft, deviation: Statement): Draft {
  const target: Target = { ...draft, properties: [...draft.properties] };
  for (const deviate of all(deviation.children, 'deviate')) {
    for (const change of deviate.children) requireApplicable(change, target);
    if (deviate.argument === 'not-supported') target.removedBy = deviate;
    else if (deviate.argument === 'add') for (const change of deviate.children) add(target, change);
    else if (deviate.argument === 'delete') for (const change of deviate.children) remove(target, change);
    else if (deviate.argument === 'replace') replace(target, deviate.children);
    else fail(deviate, '"deviate" takes not-supported, add, replace or delete');
  }
  return revised(draft, target);
}

function add(target: Target, change: Statement): void {
  const { keyword } = change;
  const repeatable =
    keyword === 'must' ||
    keyword === 'unique' ||
    isExtension(change) ||
    (keyword === 'default' && target.keyword === 'leaf-list');
  if (!repeatable && first(target.properties, keyword))
    fail(change, `"${target.name}" has "${keyword}" already; replace it instead`);
  target.properties.push(change);
}

function remove(target: Target, change: Statement): void {
  const index = target.properties.findIndex(
    ({ keyword, argument }) => keyword === change.keyword && argument === change.argument,
  );
  if (index >= 0) target.properties.splice(index, 1);
  else if (!isExtension(change))
    fail(change, `"${target.name}" has no "${change.keyword}" with that argument to delete`);
}

function replace(target: Target, changes: readonly Statement[]): void {
  for (const change of changes) {
    if (first(target.properties, change.keyword) || ALWAYS_PRESENT.has(change.keyword) || isExtension(change)) continue;
    fail(change, `"${target.name}" has no "${change.keyword}" to replace; add it instead`);
  }
  target.properties = [...target.properties.filter(({ keyword }) => !first(changes, keyword)), ...changes];
}
