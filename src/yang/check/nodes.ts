import type { Faults } from '../errors.js';
import {
  type ChoiceSchema,
  type InteriorSchema,
  isInterior,
  isMessage,
  isStructural,
  isTerm,
  type SchemaNode,
  type TermSchema,
} from '../schema.js';
import { all, first, type Statement } from '../statement.js';
import { memberTypes } from '../types.js';
import { statusFault, statusIn } from './statements.js';

/** Checks the rules that hold between a schema node and those around it. */
export function checkNode(node: SchemaNode, faults: Faults): void {
  const { name, kind, properties, statement } = node;
  const [preset, second] = all(properties, 'default');
  if (preset && isMandatory(node)) faults.add(preset, `${kind} "${name}" is mandatory, and cannot have a default`);
  if (second && kind !== 'leaf-list') faults.add(second, `${kind} "${name}" may have only one default`);
  if ('minElements' in node && node.minElements > node.maxElements)
    faults.add(statement, `min-elements of "${name}" is greater than its max-elements`);
  if (kind === 'action' || kind === 'notification') checkPlace(node, faults);
  if (node.kind === 'choice') checkChoice(node, faults);
  if (isInterior(node)) checkInterior(node, faults);
  if (isTerm(node)) checkTargets(node, faults);
  const isAdded = node.parent?.kind !== 'root' && node.parent?.module !== node.module;
  const isConditional = all(properties, 'when').some(({ parent }) => parent?.keyword === 'augment');
  if (isAdded && node.config && isMandatory(node) && !isConditional)
    faults.add(statement, `an augment without "when" cannot add the mandatory node "${name}" (RFC 7950, 7.17)`);
}

/** RFC 7950, 3. */
function isMandatory(node: SchemaNode): boolean {
  if (node.mandatory || ('minElements' in node && node.minElements > 0)) return true;
  return isStructural(node) && node.children.some((child) => child.config === node.config && isMandatory(child));
}

function ancestors({ parent }: SchemaNode): SchemaNode[] {
  return parent ? [parent, ...ancestors(parent)] : [];
}

/** RFC 7950, 7.15 and 7.16. */
function checkPlace(node: SchemaNode, faults: Faults): void {
  const refuse = (place: string): void =>
    faults.add(node.statement, `${node.kind} "${node.name}" cannot stand ${place}`);
  const above = ancestors(node);
  if (above.some(isMessage)) refuse('within an operation or a notification');
  else if (above.some((one) => one.kind === 'list' && one.keys.length === 0)) refuse('below a list without a key');
  else if (node.parent?.kind === 'case') refuse('in a choice');
  else if (node.kind === 'action' && node.parent?.kind === 'root') refuse('at the top level');
}

function checkChoice(choice: ChoiceSchema, faults: Faults): void {
  refuseTwins(choice.children, faults);
  for (const node of choice.defaultCase?.children.filter(isMandatory) ?? [])
    faults.add(node.statement, `the default case cannot hold the mandatory node "${node.name}" (RFC 7950, 7.9.3)`);
}

function checkInterior(node: InteriorSchema, faults: Faults): void {
  const named = (child: SchemaNode): SchemaNode[] =>
    child.kind === 'choice' ? [child, ...child.children.flatMap((option) => option.children.flatMap(named))] : [child];
  refuseTwins(node.children.flatMap(named), faults);
  for (const key of node.keys) {
    const refuse = (statement: Statement, reason: string): void =>
      faults.add(statement, `the key "${key.name}" ${reason}`);
    const isOld = key.statement.unit.version === '1';
    const condition = first(key.properties, 'when') ?? first(key.properties, 'if-feature');
    if (condition && !isOld) refuse(condition, `cannot have "${condition.keyword}"`);
    if (key.config !== node.config) refuse(key.statement, 'must have the "config" of its list');
    if (isOld && key.type.base === 'empty') refuse(key.statement, 'is of type empty, which needs yang-version 1.1');
  }
  for (const { statement, leaves } of node.uniques) {
    if (new Set(leaves.map(({ config }) => config)).size > 1)
      faults.add(statement, '"unique" cannot mix configuration and state data (RFC 7950, 7.8.3)');
  }
}

/** RFC 7950, 6.2.1. */
function refuseTwins(nodes: readonly SchemaNode[], faults: Faults): void {
  const seen = new Set<string>();
  for (const { module, name, statement } of nodes) {
    const key = `${module.name}:${name}`;
    if (seen.has(key)) faults.add(statement, `"${name}" is defined twice in one parent`);
    seen.add(key);
  }
}

function checkTargets(term: TermSchema, faults: Faults): void {
  const statusOf = (node: SchemaNode): number => statusIn([node, ...ancestors(node)].flatMap((one) => one.properties));
  for (const type of memberTypes(term.type)) {
    const target = type.base === 'leafref' ? type.link?.target : undefined;
    if (target?.module === term.module && statusOf(target) > statusOf(term))
      faults.add(term.statement, statusFault(statusOf(term), statusOf(target), `${target.kind} "${target.name}"`));
  }
}
