import { accessSync, constants, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { decodeText, EncodingError } from '../text/decode.js';
import { quote, systemReason } from '../text/wording.js';
import { SchemaError } from './errors.js';
import { Unit } from './module.js';

/** The files of one directory by module name, newest revision first. */
type Listing = ReadonlyMap<string, readonly string[]>;

export interface SearchPath {
  /** Where to look for modules, in order of precedence; then the folders below them, nearest first. */
  readonly directories: readonly string[];
  /** Where to look last. */
  readonly lastDirectory?: string | undefined;
}

const MAX_FOLDER_DEPTH = 8;

/** Finds the files that may hold a module, by their names (RFC 7950, 5.2). */
export class ModuleFiles {
  readonly #direct: readonly Listing[];
  #further: readonly Listing[] | undefined;

  constructor(
    private readonly path: SearchPath,
    /** These come first, and are not searched below. */
    beside: readonly string[],
  ) {
    this.#direct = [...new Set([...beside, ...path.directories])].map(list);
  }

  *named(name: string): Generator<string> {
    for (const listing of this.#listings()) yield* listing.get(name) ?? [];
  }

  *names(): Generator<string> {
    for (const listing of this.#listings()) yield* listing.keys();
  }

  *#listings(): Generator<Listing> {
    yield* this.#direct;
    const { directories, lastDirectory } = this.path;
    this.#further ??= [...foldersBelow(directories), ...(lastDirectory ? [lastDirectory] : [])].map(list);
    yield* this.#further;
  }
}

/** Hidden and unreadable folders are passed over, and one that links lead to twice is taken once. */
function foldersBelow(directories: readonly string[]): string[] {
  const seen = new Set(directories.map((directory) => realpathSync(directory)));
  const isNew = (path: string): boolean => {
    try {
      accessSync(`${path}/.`, constants.R_OK);
      return seen.size < seen.add(realpathSync(path)).size;
    } catch {
      return false;
    }
  };
  const within = (folder: string): string[] =>
    readdirSync(folder, { withFileTypes: true })
      .filter((entry) => !entry.isFile() && !/^(\.|node_modules$)/.test(entry.name))
      .map(({ name }) => join(folder, name))
      .sort()
      .filter(isNew);
  return directories.flatMap((directory) => {
    const levels = [within(directory)];
    while (levels.length < MAX_FOLDER_DEPTH) levels.push(levels.at(-1)?.flatMap(within) ?? []);
    return levels.flat();
  });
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

export function readUnit(file: string): Unit {
  return new Unit(
    file,
    reading(file, () => decodeText(readFileSync(file), file)),
  );
}

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof EncodingError) throw new SchemaError([{ message: error.message, position: error.position }]);
    throw new SchemaError([{ message: `cannot read ${quote(path)}: ${systemReason(error)}` }]);
  }
}
