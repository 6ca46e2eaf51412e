import type { Draft } from './draft.js';
import { unmetFeature } from './features.js';
import { extensionName } from './module.js';
import type { Condition } from './schema.js';
import { all, argumentOf, first, isExtension, type Statement } from './statement.js';
import { Expression } from './xpath/expression.js';

/** What the properties of a draft say, wherever it is put. */
export interface Traits {
  readonly extensions: ReadonlySet<string>;
  readonly whens: readonly Condition[];
  readonly musts: readonly Condition[];
  readonly config: Statement | undefined;
  readonly mandatory: boolean;
  readonly minElements: number;
  readonly maxElements: number;
  readonly orderedByUser: boolean;
  /** Why it is not in the schema, if features or deviations switch it off. */
  readonly leftOut: string | undefined;
}

const NONE: readonly never[] = [];
const PLAIN: Traits = {
  extensions: new Set(),
  whens: NONE,
  musts: NONE,
  config: undefined,
  mandatory: false,
  minElements: 0,
  maxElements: Number.POSITIVE_INFINITY,
  orderedByUser: false,
  leftOut: undefined,
};
const NO_TRAIT: ReadonlySet<string> = new Set([
  'description',
  'type',
  'reference',
  'units',
  'default',
  'key',
  'status',
  'presence',
]);

export function traitsOf(draft: Draft): Traits {
  draft.traits ??=
    !draft.removedBy && draft.properties.every(({ keyword }) => NO_TRAIT.has(keyword)) ? PLAIN : read(draft);
  return draft.traits;
}

function read(draft: Draft): Traits {
  const { properties } = draft;
  const used = properties.filter(isExtension);
  const maxElements = argumentOf(properties, 'max-elements') ?? 'unbounded';
  return {
    extensions: used.length > 0 ? new Set(used.map(extensionName)) : PLAIN.extensions,
    whens: conditions(draft, 'when'),
    musts: conditions(draft, 'must'),
    config: first(properties, 'config'),
    mandatory: argumentOf(properties, 'mandatory') === 'true',
    minElements: Number(argumentOf(properties, 'min-elements') ?? 0),
    maxElements: maxElements === 'unbounded' ? Number.POSITIVE_INFINITY : Number(maxElements),
    orderedByUser: argumentOf(properties, 'ordered-by') === 'user',
    leftOut: reasonToLeaveOut(draft),
  };
}

function conditions({ properties, module, statement, keyword }: Draft, kind: 'must' | 'when'): readonly Condition[] {
  if (!first(properties, kind)) return NONE;
  return all(properties, kind).map((condition) => ({
    statement: condition,
    expression: Expression.inModule(condition, module),
    onParent: kind === 'when' && (condition.parent !== statement || keyword === 'choice' || keyword === 'case'),
  }));
}

function reasonToLeaveOut(draft: Draft): string | undefined {
  if (draft.removedBy) return `module ${draft.removedBy.unit.module.name} declares it not supported`;
  const unmet = unmetFeature(draft.properties);
  return unmet && `it needs the feature "${unmet.argument}", which is off`;
}
