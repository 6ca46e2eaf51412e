import { basename, dirname, resolve } from 'node:path';
import { didYouMean, quote } from '../text/wording.js';
import { fail, faultAt, SchemaError, type SchemaFault } from './errors.js';
import type { Leniency } from './lenient.js';
import { Module, type Unit } from './module.js';
import { ModuleFiles, readUnit, type SearchPath } from './module-files.js';
import { all, argumentOf, required, type Statement } from './statement.js';

const MAX_IMPORT_DEPTH = 256;

export function isModuleFile(nameOrFile: string): boolean {
  return nameOrFile.endsWith('.yang') || /[/\\]/.test(nameOrFile);
}

export interface LoadOptions extends SearchPath {
  /** The modules to implement: names, `name@revision`, or files. A file outranks the directories, and adds its own. */
  readonly modules: readonly string[];
  /** By name, the revision to take of a module or submodule when nothing else names one. */
  readonly revisions?: ReadonlyMap<string, string> | undefined;
  /** With this, asking for two revisions of a module is no fault: the newer is loaded, and the other request is told here. */
  readonly onSuperseded?: ((request: string) => void) | undefined;
}

/** Loads modules with all that they import and include. It can do so again, and then parses no file twice. */
export class ModuleLoader {
  /** Every module loaded, each after those that it imports. */
  modules: Module[] = [];
  readonly #files: ModuleFiles;
  readonly #requests: readonly string[];
  readonly #units = new Map<string, Unit>();
  readonly #named = new Map<string, Unit>();
  readonly #importing = new Set<Unit>();
  readonly #loaded = new Map<Unit, Module>();

