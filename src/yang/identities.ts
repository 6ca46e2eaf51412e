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
  const compile = (statement: Statement): Identity => {
    const module = statement.unit.module.current;
    const name = statement.argument;
    const known = module.identities.get(name);
    if (known) return known;
    if (compiling.has(statement)) fail(statement, `identity "${name}" is derived from itself`);
    compiling.add(statement);
    const ancestors = new Set<Identity>();
    for (const reference of all(statement.children, 'base')) {
      const base = compile(resolveDefinition(reference, 'identity'));
      ancestors.add(base);
      for (const ancestor of base.ancestors) ancestors.add(ancestor);
    }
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
