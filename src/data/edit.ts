import type { InstancePath, PathStep } from '../yang/instance-path.js';
import { type DataSchema, isStructural } from '../yang/schema.js';
import { isDeletion } from './assemble.js';
import { isSameInstance } from './diff.js';
import { DataError, type ErrorDetails, type ErrorTag } from './errors.js';
import { ListEditor } from './list-editor.js';
import { asPlaced } from './order.js';
import {
  type DataNode,
  type EditOperation,
  type Entries,
  type Entry,
  type Instance,
  type Interior,
  interior,
  joinKeys,
  keyOf,
  type Leaf,
  leaf,
  type Meta,
  stepTo,
  unlessVoid,
} from './tree.js';

export type Operation = EditOperation | 'none';

export interface EditOptions {
  readonly defaultOperation?: 'merge' | 'replace' | 'none' | undefined;
  /** A leaf that is given the value it has becomes a new object all the same, so that nothing later tells. */
  readonly rewrites?: boolean | undefined;
  /** Takes each fault, and the rest of the edit goes on. Without it the first fault is thrown. */
  readonly onError?: ((error: DataError) => void) | undefined;
}

/** Applies an edit as edit-config does (RFC 6241, 7.2; RFC 7950, 7.5.8 to 7.9.6). What does not change is shared. */
export function applyEdit(tree: Interior, edit: Interior, options: EditOptions = {}): Interior {
  return new Editor(options.onError, options.rewrites).interior(tree, edit, options.defaultOperation ?? 'merge');
}

class Editor {
  readonly #parents: Instance[] = [];

  constructor(
    private readonly onError: EditOptions['onError'],
    private readonly rewrites = false,
  ) {}

  interior(old: Interior | undefined, edit: Interior, operation: Operation): Interior {
    const replaces = operation === 'replace' || operation === 'create';
    const children =
      replaces || !old ? new Array<DataNode | undefined>(edit.schema.slots.length) : old.children.slice();
    // What is created holds nothing yet, so below it "create" means no more than "merge".
    const inherited = operation === 'create' ? 'merge' : operation;
    if (edit.schema.dataParent) this.#parents.push(edit);
    let chosen: DataSchema[] | undefined;
    for (const child of edit.children) {
      if (!child) continue;
      const { slot } = child.schema;
      const before = old?.children[slot];
      if (child.kind === 'entries') children[slot] = this.#entries(before as Entries | undefined, child, inherited);
      else if (child.kind === 'leaf' && child.schema.isKey)
        children[slot] = this.#key(before as Leaf | undefined, child);
      else children[slot] = this.#instance(before as Instance | undefined, child, inherited);
      if (children[slot] && !before && child.schema.cases.length > 0) chosen = [...(chosen ?? []), child.schema];
    }
    // Not sooner, or a later child that names the old case would bring it back.
    if (chosen) for (const created of chosen) dropOtherCases(children, created);
    this.#parents.pop();
    const meta = lasting(edit.meta) ?? (replaces ? undefined : old?.meta);
    const isUnchanged =
      old && meta === old.meta && edit.schema.slots.every(({ slot }) => children[slot] === old.children[slot]);
    return isUnchanged ? old : interior(edit.schema, children, -1, meta);
  }

  #key(old: Leaf | undefined, edit: Leaf): Leaf {
    if (isDeletion(edit.meta))
      this.#refuse(
        'bad-attribute',
        `the key "${edit.schema.name}" cannot be deleted; delete its entry`,
        edit,
        attribute('operation', edit),
      );
    return old ?? stored(edit);
  }

  #instance(old: Instance | undefined, edit: Instance, inherited: Operation): Instance | undefined {
    const operation = edit.meta?.operation ?? inherited;
    const { name } = edit.schema;
    if (operation === 'create' && old) this.#refuse('data-exists', `"${name}" exists already`, edit);
    else if (!old && (operation === 'delete' || (operation === 'none' && !isStructural(edit.schema))))
      this.#refuse('data-missing', `"${name}" does not exist`, edit);
    else if (operation === 'delete' || operation === 'remove') return undefined;
    else if (edit.kind === 'interior') return unlessVoid(this.interior(old as Interior | undefined, edit, operation));
    else if (operation === 'none') return old;
    else if (edit.kind === 'leaf' && edit.meta?.isDefault) return this.#reset(old, edit);
    else
      return old && isSameInstance(old, edit) && !(this.rewrites && edit.schema.kind === 'leaf') ? old : stored(edit);
    return old;
  }

  /** RFC 6243, 4.5.2: a leaf with the `default` attribute returns to its default. */
  #reset(old: Instance | undefined, edit: Leaf): Instance | undefined {
    if (edit.schema.defaults.some(({ value }) => value === edit.value)) return undefined;
    this.#refuse(
      'invalid-value',
      `"${edit.schema.name}" is marked as a default, but that is not its default value`,
      edit,
    );
    return old;
  }

  #entries(old: Entries | undefined, edit: Entries, inherited: Operation): Entries | undefined {
    const list = new ListEditor(edit.schema, old, inherited === 'replace');
    for (const entry of edit.entries) {
      const key = keyOf(entry);
      const { insert, anchor } = entry.meta ?? {};
      const anchorKey = anchor && (insert === 'before' || insert === 'after') ? joinKeys(anchor) : undefined;
      if (anchorKey !== undefined && !isDeletion(entry.meta) && !list.has(anchorKey)) {
        const details = { ...attribute(entry.kind === 'leaf' ? 'value' : 'key', entry), appTag: 'missing-instance' };
        this.#refuse('bad-attribute', `the entry to insert ${insert} does not exist`, entry, details);
        continue;
      }
      const result = this.#instance(list.find(key), entry, inherited) as Entry | undefined;
      list.set(key, result && insert && list.find(key) ? asPlaced(result) : result);
      if (result && insert) list.move(key, insert, anchorKey);
    }
    return list.result();
  }

  #refuse(tag: ErrorTag, message: string, node: Instance, details?: ErrorDetails): void {
    const path: InstancePath = [...this.#parents, node].map((instance): PathStep => stepTo(instance));
    const error = new DataError(tag, message, { ...details, path, at: node.at });
    if (!this.onError) throw error;
    this.onError(error);
  }
}

function attribute(badAttribute: string, node: Instance): ErrorDetails {
  return { info: { badAttribute, badElement: node.schema.name } };
}

function lasting(meta: Meta | undefined): Meta | undefined {
  return meta?.annotations && { annotations: meta.annotations };
}

function stored<Node extends Instance>(edit: Node): Node {
  const meta = lasting(edit.meta);
  if (edit.kind !== 'leaf') return { ...edit, at: -1, meta };
  // A substring keeps alive the whole message that it was cut from; this copy does not.
  return leaf(
    edit.schema,
    { type: edit.type, readings: edit.readings, value: ` ${edit.value}`.slice(1) },
    -1,
    meta,
  ) as Node;
}

/** Creating a node of one case deletes those of the others (RFC 7950, 7.9). */
export function dropOtherCases(children: (DataNode | undefined)[], created: DataSchema): void {
  for (const chosen of created.cases) {
    for (const option of chosen.parent.children)
      if (option !== chosen) for (const { slot } of option.slots) children[slot] = undefined;
  }
}
