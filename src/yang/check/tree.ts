import { SchemaBuilder } from '../build.js';
import type { TypeCompiler } from '../compile-type.js';
import { isAnyValue } from '../compile-type.js';
import { defaultStatements, readDefault } from '../defaults.js';
import type { Draft } from '../draft.js';
import type { Faults } from '../errors.js';
import type { Expander } from '../expand.js';
import { linkLeafrefs } from '../leafref.js';
import { forEachNode, isTerm, Schema, type SchemaNode, type TermSchema } from '../schema.js';
import { first, required, type Statement, splitName, words } from '../statement.js';
import { isStructure, templateNodes } from '../templates.js';
import { memberTypes, type Type } from '../types.js';
import { FEATURE_IS_OFF, isFault } from '../values.js';
import { checkConditions } from './conditions.js';
import { NodeChecker } from './nodes.js';

export interface TreeCheck {
  /** The typedefs, groupings and structures of the files to check. */
  readonly definitions: readonly Statement[];
  /** The top-level nodes of the schema that are as they were written. */
  readonly ready: ReadonlyMap<Draft, SchemaNode>;
  readonly schema: Schema;
  readonly types: TypeCompiler;
  readonly expander: Expander;
  readonly faults: Faults;
}

/** Checks the nodes as written, also those that are switched off and those of groupings that nothing uses. */
export function checkTree(draft: Draft, check: TreeCheck): void {
  const { definitions, ready, types, expander, faults } = check;
  const builder = new SchemaBuilder({ types, faults, purpose: 'check', ready });
  const root = builder.root(draft);
  linkLeafrefs(builder.references, root, faults);
  const schema = new Schema(check.schema.modules, root, check.schema.annotations);
  const nodes = new NodeChecker(faults);
  const checkAll = (top: SchemaNode): void =>
    forEachNode(top, (node) => {
      nodes.check(node);
      if (isTerm(node) && (node.type.default || first(node.properties, 'default'))) checkDefaults(node, schema, faults);
    });
  checkAll(root);
  if (faults.wantsWarnings) checkConditions(root, faults);
  for (const statement of definitions) {
    const { keyword, children, unit } = statement;
    if (keyword === 'typedef') {
      const type = types.compile(required(statement, 'type'));
      const preset = first(children, 'default') ?? type.default;
      if (preset) checkDefault(preset, type, schema, faults);
    }
    const isTemplate = keyword === 'grouping' ? !expander.hasExpanded(statement) : isStructure(statement);
    if (!isTemplate || !unit.module.implemented) continue;
    faults.attempt(() => templateNodes(statement, faults, types, expander).forEach(checkAll));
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
  if (isAnyValue(type)) return undefined;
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
  const identity =
    actual.base === 'identityref' && schema.module(splitName(value)[0])?.definition('identity', splitName(value)[1]);
  if (identity && first(identity.children, 'if-feature'))
    faults.warn(statement, 'a default cannot be an identity that depends on a feature (RFC 7950, 7.6.4)');
  return value;
}
