// What changed during a dampening period, which is reported even if it changed back (RFC 8641, 3.3, step 4).
import type { Change } from '../data/diff.js';
import { type Interior, instancesOf, nodeAt } from '../data/tree.js';
import { formatResourcePath, type InstancePath } from '../yang/instance-path.js';

export class Churn {
  /** The last change of each node. */
  readonly #last = new Map<string, Pick<Change, 'operation' | 'path'>>();

  record(changes: readonly Change[]): void {
    for (const { operation, path } of changes) {
      const target = formatResourcePath(path);
      // An entry that was created is new wherever it goes next.
      if (operation !== 'move' || !this.#last.has(target)) this.#last.set(target, { operation, path });
    }
  }

  clear(): void {
    this.#last.clear();
  }

  /** Completes the net `differences` that lead to `current`. A node has one change, which stands for all below it. */
  addTo(differences: readonly Change[], current: Interior): Change[] {
    const changes = new Map(differences.map((change) => [formatResourcePath(change.path), change]));
    for (const [target, { operation, path }] of this.#last) {
      if ((changes.get(target)?.operation ?? 'move') !== 'move') continue;
      const [after] = instancesOf(nodeAt(current, path));
      // A node may have come back with an ancestor.
      const last = after ? (operation === 'delete' ? 'create' : operation) : 'delete';
      changes.set(target, { operation: last, path, before: undefined, after });
    }
    const isWhole = (path: InstancePath): boolean =>
      (changes.get(formatResourcePath(path))?.operation ?? 'move') !== 'move';
    return [...changes.values()].filter(
      ({ path }) => !path.some((_, depth) => depth > 0 && isWhole(path.slice(0, depth))),
    );
  }
}
