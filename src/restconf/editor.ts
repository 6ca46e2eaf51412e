import { DataError, faultsOf } from '../data/errors.js';
import {
  type DataNode,
  type EditOperation,
  type Entry,
  entriesOf,
  type Insert,
  type Instance,
  type Interior,
  instancesOf,
  interior,
  leaf,
  type Meta,
  nodeAt,
  rooted,
  withMeta,
} from '../data/tree.js';
import type { Transaction } from '../datastore/write.js';
import type { InstancePath, PathStep } from '../yang/instance-path.js';
import { formatResourcePath } from '../yang/instance-path.js';
import { isInterior, isStructural, isTerm } from '../yang/schema.js';
import type { Value } from '../yang/values.js';
import { badRequest, HttpError } from './errors.js';
import { restoreSecrets } from './secrets.js';

export interface Placement {
  readonly insert: Insert | undefined;
  readonly point: InstancePath | undefined;
}

/**
 * Edits by path, within one transaction. Whether a node exists is left to the datastore to say, which asks
 * for the right to write a hidden node before it looks.
 */
export class Editor {
  /** The secrets that a replacement left out, and that stayed. */
  readonly keptSecrets: InstancePath[] = [];
  #gathered: Interior[] | undefined;

  constructor(
    private readonly transaction: Pick<Transaction, 'apply' | 'readable'>,
    private readonly keepsSecrets: boolean,
    /** The trees that were applied, whose nodes know their place in the body. */
    private readonly applied: Interior[],
  ) {}

  /**
   * Makes one edit of those that `edits` asks for, each of another entry of the list at `path`, so that the list is
   * copied once. If that throws, none of them was made.
   */
  together(path: InstancePath, edits: () => void): void {
    const trees: Interior[] = [];
    const keptBefore = this.keptSecrets.length;
    try {
      this.#gathered = trees;
      edits();
      this.#gathered = undefined;
      const entries = trees.flatMap((tree) => instancesOf(nodeAt(tree, path))) as Entry[];
      const list = entries[0] && entriesOf(entries[0].schema, entries);
      if (list) this.#apply(path, list);
    } catch (error) {
      this.#gathered = undefined;
      this.keptSecrets.length = keptBefore;
      throw error;
    }
  }

  isVisible(path: InstancePath): boolean {
    return nodeAt(this.transaction.readable, path) !== undefined;
  }

  /** The parents must exist. */
  write(operation: 'create' | 'merge' | 'replace', path: InstancePath, given: Instance, placement?: Placement): void {
    const node = operation === 'replace' ? this.#withSecrets(path, given) : given;
    if (path.length > 0) this.#apply(path, withMeta(node, { ...node.meta, operation, ...placing(path, placement) }));
    else {
      this.applied.push(node as Interior);
      this.transaction.apply({
        tree: node as Interior,
        defaultOperation: operation === 'replace' ? 'replace' : 'merge',
      });
    }
  }

  delete(operation: Extract<EditOperation, 'delete' | 'remove'>, path: InstancePath): void {
    try {
      this.#apply(path, withMeta(standIn(path), { operation }));
    } catch (error) {
      // What has no parent is removed already.
      if (operation === 'delete' || !(error instanceof HttpError)) throw error;
    }
  }

  move(path: InstancePath, placement: Placement): void {
    this.#apply(path, withMeta(standIn(path), placing(path, placement)));
  }

  requireExisting(path: InstancePath, hint?: string): void {
    const step = path.at(-1);
    if (!step || this.isVisible(path)) return;
    if (isStructural(step.schema)) this.requireExisting(path.slice(0, -1));
    else this.#apply(path, standIn(path), hint);
  }

  #apply(path: InstancePath, node: DataNode, hint?: string): void {
    const tree = rooted(path.slice(0, -1), node);
    if (this.#gathered?.push(tree)) return;
    this.applied.push(tree);
    try {
      this.transaction.apply({ tree, defaultOperation: 'none' });
    } catch (error) {
      const [fault] = faultsOf(error) ?? [];
      throw fault?.tag === 'data-missing' ? new HttpError(404, [fault.with({ hint })]) : error;
    }
  }

  #withSecrets(path: InstancePath, node: Instance): Instance {
    const old = this.keepsSecrets ? nodeAt(this.transaction.readable, path) : undefined;
    if (node.kind !== 'interior' || old?.kind !== 'interior') return node;
    return restoreSecrets(node, old, path, (kept) => this.keptSecrets.push(kept));
  }
}

/** A node that only names its place. */
function standIn(path: InstancePath): Instance {
  const { schema, keys = [] } = path.at(-1) as PathStep;
  if (isInterior(schema))
    return interior(
      schema,
      schema.keys.map((key, index) => leaf(key, keys[index] as Value)),
    );
  if (!isTerm(schema)) throw new DataError('operation-not-supported', 'edit the parent of an anydata node', { path });
  const value = schema.isKey ? path.at(-2)?.keys?.[schema.slot] : keys[0];
  return leaf(schema, value ?? ({ value: '', type: schema.type } as Value));
}

/** RFC 8040, 4.8.5 and 4.8.6. */
function placing(path: InstancePath, placement: Placement | undefined): Meta {
  const { insert, point } = placement ?? {};
  if ((insert === 'before' || insert === 'after') !== (point !== undefined))
    throw badRequest('"before" and "after" need a point, and nothing else takes one');
  if (!insert) return {};
  const { schema } = path.at(-1) as PathStep;
  if (!schema.orderedByUser) throw badRequest(`"${schema.name}" is not a list that the user orders`, { path });
  if (!point) return { insert };
  const anchor = point.at(-1);
  const parentOf = (child: InstancePath): string => formatResourcePath(child.slice(0, -1));
  if (anchor?.schema !== schema || !anchor.keys || parentOf(point) !== parentOf(path))
    throw badRequest(`the point must be an entry of the same list, "${schema.name}"`, { path });
  return { insert, anchor: anchor.keys };
}
