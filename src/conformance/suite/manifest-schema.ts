import type { JsonObject } from '../../text/json.js';
import type { FeatureSelection } from '../../yang/features.js';
import { KINDS, type Kind } from '../check/kinds.js';

type OneOrMore = string | readonly string[];

export interface ManifestCase {
  readonly name: string;
  readonly valid: boolean;
  readonly type?: Kind;
  readonly operation?: string;
  readonly file?: string;
  readonly text?: string;
  readonly data?: JsonObject;
  readonly format?: string;
  readonly error?: { readonly tag?: OneOrMore; readonly 'app-tag'?: OneOrMore; readonly path?: OneOrMore };
}

/** A constraint that no instance can break, named as the coverage report names it. */
export interface Exemption {
  readonly path: string;
  readonly rule: string;
  readonly reason: string;
}

export interface Manifest {
  readonly name?: string;
  readonly modules?: readonly string[];
  readonly 'yang-dirs'?: readonly string[];
  readonly features?: FeatureSelection;
  readonly covers?: readonly string[] | undefined;
  readonly exempt?: readonly Exemption[] | undefined;
  readonly cases: readonly ManifestCase[];
}

const string = { type: 'string' };
const word = { type: 'string', minLength: 1 };
const words = { type: 'array', items: word };
const oneOrMore = { type: ['string', 'array'], items: word, minItems: 1 };
const object = (properties: object, required: readonly string[] = []): object => ({
  type: 'object',
  properties,
  required,
  additionalProperties: false,
});

const CASE = object(
  {
    name: word,
    description: string,
    valid: { type: 'boolean' },
    type: { enum: KINDS },
    operation: word,
    file: word,
    text: string,
    data: { type: 'object' },
    format: { enum: ['json', 'xml'] },
    error: object({ tag: oneOrMore, 'app-tag': oneOrMore, path: oneOrMore }),
  },
  ['name', 'valid'],
);

export const MANIFEST_SCHEMA = object(
  {
    name: word,
    description: string,
    modules: { ...words, minItems: 1 },
    'yang-dirs': words,
    features: { type: 'object', additionalProperties: words },
    covers: words,
    exempt: { type: 'array', items: object({ path: word, rule: word, reason: word }, ['path', 'rule', 'reason']) },
    cases: { type: 'array', items: CASE, minItems: 1 },
  },
  ['cases'],
);
