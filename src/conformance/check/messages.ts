import { DataError } from '../../data/errors.js';
import { mergeTrees } from '../../data/merge.js';
import { type Interior, instancesOf, stepTo } from '../../data/tree.js';
import { validateMessage } from '../../data/validate.js';
import { type InstancePath, jsonContext, PathError, parsePath } from '../../yang/instance-path.js';
import { childSchema, isMessage, type Schema } from '../../yang/schema.js';
import type { Kind } from './kinds.js';
import { UsageError } from './usage-error.js';

/** The input or output that a path such as `/ietf-system:system-restart` names. */
export function operationAt(schema: Schema, text: string, kind: Kind): InstancePath {
  if (kind !== 'rpc' && kind !== 'reply')
    throw new UsageError('an operation is named only for the types rpc and reply');
  try {
    const path = parsePath(text.replace(/^\/?/, '/'), jsonContext(schema), 'pattern');
    const input = path.at(-1)?.schema;
    if (input?.kind !== 'input' || !input.dataParent) throw new PathError('it names no rpc or action');
    const list = path.find((step) => step.schema.kind === 'list' && !step.keys?.every(Boolean));
    if (list) throw new PathError(`it lacks the keys of "${list.schema.name}"`);
    const output = childSchema(input.dataParent, input.module, input.name, 'output');
    return kind === 'reply' && output ? [...path.slice(0, -1), { schema: output }] : path;
  } catch (error) {
    throw error instanceof PathError ? new UsageError(`the operation ${text} is wrong: ${error.message}`) : error;
  }
}

/** Checks the one operation or notification in `tree`. Its references lead into `datastore`. */
export function messageFaults(schema: Schema, tree: Interior, kind: Kind, datastore?: Interior): DataError[] {
  const noun = kind === 'notification' ? 'notification' : 'operation';
  const strays: DataError[] = [];
  let found: InstancePath | undefined;
  const visit = (parent: Interior, above: InstancePath): void => {
    for (const node of parent.children.slice(parent.schema.keys.length).flatMap(instancesOf)) {
      const path = [...above, stepTo(node)];
      if (!found && isMessage(node.schema)) found = path;
      else if (!found && node.kind === 'interior' && holdsMessage(node)) visit(node, path);
      else {
        const message = `"${node.schema.name}" does not belong here: the file must hold one ${noun} and nothing else`;
        strays.push(new DataError('unknown-element', message, { path, at: node.at }));
      }
    }
  };
  visit(tree, []);
  if (!found) return [new DataError('missing-element', `the file holds no ${noun}`, { at: tree.at })];
  return [...strays, ...validateMessage(schema, datastore ? mergeTrees(datastore, tree) : tree, found)];
}

function holdsMessage(node: Interior): boolean {
  return (
    isMessage(node.schema) ||
    node.children.flatMap(instancesOf).some((child) => child.kind === 'interior' && holdsMessage(child))
  );
}
