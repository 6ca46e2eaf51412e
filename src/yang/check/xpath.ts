import { quote } from '../../text/wording.js';
import { type Faults, fail } from '../errors.js';
import { resolveDefinition } from '../module.js';
import { patternFault } from '../pattern.js';
import type { Statement } from '../statement.js';
import { Expression } from '../xpath/expression.js';
import type { Ast, FunctionName } from '../xpath/parse.js';

const SINCE_11: readonly FunctionName[] = [
  're-match',
  'deref',
  'derived-from',
  'derived-from-or-self',
  'enum-value',
  'bit-is-set',
];
const TAKES_NODES: readonly FunctionName[] = [
  'count',
  'sum',
  'name',
  'local-name',
  'namespace-uri',
  ...SINCE_11.slice(1),
];

/** Finds in a `must`, `when` or `path` the faults that evaluation would meet whatever the data. */
export function checkExpression(statement: Statement, faults: Faults): void {
  const refuse = (reason: string): never => fail(statement, `invalid XPath in "${statement.keyword}": ${reason}`);
  const requireNodes = (ast: Ast | undefined, user: string): void => {
    if (ast && !givesNodes(ast)) refuse(`${user} needs a node-set`);
  };
  const visit = (ast: Ast): void => {
    if (ast.kind === 'binary' && ast.operator === '|')
      for (const side of [ast.left, ast.right]) requireNodes(side, '"|"');
    if (ast.kind === 'filter') requireNodes(ast.source, 'a predicate');
    if (ast.kind === 'path' && typeof ast.start === 'object') requireNodes(ast.start, '"/"');
    if (ast.kind === 'call') {
      const { name, args } = ast;
      if (statement.unit.version === '1' && SINCE_11.includes(name)) refuse(`${name}() needs yang-version 1.1`);
      if (TAKES_NODES.includes(name)) requireNodes(args[0], `${name}()`);
      const text = args[1]?.kind === 'constant' ? String(args[1].value) : undefined;
      if (text !== undefined && name.startsWith('derived-from'))
        faults.warnOf(() => resolveDefinition(statement, 'identity', text));
      const fault = text !== undefined && name === 're-match' && patternFault(text);
      if (fault) refuse(`the pattern ${quote(text)} ${fault}`);
    }
    parts(ast).forEach(visit);
  };
  visit(Expression.inModule(statement, statement.unit.module).ast);
}

function givesNodes(ast: Ast): boolean {
  if (ast.kind === 'call') return ast.name === 'current' || ast.name === 'deref' || ast.name === 'id';
  return ast.kind === 'path' || ast.kind === 'filter' || (ast.kind === 'binary' && ast.operator === '|');
}

export function parts(ast: Ast): readonly Ast[] {
  switch (ast.kind) {
    case 'constant':
      return [];
    case 'negate':
      return [ast.operand];
    case 'binary':
      return [ast.left, ast.right];
    case 'call':
      return ast.args;
    case 'filter':
      return [ast.source, ...ast.predicates];
    case 'path':
      return [...(typeof ast.start === 'object' ? [ast.start] : []), ...ast.steps.flatMap((step) => step.predicates)];
  }
}
