import type { Identity } from './identities.js';
import type { Matcher } from './pattern.js';
import type { TermSchema } from './schema.js';
import type { Statement } from './statement.js';
import type { Expression } from './xpath/expression.js';

/** A rule that the description of a typedef states in prose, where no compiler can read it. */
export interface TypedefRule {
  /** The canonical form of a string that has passed the patterns. */
  readonly canonical?: (text: string) => string;
  /** The value holds prefixes: any XPath expression, or a path to nodes whose keys may be left out. */
  readonly syntax?: 'xpath' | 'node-path';
  readonly secret?: boolean;
}

export type IntegerBase = `${'' | 'u'}int${8 | 16 | 32 | 64}`;
/** Inclusive. Decimals are scaled to integers; a bound is a `number` where that is exact. */
export type Interval = readonly [low: number | bigint, high: number | bigint];

export interface Bounds {
  readonly intervals: readonly Interval[];
  /** The `range` or `length` statement; absent for the bounds of a built-in type. */
  readonly statement: Statement | undefined;
}

export interface Pattern {
  readonly statement: Statement;
  readonly inverted: boolean;
  readonly matches: Matcher;
}

/** An enum with its value, or a bit with its position. */
export interface Label {
  readonly value: number;
  readonly enabled: boolean;
  /** It has an `if-feature`. */
  readonly conditional: boolean;
}

interface Derivation {
  /** `module:name` of each typedef on the way to the built-in type, nearest first. */
  readonly typedefs: readonly string[];
  readonly default: Statement | undefined;
  readonly units: string | undefined;
  readonly rule: TypedefRule | undefined;
}

export interface NumberType extends Derivation {
  readonly base: IntegerBase | 'decimal64';
  readonly range: Bounds;
  /** Zero for an integer. */
  readonly fractionDigits: number;
}
export interface StringType extends Derivation {
  readonly base: 'string' | 'binary';
  readonly length: Bounds;
  readonly patterns: readonly Pattern[];
}
export interface LabelType extends Derivation {
  readonly base: 'enumeration' | 'bits';
  readonly labels: ReadonlyMap<string, Label>;
}
export interface IdentityrefType extends Derivation {
  readonly base: 'identityref';
  readonly bases: readonly Identity[];
}
export interface LeafrefType extends Derivation {
  readonly base: 'leafref';
  readonly path: Statement;
  readonly requireInstance: boolean;
  /** Known once the type belongs to a leaf of a compiled schema. */
  readonly link?: LeafrefLink;
}
export interface LeafrefLink {
  readonly expression: Expression;
  readonly target: TermSchema;
}
export interface InstanceIdentifierType extends Derivation {
  readonly base: 'instance-identifier';
  readonly requireInstance: boolean;
}
export interface UnionType extends Derivation {
  readonly base: 'union';
  /** Flattened: none is itself a union. */
  readonly members: readonly Type[];
}
export interface PlainType extends Derivation {
  readonly base: 'boolean' | 'empty';
}

/** The type of a value: what is left when unions and leafrefs are resolved. */
export type ValueType = NumberType | StringType | LabelType | IdentityrefType | InstanceIdentifierType | PlainType;
export type Type = ValueType | LeafrefType | UnionType;

/** The members of a union, or the type alone. */
export function memberTypes(type: Type): readonly Type[] {
  return type.base === 'union' ? type.members : [type];
}

/** The nearest typedef's name, or else the built-in type's. */
export function typeName(type: Type): string {
  return type.typedefs[0]?.replace(/.*:/, '') ?? type.base;
}

export function requiresInstance(type: Type): type is LeafrefType | InstanceIdentifierType {
  return (type.base === 'leafref' || type.base === 'instance-identifier') && type.requireInstance;
}

export function hasLeafref(type: Type): boolean {
  return type.base === 'union' ? type.members.some(hasLeafref) : type.base === 'leafref';
}
