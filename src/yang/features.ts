import { quote } from '../text/wording.js';
import { fail, SchemaError } from './errors.js';
import { type Module, resolveDefinition } from './module.js';
import { all, type Statement } from './statement.js';

/** The features to switch on, by module name. A module that is not named has all of its features on. */
export type FeatureSelection = Readonly<Record<string, readonly string[]>>;

const MAX_NESTING = 64;

/** Fills in `features` of each module. A feature whose own `if-feature` is false stays off. */
export function selectFeatures(
  modules: readonly Module[],
  selection: FeatureSelection,
  declared: FeatureSelection = {},
): void {
  const wanted = new Map(Object.entries(selection));
  for (const [name, features] of wanted) {
    const module = modules.find((candidate) => candidate.name === name)?.current;
    if (!module) throw new SchemaError([{ message: `features are selected for ${quote(name)}, which is not loaded` }]);
    const unknown = features.find((feature) => !module.definition('feature', feature));
    if (unknown !== undefined) throw new SchemaError([{ message: `module ${name} has no feature ${quote(unknown)}` }]);
  }
  for (const [name, features] of Object.entries(declared)) if (!wanted.has(name)) wanted.set(name, features);
  const decided = new Map<Statement, boolean | 'deciding'>();
  const decide = (feature: Statement): boolean => {
    const known = decided.get(feature);
    if (known === 'deciding') fail(feature, `feature "${feature.argument}" depends on itself`);
    if (known !== undefined) return known;
    decided.set(feature, 'deciding');
    const possible = all(feature.children, 'if-feature').map((condition) => evaluate(condition, decide));
    const on = !possible.includes(false) && (wanted.get(feature.unit.module.name)?.includes(feature.argument) ?? true);
    decided.set(feature, on);
    return on;
  };
  for (const module of modules) {
    for (const feature of module.statements('feature')) if (decide(feature)) module.features.add(feature.argument);
  }
}

/** The first `if-feature` among the statements that is false. */
export function unmetFeature(statements: readonly Statement[]): Statement | undefined {
  return statements.find(isUnmetFeature);
}

function isUnmetFeature(statement: Statement): boolean {
  return statement.keyword === 'if-feature' && !evaluate(statement, isOn);
}

function isOn(feature: Statement): boolean {
  return feature.unit.module.features.has(feature.argument);
}

/** RFC 7950, 7.20.2. Every operand is evaluated, so that a misspelt one is always found. */
function evaluate(condition: Statement, isSet: (feature: Statement) => boolean): boolean {
  const tokens = (condition.argument.match(/[()]|[^\s()]+/g) ?? []).reverse();
  const malformed = (): never => fail(condition, `${quote(condition.argument)} is not a valid if-feature expression`);
  const accept = (token: string): boolean => tokens.at(-1) === token && tokens.pop() !== undefined;
  if (tokens.length > 1 && condition.unit.version === '1')
    fail(condition, 'an if-feature expression needs yang-version 1.1');

  const factor = (depth: number): boolean => {
    if (depth > MAX_NESTING) malformed();
    if (tokens.length > 1 && accept('not')) return !factor(depth + 1);
    if (!accept('(')) return isSet(resolveDefinition(condition, 'feature', tokens.pop() ?? malformed()));
    const value = disjunction(depth + 1);
    return accept(')') ? value : malformed();
  };
  const conjunction = (depth: number): boolean => {
    let value = factor(depth);
    while (accept('and')) value = factor(depth) && value;
    return value;
  };
  const disjunction = (depth: number): boolean => {
    let value = conjunction(depth);
    while (accept('or')) value = conjunction(depth) || value;
    return value;
  };
  const value = disjunction(0);
  return tokens.length === 0 ? value : malformed();
}

const MOST_COMBINED = 10;

/** The first of `needed` that can be false while all of `given` are true. */
export function unimplied(given: readonly Statement[], needed: readonly Statement[]): Statement | undefined {
  return needed.find((condition) => !given.includes(condition) && !implies(given, condition));
}

/** Tries every combination of the features involved; with too many of them it gives the benefit of the doubt. */
function implies(given: readonly Statement[], needed: Statement): boolean {
  const holds = (conditions: readonly Statement[], isSet: (feature: Statement) => boolean): boolean =>
    !conditions.map((condition) => evaluate(condition, isSet)).includes(false);
  const involved: Statement[] = [];
  const note = (feature: Statement): boolean =>
    involved.includes(feature) || (involved.push(feature) > 0 && holds(all(feature.children, 'if-feature'), note));
  holds([...given, needed], note);
  if (involved.length > MOST_COMBINED) return true;
  for (let bits = 0; bits < 2 ** involved.length; bits++) {
    const isSet = (feature: Statement): boolean =>
      (bits & (1 << involved.indexOf(feature))) !== 0 && holds(all(feature.children, 'if-feature'), isSet);
    if (holds(given, isSet) && !evaluate(needed, isSet)) return false;
  }
  return true;
}
