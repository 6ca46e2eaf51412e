import { DataError, type ErrorDetails, type ErrorTag, faultsOf } from '../data/errors.js';
import { declareModules } from '../data/xml-encode.js';
import type { JsonObject, JsonValue } from '../text/json.js';
import { formatPath, type InstancePath } from '../yang/instance-path.js';
import type { Module } from '../yang/module.js';
import type { Schema } from '../yang/schema.js';
import { pathToXml } from '../yang/xml-values.js';
import type { Format } from './media.js';

/** Faults whose HTTP status is not the one that their tag implies. */
export class HttpError extends Error {
  override readonly name = 'HttpError';
  constructor(
    readonly status: number,
    readonly faults: readonly DataError[],
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(faults.join('\n'));
  }
}

/** RFC 8040, 7. Every other tag is 400. */
const STATUS: Partial<Record<ErrorTag, number>> = {
  'in-use': 409,
  'too-big': 413,
  'access-denied': 403,
  'lock-denied': 409,
  'resource-denied': 409,
  'rollback-failed': 500,
  'data-exists': 409,
  'data-missing': 409,
  'operation-not-supported': 501,
  'operation-failed': 412,
};

/** RFC 8650, 3.3, where it differs. */
const SUBSCRIPTION_STATUS: Readonly<Record<string, number>> = {
  'no-such-subscription': 404,
  'no-such-subscription-resync': 404,
  'update-too-big': 400,
  'sync-too-big': 400,
  'unchanging-selection': 500,
};

export function refusal(status: number, tag: ErrorTag, message: string, details?: ErrorDetails): HttpError {
  return new HttpError(status, [new DataError(tag, message, { type: 'protocol', ...details })]);
}

export function badRequest(message: string, details?: ErrorDetails): DataError {
  return new DataError('invalid-value', message, { type: 'protocol', ...details });
}

/** Undefined for what is a fault of the program, and not of the request. */
export function asHttpError(thrown: unknown): HttpError | undefined {
  if (thrown instanceof HttpError) return thrown;
  const faults = faultsOf(thrown);
  const [first] = faults ?? [];
  return (
    faults &&
    first &&
    new HttpError(SUBSCRIPTION_STATUS[first.details.appTag?.split(':')[1] ?? ''] ?? STATUS[first.tag] ?? 400, faults)
  );
}

/** The content of an `errors` container (RFC 8040, 7.1). */
export function describeFaults(faults: readonly DataError[], schema: Schema, format: Format): JsonObject {
  const pathValue = (path: InstancePath): JsonValue => {
    if (format === 'json') return formatPath(path);
    const used = new Set<Module>();
    const text = pathToXml(path, schema, used);
    return { '#text': text, '#declarations': declareModules(used) };
  };
  const error = faults.map(({ tag, explanation, details: { type, appTag, path, info, position } }) => {
    const more = {
      'ietf-netconf:bad-element': info?.badElement,
      'ietf-netconf:bad-attribute': info?.badAttribute,
      'ietf-netconf:bad-namespace': info?.badNamespace,
      'ietf-netconf:session-id': info?.sessionId,
      'tacacs-agent:missing-choice': info?.missingChoice,
      'tacacs-agent:missing-keys': info?.missingKeys,
      'tacacs-agent:non-unique': info?.nonUnique?.map(pathValue),
      ...(info?.structure && { [info.structure[0]]: info.structure[1] }),
      'tacacs-agent:line': position?.line,
      'tacacs-agent:column': position?.column,
    };
    return {
      'error-type': type ?? 'application',
      'error-tag': tag,
      'error-app-tag': appTag,
      'error-path': path?.length ? pathValue(path) : undefined,
      'error-message': explanation,
      'error-info': Object.values(more).some((value) => value !== undefined) ? more : undefined,
    };
  });
  return { error };
}
