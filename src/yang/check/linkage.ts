import { quote } from '../../text/wording.js';
import type { Faults } from '../errors.js';
import { moduleOf, type Unit } from '../module.js';
import type { SchemaNode } from '../schema.js';
import { all, argumentOf, first, type Statement } from '../statement.js';

/** The rules for `import` and `include` that loading does not need (RFC 7950, 5.1, 7.1.5, 7.1.6 and 12). */
export function checkLinkage(statement: Statement, faults: Faults): void {
  if (statement.keyword === 'include') checkInclude(statement, faults);
  else if (statement.unit.version === '1') checkOldImport(statement, faults);
}

function checkOldImport(statement: Statement, faults: Faults): void {
  const { unit, children } = statement;
  const imported = moduleOf(statement, argumentOf(children, 'prefix') ?? '');
  if (imported.main.version === '1.1' && first(children, 'revision-date'))
    faults.add(statement, 'a YANG 1.0 module cannot import a YANG 1.1 module by revision (RFC 7950, 12)');
  if ([...unit.prefixes.values()].find(({ name }) => name === imported.name) !== imported)
    faults.add(statement, `importing a second revision of ${imported.name} needs yang-version 1.1 (RFC 6020, 7.1.5)`);
}

function checkInclude(statement: Statement, faults: Faults): void {
  const { unit, children, argument } = statement;
  const { module } = unit;
  const isListed = all(module.main.root.children, 'include').some((other) => other.argument === argument);
  if (unit.version === '1.1' && !isListed)
    faults.add(statement, `module ${module.name} must include ${argument} itself (RFC 7950, 7.1.6)`);
  const included = module.units.find(({ name }) => name === argument);
  const revision = argumentOf(children, 'revision-date');
  if (included && revision && included.revision !== revision)
    faults.add(statement, `another revision of ${argument} is included already (RFC 7950, 7.1.6)`);
  if (included && unit.version === '1' && visibleFrom(included).has(unit))
    faults.add(statement, `the include of ${argument} is circular (RFC 6020, 5.1)`);
}

/** In YANG 1.0 a file sees only the submodules that it includes (RFC 6020, 5.1). */
export function checkVisible(statement: Statement, definition: Statement, faults: Faults): void {
  const { unit } = statement;
  const home = definition.unit;
  if (!isUnincluded(unit, home)) return;
  const message = unseen(unit, definition);
  // Compilers differ on whether an include is passed on.
  if (visibleFrom(unit).has(home)) faults.warn(statement, message);
  else faults.add(statement, message);
}

/** The same for the nodes on the way to the target of an `augment` or a leafref. */
export function checkVisibleNodes(statement: Statement, target: SchemaNode, faults: Faults): void {
  for (let node: SchemaNode | undefined = target; node?.parent; node = node.parent) {
    // A node from a grouping belongs to the file that uses it, which the tree does not record.
    const origin = node.augmentedBy ?? node.statement;
    const isTopLevel = origin.parent === origin.unit.root;
    if (isTopLevel && isUnincluded(statement.unit, origin.unit)) faults.warn(statement, unseen(statement.unit, origin));
  }
}

function isUnincluded(unit: Unit, home: Unit): boolean {
  if (home === unit || unit.version !== '1' || home.module !== unit.module) return false;
  return !unit.root.children.some(({ keyword, argument }) => keyword === 'include' && argument === home.name);
}

function unseen(unit: Unit, { keyword, argument, unit: home }: Statement): string {
  const remedy =
    home === unit.module.main
      ? 'which a YANG 1.0 submodule cannot see'
      : `which this ${unit.root.keyword} does not include`;
  return `${keyword} ${quote(argument)} is in ${home.name}, ${remedy} (RFC 6020, 5.1)`;
}

function visibleFrom(unit: Unit): Set<Unit> {
  const visible = new Set([unit]);
  for (const { root } of visible)
    for (const { argument } of all(root.children, 'include'))
      visible.add(unit.module.units.find(({ name }) => name === argument) ?? unit);
  return visible;
}
