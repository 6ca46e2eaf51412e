import type { Change } from '../data/diff.js';
import { DataError } from '../data/errors.js';
import type { DataNode, Interior } from '../data/tree.js';
import type { InstancePath } from '../yang/instance-path.js';
import { isStructural } from '../yang/schema.js';

/** About what a node takes in memory, besides its value. */
const NODE_BYTES = 64;

/** So that filling the configuration to its limit does not measure a secret. */
const LEAST_SECRET_BYTES = 128;

const known = new WeakMap<Interior, number>();

function sizeOf(node: DataNode | undefined): number {
  if (!node) return 0;
  if (node.kind === 'leaf')
    return NODE_BYTES + Math.max(node.value.length, node.schema.secret ? LEAST_SECRET_BYTES : 0);
  if (node.kind === 'any') return JSON.stringify(node.content).length;
  let size = node.kind === 'entries' || isStructural(node.schema) ? 0 : NODE_BYTES;
  for (const child of node.kind === 'entries' ? node.entries : node.children) size += sizeOf(child);
  return size;
}

/** Refuses changes that make a configuration grow past the limit. One that is larger already may still be edited. */
export function requireRoom(before: Interior, after: Interior, changes: readonly Change[], maxBytes: number): void {
  const old = known.get(before) ?? sizeOf(before);
  let size = old;
  for (const change of changes)
    if (!(change.before?.kind === 'interior' && change.after)) size += sizeOf(change.after) - sizeOf(change.before);
  known.set(before, old).set(after, size);
  if (size > maxBytes && size > old)
    throw new DataError('resource-denied', `the configuration would be larger than the limit of ${maxBytes} bytes`, {
      hint: 'the setting limits.configurationBytes raises it',
    });
}

/** What it takes to hold on to a path, and to spell it out. */
export function sizeOfPath(path: InstancePath): number {
  return path.reduce(
    (size, { keys = [] }) => keys.reduce((sum, key) => sum + (key?.value.length ?? 0), size + 2 * NODE_BYTES),
    0,
  );
}
