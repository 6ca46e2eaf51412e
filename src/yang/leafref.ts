import { quote } from '../text/wording.js';
import type { Writable } from './build.js';
import { type Faults, fail } from './errors.js';
import type { Module } from './module.js';
import {
  childSchema,
  type DataSchema,
  type InteriorSchema,
  isInterior,
  isTerm,
  lineage,
  type TermSchema,
} from './schema.js';
import { type LeafrefType, memberTypes, type Type } from './types.js';
import { Expression } from './xpath/expression.js';
import type { Ast, PathAst, Step } from './xpath/parse.js';

/**
 * Gives each leafref its target (RFC 7950, 9.9.2). Returns the modules that paths lead into and that
 * are not implemented; the schema must then be built again with them (RFC 7950, 5.6.5).
 */
export function linkLeafrefs(
  terms: readonly Writable<TermSchema>[],
  root: InteriorSchema,
  faults: Faults,
): Set<Module> {
  const needed = new Set<Module>();
  const references = terms.filter(({ type }) => memberTypes(type).some(({ base }) => base === 'leafref'));
  for (const term of references) {
    const link = (type: Type): Type =>
      (type.base === 'leafref' && faults.attempt(() => linked(type, term, root, needed))) || type;
    term.type = term.type.base === 'union' ? { ...term.type, members: term.type.members.map(link) } : link(term.type);
  }
  // Values are read through the links, so nothing can go on past a cycle.
  for (const term of references) refuseCycle(term, []);
  return needed;
}

function linked(type: LeafrefType, term: TermSchema, root: InteriorSchema, needed: Set<Module>): LeafrefType {
  const expression = Expression.inModule(type.path, term.module);
  const path = expression.ast;
  const refuse = (reason: string): never => fail(type.path, `the leafref path of "${term.name}" ${reason}`);
  if (path.kind !== 'path' || typeof path.start === 'object') return refuse('is not a plain path');
  const missing = modulesIn(path).filter(({ implemented }) => !implemented);
  for (const module of missing) needed.add(module);
  if (missing.length > 0) return type;
  const target = followPath(path, term, root, refuse);
  if (!isTerm(target)) return refuse(`ends at a ${target.kind}, not at a leaf or leaf-list`);
  if (term.config && type.requireInstance && !target.config) refuse('leads from configuration to state data');
  return { ...type, link: { expression, target } };
}

function modulesIn(ast: Ast): Module[] {
  if (ast.kind === 'binary') return [ast.left, ast.right].flatMap(modulesIn);
  if (ast.kind !== 'path') return [];
  return ast.steps.flatMap(({ module, predicates }) => [...(module ? [module] : []), ...predicates.flatMap(modulesIn)]);
}

/** The schema node that a path of child and parent steps leads to from `context`. */
export function followPath(
  path: PathAst,
  context: DataSchema,
  root: InteriorSchema,
  refuse: (reason: string) => never,
): DataSchema {
  const direction = lineage(context).some(({ kind }) => kind === 'output') ? 'output' : 'input';
  const descend = (node: DataSchema, { axis, module, name }: Step): DataSchema => {
    if (axis === 'parent') return node.dataParent ?? refuse('climbs above the root');
    if (axis !== 'child' || !module || !name) return refuse('is not a plain path');
    return (
      (isInterior(node) ? childSchema(node, module, name, direction) : undefined) ??
      refuse(`names ${quote(name)}, which is not there`)
    );
  };
  const follow = (node: DataSchema, step: Step): DataSchema => {
    const reached = descend(node, step);
    for (const predicate of step.predicates) {
      if (predicate.kind !== 'binary' || predicate.left.kind !== 'path' || predicate.right.kind !== 'path') continue;
      const key = predicate.left.steps.reduce(descend, reached);
      if (!isTerm(key) || !key.isKey) refuse(`compares ${quote(key.name)}, which is not a key`);
      if (!isTerm(predicate.right.steps.reduce(descend, context))) refuse('compares a key with what is not a leaf');
    }
    return reached;
  };
  return path.steps.reduce(follow, path.start === 'root' ? root : context);
}

function refuseCycle(term: TermSchema, visited: readonly TermSchema[]): void {
  for (const type of memberTypes(term.type)) {
    if (type.base !== 'leafref' || !type.link) continue;
    if (visited.includes(term)) fail(type.path, `the leafref "${term.name}" leads back to itself`);
    refuseCycle(type.link.target, [...visited, term]);
  }
}
