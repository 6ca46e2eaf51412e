import { quote } from '../../text/wording.js';
import { isBuiltInType, type TypeCompiler } from '../compile-type.js';
import { type Faults, fail } from '../errors.js';
import { pathSteps } from '../expand.js';
import { unmetFeature } from '../features.js';
import { type DefinitionKind, extensionName, moduleOf, resolveDefinition, type Unit } from '../module.js';
import { patternFault } from '../pattern.js';
import { all, argumentOf, first, isExtension, type Statement, splitName, words } from '../statement.js';
import { checkSubstatements } from './grammar.js';
import { EXTENSIONS } from './grammar-rules.js';
import { checkExpression } from './xpath.js';

const STATUSES = ['current', 'deprecated', 'obsolete'];

/** A statement and all below it, without the content of extensions that are not known. */
export function statementsIn(statement: Statement, found: Statement[] = []): Statement[] {
  found.push(statement);
  if (!isExtension(statement) || knownExtension(statement))
    for (const child of statement.children) statementsIn(child, found);
  return found;
}

function knownExtension({ keyword, unit }: Statement): string | undefined {
  const [prefix, name] = splitName(keyword);
  return EXTENSIONS.get(`${unit.prefixes.get(prefix)?.name}:${name}`);
}

/** Checks what each statement refers to, whether or not anything uses the statement. */
export function checkStatements(unit: Unit, types: TypeCompiler, faults: Faults): void {
  for (const statement of statementsIn(unit.root)) {
    faults.attempt(() =>
      isExtension(statement) ? checkExtension(statement, faults) : check(statement, types, faults),
    );
  }
}

function check(statement: Statement, types: TypeCompiler, faults: Faults): void {
  const { keyword, argument, unit } = statement;
  switch (keyword) {
    case 'import':
    case 'include':
      checkLinkage(statement);
      break;
    case 'typedef':
    case 'grouping':
      checkName(statement, keyword);
      break;
    case 'type':
      checkType(statement, types);
      break;
    case 'uses':
      checkReference(statement, 'grouping');
      break;
    case 'base':
      checkReference(statement, 'identity');
      break;
    case 'if-feature':
      unmetFeature([statement]);
      for (const name of argument.match(/[^\s()]+/g) ?? [])
        if (!/^(and|or|not)$/.test(name)) checkReference(statement, 'feature', name);
      break;
    case 'pattern': {
      const fault = patternFault(argument);
      if (fault) fail(statement, `the pattern ${quote(argument)} ${fault}`);
      break;
    }
    case 'must':
    case 'when':
    case 'path':
      checkExpression(statement, faults);
      break;
    case 'key':
      for (const name of words(argument)) moduleOf(statement, splitName(name)[0]);
      break;
    case 'augment':
    case 'deviation':
      pathSteps(statement, unit.module);
  }
}

function checkExtension(statement: Statement, faults: Faults): void {
  const definition = resolveDefinition(statement, 'extension', statement.keyword);
  const takesArgument = first(definition.children, 'argument') !== undefined;
  if (takesArgument !== statement.hasArgument)
    fail(statement, `the extension ${extensionName(statement)} ${takesArgument ? 'needs an' : 'takes no'} argument`);
  const isMountPoint = extensionName(statement) === 'ietf-yang-schema-mount:mount-point';
  if (isMountPoint && !['container', 'list'].includes(statement.parent?.keyword ?? ''))
    faults.warnOf(() => fail(statement, 'a mount point belongs in a container or a list (RFC 8528, 9)'));
  const rule = knownExtension(statement);
  if (rule) checkSubstatements(statement, rule, faults);
}

function checkLinkage(statement: Statement): void {
  const { unit, children, argument } = statement;
  if (statement.keyword === 'include') {
    const isListed = all(unit.module.main.root.children, 'include').some((other) => other.argument === argument);
    if (unit.version === '1.1' && !isListed)
      fail(statement, `module ${unit.module.name} must include ${argument} itself (RFC 7950, 7.1.6)`);
    return;
  }
  const imported = moduleOf(statement, argumentOf(children, 'prefix') ?? '');
  if (unit.version === '1' && imported.main.version === '1.1' && first(children, 'revision-date'))
    fail(statement, 'a YANG 1.0 module cannot import a YANG 1.1 module by revision (RFC 7950, 12)');
}

/** RFC 7950, 6.2.1 and 7.3. */
function checkName(statement: Statement, kind: 'typedef' | 'grouping'): void {
  const name = statement.argument;
  if (kind === 'typedef' && isBuiltInType(name)) fail(statement, `"${name}" is the name of a built-in type`);
  const isRival = (other: Statement | undefined): boolean =>
    other !== statement && other?.keyword === kind && other.argument === name;
  const { parent, unit } = statement;
  if (!parent?.parent) return;
  if (parent.children.some((other) => other.at < statement.at && isRival(other)))
    fail(statement, `${kind} "${name}" is defined twice`);
  let hides = isRival(unit.module.definition(kind, name));
  for (let scope = parent.parent; scope.parent; scope = scope.parent) hides ||= scope.children.some(isRival);
  if (hides) fail(statement, `${kind} "${name}" hides another of that name (RFC 7950, 6.2.1)`);
}

function checkType(statement: Statement, types: TypeCompiler): void {
  const { base } = types.compile(statement);
  if (!isBuiltInType(statement.argument)) checkReference(statement, 'typedef');
  if (statement.unit.version === '1.1') return;
  if (statement.parent?.keyword === 'type' && (base === 'empty' || base === 'leafref'))
    fail(statement, `a union member of type ${base} needs yang-version 1.1`);
  if (base === 'leafref' && first(statement.children, 'require-instance'))
    fail(statement, '"require-instance" in a leafref needs yang-version 1.1');
}

function checkReference(statement: Statement, kind: DefinitionKind, name = statement.argument): void {
  const definition = resolveDefinition(statement, kind, name);
  if (definition.unit.module !== statement.unit.module) return;
  const [own, theirs] = [statusOf(statement), statusOf(definition)];
  if (theirs > own) fail(statement, statusFault(own, theirs, `${kind} "${definition.argument}"`));
}

/** How far from current the statements say that something is. */
export function statusIn(statements: readonly Statement[]): number {
  return Math.max(0, ...all(statements, 'status').map(({ argument }) => STATUSES.indexOf(argument)));
}

function statusOf(statement: Statement | undefined): number {
  return statement ? Math.max(statusIn(statement.children), statusOf(statement.parent)) : 0;
}

export function statusFault(own: number, theirs: number, target: string): string {
  return `a ${STATUSES[own]} definition cannot refer to the ${STATUSES[theirs]} ${target} (RFC 7950, 7.21.2)`;
}
