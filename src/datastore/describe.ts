import type { Change } from '../data/diff.js';
import { encodeJson, valueToJson } from '../data/json-encode.js';
import { without } from '../data/prune.js';
import type { Instance } from '../data/tree.js';
import { formatPath } from '../yang/instance-path.js';
import { type DataSchema, isTerm, type Schema } from '../yang/schema.js';

/** One entry of the `changes` grouping of module tacacs-agent. */
export type ChangeDescription = {
  readonly operation: Change['operation'];
  readonly path: string;
  readonly before: string | undefined;
  readonly after: string | undefined;
};

export function isSecret(schema: DataSchema): boolean {
  return isTerm(schema) && schema.secret;
}

/** Changes as they are shown to people: with the content as JSON, and without the value of any secret. */
export function describeChanges(schema: Schema, changes: readonly Change[]): ChangeDescription[] {
  const json = (node: Instance | undefined): string | undefined => {
    if (!node || node.kind === 'any' || isSecret(node.schema)) return undefined;
    return JSON.stringify(node.kind === 'leaf' ? valueToJson(node) : encodeJson(schema, without(node, isSecret)));
  };
  return changes.map(({ operation, path, before, after }) => ({
    operation,
    path: formatPath(path),
    before: operation === 'move' ? undefined : json(before),
    after: operation === 'move' ? undefined : json(after),
  }));
}
