import { dirname, resolve } from 'node:path';
import { SchemaBuilder } from './build.js';
import { checkGrammar } from './check/grammar.js';
import { checkStatements } from './check/statements.js';
import { checkTree } from './check/tree.js';
import { TypeCompiler } from './compile-type.js';
import { defaultsOf } from './defaults.js';
import { deviated } from './deviate.js';
import { type Draft, hasTarget, pathSteps, rootDraft, withTarget } from './draft.js';
import { Faults, fail, SchemaError, type SchemaFault } from './errors.js';
import { Expander, requireRoom } from './expand.js';
import { type FeatureSelection, selectFeatures, unmetFeature } from './features.js';
import { compileIdentities } from './identities.js';
import { linkLeafrefs, modulesReferredTo } from './leafref.js';
import { Leniency } from './lenient.js';
import { type LoadOptions, ModuleLoader } from './loader.js';
import { extensionName, type Module, type Unit } from './module.js';
import { type Annotation, forEachNode, isTerm, Schema } from './schema.js';
import { isExtension, required, type Statement } from './statement.js';
import type { TypedefRule } from './types.js';

export interface CompileOptions extends LoadOptions {
  /** What a server declares. These features apply as far as the modules have them, unless `features` overrides. */
  readonly declaredFeatures?: FeatureSelection | undefined;
  readonly features?: FeatureSelection;
  /** By `module:typedef`. */
  readonly typedefRules?: Readonly<Record<string, TypedefRule>>;
  /** Extensions, as `module:name`, that mark a node as secret. */
  readonly secretMarks?: readonly string[];
  /** A directory whose files are known to obey RFC 7950, and get only the checks that compiling needs. */
  readonly trustedDirectory?: string | undefined;
  readonly onWarning?: (fault: SchemaFault) => void;
  /** Makes the compilation lenient: a fault is told here, with what it leaves unchecked, and the rest is compiled. */
  readonly onUnchecked?: ((warning: SchemaFault) => void) | undefined;
}

/** RFC 7952 extends the language itself, so the compiler knows its statement. */
const ANNOTATION = 'ietf-yang-metadata:annotation';

/**
 * Compiles modules into a schema. Throws a `SchemaError` with the file and line of every fault of the first stage
 * that has any: grammar, references, the tree.
 */
export function compileSchema(options: CompileOptions): Schema {
  const { trustedDirectory, onWarning, onUnchecked } = options;
  const leniency = onUnchecked && new Leniency(onUnchecked);
  const faults = new Faults(onWarning, leniency?.tolerates);
  const untrusted = new Set<Unit>();
  const loader = new ModuleLoader(options, leniency, (unit) => {
    if (untrusted.has(unit) || resolve(dirname(unit.source.file)) === trustedDirectory) return;
    untrusted.add(unit);
    checkGrammar(unit, faults);
  });
  for (;;) {
    try {
      const requested = faults.attempt(() => loader.load()) ?? [];
      faults.throwIfAny();
      const units = loader.modules.flatMap((module) => module.units).filter((unit) => untrusted.has(unit));
      return compileLoaded({ modules: loader.modules, requested, units }, options, faults);
    } catch (error) {
      if (error instanceof RangeError)
        throw new SchemaError([
          { message: 'a chain of typedefs, identities, features or leafrefs is too long to follow' },
        ]);
      if (!(error instanceof SchemaError && leniency)) throw error;
      // What is left cannot be set aside, and is no longer offered for that.
      if (!leniency.setAside(error.faults))
        throw new SchemaError(error.faults.map(({ message, position }) => ({ message, position })));
    }
  }
}

interface Loaded {
  readonly modules: readonly Module[];
  readonly requested: readonly Module[];
  /** The files to check. */
  readonly units: readonly Unit[];
}

