import { valueToJson } from '../../data/json-encode.js';
import type { JsonObject, JsonValue } from '../../text/json.js';
import {
  type ChoiceSchema,
  type DataSchema,
  type InteriorSchema,
  isInterior,
  isMessage,
  isStructural,
  isTerm,
  property,
  type Schema,
  type SchemaNode,
  type TermSchema,
} from '../../yang/schema.js';
import { TypeDefinitions } from './json-schema-types.js';

/**
 * A JSON Schema (draft 7) for RFC 7951 documents. It accepts every valid one, and refuses what can be told
 * without XPath and without comparing entries.
 */
export function toJsonSchema(schema: Schema, content: 'config' | 'data'): JsonObject {
  const types = new TypeDefinitions(schema);
  const applies = (node: SchemaNode): boolean =>
    node.kind !== 'rpc' && node.kind !== 'action' && !isMessage(node) && (node.config || content === 'data');

  const isRequired = (node: SchemaNode): boolean => {
    if (!applies(node) || node.whens.length > 0) return false;
    if (node.mandatory || (isTerm(node) && node.isKey) || ('minElements' in node && node.minElements > 0)) return true;
    return isStructural(node) && node.children.some(isRequired);
  };

  /** What must, and must not, be there among the children of a node or of a case. */
  const presenceRules = (children: readonly SchemaNode[]): JsonObject => {
    const required = children.flatMap((child) =>
      child.kind !== 'choice' && 'member' in child && isRequired(child) ? child.member : [],
    );
    const allOf = children.flatMap((child) => (child.kind === 'choice' && applies(child) ? choiceRules(child) : []));
    return { required: unlessEmpty(required), allOf: unlessEmpty(allOf) };
  };

  const choiceRules = (choice: ChoiceSchema): JsonObject[] => {
    const members = (options: ChoiceSchema['children']): DataSchema[] =>
      options.flatMap(({ slots }) => slots.filter(applies));
    const rules = choice.children.flatMap((option, index): JsonObject[] => {
      const rivals = members(choice.children.slice(index + 1));
      const consequence = {
        ...presenceRules(option.children),
        not: rivals.length > 0 ? anyPresent(rivals) : undefined,
      };
      const own = members([option]);
      if (own.length === 0 || !Object.values(consequence).some(Boolean)) return [];
      return [{ anyOf: [{ not: anyPresent(own) }, consequence] }];
    });
    return isRequired(choice) ? [anyPresent(members(choice.children)), ...rules] : rules;
  };

  const object = (node: InteriorSchema): JsonObject => ({
    type: 'object',
    properties: Object.fromEntries(node.slots.filter(applies).map((child) => [child.member, member(child)])),
    patternProperties: { '^@': {} },
    additionalProperties: false,
    ...(mayBeVoid(node) && node.children.length > 0
      ? { anyOf: [presenceRules(node.children), { ...voidOf(node) }] }
      : presenceRules(node.children)),
  });

  const member = (node: DataSchema): JsonObject => {
    const notes = { description: property(node, 'description'), default: isTerm(node) ? defaultOf(node) : undefined };
    const one = isInterior(node)
      ? object(node)
      : isTerm(node)
        ? types.of(node.type, node.module)
        : node.kind === 'anydata'
          ? { type: 'object' }
          : {};
    if (node.kind !== 'list' && node.kind !== 'leaf-list') return { ...notes, ...(one.$ref ? { allOf: [one] } : one) };
    return {
      ...notes,
      type: 'array',
      items: one,
      minItems: isRequired(node) && node.cases.length === 0 ? node.minElements : undefined,
      maxItems: Number.isFinite(node.maxElements) ? node.maxElements : undefined,
      uniqueItems: (node.kind === 'leaf-list' && node.config) || undefined,
    };
  };

  const root = object(schema.root);
  return { $schema: 'http://json-schema.org/draft-07/schema#', ...root, definitions: types.definitions };
}

/** An empty list does not exist, nor does a container without presence that holds nothing (RFC 7950, 7.5.1). */
function voidOf(node: DataSchema): JsonObject | undefined {
  if (node.kind === 'list' || node.kind === 'leaf-list') return { type: 'array', maxItems: 0 };
  if (!isStructural(node)) return undefined;
  const properties = Object.fromEntries(node.slots.map((child) => [child.member, voidOf(child)]));
  return { type: 'object', properties, patternProperties: { '^@': {} }, additionalProperties: false };
}

/** Whether a container may be written empty although it has mandatory children. */
function mayBeVoid(node: InteriorSchema | undefined): boolean {
  return !!node && isStructural(node) && (node.cases.length > 0 || node.whens.length > 0 || mayBeVoid(node.dataParent));
}

function anyPresent(nodes: readonly DataSchema[]): JsonObject {
  const present = (node: DataSchema): JsonObject => {
    const not = voidOf(node);
    return { required: [node.member], properties: not && { [node.member]: { not } } };
  };
  return nodes.length > 0 ? { anyOf: nodes.map(present) } : { not: {} };
}

function defaultOf({ kind, defaults }: TermSchema): JsonValue | undefined {
  const values = defaults.map(valueToJson);
  return kind === 'leaf' ? values[0] : unlessEmpty(values);
}

function unlessEmpty<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}
