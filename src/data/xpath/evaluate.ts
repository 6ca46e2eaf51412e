import { childSchema } from '../../yang/schema.js';
import { splitName } from '../../yang/statement.js';
import type { Expression } from '../../yang/xpath/expression.js';
import type { Ast, Operator, PathAst, Step } from '../../yang/xpath/parse.js';
import { type Cursor, inDocumentOrder } from '../cursor.js';
import type { TreeView } from '../view.js';
import { candidates, isReverse } from './axes.js';
import { callFunction } from './functions.js';
import { stringValue, toBoolean, toNodes, toNumber, type XPathValue } from './values.js';

/** What stays the same throughout one evaluation. */
export interface Scope {
  readonly view: TreeView;
  readonly expression: Expression;
  readonly current: Cursor;
}

/** The context node, with its position and the context size (XPath 1.0, 1). */
export interface Focus {
  readonly cursor: Cursor;
  readonly position: number;
  readonly size: number;
}

type Atom = string | number | boolean;

/** Evaluates an expression, or `part` of it, with `current` as the context node. */
export function evaluate(expression: Expression, current: Cursor, view: TreeView, part = expression.ast): XPathValue {
  return compute(part, { cursor: current, position: 1, size: 1 }, { view, expression, current });
}

function compute(ast: Ast, focus: Focus, scope: Scope): XPathValue {
  scope.view.spend(1);
  switch (ast.kind) {
    case 'constant':
      if (typeof ast.value === 'string') scope.view.spend(ast.value.length >> 6);
      return ast.value;
    case 'negate':
      return -toNumber(compute(ast.operand, focus, scope), scope.view);
    case 'call':
      return callFunction(
        ast.name,
        ast.args.map((argument) => compute(argument, focus, scope)),
        focus,
        scope,
      );
    case 'filter':
      return ast.predicates.reduce(
        (nodes, predicate) => applyPredicate(nodes, predicate, scope),
        toNodes(compute(ast.source, focus, scope)),
      );
    case 'path':
      return followPath(ast, focus, scope);
    case 'binary': {
      const left = compute(ast.left, focus, scope);
      if (ast.operator === 'or') return toBoolean(left) || toBoolean(compute(ast.right, focus, scope));
      if (ast.operator === 'and') return toBoolean(left) && toBoolean(compute(ast.right, focus, scope));
      return combine(ast.operator, left, compute(ast.right, focus, scope), scope);
    }
  }
}

function combine(operator: Operator, left: XPathValue, right: XPathValue, scope: Scope): XPathValue {
  const { view } = scope;
  switch (operator) {
    case '|':
      return sorted([...toNodes(left), ...toNodes(right)], view);
    case '+':
      return toNumber(left, view) + toNumber(right, view);
    case '-':
      return toNumber(left, view) - toNumber(right, view);
    case '*':
      return toNumber(left, view) * toNumber(right, view);
    case 'div':
      return toNumber(left, view) / toNumber(right, view);
    case 'mod':
      return toNumber(left, view) % toNumber(right, view);
    default: {
      const rights = atoms(right, left, scope);
      return atoms(left, right, scope).some((one) => {
        view.spend(rights.length);
        return rights.some((other) => compare(operator, one, other, view));
      });
    }
  }
}

/** What one side of a comparison offers, given the other side (XPath 1.0, 3.4). */
function atoms(side: XPathValue, other: XPathValue, { view, expression }: Scope): readonly Atom[] {
  if (typeof side === 'object')
    return typeof other === 'boolean' ? [side.length > 0] : side.map((cursor) => stringValue(cursor, view));
  const node = typeof other === 'object' ? other[0]?.node : undefined;
  if (typeof side !== 'string' || node?.kind !== 'leaf' || node.type.base !== 'identityref') return [side];
  // The string names an identity with the expression's prefixes; values are held with module names (RFC 7950, 9.10.3).
  const [prefix, name] = splitName(side);
  const module = expression.resolveIdentity(prefix);
  return [module ? `${module.name}:${name}` : side];
}

