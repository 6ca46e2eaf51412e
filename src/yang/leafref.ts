import { quote } from '../text/wording.js';
import type { Writable } from './build.js';
import type { TypeCompiler } from './compile-type.js';
import type { Draft } from './draft.js';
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
import type { Statement } from './statement.js';
import { traitsOf } from './traits.js';
import { hasLeafref, type LeafrefType, memberTypes, type Type } from './types.js';
import { Expression } from './xpath/expression.js';
import type { Ast, PathAst, Step } from './xpath/parse.js';

/** The modules that the leafrefs of a tree name. Drafts that are in `seen` are passed over. */
export function modulesReferredTo(top: Draft, types: TypeCompiler, seen: Set<Draft>): Set<Module> {
  const found = new Set<Module>();
  const visit = (draft: Draft): void => {
    if (traitsOf(draft).leftOut) return;
    if (draft.keyword === 'leaf' || draft.keyword === 'leaf-list') {
      const type = types.ofNode(draft);
      if (!hasLeafref(type)) return;
      for (const member of memberTypes(type))
        if (member.base === 'leafref')
          for (const module of modulesIn(Expression.inModule(member.path, draft.module).ast)) found.add(module);
    } else if (seen.size < seen.add(draft).size) draft.children.forEach(visit);
  };
  visit(top);
  return found;
}

/** Gives each leafref its target (RFC 7950, 9.9.2), unless that is in a module which is not implemented. */
export function linkLeafrefs(references: readonly Writable<TermSchema>[], root: InteriorSchema, faults: Faults): void {
  const expressions = new Map<Statement, [Module, Expression]>();
  for (const term of references) {
    const link = (type: Type): Type => {
      if (type.base !== 'leafref') return type;
      const known = expressions.get(type.path);
      const expression = known?.[0] === term.module ? known[1] : Expression.inModule(type.path, term.module);
      expressions.set(type.path, [term.module, expression]);
      return faults.attempt(() => linked(type, expression, term, root)) ?? type;
    };
    term.type = term.type.base === 'union' ? { ...term.type, members: term.type.members.map(link) } : link(term.type);
  }
  // Values are read through the links, so nothing can go on past a cycle.
  for (const term of references) refuseCycle(term, []);
}

function linked(type: LeafrefType, expression: Expression, term: TermSchema, root: InteriorSchema): LeafrefType {
  const path = expression.ast;
  const refuse = (reason: string): never => fail(type.path, `the leafref path of "${term.name}" ${reason}`);
  if (path.kind !== 'path' || typeof path.start === 'object') return refuse('is not a plain path');
  if (modulesIn(path).some(({ implemented }) => !implemented)) return type;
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
function followPath(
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
      refuse(
        `names ${quote(name)}, which is not there${isInterior(node) && node.leftOut.has(name) ? `: ${node.leftOut.get(name)}` : ''}`,
      )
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
