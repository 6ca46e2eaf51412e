import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { compileModel } from '../../model/standard.js';
import type { NetconfClient } from '../../netconf/client/client.js';
import { SchemaError } from '../../yang/errors.js';
import type { Schema } from '../../yang/schema.js';
import type { ModelChoice } from '../check/model.js';
import { declaredModel } from '../library/declared.js';
import { fileLabel, type ListedModule } from '../library/listing.js';
import { fetchLibrary, fetchModules } from './fetch-modules.js';

// What a server says that it implements, so that it is not blamed for cases outside that.

export interface ServerModel {
  /** The suite's modules, in the server's revisions and with its features and deviations. */
  readonly schema: Schema;
  readonly notes: readonly string[];
  /** The modules of which the server has another revision that could not be used, with that revision. */
  readonly unmatched: ReadonlyMap<string, string>;
}

export async function serverModel(client: NetconfClient, schema: Schema, choice: ModelChoice): Promise<ServerModel> {
  const library = (await fetchLibrary(client))?.modules;
  // Modules in YANG 1.1 are not in the hello (RFC 7950, 5.6.4), so without a library nothing can be told.
  if (!library)
    return { schema, notes: ['the server has no YANG library, so no case is skipped'], unmatched: new Map() };
  const { revisions, declaredFeatures } = declaredModel(library);
  const implemented = library.filter(({ name, isImplemented }) => isImplemented && schema.module(name)?.implemented);
  const deviations = [...new Set(implemented.flatMap((module) => module.deviations))];
  const ours = schema.modules.filter((module) => module.current === module);
  const differing = library.filter(({ name, revision }) => {
    const own = schema.module(name);
    return own && revision && revision === revisions?.get(name) && revision !== own.revision;
  });
  const directory = mkdtempSync(join(tmpdir(), 'tacacs-agent-'));
  const compile = (adopted: readonly ListedModule[], deviating: readonly string[]): Schema => {
    const isAdopted = (name: string): boolean => adopted.some((module) => module.name === name);
    const requests = ours.filter(({ name }) => implemented.some((module) => module.name === name));
    const kept = ours.filter(({ name }) => !isAdopted(name)).flatMap(({ units }) => units);
    return compileModel({
      modules: [...requests.map(({ name, main }) => (isAdopted(name) ? name : main.source.file)), ...deviating],
      directories: [...(choice.directories ?? []), directory, ...kept.map(({ source }) => dirname(source.file))],
      revisions: new Map([...(revisions ?? []), ...kept.map(({ name, revision }) => [name, revision] as const)]),
      declaredFeatures: { ...Object.fromEntries(ours.map(({ name }) => [name, []])), ...declaredFeatures },
    });
  };
  try {
    const files = [
      ...differing.flatMap((module) => [module, ...module.submodules]),
      ...deviations.map((name) => ({ name, revision: revisions?.get(name) })),
    ];
    await fetchModules(client, files, { directory, has: (name) => schema.module(name) !== undefined });
    return closestModel(schema, differing, deviations, compile);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

/** Takes all that the server declares or, if that does not compile, as much of it as does. */
function closestModel(
  suite: Schema,
  differing: readonly ListedModule[],
  deviations: readonly string[],
  compile: (adopted: readonly ListedModule[], deviations: readonly string[]) => Schema,
): ServerModel {
  const attempt = (...what: Parameters<typeof compile>): Schema | SchemaError => {
    try {
      return compile(...what);
    } catch (error) {
      if (error instanceof SchemaError) return error;
      throw error;
    }
  };
  const obstacles = new Map<ListedModule, string>();
  const whole = attempt(differing, []);
  // Revisions may fit only each other, so leaving one out is tried before taking them one by one.
  const fitsWithout = (module: ListedModule): boolean => {
    const others = differing.filter((other) => other !== module);
    return !(attempt(others, []) instanceof SchemaError);
  };
  const misfit = whole instanceof SchemaError && differing.find(fitsWithout);
  if (misfit) obstacles.set(misfit, whole.faults[0]?.message ?? '');
  else if (whole instanceof SchemaError) {
    differing.forEach((module, index) => {
      const result = attempt(
        differing.slice(0, index + 1).filter((each) => !obstacles.has(each)),
        [],
      );
      if (result instanceof SchemaError) obstacles.set(module, result.faults[0]?.message ?? '');
    });
  }
  const adopted = differing.filter((module) => !obstacles.has(module));
  const notes = differing.map((module) => {
    const consequence = obstacles.has(module)
      ? `it cannot be taken into account: ${obstacles.get(module)}`
      : 'cases that this changes are skipped';
    return `the server has ${fileLabel(module)}, and the suite the revision ${suite.module(module.name)?.revision}; ${consequence}`;
  });
  const unmatched = new Map([...obstacles.keys()].map((module) => [module.name, fileLabel(module)]));
  const schema = attempt(adopted, deviations);
  if (!(schema instanceof SchemaError)) return { schema, notes, unmatched };
  return {
    schema: compile(adopted, []),
    notes: [...notes, `the server's deviations are not taken into account: ${schema.message}`],
    unmatched,
  };
}
