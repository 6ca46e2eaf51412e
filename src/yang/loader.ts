import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { decodeText, EncodingError } from '../text/decode.js';
import { didYouMean, quote, systemReason } from '../text/wording.js';
import { fail, SchemaError } from './errors.js';
import { Module, Unit } from './module.js';
import { all, argumentOf, required, type Statement } from './statement.js';

/** The files of one directory by module name, newest revision first. */
type Listing = ReadonlyMap<string, readonly string[]>;

const MAX_IMPORT_DEPTH = 256;

export function isModuleFile(nameOrFile: string): boolean {
  return nameOrFile.endsWith('.yang') || /[/\\]/.test(nameOrFile);
}

/** Finds modules in directories, earlier ones first, and loads them with all that they import and include. */
export class ModuleLoader {
  /** Every module loaded, each after those that it imports. */
  readonly modules: Module[] = [];
  readonly #listings: Listing[];
  readonly #units = new Map<string, Unit>();
  readonly #named = new Map<string, Unit>();
  readonly #importing = new Set<Unit>();
  readonly #loaded = new Map<Unit, Module>();

  /** `requests` are module names, `name@revision` or files; a file outranks the directories, and adds its own. */
  constructor(
    directories: readonly string[],
    private readonly requests: readonly string[],
    /** Sees each file that becomes part of a module. */
    private readonly inspect: (unit: Unit) => void,
  ) {
    const files = requests.filter(isModuleFile);
    for (const unit of files.map((file) => this.#read(file))) this.#named.set(unit.name, unit);
    this.#listings = [...new Set([...files.map(dirname), ...directories])].map(list);
  }

  /** Loads the requested modules. A submodule stands for the module that it belongs to. */
  load(): Module[] {
    const units = this.requests.map((request) => {
      const [name = '', revision] = request.split('@');
      let unit = isModuleFile(request) ? this.#read(request) : this.#find(name, revision);
      if (unit.root.keyword === 'submodule') {
        const belongsTo = required(unit.root, 'belongs-to');
        unit = this.#find(belongsTo.argument, undefined, belongsTo);
      }
      this.#named.set(unit.name, unit);
      return unit;
    });
    const requested = units.map((unit) => this.#load(unit));
    for (const module of this.modules) {
      const revisions = this.modules.filter(({ name }) => name === module.name);
      const newest = revisions.reduce((best, other) => (other.revision > best.revision ? other : best));
      module.current = requested.findLast(({ name }) => name === module.name) ?? newest;
    }
    return requested.map(({ current }) => current);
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
    const unit = found.prefixes.size > 0 ? new Unit(found.source.file, found.source.text) : found;
    this.inspect(unit);
    module.add(unit, required(belongsTo, 'prefix').argument);
  }

  #find(name: string, revision: string | undefined, wantedBy?: Statement): Unit {
    const matches = (unit: Unit): boolean => unit.name === name && (!revision || unit.revision === revision);
    const named = this.#named.get(name);
    if (named && matches(named)) return named;
    const loaded = revision ? this.modules.find(({ main }) => matches(main)) : undefined;
    if (loaded) return loaded.main;
    for (const file of this.#listings.flatMap((listing) => listing.get(name) ?? [])) {
      if (revision && !file.endsWith(`@${revision}.yang`) && !file.endsWith(`${name}.yang`)) continue;
      const unit = this.#read(file);
      if (matches(unit)) return unit;
    }
    const hint = revision
      ? undefined
      : didYouMean(
          name,
          this.#listings.flatMap((listing) => [...listing.keys()]),
        );
    const message = `the module ${quote(revision ? `${name}@${revision}` : name)} is in none of the YANG directories${hint ? `; ${hint}` : ''}`;
    if (wantedBy) fail(wantedBy, message);
    throw new SchemaError([{ message }]);
  }

  #read(file: string): Unit {
    const unit =
      this.#units.get(file) ??
      new Unit(
        file,
        reading(file, () => decodeText(readFileSync(file), file)),
      );
    this.#units.set(file, unit);
    return unit;
  }
}

function list(directory: string): Listing {
  const listing = new Map<string, string[]>();
  for (const file of reading(directory, () => readdirSync(directory))
    .sort()
    .reverse()) {
    const name = /^([^@]+)(?:@.*)?\.yang$/.exec(file)?.[1];
    if (name) listing.set(name, [...(listing.get(name) ?? []), join(directory, file)]);
  }
  return listing;
}

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof EncodingError) throw new SchemaError([{ message: error.message, position: error.position }]);
    throw new SchemaError([{ message: `cannot read ${quote(path)}: ${systemReason(error)}` }]);
  }
}