  constructor(
    private readonly options: LoadOptions,
    private readonly leniency: Leniency | undefined,
    /** Sees each file that becomes part of a module. */
    private readonly inspect: (unit: Unit) => void,
  ) {
    const files = options.modules.filter(isModuleFile);
    const dated = options.modules.filter((request) => request.includes('@') && !isModuleFile(request));
    const fromFiles = this.#each(files, (request) => ({ request, unit: this.#read(request) }));
    this.#files = new ModuleFiles(
      options,
      fromFiles.map(({ request }) => dirname(request)),
    );
    for (const { unit } of fromFiles) this.#named.set(unit.name, unit);
    const fromNames = this.#each(dated, (request) => {
      const [name = '', revision] = request.split('@');
      return { request, unit: this.#find(name, revision) };
    });
    const kept = this.#settle([...fromFiles, ...fromNames]);
    this.#requests = options.modules.filter(
      (request) => kept.has(request) || !(request.includes('@') || isModuleFile(request)),
    );
  }

  /** Gives each name to one file, whatever the order of the requests, and returns those that are met by that. */
  #settle(asked: { request: string; unit: Unit }[]): Set<string> {
    const kept = new Set<string>();
    this.#named.clear();
    for (const { request, unit } of asked.sort((one, other) => byPrecedence(one.unit, other.unit))) {
      const { source } = this.#named.get(unit.name) ?? unit;
      if (source === unit.source) this.#named.set(unit.name, unit);
      const message = `${unit.source.file} and ${source.file} are both ${unit.name}; only one revision can be implemented (RFC 7950, 5.6.5)`;
      if (source.text === unit.source.text) kept.add(request);
      else if (this.options.onSuperseded) this.options.onSuperseded(request);
      else if (this.leniency) this.leniency.tell({ message }, 'the first is left out');
      else throw new SchemaError([{ message }]);
    }
    return kept;
  }

  /** Loads the requested modules. A submodule stands for the module that it belongs to. */
  load(): Module[] {
    this.modules = [];
    this.#importing.clear();
    this.#loaded.clear();
    for (const unit of this.#units.values()) unit.prefixes.clear();
    const units = this.#each(this.#requests, (request) => this.#request(request));
    const requested = new Map(units.map((unit) => [unit.name, this.#load(unit)]));
    const newest = new Map<string, Module>();
    for (const module of this.modules)
      if (module.revision >= (newest.get(module.name)?.revision ?? '')) newest.set(module.name, module);
    for (const module of this.modules) module.current = requested.get(module.name) ?? newest.get(module.name) ?? module;
    return [...requested.values()];
  }

  /** Tells of every request that cannot be met, not only of the first. */
  #each<Result>(requests: readonly string[], meet: (request: string) => Result): Result[] {
    const faults: SchemaFault[] = [];
    const results = requests.flatMap((request) => {
      try {
        return [meet(request)];
      } catch (error) {
        if (!(error instanceof SchemaError)) throw error;
        faults.push(...error.faults);
        return [];
      }
    });
    if (faults.length > 0 && faults.length === this.options.modules.length) throw new SchemaError(faults);
    if (faults.length > 0 && !this.leniency)
      throw new SchemaError(faults.map((fault) => ({ ...fault, canBeLeftOut: true })));
    for (const fault of faults) this.leniency?.tell(fault, 'it is left out');
    return results;
  }

  #request(request: string): Unit {
    const name = isModuleFile(request) ? this.#read(request).name : request.replace(/@.*/s, '');
    let unit = this.#find(name, undefined);
    if (unit.root.keyword === 'submodule') {
      const belongsTo = required(unit.root, 'belongs-to');
      unit = this.#find(belongsTo.argument, undefined, belongsTo);
    }
    this.#named.set(unit.name, unit);
    return unit;
  }

  #load(main: Unit): Module {
    const known = this.#loaded.get(main);
    if (known) return known;
    this.inspect(main);
    const module = new Module(main);
    if (this.#importing.add(main).size > MAX_IMPORT_DEPTH)
      fail(main.root, `imports are nested deeper than ${MAX_IMPORT_DEPTH} levels`);
    // Including a submodule appends to `units`, so the loop reaches it too.
    for (const unit of module.units) {
      for (const statement of all(unit.root.children, 'import')) this.#import(statement);
      for (const statement of all(unit.root.children, 'include')) this.#include(statement, module);
    }
    this.#importing.delete(main);
    this.#loaded.set(main, module);
    this.modules.push(module);
    return module;
  }

  #import(statement: Statement): void {
    const unit = this.#find(statement.argument, argumentOf(statement.children, 'revision-date'), statement);
    if (unit.root.keyword !== 'module') fail(statement, `${unit.name} is a submodule, and cannot be imported`);
    if (this.#importing.has(unit)) fail(statement, `the import of ${unit.name} is circular`);
    const prefix = required(statement, 'prefix');
    if (statement.unit.prefixes.has(prefix.argument)) fail(prefix, `the prefix "${prefix.argument}" is used twice`);
    statement.unit.prefixes.set(prefix.argument, this.#load(unit));
  }

  #include(statement: Statement, module: Module): void {
    if (module.units.some(({ name }, index) => index > 0 && name === statement.argument)) return;
    const found = this.#find(statement.argument, argumentOf(statement.children, 'revision-date'), statement);
    if (found.root.keyword !== 'submodule') fail(statement, `${found.name} is a module, and cannot be included`);
    const belongsTo = required(found.root, 'belongs-to');
    if (belongsTo.argument !== module.name) fail(statement, `submodule ${found.name} belongs to ${belongsTo.argument}`);
    if (found.version !== module.main.version)
      fail(statement, `submodule ${found.name} has another yang-version (RFC 7950, 12)`);
    // Two revisions of a module may include one file; each needs statements of its own.
    const unit = found.prefixes.size > 0 ? this.#read(found.source.file, module.main.source.file) : found;
    this.inspect(unit);
    module.add(unit, required(belongsTo, 'prefix').argument);
  }

  #find(name: string, revision: string | undefined, wantedBy?: Statement): Unit {
    const named = this.#named.get(name);
    if (named && (!revision || named.revision === revision)) return named;
    const wanted = revision ?? this.options.revisions?.get(name);
    const found = this.#search(name, wanted, wantedBy);
    if (found) return found;
    const other = wanted ? (named ?? this.#search(name, undefined, wantedBy)) : undefined;
    const names = [...this.#files.names()].filter((known) => known !== name);
    const hint = other
      ? `${other.source.file} has ${other.revision ? `the revision ${other.revision}` : 'no revision'}`
      : wanted
        ? undefined
        : didYouMean(name, names);
    const message = `the module ${quote(wanted ? `${name}@${wanted}` : name)} is in none of the YANG directories${hint ? `; ${hint}` : ''}`;
    if (!other || !this.leniency) throw new SchemaError([wantedBy ? faultAt(wantedBy, message) : { message }]);
    this.leniency.tell({ message }, 'that one is used');
    return other;
  }

  #search(name: string, revision: string | undefined, wantedBy: Statement | undefined): Unit | undefined {
    const matches = (unit: Unit): boolean => unit.name === name && (!revision || unit.revision === revision);
    const loaded = revision ? this.modules.find(({ main }) => matches(main)) : undefined;
    if (loaded) return loaded.main;
    for (const file of this.#files.named(name)) {
      if (revision && !file.endsWith(`@${revision}.yang`) && !file.endsWith(`${name}.yang`)) continue;
      try {
        const unit = this.#read(file);
        if (matches(unit)) return unit;
      } catch (error) {
        // What cannot be parsed cannot be mended, but its import can be left out.
        throw error instanceof SchemaError && wantedBy
          ? new SchemaError(error.faults.map((fault) => ({ ...fault, statement: wantedBy })))
          : error;
      }
    }
    return undefined;
  }

  #read(file: string, copyFor = ''): Unit {
    const key = resolve(file) + copyFor;
    const unit = this.#units.get(key) ?? readUnit(file);
    this.#units.set(key, unit);
    return unit;
  }
}

/** The newer revision first; of two alike, the file that is named after its module. */
function byPrecedence(one: Unit, other: Unit): number {
  const rank = ({ revision, name, source }: Unit): string =>
    `${revision} ${basename(source.file).replace(/(@.*)?\.yang$/, '') === name} ${source.file}`;
  return rank(one) > rank(other) ? -1 : 1;
}
