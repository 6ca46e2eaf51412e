import { SchemaBuilder } from '../build.js';
import type { TypeCompiler } from '../compile-type.js';
import { defaultStatements, readDefault } from '../defaults.js';
import type { Faults } from '../errors.js';
import type { Draft, Expander } from '../expand.js';
import { linkLeafrefs } from '../leafref.js';
import type { Unit } from '../module.js';
import { isTerm, Schema, type SchemaNode, schemaNodes, type TermSchema } from '../schema.js';
import { first, required, type Statement, words } from '../statement.js';
import { isStructure, templateNodes } from '../templates.js';
import { memberTypes, type Type } from '../types.js';
import { FEATURE_IS_OFF, isFault } from '../values.js';
import { checkNode } from './nodes.js';
import { statementsIn } from './statements.js';

export interface TreeCheck {
  /** The files to check. */
  readonly units: readonly Unit[];
  readonly schema: Schema;
  readonly types: TypeCompiler;
  readonly expander: Expander;
  readonly faults: Faults;
}

/** Checks the nodes as written, also those that are switched off and those of groupings that nothing uses. */
export function checkTree(draft: Draft, check: TreeCheck): void {
  const { units, types, expander, faults } = check;
  const builder = new SchemaBuilder({ types, faults, purpose: 'check' });
  const root = builder.root(draft);
  linkLeafrefs(builder.terms, root, faults);
  const schema = new Schema(check.schema.modules, root, check.schema.annotations);
  const checkAll = (nodes: readonly SchemaNode[]): void => {
    for (const node of nodes.flatMap((top) => [...schemaNodes(top)])) {
      checkNode(node, faults);
      if (isTerm(node)) checkDefaults(node, schema, faults);
    }
  };
  checkNode(root, faults);
  checkAll(root.children);
  for (const statement of units.flatMap((unit) => statementsIn(unit.root))) {
    const { keyword, children, unit } = statement;
    if (keyword === 'typedef') {
      const type = types.compile(required(statement, 'type'));
      const preset = first(children, 'default') ?? type.default;
      if (preset) checkDefault(preset, type, schema, faults);
    }
    const isTemplate = keyword === 'grouping' ? !expander.used.has(statement) : isStructure(statement);
    if (!isTemplate || !unit.module.implemented) continue;
    faults.attempt(() => checkAll(templateNodes(statement, faults, types, expander)));
  }
}

function checkDefaults(term: TermSchema, schema: Schema, faults: Faults): void {
  const seen = new Set<string | undefined>();
  for (const statement of defaultStatements(term)) {
    const value = checkDefault(statement, term.type, schema, faults);
    if (value !== undefined && term.config && seen.has(value))
      faults.add(statement, `leaf-list "${term.name}" has this default twice`);
    seen.add(value);
  }
}

function checkDefault(statement: Statement, type: Type, schema: Schema, faults: Faults): string | undefined {
  // A leafref has no type until a leaf of the tree uses it.
  if (memberTypes(type).some((member) => member.base === 'leafref' && !member.link)) return undefined;
  const read = readDefault(statement, type, schema);
  if (isFault(read)) {
    if (read.reason !== FEATURE_IS_OFF) faults.add(statement, `the default ${read.reason}`);
    return undefined;
  }
  const { value, type: actual } = read;
  const names = actual.base === 'bits' ? words(value) : [value];
  if ('labels' in actual && names.some((name) => actual.labels.get(name)?.conditional))
    faults.add(statement, 'a default cannot depend on a feature (RFC 7950, 7.6.4)');
  return value;
}
