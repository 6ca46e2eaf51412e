import { quote } from '../text/wording.js';
import type { InstancePath, PathStep } from '../yang/instance-path.js';
import {
  type CaseSchema,
  type ChoiceSchema,
  type DataSchema,
  type InteriorSchema,
  isMessage,
  type Schema,
  type TermSchema,
} from '../yang/schema.js';
import { argumentOf } from '../yang/statement.js';
import type { PlainType } from '../yang/types.js';
import { isFault, type ValueContext } from '../yang/values.js';
import { type Attribute, readAttributes } from './attributes.js';
import { type BrokenRule, DataError, type ErrorDetails, type ErrorTag } from './errors.js';
import { RecentValues } from './recent-values.js';
import { hashOf, Repeats } from './repeats.js';
import {
  type DataNode,
  type Entries,
  type Entry,
  entriesOf,
  findEntry,
  type Instance,
  type Interior,
  instancesOf,
  interior,
  isKeyed,
  keyOf,
  type Leaf,
  leaf,
  type Meta,
  stepTo,
  unlessVoid,
} from './tree.js';

export interface DecodeOptions {
  /**
   * `config` refuses state data. `edit` does too, and reads the attributes of edit-config. `data` takes
   * both. The last three also let the tree lead to one such message.
   */
  readonly content: 'config' | 'edit' | 'data' | 'input' | 'output' | 'notification';
  /** Where the members or elements belong. The result is a node of that place; the default is the root. */
  readonly under?: InstancePath;
  /** Added to every offset, to tell apart the texts of trees that will be merged. */
  readonly firstOffset?: number;
  /** Faults past this number are not recorded. */
  readonly maxErrors?: number;
}

/** The tree is whatever could be read, and is fit for use only when there are no errors. */
export interface Decoded {
  readonly tree: Interior;
  readonly errors: readonly DataError[];
}

/** A node whose children are still being read. */
export type OpenNode = Interior & { children: (DataNode | undefined)[] };

const NO_TYPE: PlainType = { base: 'empty', typedefs: [], default: undefined, units: undefined, rule: undefined };

/** What reading XML and reading JSON have in common: the checks of RFC 7950, 8.3.1, and the building of the tree. */
export class Assembler {
  readonly isEdit: boolean;
  readonly direction: 'input' | 'output';
  readonly #open: OpenNode[] = [];
  /** Keys may follow a fault, so paths are worked out at the end. */
  readonly #faults: { error: DataError; parents: readonly OpenNode[]; last: PathStep | undefined }[] = [];
  readonly #values = new RecentValues();
  readonly #repeats = new WeakMap<Entries, Repeats>();
  readonly #firstOffset: number;
  /** How many of the open nodes are being deleted, in which case values do not matter. */
  #deleting = 0;

  constructor(
    readonly schema: Schema,
    private readonly options: DecodeOptions,
  ) {
    this.isEdit = options.content === 'edit';
    this.direction = options.content === 'output' ? 'output' : 'input';
    this.#firstOffset = options.firstOffset ?? 0;
  }

