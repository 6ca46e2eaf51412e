import { addDefaults, type DefaultsMode, withDefaults } from '../data/defaults.js';
import { type Extent, narrow, reaches } from '../data/extent.js';
import { applyFilter, extentOfFilter, type Filter } from '../data/filter.js';
import { mergeTrees } from '../data/merge.js';
import { isConditional, keepWhere, limitDepth, stateOnly } from '../data/prune.js';
import { type Instance, type Interior, type Meta, mapChildren, withMeta } from '../data/tree.js';
import type { WorkLimits } from '../data/work.js';
import type { Schema } from '../yang/schema.js';
import type { ValueType } from '../yang/types.js';
import type { Guard } from './nacm-guard.js';

/** Supplies state data when it is read. */
export interface StateProvider {
  /** The schema paths of the nodes that it supplies. */
  readonly under: readonly string[];
  /** A tree from the root, with the keys that lead to the state data. `running` has only the entries asked for. `origin` is for RESTCONF's URIs. */
  read(running: Interior, origin?: string): Interior;
}

export interface ReadOptions {
  /** Which of configuration and state to return. A configuration datastore has no state. */
  readonly content?: 'config' | 'state' | 'all' | undefined;
  readonly filter?: Filter | undefined;
  /** Gives the filter less time than it is allowed. */
  readonly filterMilliseconds?: number | undefined;
  /** A promise that nothing outside it will be looked at, which saves building the rest. */
  readonly within?: Extent | undefined;
  /** By default `explicit`. The operational datastore always has the defaults in use (RFC 8342, 5.3). */
  readonly defaults?: DefaultsMode | undefined;
  /** The rest are the parameters of RFC 8526, 3.1.1. Origins are identities, as `module:name`. */
  readonly maxDepth?: number | undefined;
  readonly withOrigin?: boolean | undefined;
  readonly originFilter?: { readonly origins: readonly string[]; readonly negated: boolean } | undefined;
}

export interface ReadContext {
  readonly schema: Schema;
  readonly guard: Guard;
  readonly providers: readonly StateProvider[];
  readonly isOperational: boolean;
  readonly origin?: string | undefined;
  readonly workLimits: WorkLimits;
}

export const ORIGIN = 'ietf-origin:origin';
const [INTENDED, DEFAULT] = ['ietf-origin:intended', 'ietf-origin:default'];

/** Builds a reply: state, then defaults, then access control, and only then the filter, which so sees nothing hidden. */
export function compose(whole: Interior, options: ReadOptions, context: ReadContext): Interior {
  const { schema, guard, isOperational } = context;
  const { content = 'all', filter, maxDepth = Number.POSITIVE_INFINITY, originFilter, withOrigin } = options;
  const { steps, milliseconds } = context.workLimits;
  const limits = { steps, milliseconds: Math.min(milliseconds, options.filterMilliseconds ?? milliseconds) };
  const extent = options.within ?? (filter ? extentOfFilter(schema, filter, limits) : {});
  const isAskedFor = (path: string): boolean => reaches(extent, schema.find(path) ?? schema.root);
  const providers = content === 'config' ? [] : context.providers.filter(({ under }) => under.some(isAskedFor));
  // A default under a `when` may depend on anything.
  const config = isConditional(schema.root) ? whole : narrow(whole, extent);
  let tree = providers.reduce((merged, provider) => mergeTrees(merged, provider.read(config, context.origin)), config);
  tree = isOperational
    ? addDefaults(schema, tree, 'config', withOrigin || originFilter ? originMeta(schema, DEFAULT) : undefined)
    : withDefaults(schema, tree, options.defaults ?? 'explicit', providers.length > 0 ? 'data' : 'config');
  tree = guard.readable(tree);
  if (withOrigin)
    tree = mapChildren(tree, (top) =>
      top.schema.config && !top.meta?.annotations ? withMeta(top, originMeta(schema, INTENDED)) : top,
    );
  if (filter) tree = applyFilter(schema, tree, filter, { limits, maxDepth });
  if (originFilter) {
    tree = keepWhere(
      tree,
      (node) => !node.schema.config || isOfOrigin(schema, node, originFilter.origins) !== originFilter.negated,
    );
    if (!withOrigin) tree = withoutOrigins(tree);
  }
  if (content === 'state') tree = stateOnly(tree);
  return filter ? tree : limitDepth(tree, maxDepth + 1);
}

function originMeta(schema: Schema, value: string): Meta | undefined {
  const type = schema.annotations.get(ORIGIN)?.type as ValueType | undefined;
  return type && { annotations: new Map([[ORIGIN, { value, type }]]) };
}

function isOfOrigin(schema: Schema, node: Instance, origins: readonly string[]): boolean {
  const own = schema.identity(node.meta?.annotations?.get(ORIGIN)?.value ?? INTENDED);
  return own !== undefined && [own, ...own.ancestors].some(({ qualifiedName }) => origins.includes(qualifiedName));
}

function withoutOrigins(node: Interior): Interior {
  return mapChildren(node, (child) => {
    if (child.kind === 'interior') return withoutOrigins(child);
    return child.meta?.annotations ? withMeta(child, undefined) : child;
  });
}
