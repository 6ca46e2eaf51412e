import { SchemaBuilder } from './build.js';
import { TypeCompiler } from './compile-type.js';
import { applyDeviation } from './deviate.js';
import { fail } from './errors.js';
import { type Draft, Expander, failToFind, findDraft, pathSteps } from './expand.js';
import { type FeatureSelection, selectFeatures, unmetFeature } from './features.js';
import { compileIdentities } from './identities.js';
import { linkLeafrefs } from './leafref.js';
import { ModuleLoader } from './loader.js';
import { extensionName, Module, Unit } from './module.js';
import { type Annotation, Schema, type TermSchema } from './schema.js';
import { all, isExtension, required, type Statement } from './statement.js';
import type { Type, TypedefRule } from './types.js';
import { isFault, parseValue, type Value } from './values.js';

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
}

/** RFC 7952 extends the language itself, so the compiler knows its statement. */
const ANNOTATION = 'ietf-yang-metadata:annotation';

/** Compiles modules into a schema. Throws a `SchemaError` that names the file and line. */
export function compileSchema(options: CompileOptions): Schema {
  const loader = new ModuleLoader(options.directories, options.modules);
  const implemented = new Set(loader.load());
  const { modules } = loader;
  assignXmlPrefixes(modules);
  selectFeatures(modules, options.features ?? {});
  compileIdentities(modules);
  const types = new TypeCompiler(options.typedefRules ?? {});
  for (;;) {
    implement(implemented);
    const builder = new SchemaBuilder(types, options.secretMarks ?? [], (term) => defaultsOf(term, schema));
    const schema: Schema = new Schema(modules, builder.root(draftTree(implemented)), annotations(implemented, types));
    const needed = linkLeafrefs(builder.terms, schema.root);
    if (needed.size === 0) return schema;
    for (const module of needed) implemented.add(module);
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

function draftTree(implemented: ReadonlySet<Module>): Draft {
  const modules = [...implemented];
  const expander = new Expander();
  const children = modules.flatMap((module) => expander.expand(module.statements(), module));
  // An augment may aim at what another one adds, so they are applied until none is left.
  for (let waiting = modules.flatMap((module) => module.statements('augment')); waiting[0]; ) {
    const stuck = waiting.filter((augment) => {
      const target = findDraft(children, augment, augment.unit.module);
      if (target) expander.augment(target, augment, augment.unit.module);
      return !target;
    });
    if (stuck.length === waiting.length) failToFind(waiting[0]);
    waiting = stuck;
  }
  for (const module of modules) {
    for (const deviation of module.statements('deviation')) {
      const target = findDraft(children, deviation, module) ?? failToFind(deviation);
      applyDeviation(target, deviation);
      target.module.deviatedBy.add(module);
    }
  }
  // The root belongs to a nameless module, so that every top-level node differs from its parent in module.
  const nameless = new Module(new Unit('', 'module "" { namespace ""; prefix ""; }'));
  return { keyword: 'root', name: '', module: nameless, statement: nameless.main.root, properties: [], children };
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

/** RFC 7950, 7.6.1 and 7.7.2. */
function defaultsOf(term: TermSchema, schema: Schema): Value[] {
  if (term.isKey) return [];
  const own = all(term.properties, 'default');
  const inherits =
    term.kind === 'leaf' ? !term.mandatory : term.minElements === 0 && term.statement.unit.version === '1.1';
  const statements = own.length === 0 && inherits && term.type.default ? [term.type.default] : own;
  return statements.map((statement) => parseDefault(statement, term.type, schema));
}

export function parseDefault(statement: Statement, type: Type, schema: Schema): Value {
  const resolvePrefix = (prefix: string): Module | undefined => statement.unit.prefixes.get(prefix)?.current;
  const value = parseValue(type, statement.argument, { schema, form: 'yang', resolvePrefix });
  return isFault(value) ? fail(statement, `the default ${value.reason}`) : value;
}
