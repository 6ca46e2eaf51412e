import { quote } from '../../text/wording.js';
import type { Draft } from '../draft.js';
import type { Faults } from '../errors.js';
import { unimplied } from '../features.js';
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
import { hasLeafref, memberTypes } from '../types.js';
import { checkVisibleNodes } from './linkage.js';
import { statusFault, statusIn } from './statements.js';

/** Checks the rules that hold between a schema node and those around it. */
export class NodeChecker {
  /** Most rules give the same answer wherever a grouping is used, as long as it is configuration or is not. */
  readonly #seen = [new Set<Draft>(), new Set<Draft>()] as const;

  constructor(private readonly faults: Faults) {}

  check(node: SchemaNode): void {
    const { faults } = this;
    if (isTerm(node)) {
      if (hasLeafref(node.type)) checkTargets(node, faults);
      checkProperties(node, faults);
    } else {
      if (node.kind === 'action' || node.kind === 'notification') checkPlace(node, faults);
      const seen = this.#seen[node.config ? 1 : 0];
      if (seen.size < seen.add(node.draft).size) {
        checkProperties(node, faults);
        if (node.kind === 'choice') checkChoice(node, faults);
        if (isInterior(node)) checkInterior(node, faults);
      }
    }
    const { parent, augmentedBy } = node;
    if (parent && augmentedBy && augmentedBy.parent === augmentedBy.unit.root && faults.wantsWarnings)
      checkVisibleNodes(augmentedBy, parent, faults);
    if (parent && parent.module !== node.module && parent.kind !== 'root' && isMandatory(node))
      checkAdded(node, faults);
  }
}

function checkAdded(node: SchemaNode, faults: Faults): void {
  const { name, properties, statement, augmentedBy } = node;
  const isConditional = all(properties, 'when').some(({ parent }) => parent?.keyword === 'augment');
  if (node.config && !isConditional)
    faults.add(statement, `an augment without "when" cannot add the mandatory node "${name}" (RFC 7950, 7.17)`);
  else if (augmentedBy?.unit.version === '1')
    faults.warn(
      statement,
      `in YANG 1.0 an augment cannot add the mandatory node "${name}" to another module (RFC 6020, 7.15)`,
    );
}

function checkProperties(node: SchemaNode, faults: Faults): void {
  const { name, kind, properties, statement } = node;
  const preset = first(properties, 'default');
  const second = preset && all(properties, 'default')[1];
  if (preset && isMandatory(node)) faults.add(preset, `${kind} "${name}" is mandatory, and cannot have a default`);
  if (second && kind !== 'leaf-list') faults.add(second, `${kind} "${name}" may have only one default`);
  if ((kind === 'list' || kind === 'leaf-list') && node.minElements > node.maxElements)
    faults.add(statement, `min-elements of "${name}" is greater than its max-elements`);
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
  const named: SchemaNode[] = [];
  const collect = (child: SchemaNode): void => {
    named.push(child);
    if (child.kind === 'choice') for (const option of child.children) option.children.forEach(collect);
  };
  node.children.forEach(collect);
  refuseTwins(named, faults);
  for (const key of node.keys) {
    const refuse = (statement: Statement, reason: string): void =>
      faults.add(statement, `the key "${key.name}" ${reason}`);
    const isOld = key.statement.unit.version === '1';
    const condition = first(key.properties, 'when') ?? first(key.properties, 'if-feature');
    if (condition && !isOld) refuse(condition, `cannot have "${condition.keyword}"`);
    if (first(key.properties, 'status') && statusOf(key) > statusOf(node))
      faults.warn(key.statement, statusFault(statusOf(node), statusOf(key), `key "${key.name}"`));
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
  for (const node of nodes) {
    const { name, module } = node;
    const isTwin = seen.has(name) && nodes.find((other) => other.name === name && other.module === module) !== node;
    if (isTwin) faults.add(node.statement, `"${name}" is defined twice in one parent`);
    seen.add(name);
  }
}

/** The statements with a keyword on a node and on those above it. */
function inherited(node: SchemaNode, keyword: string): Statement[] {
  const found: Statement[] = [];
  for (let one: SchemaNode | undefined = node; one; one = one.parent)
    for (const statement of one.properties) if (statement.keyword === keyword) found.push(statement);
  return found;
}

function statusOf(node: SchemaNode): number {
  return statusIn(inherited(node, 'status'));
}

function checkTargets(term: TermSchema, faults: Faults): void {
  for (const type of memberTypes(term.type)) {
    if (type.base !== 'leafref' || !type.link) continue;
    const { target } = type.link;
    const theirs = target.module === term.module ? statusOf(target) : 0;
    if (theirs > 0 && theirs > statusOf(term))
      faults.add(term.statement, statusFault(statusOf(term), theirs, `${target.kind} "${target.name}"`));
    if (!faults.wantsWarnings) continue;
    checkVisibleNodes(type.path, target, faults);
    const lacking = unimplied(inherited(term, 'if-feature'), inherited(target, 'if-feature'));
    if (lacking)
      faults.warn(
        term.statement,
        `the leafref "${term.name}" lacks the if-feature ${quote(lacking.argument)} of its target (RFC 7950, 9.9)`,
      );
  }
}
