import { dirname, resolve } from 'node:path';
import { SchemaBuilder } from './build.js';
import { checkGrammar } from './check/grammar.js';
import { checkStatements } from './check/statements.js';
import { checkTree } from './check/tree.js';
import { TypeCompiler } from './compile-type.js';
import { defaultsOf } from './defaults.js';
import { applyDeviation } from './deviate.js';
import { Faults, fail, SchemaError, type SchemaFault } from './errors.js';
import { type Draft, Expander, failToFind, findDraft, pathSteps, rootDraft } from './expand.js';
import { type FeatureSelection, selectFeatures, unmetFeature } from './features.js';
import { compileIdentities } from './identities.js';
import { linkLeafrefs } from './leafref.js';
import { ModuleLoader } from './loader.js';
import { extensionName, type Module, type Unit } from './module.js';
import { type Annotation, Schema } from './schema.js';
import { isExtension, required } from './statement.js';
import type { TypedefRule } from './types.js';

export interface CompileOptions {
  /** The modules to implement: names, `name@revision`, or files. */
  readonly modules: readonly string[];
  /** Where to look for modules, in order of precedence. */
  readonly directories: readonly string[];
  readonly features?: FeatureSelection;
  /** By `module:typedef`. */
  readonly typedefRules?: Readonly<Record<string, TypedefRule>>;
  /** Extensions, as `module:name`, that mark a node as secret. */
  readonly secretMarks?: readonly string[];
  /** A directory whose files are known to obey RFC 7950, and get only the checks that compiling needs. */
  readonly trustedDirectory?: string | undefined;
  readonly onWarning?: (fault: SchemaFault) => void;
}

/** RFC 7952 extends the language itself, so the compiler knows its statement. */
const ANNOTATION = 'ietf-yang-metadata:annotation';

/**
 * Compiles modules into a schema. Throws a `SchemaError` with the file and line of every fault of the first stage
 * that has any: grammar, references, the tree.
 */
export function compileSchema(options: CompileOptions): Schema {
  try {
    return compileInStages(options);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new SchemaError([{ message: 'a chain of typedefs, identities, features or leafrefs is too long to follow' }]);
  }
}

function compileInStages(options: CompileOptions): Schema {
  const faults = new Faults(options.onWarning);
  const { modules, requested, untrusted } = loadModules(options, faults);
  const implemented = new Set(requested);
  assignXmlPrefixes(modules);
  selectFeatures(modules, options.features ?? {});
  compileIdentities(modules);
  const types = new TypeCompiler(options.typedefRules ?? {});
  for (const unit of untrusted) checkStatements(unit, types, faults);
  faults.throwIfAny();
  for (;;) {
    implement(implemented);
    const expander = new Expander(faults);
    const draft = draftTree(implemented, expander, faults);
    const { secretMarks } = options;
    const builder = new SchemaBuilder({ types, faults, secretMarks, defaultsOf: (term) => defaultsOf(term, schema) });
    const schema: Schema = new Schema(modules, builder.root(draft), annotations(implemented, types), requested);
    faults.throwIfAny();
    const needed = linkLeafrefs(builder.terms, schema.root, faults);
    for (const module of needed) implemented.add(module);
    if (needed.size > 0) continue;
    if (untrusted.length > 0) {
      checkTree(draft, { units: untrusted, schema, types, expander, faults });
      faults.throwIfAny();
      for (const term of builder.terms) faults.attempt(() => term.defaults);
    }
    faults.throwIfAny();
    return schema;
  }
}

function loadModules(
  { directories, modules, trustedDirectory }: CompileOptions,
  faults: Faults,
): { modules: readonly Module[]; requested: readonly Module[]; untrusted: readonly Unit[] } {
  const untrusted: Unit[] = [];
  const loader = new ModuleLoader(directories, modules, (unit) => {
    if (trustedDirectory && resolve(dirname(unit.source.file)) === trustedDirectory) return;
    untrusted.push(unit);
    checkGrammar(unit, faults);
  });
  const requested = [...new Set(faults.attempt(() => loader.load()))];
  faults.throwIfAny();
  return { modules: loader.modules, requested, untrusted };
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
  const children = modules.flatMap((module) => expander.expand(module.statements(), module));
  // An augment may aim at what another one adds, so they are applied until none is left.
  for (let waiting = modules.flatMap((module) => module.statements('augment')); waiting[0]; ) {
    const stuck = waiting.filter((augment) => {
      const target = findDraft(children, augment, augment.unit.module);
      if (target) faults.attempt(() => expander.augment(target, augment, augment.unit.module));
      return !target;
    });
    if (stuck.length === waiting.length)
      for (const augment of stuck.splice(0)) faults.attempt(() => failToFind(augment));
    waiting = stuck;
  }
  for (const module of modules) {
    for (const deviation of module.statements('deviation')) {
      faults.attempt(() => {
        const target = findDraft(children, deviation, module) ?? failToFind(deviation);
        applyDeviation(target, deviation);
        target.module.deviatedBy.add(module);
      });
    }
  }
  return rootDraft(children);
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