function compare(operator: Operator, left: Atom, right: Atom, view: TreeView): boolean {
  if (operator === '=' || operator === '!=') {
    const hasBoolean = typeof left === 'boolean' || typeof right === 'boolean';
    const equal =
      typeof left === typeof right
        ? left === right
        : hasBoolean
          ? Boolean(left) === Boolean(right)
          : toNumber(left, view) === toNumber(right, view);
    return equal === (operator === '=');
  }
  const [one, other] = [toNumber(left, view), toNumber(right, view)];
  return operator === '<'
    ? one < other
    : operator === '<='
      ? one <= other
      : operator === '>'
        ? one > other
        : one >= other;
}

function sorted(nodes: Cursor[], view: TreeView): Cursor[] {
  view.spend(nodes.length * 4);
  return inDocumentOrder(nodes);
}

function followPath({ start, steps }: PathAst, focus: Focus, scope: Scope): readonly Cursor[] {
  let nodes =
    start === 'root'
      ? [scope.view.top()]
      : start === 'context'
        ? [focus.cursor]
        : toNodes(compute(start, focus, scope));
  for (const step of steps) {
    const [first] = nodes;
    if (!first) break;
    if (nodes.length === 1) {
      nodes = takeStep(first, step, scope);
      if (isReverse(step.axis)) nodes = nodes.toReversed();
      continue;
    }
    const staysInOrder = step.axis === 'child' && nodes.every(({ depth }) => depth === first.depth);
    const reached = nodes.flatMap((cursor) => takeStep(cursor, step, scope));
    nodes = staysInOrder ? reached : sorted(reached, scope.view);
  }
  return nodes;
}

function takeStep(from: Cursor, step: Step, scope: Scope): readonly Cursor[] {
  scope.view.spend(1);
  let nodes = entriesByKey(from, step, scope) ?? candidates(from, step, scope.view);
  for (const predicate of step.predicates) nodes = applyPredicate(nodes, predicate, scope);
  return nodes;
}

function applyPredicate(nodes: readonly Cursor[], predicate: Ast, scope: Scope): readonly Cursor[] {
  return nodes.filter((cursor, index) => {
    const value = compute(predicate, { cursor, position: index + 1, size: nodes.length }, scope);
    return typeof value === 'number' ? value === index + 1 : toBoolean(value);
  });
}

/** For `list[key = 'text']` and `list[key = current()/…]`, the only entries that can pass, found by the index. */
function entriesByKey(
  from: Cursor,
  { axis, module, name, predicates: [predicate] }: Step,
  scope: Scope,
): readonly Cursor[] | undefined {
  if (
    predicate?.kind !== 'binary' ||
    predicate.operator !== '=' ||
    axis !== 'child' ||
    !module ||
    !name ||
    from.node.kind !== 'interior'
  )
    return undefined;
  const list = childSchema(from.node.schema, module, name);
  const key = list?.kind === 'list' && list.keys.length === 1 ? list.keys[0] : undefined;
  const { left, right } = predicate;
  const keyStep =
    left.kind === 'path' && left.start === 'context' && left.steps.length === 1 ? left.steps[0] : undefined;
  if (!list || !key || keyStep?.axis !== 'child' || keyStep.name !== key.name || keyStep.module !== key.module)
    return undefined;
  const isText = right.kind === 'constant' && typeof right.value === 'string' && key.type.base === 'string';
  if (!isText && !startsAtCurrent(right)) return undefined;
  const wanted = compute(right, { cursor: from, position: 1, size: 1 }, scope);
  const texts = typeof wanted === 'object' ? wanted.map((cursor) => stringValue(cursor, scope.view)) : [String(wanted)];
  return inDocumentOrder(texts.flatMap((text) => scope.view.entry(from, list, text) ?? []));
}

function startsAtCurrent(ast: Ast): boolean {
  return ast.kind === 'call'
    ? ast.name === 'current'
    : ast.kind === 'path' && typeof ast.start === 'object' && startsAtCurrent(ast.start);
}
