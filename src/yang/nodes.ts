import type { Draft } from './draft.js';
import { fail } from './errors.js';
import type { Module } from './module.js';
import {
  type CaseSchema,
  type Condition,
  type DataSchema,
  type InteriorSchema,
  isMessage,
  lineage,
  type SchemaNode,
  type TermSchema,
  type Unique,
} from './schema.js';
import { first, type Statement } from './statement.js';
import { traitsOf } from './traits.js';
import type { Type } from './types.js';
import type { Value } from './values.js';

// The objects behind the interfaces of schema.ts. A router's schema has a million of them, so they share what they
// can. Their fields are only declared: defining them before the constructor sets them would double its time.

/** Where a node is being built. */
export interface Place {
  readonly parent: SchemaNode | undefined;
  readonly dataParent: InteriorNode | undefined;
  /** What the choices and cases above it hand down. */
  readonly whens: readonly Condition[];
  readonly cases: readonly CaseSchema[];
  readonly keyNames: readonly string[];
}

export const NONE: readonly never[] = [];
const NOTHING_LEFT_OUT: ReadonlyMap<string, string> = new Map();

export class PlainNode<Kind extends SchemaNode['kind']> {
  declare readonly kind: Kind;
  declare readonly name: string;
  declare readonly module: Module;
  declare readonly parent: SchemaNode | undefined;
  declare readonly dataParent: InteriorSchema | undefined;
  declare readonly config: boolean;
  declare readonly mandatory: boolean;
  declare readonly whens: readonly Condition[];
  declare readonly musts: readonly Condition[];
  declare readonly cases: readonly CaseSchema[];
  declare readonly member: string;
  declare sensitive: boolean;
  declare slot: number;
  declare readonly draft: Draft;

  constructor(draft: Draft, { parent, dataParent, whens, cases }: Place, isMarked: boolean) {
    const { keyword, module } = draft;
    const traits = traitsOf(draft);
    const name = (keyword === 'input' || keyword === 'output') && parent ? parent.name : draft.name;
    this.kind = keyword as Kind;
    this.name = name;
    this.module = module;
    this.parent = parent;
    this.dataParent = dataParent;
    this.config = configOf(keyword, traits.config, parent);
    this.mandatory = traits.mandatory;
    this.whens = whens.length === 0 ? traits.whens : traits.whens.length === 0 ? whens : whens.concat(traits.whens);
    this.musts = traits.musts;
    this.cases = cases;
    this.member = module === dataParent?.module ? name : `${module.name}:${name}`;
    this.sensitive = isMarked || (parent?.sensitive ?? false);
    this.slot = -1;
    this.draft = draft;
  }

  get statement(): Statement {
    return this.draft.statement;
  }

  get augmentedBy(): Statement | undefined {
    return this.draft.augmentedBy;
  }

  get properties(): readonly Statement[] {
    return this.draft.properties;
  }

  get extensions(): ReadonlySet<string> {
    return traitsOf(this.draft).extensions;
  }

  get minElements(): number {
    return traitsOf(this.draft).minElements;
  }

  get maxElements(): number {
    return traitsOf(this.draft).maxElements;
  }

  get orderedByUser(): boolean {
    return traitsOf(this.draft).orderedByUser;
  }
}

type DefaultsReader = (term: TermSchema) => readonly Value[];

export class TermNode extends PlainNode<TermSchema['kind']> implements TermSchema {
  declare type: Type;
  declare readonly isKey: boolean;
  declare readonly secret: boolean;
  /** A default may be a leafref or an instance-identifier, which only the finished schema can read. */
  declare private presets: readonly Value[] | DefaultsReader;

  constructor(draft: Draft, place: Place, isMarked: boolean, type: Type, defaultsOf: DefaultsReader | undefined) {
    const secret = isMarked || (type.base === 'union' ? type.members.some(isSecret) : isSecret(type));
    super(draft, place, secret);
    const { parent, dataParent, keyNames } = place;
    this.type = type;
    this.isKey = parent === dataParent && draft.module === parent?.module && keyNames.includes(draft.name);
    this.secret = secret;
    this.presets = defaultsOf && (type.default || first(draft.properties, 'default')) ? defaultsOf : NONE;
  }

  get defaults(): readonly Value[] {
    if (typeof this.presets === 'function') this.presets = this.presets(this);
    return this.presets;
  }
}

/** A choice, a case, an rpc or an action: a node of the schema tree that the data tree lacks. */
export class BranchNode extends PlainNode<'choice' | 'case' | 'rpc' | 'action'> {
  declare children: readonly SchemaNode[];
  declare slots: readonly DataSchema[];
  declare defaultCase: SchemaNode | undefined;

  constructor(draft: Draft, place: Place, isMarked: boolean) {
    super(draft, place, isMarked);
    this.children = NONE;
    this.slots = NONE;
    this.defaultCase = undefined;
  }
}

export class InteriorNode extends PlainNode<InteriorSchema['kind']> implements InteriorSchema {
  declare children: readonly SchemaNode[];
  declare slots: readonly DataSchema[];
  declare keys: readonly TermSchema[];
  declare uniques: readonly Unique[];
  declare leftOut: ReadonlyMap<string, string>;
  declare readonly presence: boolean;
  declare private index: Map<string, DataSchema[]> | undefined;

  constructor(draft: Draft, place: Place, isMarked: boolean) {
    super(draft, place, isMarked);
    this.children = NONE;
    this.slots = NONE;
    this.keys = NONE;
    this.uniques = NONE;
    this.leftOut = NOTHING_LEFT_OUT;
    this.presence = first(draft.properties, 'presence') !== undefined;
    this.index = undefined;
  }

  /** Made when first asked for: an instance reaches few nodes of a large schema. */
  get slotsByName(): ReadonlyMap<string, readonly DataSchema[]> {
    this.index ??= byName(this.slots);
    return this.index;
  }

  noteLeftOut(draft: Draft, reason: string): void {
    if (this.leftOut === NOTHING_LEFT_OUT) this.leftOut = new Map();
    if (draft.keyword !== 'choice' && draft.keyword !== 'case')
      (this.leftOut as Map<string, string>).set(draft.name, reason);
    else for (const child of draft.children) this.noteLeftOut(child, reason);
  }
}

function byName(slots: readonly DataSchema[]): Map<string, DataSchema[]> {
  const index = new Map<string, DataSchema[]>();
  for (const child of slots) index.set(child.name, index.get(child.name)?.concat(child) ?? [child]);
  return index;
}

function isSecret({ rule }: Type): boolean {
  return rule?.secret === true;
}

function configOf(keyword: string, config: Statement | undefined, parent: SchemaNode | undefined): boolean {
  if (!parent) return true;
  if (keyword === 'rpc' || keyword === 'action' || keyword === 'notification') return false;
  if (config?.argument !== 'true' || parent.config) return parent.config && config?.argument !== 'false';
  // Within an operation or a notification "config" is ignored (RFC 7950, 7.14.2).
  const above = parent.dataParent ? lineage(parent.dataParent) : NONE;
  return isMessage(parent) || above.some(isMessage)
    ? false
    : fail(config, 'configuration cannot stand below state data (RFC 7950, 7.21.1)');
}
