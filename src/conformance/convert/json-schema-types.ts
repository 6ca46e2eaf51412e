import type { JsonObject } from '../../text/json.js';
import type { Module } from '../../yang/module.js';
import { formatBounds } from '../../yang/numbers.js';
import { toEcmaScript } from '../../yang/pattern.js';
import type { Schema } from '../../yang/schema.js';
import type { Bounds, IdentityrefType, LabelType, NumberType, StringType, Type } from '../../yang/types.js';
import { jsonForm } from '../../yang/values.js';

/** Describes YANG types in JSON Schema. What a typedef gives is written once, and referred to. */
export class TypeDefinitions {
  readonly definitions: Record<string, JsonObject> = {};
  readonly #names = new Map<string, string>();

  constructor(private readonly schema: Schema) {}

  /** `module` is that of the leaf, whose identities may be written without it. */
  of(type: Type, module: Module): JsonObject {
    const described = this.#describe(type, module);
    const typedef = type.typedefs[0]?.replace(':', '.');
    if (!typedef || described.$ref) return described;
    const text = JSON.stringify(described);
    let name = this.#names.get(text);
    if (!name) {
      name = typedef in this.definitions ? `${typedef}.${this.#names.size}` : typedef;
      this.#names.set(text, name);
      this.definitions[name] = described;
    }
    return { $ref: `#/definitions/${name}` };
  }

  #describe(type: Type, module: Module): JsonObject {
    switch (type.base) {
      case 'union':
        return { anyOf: type.members.map((member) => this.of(member, module)) };
      case 'leafref':
        return type.link ? this.of(type.link.target.type, module) : {};
      case 'boolean':
        return { type: 'boolean' };
      case 'empty':
        return { const: [null] };
      case 'string':
        return describeString(type);
      case 'binary':
        return { type: 'string', pattern: '^[A-Za-z0-9+/\\n]*={0,2}\\n?$' };
      case 'enumeration':
        return oneOfStrings(enabledLabels(type));
      case 'bits':
        return {
          type: 'string',
          pattern: `^\\s*(?:(?:${enabledLabels(type).join('|').replaceAll('.', '\\.')})(?:\\s+|$))*$`,
        };
      case 'identityref':
        return oneOfStrings(this.#identities(type, module));
      case 'instance-identifier':
        return { type: 'string', pattern: '^/' };
      default:
        return describeNumber(type);
    }
  }

  #identities({ bases }: IdentityrefType, own: Module): string[] {
    return this.schema.modules
      .flatMap((module) => (module.implemented ? [...module.identities.values()] : []))
      .filter(({ enabled, ancestors }) => enabled && bases.every((base) => ancestors.has(base)))
      .flatMap(({ qualifiedName, name, module }) => (module === own ? [qualifiedName, name] : [qualifiedName]));
  }
}

function enabledLabels({ labels }: LabelType): string[] {
  return [...labels].flatMap(([name, { enabled }]) => (enabled ? name : []));
}

function oneOfStrings(names: readonly string[]): JsonObject {
  return names.length > 0 ? { type: 'string', enum: names } : { not: {} };
}

function limits({ intervals }: Bounds, lowKey: string, highKey: string): JsonObject {
  const parts = intervals.map(([low, high]) => ({
    [lowKey]: Number(low),
    [highKey]: typeof high === 'number' ? high : undefined,
  }));
  return parts.length > 1 ? { anyOf: parts } : { ...parts[0] };
}

function describeNumber(type: NumberType): JsonObject {
  const { range, fractionDigits } = type;
  if (jsonForm(type) === 'number') return { type: 'integer', ...limits(range, 'minimum', 'maximum') };
  const fraction = fractionDigits > 0 ? `(?:\\.[0-9]{1,${fractionDigits}}0*)?` : '';
  return { type: 'string', pattern: `^\\s*[+-]?[0-9]+${fraction}\\s*$`, $comment: formatBounds(range, fractionDigits) };
}

function describeString({ length, patterns }: StringType): JsonObject {
  const allOf = patterns.flatMap(({ statement, inverted }): JsonObject[] => {
    const pattern = toEcmaScript(statement.argument);
    return pattern === undefined ? [] : [inverted ? { not: { pattern } } : { pattern }];
  });
  return {
    type: 'string',
    ...(length.statement && limits(length, 'minLength', 'maxLength')),
    allOf: allOf.length > 0 ? allOf : undefined,
  };
}