  /** Opens the node that `under` names, lets `fill` add its children, and returns the result. */
  run(at: number, fill: (top: OpenNode) => void): Decoded {
    const under = this.options.under ?? [];
    const top = this.open((under.at(-1)?.schema ?? this.schema.root) as InteriorSchema, at, undefined);
    fill(top);
    this.#checkCases(top);
    const errors = this.#faults.map(({ error, parents, last }) =>
      error.with({ path: [...under, ...parents.slice(1).map((parent) => stepTo(parent)), ...(last ? [last] : [])] }),
    );
    return { tree: top, errors };
  }

  offset(at: number): number {
    return at < 0 ? at : at + this.#firstOffset;
  }

  /** No further fault is recorded, so none is worth explaining. */
  get isFull(): boolean {
    return this.#faults.length >= (this.options.maxErrors ?? Number.POSITIVE_INFINITY);
  }

  /** Records a fault of the open node, or of its child `last`. */
  fault(tag: ErrorTag, message: string, at: number, last?: PathStep, details?: ErrorDetails): void {
    if (this.isFull) return;
    this.#faults.push({
      error: new DataError(tag, message, { ...details, at: this.offset(at) }),
      parents: [...this.#open],
      last,
    });
  }

  /** Whether a node of this schema may stand in this kind of content. */
  admits(schema: DataSchema, at: number): boolean {
    if (schema.config) return true;
    const { content } = this.options;
    const isState = !isMessage(schema);
    if (isState ? content !== 'config' && content !== 'edit' : schema.kind === content) return true;
    const message = isState
      ? `"${schema.name}" is read-only state data, not configuration`
      : `"${schema.name}" is an operation or a notification, not data`;
    this.fault(
      'unknown-element',
      message,
      at,
      { schema },
      { info: { badElement: schema.name }, rule: { keyword: 'config', node: schema } },
    );
    return false;
  }

  meta(schema: DataSchema, attributes: readonly Attribute[], at: number): Meta | undefined {
    try {
      return readAttributes(schema, attributes, this.isEdit);
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      this.fault(error.tag, error.message, at, { schema }, error.details);
      return undefined;
    }
  }

  open(schema: InteriorSchema, at: number, meta: Meta | undefined): OpenNode {
    const node = interior(schema, new Array(schema.slots.length), this.offset(at), meta) as OpenNode;
    this.#open.push(node);
    if (isDeletion(meta)) this.#deleting++;
    return node;
  }

  close(node: OpenNode): Interior {
    for (const key of node.schema.keys) {
      if (node.children[key.slot]) continue;
      const details = { info: { badElement: key.name }, rule: { keyword: 'key', node: node.schema } } as const;
      this.fault(
        'missing-element',
        `the entry of "${node.schema.name}" lacks its key "${key.name}"`,
        this.#local(node),
        undefined,
        details,
      );
    }
    this.#checkCases(node);
    if (isDeletion(node.meta)) this.#deleting--;
    this.#open.pop();
    return node;
  }

  leaf(schema: TermSchema, text: string, context: ValueContext, at: number, meta: Meta | undefined): Leaf {
    const value = this.#values.parse(schema, text, context);
    if (!isFault(value)) return leaf(schema, value, this.offset(at), meta);
    if (schema.kind === 'leaf-list' || schema.isKey || !(this.#deleting > 0 || isDeletion(meta))) {
      const { reason, restriction, hint, missingModule } = value;
      const own = restriction && argumentOf(restriction.children, 'error-message');
      // Why a path or an expression is wrong is told by quoting a part of it.
      const told = schema.sensitive ? reason.replace(/^(is not an? [^:]*): .*/s, '$1') : reason;
      const subject = schema.sensitive ? 'the value' : `the value ${quote(text)}`;
      this.fault(
        'invalid-value',
        own ?? `${subject} of "${schema.name}" ${told}`,
        at,
        { schema },
        {
          hint,
          missingModule: schema.secret ? undefined : missingModule,
          appTag: restriction && argumentOf(restriction.children, 'error-app-tag'),
          info: { badElement: schema.name },
          rule: {
            keyword: (restriction?.keyword ?? 'type') as BrokenRule['keyword'],
            node: schema,
            statement: restriction,
          },
        },
      );
    }
    return this.unreadableLeaf(schema, at, meta, text);
  }

  unreadableLeaf(schema: TermSchema, at: number, meta?: Meta, text = ''): Leaf {
    return leaf(schema, { value: text, type: NO_TYPE }, this.offset(at), { ...meta, invalid: true });
  }

  /** The node is not written the way that its kind is. */
  misshapen(schema: DataSchema, expected: string, at: number): void {
    this.fault(
      'bad-element',
      `"${schema.name}" is a ${schema.kind}, and ${expected}`,
      at,
      { schema },
      { info: { badElement: schema.name } },
    );
  }

  add(parent: OpenNode, child: Instance): void {
    const { schema } = child;
    const present = parent.children[schema.slot];
    if (schema.kind === 'list' || schema.kind === 'leaf-list')
      this.#addEntry(parent, child as Entry, present as Entries | undefined);
    else if (!present) parent.children[schema.slot] = child;
    else if (child.kind !== 'interior' || !this.#joins(present as Instance, child)) this.#repeated(child);
  }

  /** Templates join fragments, so an edit may hold a container twice. They are one, unless they contradict each other. */
  #joins(first: Instance, second: Instance): boolean {
    const isPlain = ({ meta }: Instance): boolean =>
      (meta?.operation ?? 'merge') === 'merge' && !meta?.insert && !meta?.annotations;
    if (!this.isEdit || !isPlain(first) || !isPlain(second)) return false;
    if (first.kind !== 'interior' || second.kind !== 'interior')
      return first.kind === 'leaf' && second.kind === 'leaf' && first.value === second.value;
    this.#open.push(first as OpenNode);
    for (const child of second.children.flatMap(instancesOf)) {
      const present = first.children[child.schema.slot];
      const earlier = present?.kind === 'entries' ? findEntry(present, keyOf(child as Entry)) : present;
      if (!earlier || !this.#joins(earlier, child)) this.add(first as OpenNode, child);
    }
    this.#checkCases(first as OpenNode);
    this.#open.pop();
    return true;
  }

  #addEntry(parent: OpenNode, entry: Entry, list: Entries | undefined): void {
    if (!list) {
      parent.children[entry.schema.slot] = entriesOf(entry.schema, [entry]);
      return;
    }
    // An edit may name an entry twice, as when it deletes and creates it.
    const mayRepeat = !isKeyed(list.schema) || (this.isEdit && entry.meta?.operation) || !hasKeys(entry);
    if (mayRepeat || this.#claimKey(list, keyOf(entry))) (list.entries as Entry[]).push(entry);
    else this.#repeated(entry);
  }

  /** For the next entry of the list. False if an earlier one has the key. */
  #claimKey(list: Entries, key: string): boolean {
    const { entries } = list;
    // An edit is applied by the index, and so needs one anyway.
    if (this.isEdit) {
      list.index ??= new Map(entries.map((earlier, position) => [keyOf(earlier), position]));
      return !list.index.has(key) && Boolean((list.index as Map<string, number>).set(key, entries.length));
    }
    let repeats = this.#repeats.get(list);
    if (!repeats) {
      repeats = new Repeats();
      this.#repeats.set(list, repeats);
      for (const [position, earlier] of entries.entries())
        if (hasKeys(earlier)) repeats.earlierOrAdd(position, hashOf(keyOf(earlier)), () => false);
    }
    const hasKey = (position: number): boolean => keyOf(entries[position] as Entry) === key;
    return repeats.earlierOrAdd(entries.length, hashOf(key), hasKey) === undefined;
  }

  #repeated(node: Instance): void {
    const { schema } = node;
    const isEntry = schema.kind === 'list' || schema.kind === 'leaf-list';
    const message = isEntry ? `"${schema.name}" has this entry twice` : `"${schema.name}" is given twice`;
    this.fault('bad-element', message, this.#local(node), stepTo(node), {
      info: { badElement: schema.name },
      rule: isEntry ? { keyword: 'key', node: schema } : undefined,
    });
  }

  /** Refuses data from two cases of a choice, and drops the containers that turned out empty. */
  #checkCases(node: OpenNode): void {
    let inCases: DataNode[] | undefined;
    const { children } = node;
    for (let slot = 0; slot < children.length; slot++) {
      const child = children[slot];
      if (!child) continue;
      if (child.kind === 'interior' && !this.isEdit) children[slot] = unlessVoid(child);
      const { cases } = child.schema;
      if (cases.length === 0 || (this.isEdit && onlyDeletes(child))) continue;
      if (inCases) inCases.push(child);
      else inCases = [child];
    }
    if (inCases && inCases.length > 1) this.#refuseRivals(inCases);
  }

  #refuseRivals(children: readonly DataNode[]): void {
    const chosen: [CaseSchema, DataSchema][] = [];
    for (const child of children) {
      for (const option of child.schema.cases) {
        const rival = chosen.find(([other]) => other.parent === option.parent);
        if (!rival) chosen.push([option, child.schema]);
        else if (rival[0] !== option) this.#twoCases(option.parent, rival[1], child);
      }
    }
  }

  #twoCases(choice: ChoiceSchema, earlier: DataSchema, later: DataNode): void {
    const { schema } = later;
    const message = `"${earlier.name}" and "${schema.name}" exclude each other: they are different cases of the choice "${choice.name}"`;
    this.fault(
      'bad-element',
      message,
      this.#local(instancesOf(later)[0]),
      { schema },
      { info: { badElement: schema.name }, rule: { keyword: 'choice', node: choice } },
    );
  }

  #local(node: Instance | undefined): number {
    return node && node.at >= 0 ? node.at - this.#firstOffset : -1;
  }
}

export function isDeletion(meta: Meta | undefined): boolean {
  return meta?.operation === 'delete' || meta?.operation === 'remove';
}

function onlyDeletes(node: DataNode): boolean {
  if (node.kind === 'entries') return node.entries.every(onlyDeletes);
  if (isDeletion(node.meta)) return true;
  return (
    node.kind === 'interior' &&
    node.schema.kind === 'container' &&
    !node.schema.presence &&
    node.children.every((child) => !child || onlyDeletes(child))
  );
}

function hasKeys(entry: Entry): boolean {
  return entry.kind === 'leaf' || entry.schema.keys.every(({ slot }) => entry.children[slot]);
}
