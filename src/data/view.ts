import {
  type Condition,
  type DataSchema,
  isInterior,
  isStructural,
  isTerm,
  type Schema,
  type SchemaNode,
} from '../yang/schema.js';
import { Cursor } from './cursor.js';
import { activeCase, type Instance, type Interior, indexOf, instancesOf, interior, leaf } from './tree.js';
import { type WorkLimits, WorkMeter } from './work.js';
import { evaluate } from './xpath/evaluate.js';
import { toBoolean } from './xpath/values.js';

const NO_CURSORS: readonly Cursor[] = [];

/** A tree as XPath sees it: with the defaults in use and every container without presence (RFC 7950, 6.4.1). */
export class TreeView {
  readonly root: Cursor<Interior>;
  /** The least depth that evaluation has climbed to. A result depends on nothing above it. */
  reach = Number.POSITIVE_INFINITY;
  /** Expressions on configuration do not see state data. */
  configOnly = false;
  /** The values at the end of absolute leafref paths, each gathered once. */
  readonly targets = new Map<DataSchema, ReadonlyMap<string, readonly Cursor[]>>();
  /** Likewise, for paths that end at a key, the nodes that hold its list. */
  readonly listParents = new Map<DataSchema, readonly Cursor[]>();
  readonly #deciding = new Set<Condition>();
  readonly #withImplicit: boolean;
  readonly #meter: WorkMeter | undefined;

  constructor(
    readonly schema: Schema,
    tree: Interior,
    { withImplicit = true, limits }: { withImplicit?: boolean; limits?: WorkLimits | undefined } = {},
  ) {
    this.root = new Cursor(tree);
    this.#withImplicit = withImplicit;
    this.#meter = limits && new WorkMeter(limits);
  }

  spend(steps: number): void {
    this.#meter?.spend(steps);
  }

  top(): Cursor {
    this.reach = 0;
    return this.root;
  }

  parentOf({ parent }: Cursor): Cursor | undefined {
    if (parent && parent.depth < this.reach) this.reach = parent.depth;
    return parent;
  }

  /** The instances of one child. */
  instances(parent: Cursor, schema: DataSchema): readonly Cursor[] {
    if (parent.node.kind !== 'interior' || (this.configOnly && !schema.config)) return NO_CURSORS;
    const child = parent.node.children[schema.slot];
    if (child && child.kind !== 'entries') return [new Cursor(child, parent)];
    const instances = child ? instancesOf(child) : this.implicit(parent as Cursor<Interior>, schema);
    this.spend(instances.length);
    return instances.map((instance, position) => new Cursor(instance, parent, position));
  }

  entry(parent: Cursor, list: DataSchema, key: string): Cursor | undefined {
    const child =
      parent.node.kind === 'interior' && !(this.configOnly && !list.config)
        ? parent.node.children[list.slot]
        : undefined;
    if (child?.kind !== 'entries') return undefined;
    const position = indexOf(child).get(key) ?? -1;
    const entry = child.entries[position];
    return entry && new Cursor(entry, parent, position);
  }

  children(parent: Cursor): readonly Cursor[] {
    const { node } = parent;
    if (node.kind === 'interior') return node.schema.slots.flatMap((schema) => this.instances(parent, schema));
    return node.kind === 'leaf' && node.value !== '' && !parent.isText
      ? [new Cursor(node, parent, 0, true)]
      : NO_CURSORS;
  }

  /** What stands for a child that is absent: its defaults, an empty container, or nothing. */
  implicit(parent: Cursor<Interior>, schema: DataSchema): readonly Instance[] {
    if (!this.#withImplicit || !(isTerm(schema) ? schema.defaults.length > 0 : isStructural(schema))) return [];
    for (const option of schema.cases) {
      if ((activeCase(option.parent, parent.node.children) ?? option.parent.defaultCase) !== option) return [];
    }
    if (this.unmetWhen(parent, schema)) return [];
    return isTerm(schema)
      ? schema.defaults.map((value) => leaf(schema, value))
      : isInterior(schema)
        ? [interior(schema)]
        : [];
  }

  /** The first `when` that keeps a child of `parent` from existing (RFC 7950, 7.21.5). */
  unmetWhen(parent: Cursor, schema: SchemaNode): Condition | undefined {
    if (schema.whens.length === 0) return undefined;
    return schema.whens.find((condition) => {
      // The node under question counts as absent while its own condition is evaluated.
      if (this.#deciding.has(condition)) return true;
      this.#deciding.add(condition);
      try {
        return !this.holds(
          condition,
          condition.onParent ? parent : new Cursor(placeholder(schema as DataSchema), parent),
          schema.config,
        );
      } finally {
        this.#deciding.delete(condition);
      }
    });
  }

  holds({ expression }: Condition, context: Cursor, configOnly: boolean): boolean {
    const outer = this.configOnly;
    this.configOnly = configOnly;
    try {
      return toBoolean(evaluate(expression, context, this));
    } finally {
      this.configOnly = outer;
    }
  }
}

/** A node with the right name, and neither value nor children. */
function placeholder(schema: DataSchema): Instance {
  return {
    kind: 'any',
    schema,
    content: { kind: 'null', name: '', text: '', children: [], at: -1 },
    at: -1,
    meta: undefined,
  } as Instance;
}
