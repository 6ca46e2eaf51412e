import { alternatives } from '../../text/wording.js';
import type { Schema } from '../../yang/schema.js';
import { check, type Verdict } from '../check/check.js';
import { operationAt } from '../check/messages.js';
import type { Case } from './manifest.js';

/** How much of a refusal must be as expected. Each level includes those before it. */
export const STRICTNESS = ['verdict', 'tag', 'path'] as const;
export type Strictness = (typeof STRICTNESS)[number];

/** One error, from our validator or from a server. */
export interface ReportedError {
  readonly tag: string;
  readonly appTag?: string | undefined;
  readonly path?: string | undefined;
  readonly message?: string | undefined;
}

export interface Outcome {
  readonly status: 'passed' | 'failed' | 'skipped';
  /** Why it failed or was skipped. */
  readonly reason?: string;
  readonly errors: readonly ReportedError[];
}

export function checkCase(schema: Schema, { instance, kind, operation }: Case): Verdict {
  return check(schema, [instance], {
    kind,
    operation: operation === undefined ? undefined : operationAt(schema, operation, kind),
  });
}

export function reportedErrors({ errors }: Verdict): ReportedError[] {
  return errors.map(({ error }) => ({
    tag: error.tag,
    appTag: error.details.appTag,
    path: error.path,
    message: error.explanation,
  }));
}

/** A refusal passes if any one of its errors is the expected one, since a server may stop at the first. */
export function judge(
  { valid, error }: Case,
  errors: readonly ReportedError[],
  strictness: Strictness = 'path',
): Outcome {
  const failed = (reason: string): Outcome => ({ status: 'failed', reason, errors });
  if (valid !== (errors.length === 0))
    return failed(valid ? 'refused, but it is valid' : 'accepted, but it is invalid');
  if (valid || strictness === 'verdict') return { status: 'passed', errors };
  const fits = (wanted: readonly string[], given = ''): boolean => wanted.length === 0 || wanted.includes(given);
  const tagged = errors.filter(({ tag }) => fits(error.tags, tag));
  if (tagged.length === 0) return failed(`expected the tag ${alternatives(error.tags)}`);
  const matching = tagged.filter(({ appTag }) => fits(error.appTags, appTag));
  if (matching.length === 0) return failed(`expected the app-tag ${alternatives(error.appTags)}`);
  if (strictness === 'path' && !matching.some(({ path }) => fits(error.paths.map(comparable), comparable(path ?? ''))))
    return failed(`expected the path ${alternatives(error.paths)}`);
  return { status: 'passed', errors };
}

/** A path without what differs between its XML and JSON forms: prefixes, quotes and white space. */
function comparable(path: string): string {
  return path
    .replace(/'[^']*'|"[^"]*"|[\w.-]+:|\s+/g, (part) => (/^['"]/.test(part) ? `'${part.slice(1, -1)}'` : ''))
    .replace(/^\/rpc\/edit-config\/config(?=\/)/, '');
}