function compileLoaded({ modules, requested, units }: Loaded, options: CompileOptions, faults: Faults): Schema {
  assignXmlPrefixes(modules);
  selectFeatures(modules, options.features ?? {}, options.declaredFeatures);
  compileIdentities(modules);
  const types = new TypeCompiler(options.typedefRules ?? {});
  const definitions = units.flatMap((unit) => checkStatements(unit, types, faults));
  faults.throwIfAny();

  const implemented = new Set(requested);
  const expander = new Expander(faults);
  const draft = draftImplemented(implemented, types, expander, faults);
  const { secretMarks } = options;
  const builder = new SchemaBuilder({ types, faults, secretMarks, defaultsOf: (term) => defaultsOf(term, schema) });
  const schema: Schema = new Schema(modules, builder.root(draft), annotations(implemented, types), requested);
  faults.throwIfAny();
  linkLeafrefs(builder.references, schema.root, faults);
  if (units.length > 0) {
    checkTree(draft, { definitions, schema, ready: builder.whole, types, expander, faults });
    faults.throwIfAny();
    forEachNode(schema.root, (node) => isTerm(node) && faults.attempt(() => node.defaults));
  }
  faults.throwIfAny();
  return schema;
}

/** The tree of the modules, and of those that their leafrefs lead into, which are added (RFC 7950, 5.6.5). */
function draftImplemented(implemented: Set<Module>, types: TypeCompiler, expander: Expander, faults: Faults): Draft {
  const seen = new Set<Draft>();
  for (;;) {
    implement(implemented);
    const draft = draftTree(implemented, expander, faults);
    const { size } = implemented;
    for (const module of modulesReferredTo(draft, types, seen)) implemented.add(module);
    if (implemented.size === size) return draft;
  }
}

function assignXmlPrefixes(modules: readonly Module[]): void {
  const taken = new Set(['xml', 'xmlns']);
  const namespaces = new Map<string, Module>();
  for (const module of modules) {
    if (module.current !== module) continue;
    const other = namespaces.get(module.namespace);
    if (other) fail(required(module.main.root, 'namespace'), `module ${other.name} has this namespace already`);
    namespaces.set(module.namespace, module);
    for (let count = 2; taken.has(module.xmlPrefix); count++) module.xmlPrefix = `${module.prefix}${count}`;
    taken.add(module.xmlPrefix);
  }
}

/** Implementing a module implements those that it augments or deviates (RFC 7950, 5.6.5). */
function implement(modules: Set<Module>): void {
  for (const module of modules) {
    module.implemented = true;
    for (const statement of [...module.statements('augment'), ...module.statements('deviation')]) {
      if (!statement.argument.trim().startsWith('/'))
        fail(statement, `the path of a top-level ${statement.keyword} must be absolute`);
      for (const step of pathSteps(statement, module)) modules.add(step.module);
    }
  }
}

function draftTree(implemented: ReadonlySet<Module>, expander: Expander, faults: Faults): Draft {
  const modules = [...implemented];
  let tops: readonly Draft[] = modules.flatMap((module) => expander.topsOf(module));
  const change = (statement: Statement, how: (target: Draft) => Draft): void => {
    tops = faults.attempt(() => withTarget(tops, statement, statement.unit.module, how)) ?? tops;
  };
  // An augment may aim at what another one adds, so they are applied until none is left.
  let isHopeless = false;
  for (let waiting = modules.flatMap((module) => module.statements('augment')); waiting[0]; ) {
    const stuck = waiting.filter((augment) => {
      const { module } = augment.unit;
      if (!isHopeless && !hasTarget(tops, augment, module)) return true;
      change(augment, (target) => expander.augmented(target, augment, module));
      return false;
    });
    isHopeless = stuck.length === waiting.length;
    waiting = stuck;
  }
  for (const deviation of modules.flatMap((module) => module.statements('deviation'))) {
    change(deviation, (target) => {
      target.module.deviatedBy.add(deviation.unit.module);
      return deviated(target, deviation);
    });
  }
  let size = 0;
  for (const top of tops) {
    size += top.size;
    requireRoom(top.statement, size, top.height);
  }
  return rootDraft(tops);
}

function annotations(modules: ReadonlySet<Module>, types: TypeCompiler): Map<string, Annotation> {
  const found = new Map<string, Annotation>();
  for (const module of modules) {
    for (const statement of module.statements()) {
      if (!isExtension(statement) || extensionName(statement) !== ANNOTATION || unmetFeature(statement.children))
        continue;
      const name = statement.argument;
      found.set(`${module.name}:${name}`, { name, module, type: types.compile(required(statement, 'type')) });
    }
  }
  return found;
}
