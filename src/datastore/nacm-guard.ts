import type { Change, Comparison } from '../data/diff.js';
import type { Operation } from '../data/edit.js';
import { DataError } from '../data/errors.js';
import { type Instance, type Interior, instancesOf, mapChildren, nodeAt, stepTo } from '../data/tree.js';
import type { InstancePath } from '../yang/instance-path.js';
import { type InteriorSchema, isInterior, isStructural } from '../yang/schema.js';
import type { Policy } from './nacm-policy.js';
import type { Right } from './nacm-rules.js';
import type { Purpose } from './running.js';

/** The `error-app-tag` of a refusal that shows two secrets to be equal. */
export const SECRET_REUSED = 'secret-reused';

export type Denial = 'operation' | 'write' | 'notification';

/** Applies a policy to trees, changes and errors. Refusals are thrown, and reported to `onDenied`. */
export class Guard {
  readonly readsAll: boolean;

  constructor(
    readonly policy: Policy,
    private readonly onDenied: (denial: Denial, path: InstancePath) => void,
  ) {
    this.readsAll = policy.permitsEverywhere('read');
  }

  /** The tree without what the user may not read (RFC 8341, 3.2.4). */
  readable(tree: Interior): Interior {
    return this.readsAll ? tree : this.#prune(tree, []);
  }

  /** Whether the node and all its ancestors may be read. */
  canRead(path: InstancePath): boolean {
    return this.#readablePart(path).length === path.length;
  }

  /** For an rpc or an action; the path ends at its input. */
  canExec(path: InstancePath): boolean {
    return this.#permitsMessage(path, 'exec');
  }

  requireExec(path: InstancePath): void {
    if (this.canExec(path)) return;
    this.onDenied('operation', path);
    throw new DataError('access-denied', `access to the operation "${path.at(-1)?.schema.name}" is denied`, {
      type: path.length > 1 ? 'application' : 'protocol',
      path,
    });
  }

  /** For what changes a datastore as a whole, where RFC 8341 asks only for the right to the operation. */
  requireWriter(): void {
    if (!this.policy.writesAnything) this.#refuse([]);
  }

  /** How to tell the changes between two trees, so that the rights which they need do not depend on a hidden value. */
  get comparison(): Comparison {
    const { policy } = this;
    return {
      isHidden: this.readsAll ? undefined : (path) => !this.canRead(path),
      isFixed: policy.permitsEverywhere('update') ? undefined : (path) => !policy.permits('update', path),
    };
  }

  /** For a check that changes nothing. */
  get trialPurpose(): Purpose {
    return this.readsAll ? 'commit' : 'trial';
  }

  admitsNotification(path: InstancePath): boolean {
    const permitted = this.#permitsMessage(path, 'read');
    if (!permitted) this.onDenied('notification', path);
    return permitted;
  }

  /** Each node that really changes needs its right, whatever caused the change. */
  requireChanges(changes: readonly Change[]): void {
    for (const { operation, path, before, after } of changes) {
      const node = after ?? before;
      if (operation === 'move' || operation === 'update') this.#require('update', path);
      else if (node && !this.policy.permitsEverywhere(operation)) this.#requireThroughout(operation, node, path);
    }
  }

