import { quote } from '../../text/wording.js';
import { isBuiltInType, type TypeCompiler } from '../compile-type.js';
import { pathSteps } from '../draft.js';
import { type Faults, fail } from '../errors.js';
import { unmetFeature } from '../features.js';
import { type DefinitionKind, extensionName, moduleOf, resolveDefinition, type Unit } from '../module.js';
import { patternFault } from '../pattern.js';
import { all, first, isExtension, type Statement, splitName, words } from '../statement.js';
import { checkForeignContent, checkSubstatements } from './grammar.js';
import { EXTENSIONS } from './grammar-rules.js';
import { checkLinkage, checkVisible } from './linkage.js';
import { checkExpression } from './xpath.js';

const STATUSES = ['current', 'deprecated', 'obsolete'];

function knownExtension({ keyword, unit }: Statement): string | undefined {
  const [prefix, name] = splitName(keyword);
  return EXTENSIONS.get(`${unit.prefixes.get(prefix)?.name}:${name}`);
}

/**
 * Checks what each statement refers to, whether or not anything uses the statement. Returns the typedefs, groupings
 * and known extensions, of which more can be checked once there is a tree.
 */
export function checkStatements(unit: Unit, types: TypeCompiler, faults: Faults): Statement[] {
  const definitions: Statement[] = [];
  const visit = (statement: Statement): void => {
    const { keyword } = statement;
    if (keyword === 'description' && statement.children.length === 0) return;
    const isForeign = isExtension(statement);
    try {
      if (isForeign) checkExtension(statement, faults);
      else check(statement, types, faults);
    } catch (error) {
      faults.keep(error);
    }
    if (isForeign && !knownExtension(statement)) return;
    if (isForeign || keyword === 'typedef' || keyword === 'grouping') definitions.push(statement);
    for (const child of statement.children) visit(child);
  };
  visit(unit.root);
  return definitions;
}

function check(statement: Statement, types: TypeCompiler, faults: Faults): void {
  const { keyword, argument, unit } = statement;
  switch (keyword) {
    case 'import':
    case 'include':
      checkLinkage(statement, faults);
      break;
    case 'typedef':
    case 'grouping':
      checkName(statement, keyword, faults);
      break;
    case 'type':
      checkType(statement, types, faults);
      break;
    case 'uses':
      checkReference(statement, 'grouping', faults);
      break;
    case 'base':
      checkReference(statement, 'identity', faults);
      break;
    case 'if-feature':
      unmetFeature([statement]);
      for (const name of argument.match(/[^\s()]+/g) ?? [])
        if (!/^(and|or|not)$/.test(name)) checkReference(statement, 'feature', faults, name);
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
      for (const name of words(argument))
        if (moduleOf(statement, splitName(name)[0]) !== unit.module)
          faults.add(statement, `the key ${quote(name)} has the prefix of another module (RFC 7950, 7.8.2)`);
      break;
    case 'range':
    case 'length': {
      const odd = /(?:^|[\s|]|\.\.)(\+\d+|-?0\d+)/.exec(argument)?.[1];
      if (odd)
        faults.add(statement, `the bound ${quote(odd)} cannot have a plus sign or a leading zero (RFC 7950, 14)`);
      break;
    }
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
  else if (faults.wantsWarnings) checkForeignContent(statement, faults);
  checkVisible(statement, definition, faults);
}

/** RFC 7950, 6.2.1 and 7.3. */
function checkName(statement: Statement, kind: 'typedef' | 'grouping', faults: Faults): void {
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
  if (hides) faults.add(statement, `${kind} "${name}" hides another of that name (RFC 7950, 6.2.1)`);
}

function checkType(statement: Statement, types: TypeCompiler, faults: Faults): void {
  const { base } = types.compile(statement);
  if (!isBuiltInType(statement.argument)) checkReference(statement, 'typedef', faults);
  if (statement.unit.version === '1.1') return;
  if (statement.parent?.keyword === 'type' && (base === 'empty' || base === 'leafref'))
    faults.add(statement, `a union member of type ${base} needs yang-version 1.1`);
  if (base === 'leafref' && first(statement.children, 'require-instance'))
    faults.add(statement, '"require-instance" in a leafref needs yang-version 1.1');
}

function checkReference(statement: Statement, kind: DefinitionKind, faults: Faults, name = statement.argument): void {
  const definition = resolveDefinition(statement, kind, name);
  if (definition.unit.module !== statement.unit.module) return;
  checkVisible(statement, definition, faults);
  const theirs = statusOf(definition);
  if (theirs > 0 && theirs > statusOf(statement))
    faults.add(statement, statusFault(statusOf(statement), theirs, `${kind} "${definition.argument}"`));
}

/** How far from current the statements say that something is. */
export function statusIn(statements: readonly Statement[]): number {
  if (!first(statements, 'status')) return 0;
  return Math.max(0, ...all(statements, 'status').map(({ argument }) => STATUSES.indexOf(argument)));
}

function statusOf(statement: Statement | undefined): number {
  return statement ? Math.max(statusIn(statement.children), statusOf(statement.parent)) : 0;
}

export function statusFault(own: number, theirs: number, target: string): string {
  return `a ${STATUSES[own]} definition cannot refer to the ${STATUSES[theirs]} ${target} (RFC 7950, 7.21.2)`;
}
