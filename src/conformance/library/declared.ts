import type { ModelOptions } from '../../model/standard.js';
import { fileLabel, type ListedModule } from './listing.js';

/** What makes the compiler take the modules, revisions, features and deviations that a server lists. */
export function declaredModel(
  listed: readonly ListedModule[],
): Required<Pick<ModelOptions, 'modules' | 'revisions' | 'declaredFeatures'>> {
  // Of several revisions an import means the implemented one, or else the newest (RFC 7950, 5.6.5).
  const ranked = listed.toSorted(
    (one, other) =>
      Number(one.isImplemented) - Number(other.isImplemented) ||
      (one.revision ?? '').localeCompare(other.revision ?? ''),
  );
  const files = ranked.flatMap((module) => [module, ...module.submodules]);
  const implemented = listed.filter(({ isImplemented }) => isImplemented);
  const features = new Map<string, string[]>();
  for (const module of listed) features.set(module.name, [...(features.get(module.name) ?? []), ...module.features]);
  const names = new Set(implemented.map(({ name }) => name));
  const deviations = implemented.flatMap((module) => module.deviations).filter((name) => !names.has(name));
  return {
    modules: [...new Set([...implemented.map(fileLabel), ...deviations])],
    revisions: new Map(files.flatMap(({ name, revision }) => (revision ? [[name, revision] as const] : []))),
    declaredFeatures: Object.fromEntries(features),
  };
}
