import type { InstancePath, PathStep } from '../yang/instance-path.js';
import { type Instance, type Interior, stepTo } from './tree.js';

/** An instance at its place in a tree. Nodes do not know their parents, since trees share them. */
export class Cursor<Node extends Instance = Instance> {
  readonly depth: number;

  constructor(
    readonly node: Node,
    readonly parent: Cursor | undefined = undefined,
    /** Among the entries of its list. */
    readonly position = 0,
    /** It stands for the text within the leaf that is its parent, as XPath sees it. */
    readonly isText = false,
  ) {
    this.depth = parent ? parent.depth + 1 : 0;
  }

  /** From below the root down to this cursor. */
  lineage(): Cursor[] {
    const cursors: Cursor[] = [];
    for (let cursor: Cursor = this; cursor.parent; cursor = cursor.parent) if (!cursor.isText) cursors.unshift(cursor);
    return cursors;
  }

  path(last?: PathStep): InstancePath {
    const steps = this.lineage().map(({ node, position }) => stepTo(node, position));
    return last ? [...steps, last] : steps;
  }

  /** The offset of the nearest node that was read from a text. */
  get at(): number {
    return this.node.at >= 0 || !this.parent ? this.node.at : this.parent.at;
  }
}

export function isOnInterior(cursor: Cursor): cursor is Cursor<Interior> {
  return cursor.node.kind === 'interior';
}

/** Negative when `left` comes first in document order; zero for the same place. */
export function compareCursors(left: Cursor | undefined, right: Cursor | undefined): number {
  if (!left || !right || left === right) return 0;
  if (left.depth > right.depth) return compareCursors(left.parent, right) || 1;
  if (left.depth < right.depth) return compareCursors(left, right.parent) || -1;
  return (
    compareCursors(left.parent, right.parent) ||
    left.node.schema.slot - right.node.schema.slot ||
    left.position - right.position
  );
}

export function inDocumentOrder(cursors: Cursor[]): Cursor[] {
  return cursors
    .sort(compareCursors)
    .filter((cursor, index) => index === 0 || compareCursors(cursor, cursors[index - 1]) !== 0);
}
