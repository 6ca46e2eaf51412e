import { SchemaBuilder } from './build.js';
import { TypeCompiler } from './compile-type.js';
import { newDraft, rootDraft } from './draft.js';
import { Faults } from './errors.js';
import { Expander } from './expand.js';
import { extensionName } from './module.js';
import type { SchemaNode } from './schema.js';
import { isExtension, type Statement } from './statement.js';

const STRUCTURES = ['ietf-restconf:yang-data', 'ietf-yang-structure-ext:structure'];

/** Whether the statement defines data that no datastore holds (RFC 8040, 8; RFC 8791). */
export function isStructure(statement: Statement): boolean {
  return isExtension(statement) && STRUCTURES.includes(extensionName(statement));
}

/** The nodes of a grouping or a structure, taken by themselves in a nameless container. */
export function templateNodes(
  statement: Statement,
  faults = new Faults(),
  types = new TypeCompiler({}),
  expander = new Expander(faults),
): readonly SchemaNode[] {
  const { module } = statement.unit;
  const children = expander.expand(statement.children, module);
  const draft = rootDraft([newDraft({ keyword: 'container', name: '', module, statement }, [], children)]);
  return new SchemaBuilder({ types, faults, purpose: 'template' }).root(draft).children;
}