  /**
   * Whatever a request says about a node that the user cannot read needs the right to write that node, even
   * if nothing would change. Otherwise the answer would tell a right guess from a wrong one. A node counts as
   * updated if any of `compared` has it, since deleting it first hides nothing from a later comparison.
   * Returns whether the request names such a node.
   */
  requireHiddenTargets(request: Interior, compared: readonly Interior[], defaultOperation: Operation): boolean {
    let namesHidden = false;
    const visit = (parent: Interior, parentPath: InstancePath, inherited: Operation, isHidden: boolean): void => {
      for (const node of contentOf(parent)) {
        const path = [...parentPath, stepTo(node)];
        const hidden = isHidden || !this.#canReadOwn(path);
        const own = node.meta?.operation;
        const operation = own ?? inherited;
        const deletes = operation === 'delete' || operation === 'remove';
        const isEnd =
          node.kind !== 'interior' || (contentOf(node).length === 0 && (isHidden || !isStructural(node.schema)));
        if (hidden && (own || isEnd || node.meta?.insert)) {
          namesHidden = true;
          this.#require(deletes ? 'delete' : compared.some((tree) => nodeAt(tree, path)) ? 'update' : 'create', path);
        }
        if (node.meta?.anchor && !this.canRead([...parentPath, { schema: node.schema, keys: node.meta.anchor }]))
          this.#refuse(path);
        if (node.kind === 'interior' && !deletes) visit(node, path, operation, hidden);
      }
    };
    if (!this.readsAll) visit(request, [], defaultOperation, false);
    return namesHidden;
  }

  /** An error as this user may see it: it tells of no hidden node that their `requests` do not hold (RFC 8341, 3.4.3). */
  redact(error: DataError, requests: readonly Interior[]): DataError {
    const { path = [], appTag } = error.details;
    if (this.readsAll) return error;
    if (appTag === SECRET_REUSED) {
      this.onDenied('write', []);
      // Naming the key would let one request try thousands.
      return new DataError(error.tag, 'a pre-shared key must differ from every shared secret', { appTag });
    }
    const named = error.tag === 'missing-element' ? path.slice(0, -1) : path;
    if (!this.canRead(path) && !requests.some((request) => nodeAt(request, named))) {
      return new DataError(error.tag, 'the result would be invalid in data that you may not read', {
        path: this.#readablePart(path),
      });
    }
    // That hint names the other entry.
    return appTag === 'data-not-unique' ? error.with({ hint: undefined }) : error;
  }

  #permitsMessage(path: InstancePath, right: Right): boolean {
    if (path.length > 1) return this.canRead(path.slice(0, -1)) && this.policy.permits(right, path);
    return this.policy.permitsMessage(path[0]?.schema as InteriorSchema);
  }

  #prune(node: Interior, path: InstancePath): Interior {
    let pruned = this.policy.readable.get(node);
    if (!pruned) {
      pruned = mapChildren(node, (child, position) => {
        const childPath = [...path, stepTo(child, position)];
        if (!this.#canReadOwn(childPath)) return undefined;
        return child.kind === 'interior' ? this.#prune(child, childPath) : child;
      });
      this.policy.readable.set(node, pruned);
    }
    return pruned;
  }

  /** An entry cannot be shown without its keys. */
  #canReadOwn(path: InstancePath): boolean {
    const schema = path.at(-1)?.schema;
    const keys = schema && isInterior(schema) ? schema.keys : [];
    return (
      this.policy.permits('read', path) && keys.every((key) => this.policy.permits('read', [...path, { schema: key }]))
    );
  }

  #readablePart(path: InstancePath): InstancePath {
    const hidden = this.readsAll ? -1 : path.findIndex((_, depth) => !this.#canReadOwn(path.slice(0, depth + 1)));
    return hidden < 0 ? path : path.slice(0, hidden);
  }

  #requireThroughout(right: Right, node: Instance, path: InstancePath): void {
    if (!isStructural(node.schema)) this.#require(right, path);
    if (node.kind === 'interior')
      for (const child of node.children.flatMap(instancesOf))
        this.#requireThroughout(right, child, [...path, stepTo(child)]);
  }

  #require(right: Right, path: InstancePath): void {
    if (!this.policy.permits(right, path)) this.#refuse(path);
  }

  #refuse(path: InstancePath): never {
    this.onDenied('write', path);
    throw new DataError('access-denied', 'access is denied: no NACM rule lets you make this change', {
      path: this.#readablePart(path),
    });
  }
}

function contentOf(node: Interior): Instance[] {
  return node.children.slice(node.schema.keys.length).flatMap(instancesOf);
}
