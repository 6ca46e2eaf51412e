import { compileModel, type ModelOptions, PROTOCOL_MODULES, STANDARD_MODULES } from '../../model/standard.js';
import type { FeatureSelection } from '../../yang/features.js';
import type { Schema } from '../../yang/schema.js';
import { declaredModel } from '../library/declared.js';
import type { ListedModule } from '../library/listing.js';
import type { Kind } from './kinds.js';

export interface ModelChoice {
  readonly modules?: readonly string[] | undefined;
  readonly directories?: readonly string[] | undefined;
  readonly features?: FeatureSelection | undefined;
  /** What a server lists. It takes the place of the standard set, and `modules` are added to it. */
  readonly listed?: readonly ListedModule[] | undefined;
  readonly onUnchecked?: ModelOptions['onUnchecked'];
}

export const STANDARD_DATA_MODULES: readonly string[] = [
  ...STANDARD_MODULES,
  ...PROTOCOL_MODULES,
  'ietf-yang-schema-mount',
];

/** The named modules, or else the bundled standard ones that this kind of content can be made of. */
export function modelFor(kind: Kind, choice: ModelChoice): Schema {
  return compileModel(modelOptions(choice, datastoreOf(kind) === 'running' ? STANDARD_MODULES : STANDARD_DATA_MODULES));
}

export function modelOptions(
  { modules, directories, features, listed, onUnchecked }: ModelChoice,
  standard = STANDARD_MODULES,
): ModelOptions {
  const common = { directories, features, onUnchecked };
  if (!listed) return { ...common, modules: modules ?? standard };
  const declared = declaredModel(listed);
  return { ...common, ...declared, modules: [...declared.modules, ...(modules ?? [])] };
}

export function datastoreOf(kind: Kind): 'running' | 'operational' {
  return kind === 'config' || kind === 'get-config' || kind === 'edit' ? 'running' : 'operational';
}
