import type { Draft } from './draft.js';
import { fail } from './errors.js';
import { unmetFeature } from './features.js';
import { baseIdentity } from './identities.js';
import { resolveDefinition } from './module.js';
import { builtInBounds, restrictBounds } from './numbers.js';
import { patternMatcher } from './pattern.js';
import { all, argumentOf, first, isExtension, required, type Statement } from './statement.js';
import {
  type IntegerBase,
  type Label,
  type LabelType,
  memberTypes,
  type Pattern,
  type Type,
  type TypedefRule,
  type UnionType,
} from './types.js';

const UNDERIVED = { typedefs: [], default: undefined, units: undefined, rule: undefined } as const;
const INTEGER = /^(u?)int(8|16|32|64)$/;
/** What a `type` statement may hold, by built-in type: when it names that type, and when it names a typedef. */
const SUBSTATEMENTS: Readonly<Record<string, readonly [builtIn: string[], derived: string[]]>> = {
  decimal64: [['fraction-digits', 'range'], ['range']],
  string: [
    ['length', 'pattern'],
    ['length', 'pattern'],
  ],
  binary: [['length'], ['length']],
  enumeration: [['enum'], ['enum']],
  bits: [['bit'], ['bit']],
  identityref: [['base'], []],
  leafref: [['path', 'require-instance'], ['require-instance']],
  'instance-identifier': [['require-instance'], ['require-instance']],
  union: [['type'], []],
  boolean: [[], []],
  empty: [[], []],
};

/** Stands in for a type that is faulty: whatever XML or JSON can hold as a value. */
const ANY_VALUE: UnionType = {
  ...UNDERIVED,
  base: 'union',
  members: [
    { ...UNDERIVED, base: 'string', length: builtInBounds(64, false), patterns: [] },
    integerType('int32'),
    integerType('uint32'),
    { ...UNDERIVED, base: 'boolean' },
    { ...UNDERIVED, base: 'empty' },
  ],
};

export function isAnyValue(type: Type): boolean {
  return type.base === 'union' && type.members.includes(ANY_VALUE.members[0] as Type);
}

export function isBuiltInType(name: string): boolean {
  return INTEGER.test(name) || Object.hasOwn(SUBSTATEMENTS, name);
}

/** Compiles `type` statements, each only once (RFC 7950, 9). */
export class TypeCompiler {
  readonly #compiled = new Map<Statement, Type | 'compiling'>();

  /** What each name of a type stands for, by its typedef or, if built in, by itself. */
  readonly #named = new Map<Statement | string, Type>();

  constructor(private readonly rules: Readonly<Record<string, TypedefRule>>) {}

  ofNode({ properties, statement }: Draft): Type {
    return this.compile(first(properties, 'type') ?? required(statement, 'type'));
  }

  compile(statement: Statement): Type {
    if (statement.isUnchecked) return ANY_VALUE;
    const plain = statement.children.length === 0 && this.#named.get(statement.argument);
    if (plain) return plain;
    const known = this.#compiled.get(statement);
    if (known === 'compiling') fail(statement, `the type "${statement.argument}" is defined in terms of itself`);
    if (known) return known;
    this.#compiled.set(statement, 'compiling');
    try {
      const isBuiltIn = isBuiltInType(statement.argument);
      const base = isBuiltIn ? this.#builtIn(statement) : this.#typedef(resolveDefinition(statement, 'typedef'));
      if (base.base === 'union' && base.members === ANY_VALUE.members) {
        this.#compiled.set(statement, base);
        return base;
      }
      const allowed = SUBSTATEMENTS[base.base]?.[isBuiltIn ? 0 : 1] ?? ['range'];
      const stray = statement.children.find((child) => !allowed.includes(child.keyword) && !isExtension(child));
      if (stray) fail(stray, `"${stray.keyword}" cannot restrict the type ${statement.argument}`);
      const type = statement.children.length === 0 ? base : restrict(base, statement, isBuiltIn);
      if (isBuiltIn && type === base && statement.children.length === 0) this.#named.set(statement.argument, type);
      this.#compiled.set(statement, type);
      return type;
    } catch (error) {
      this.#compiled.delete(statement);
      throw error;
    }
  }

