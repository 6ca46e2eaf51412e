import { fail } from './errors.js';
import { unmetFeature } from './features.js';
import { type Module, resolveDefinition } from './module.js';
import { all, type Statement } from './statement.js';

export interface Identity {
  readonly name: string;
  readonly module: Module;
  /** `module:name`, the canonical value. */
  readonly qualifiedName: string;
  /** Its bases, and theirs. */
  readonly ancestors: ReadonlySet<Identity>;
  /** False when an `if-feature` switches it off. */
  readonly enabled: boolean;
}

/** Fills in `identities` of each module. */
export function compileIdentities(modules: readonly Module[]): void {
  const compiling = new Set<Statement>();
  // Registries derive hundreds of identities from one base, and they share the set of their ancestors.
  const lines = new Map<Identity, ReadonlySet<Identity>>();
  const lineOf = (base: Identity): ReadonlySet<Identity> => {
    const line = lines.get(base) ?? new Set([base, ...base.ancestors]);
    lines.set(base, line);
    return line;
  };
  const compile = (statement: Statement): Identity => {
    const module = statement.unit.module.current;
    const name = statement.argument;
    const known = module.identities.get(name);
    if (known) return known;
    if (compiling.has(statement)) fail(statement, `identity "${name}" is derived from itself`);
    compiling.add(statement);
    const bases = all(statement.children, 'base').map((base) => compile(resolveDefinition(base, 'identity')));
    const ancestors =
      bases.length === 1 ? lineOf(bases[0] as Identity) : new Set(bases.flatMap((base) => [...lineOf(base)]));
    const identity = {
      name,
      module,
      qualifiedName: `${module.name}:${name}`,
      ancestors,
      enabled: !unmetFeature(statement.children),
    };
    module.identities.set(name, identity);
    return identity;
  };
  for (const module of modules) if (module.current === module) module.statements('identity').forEach(compile);
}

/** The identity that a `base` statement names. */
export function baseIdentity(base: Statement): Identity {
  const { unit, argument } = resolveDefinition(base, 'identity');
  return (
    unit.module.current.identities.get(argument) ?? fail(base, `identity "${argument}" is not in the revision in use`)
  );
}
