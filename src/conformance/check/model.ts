import { compileModel, PROTOCOL_MODULES, STANDARD_MODULES } from '../../model/standard.js';
import type { FeatureSelection } from '../../yang/features.js';
import type { Schema } from '../../yang/schema.js';
import type { Kind } from './kinds.js';

export interface ModelChoice {
  readonly modules?: readonly string[] | undefined;
  readonly directories?: readonly string[] | undefined;
  readonly features?: FeatureSelection | undefined;
}

export const STANDARD_DATA_MODULES: readonly string[] = [
  ...STANDARD_MODULES,
  ...PROTOCOL_MODULES,
  'ietf-yang-schema-mount',
];

/** The named modules, or else the bundled standard ones that this kind of content can be made of. */
export function modelFor(kind: Kind, { modules, directories = [], features = {} }: ModelChoice): Schema {
  const isConfig = kind === 'config' || kind === 'get-config' || kind === 'edit';
  const bundled = isConfig ? STANDARD_MODULES : STANDARD_DATA_MODULES;
  return compileModel({ modules: modules ?? bundled, directories, features });
}