  #typedef(typedef: Statement): Type {
    const known = this.#named.get(typedef);
    if (known) return known;
    const base = this.compile(required(typedef, 'type'));
    const name = `${typedef.unit.module.name}:${typedef.argument}`;
    const type = {
      ...base,
      typedefs: [name, ...base.typedefs],
      default: first(typedef.children, 'default') ?? base.default,
      units: argumentOf(typedef.children, 'units') ?? base.units,
      rule: this.rules[name] ?? base.rule,
    };
    this.#named.set(typedef, type);
    return type;
  }

  #builtIn(statement: Statement): Type {
    const base = statement.argument as Type['base'];
    const some = (keyword: string): readonly Statement[] =>
      required(statement, keyword) && all(statement.children, keyword);
    switch (base) {
      case 'boolean':
      case 'empty':
        return { ...UNDERIVED, base };
      case 'string':
      case 'binary':
        return { ...UNDERIVED, base, length: builtInBounds(64, false), patterns: [] };
      case 'enumeration':
      case 'bits':
        return { ...UNDERIVED, base, labels: defineLabels(some(base === 'bits' ? 'bit' : 'enum')) };
      case 'identityref':
        return { ...UNDERIVED, base, bases: some('base').map(baseIdentity) };
      case 'leafref':
        return { ...UNDERIVED, base, path: required(statement, 'path'), requireInstance: true };
      case 'instance-identifier':
        return { ...UNDERIVED, base, requireInstance: true };
      case 'union':
        return {
          ...UNDERIVED,
          base,
          members: [...new Set(some('type').flatMap((member) => memberTypes(this.compile(member))))],
        };
      case 'decimal64': {
        const digits = required(statement, 'fraction-digits');
        if (!/^([1-9]|1[0-8])$/.test(digits.argument)) fail(digits, 'fraction-digits must be from 1 to 18');
        return { ...UNDERIVED, base, range: builtInBounds(64, true), fractionDigits: Number(digits.argument) };
      }
      default:
        return integerType(base);
    }
  }
}

function integerType(base: IntegerBase): Type {
  const [, unsigned, bits] = INTEGER.exec(base) ?? [];
  return { ...UNDERIVED, base, range: builtInBounds(Number(bits), !unsigned), fractionDigits: 0 };
}

function restrict(type: Type, { children }: Statement, isBuiltIn: boolean): Type {
  if ('range' in type)
    return { ...type, range: restrictBounds(type.range, first(children, 'range'), type.fractionDigits) };
  if ('length' in type) {
    const patterns = [...type.patterns, ...all(children, 'pattern').map(compilePattern)];
    return { ...type, length: restrictBounds(type.length, first(children, 'length')), patterns };
  }
  if ('labels' in type && !isBuiltIn)
    return restrictLabels(
      type,
      children.filter((child) => !isExtension(child)),
    );
  const requireInstance = argumentOf(children, 'require-instance');
  return 'requireInstance' in type && requireInstance ? { ...type, requireInstance: requireInstance === 'true' } : type;
}

function compilePattern(statement: Statement): Pattern {
  return {
    statement,
    inverted: argumentOf(statement.children, 'modifier') === 'invert-match',
    matches: patternMatcher(statement.argument),
  };
}

function assignedValue(label: Statement): number | undefined {
  const statement = first(label.children, label.keyword === 'bit' ? 'position' : 'value');
  if (statement && !/^-?(0|[1-9]\d*)$/.test(statement.argument))
    fail(statement, `the ${statement.keyword} must be an integer`);
  return statement && Number(statement.argument);
}

function label({ children }: Statement, value: number, base?: Label): Label {
  return {
    value,
    enabled: (base?.enabled ?? true) && !unmetFeature(children),
    conditional: base?.conditional || first(children, 'if-feature') !== undefined,
  };
}

/** RFC 7950, 9.6.4.2 and 9.7.4.2. */
function defineLabels(statements: readonly Statement[]): Map<string, Label> {
  const labels = new Map<string, Label>();
  const taken = new Set<number>();
  let highest: number | undefined;
  for (const statement of statements) {
    const { keyword, argument: name } = statement;
    const value = assignedValue(statement) ?? (highest === undefined ? 0 : highest + 1);
    const lowest = keyword === 'bit' ? 0 : -(2 ** 31);
    if (value < lowest || value >= lowest + 2 ** 32)
      fail(statement, `the number of ${keyword} "${name}" does not fit in 32 bits`);
    if (labels.has(name)) fail(statement, `${keyword} "${name}" is defined twice`);
    if (taken.has(value)) fail(statement, `${keyword} "${name}" has the number ${value}, which is taken`);
    labels.set(name, label(statement, value));
    taken.add(value);
    highest = Math.max(highest ?? value, value);
  }
  return labels;
}

function restrictLabels(type: LabelType, statements: readonly Statement[]): LabelType {
  const labels = new Map<string, Label>();
  for (const statement of statements) {
    const { keyword, argument: name } = statement;
    if (statement.unit.version === '1') fail(statement, `restricting a type by "${keyword}" needs yang-version 1.1`);
    const base = type.labels.get(name) ?? fail(statement, `the base type has no ${keyword} "${name}"`);
    const { value } = base;
    if ((assignedValue(statement) ?? value) !== value)
      fail(statement, `${keyword} "${name}" has the number ${value} in the base type`);
    if (labels.has(name)) fail(statement, `${keyword} "${name}" is defined twice`);
    labels.set(name, label(statement, value, base));
  }
  return labels.size > 0 ? { ...type, labels } : type;
}
