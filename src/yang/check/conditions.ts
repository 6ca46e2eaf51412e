import { didYouMean, quote } from '../../text/wording.js';
import type { Faults } from '../errors.js';
import { BranchNode, NONE } from '../nodes.js';
import {
  type DataSchema,
  forEachNode,
  type InteriorSchema,
  isInterior,
  isTerm,
  lineage,
  type SchemaNode,
} from '../schema.js';
import type { Statement } from '../statement.js';
import type { Ast, Step } from '../xpath/parse.js';
import { parts } from './xpath.js';

// Follows each `must` and `when` through the schema tree, to find names that match nothing and `when`s in a circle.

/** The nodes that an expression may select; `undefined` where the schema cannot tell. */
type Selected = readonly DataSchema[] | undefined;

export function checkConditions(root: InteriorSchema, faults: Faults): void {
  const awaited = new Map<SchemaNode, DataSchema[]>();
  forEachNode(root, (node) => {
    const musts = 'musts' in node ? node.musts : NONE;
    if (musts.length === 0 && node.whens.length === 0) return;
    for (const condition of [...musts, ...node.whens]) {
      const context = condition.onParent || !isData(node) ? node.dataParent : node;
      if (!context) continue;
      const walk = new Walk(root, node, context, condition.statement, faults);
      faults.warnOf(() => walk.select(condition.expression.ast, [context]));
      if (condition.statement.keyword !== 'when') continue;
      // While a `when` is evaluated, the nodes that it governs are not there (RFC 7950, 7.21.5).
      const isGoverned = (other: DataSchema): boolean =>
        lineage(other).some(({ whens }) => whens.some(({ statement }) => statement === condition.statement));
      const others = walk.named.filter((other) => other.whens.length > 0 && !isGoverned(other));
      if (others.length > 0) awaited.set(node, [...(awaited.get(node) ?? []), ...others]);
    }
  });
  warnOfCircles(awaited, faults);
}

function isData(node: SchemaNode): node is DataSchema {
  return !(node instanceof BranchNode);
}

function warnOfCircles(awaited: ReadonlyMap<SchemaNode, readonly DataSchema[]>, faults: Faults): void {
  const done = new Set<SchemaNode>();
  const way: SchemaNode[] = [];
  const visit = (node: SchemaNode): void => {
    const when = node.whens.at(-1);
    if (when && way.includes(node)) {
      const circle = [...way.slice(way.indexOf(node)), node].map(({ name }) => `"${name}"`).join(' on ');
      faults.warn(when.statement, `"when" expressions depend on each other in a circle: ${circle} (RFC 7950, 7.21.5)`);
    }
    if (done.has(node)) return;
    done.add(node);
    way.push(node);
    awaited.get(node)?.forEach(visit);
    way.pop();
  };
  for (const node of awaited.keys()) visit(node);
}

class Walk {
  /** Every node that a step has named. */
  readonly named: DataSchema[] = [];

  constructor(
    private readonly root: InteriorSchema,
    private readonly owner: SchemaNode,
    private readonly current: DataSchema,
    private readonly statement: Statement,
    private readonly faults: Faults,
  ) {}

  select(ast: Ast, context: Selected): Selected {
    if (ast.kind === 'path') {
      const start =
        ast.start === 'root' ? [this.root] : ast.start === 'context' ? context : this.select(ast.start, context);
      return ast.steps.reduce(
        (from: Selected, step) => this.#filter(from && this.#step(from, step), step.predicates),
        start,
      );
    }
    if (ast.kind === 'filter') return this.#filter(this.select(ast.source, context), ast.predicates);
    const [left, right] = parts(ast).map((part) => this.select(part, context));
    if (ast.kind === 'binary' && ast.operator === '|') return left && right && [...left, ...right];
    if (ast.kind === 'call' && ast.name === 'current') return [this.current];
    if (ast.kind !== 'call' || ast.name !== 'deref') return undefined;
    const targets = left?.map((node) =>
      isTerm(node) && node.type.base === 'leafref' ? node.type.link?.target : undefined,
    );
    return targets?.every((target) => target !== undefined) ? targets : undefined;
  }

  #filter(nodes: Selected, predicates: readonly Ast[]): Selected {
    for (const predicate of predicates) this.select(predicate, nodes);
    return nodes;
  }

  #step(from: readonly DataSchema[], { axis, module, name, test }: Step): Selected {
    if (axis === 'self' && test === 'node') return from;
    if (axis === 'parent' && test === 'node') {
      const parents = from.flatMap(({ dataParent }) => (dataParent?.kind === 'root' ? this.root : (dataParent ?? [])));
      return parents.length > 0 ? parents : this.#warn('climbs above the root');
    }
    if (axis !== 'child' || !name || !module?.implemented) return undefined;
    const found = from
      .flatMap((node) => (isInterior(node) && node.slotsByName.get(name)) || [])
      .filter((child) => child.module === module);
    if (found.length === 0) return this.#warn(`names ${quote(name)}, which matches no node${hintFor(from[0], name)}`);
    if (this.owner.config && !found.some(({ config }) => config))
      return this.#warn(
        `names ${quote(name)}, which is state data and out of the sight of configuration (RFC 7950, 6.4.1)`,
      );
    this.named.push(...found);
    return found;
  }

  #warn(fault: string): undefined {
    this.faults.warn(this.statement, `this "${this.statement.keyword}" ${fault}`);
  }
}

function hintFor(node: DataSchema | undefined, name: string): string {
  const children = node && isInterior(node) ? node.slotsByName : undefined;
  const namesake = children?.get(name)?.[0];
  if (namesake) return `; the one there belongs to module ${namesake.module.name}`;
  if (node?.dataParent?.slotsByName.has(name)) return `; did you mean "../${name}"?`;
  const nearest = didYouMean(name, children?.keys() ?? []);
  return nearest ? `; ${nearest}` : '';
}
