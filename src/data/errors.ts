import { formatPosition, type Position } from '../text/source.js';
import { printable } from '../text/wording.js';
import { formatPath, type InstancePath, keyLeaves } from '../yang/instance-path.js';
import type { SchemaNode } from '../yang/schema.js';
import type { Statement } from '../yang/statement.js';

/** RFC 6241, appendix A. */
export type ErrorTag =
  | 'in-use'
  | 'invalid-value'
  | 'too-big'
  | 'missing-attribute'
  | 'bad-attribute'
  | 'unknown-attribute'
  | 'missing-element'
  | 'bad-element'
  | 'unknown-element'
  | 'unknown-namespace'
  | 'access-denied'
  | 'lock-denied'
  | 'resource-denied'
  | 'rollback-failed'
  | 'data-exists'
  | 'data-missing'
  | 'operation-not-supported'
  | 'operation-failed'
  | 'malformed-message';

/** The `error-app-tag` of a change that is refused because an earlier one awaits its confirmation. */
export const CONFIRMATION_PENDING = 'confirmation-pending';

/** The content of `error-info` (RFC 6241, appendix A; RFC 7950, 15). */
export interface ErrorInfo {
  readonly badElement?: string;
  readonly badAttribute?: string;
  readonly badNamespace?: string;
  readonly sessionId?: number;
  readonly missingChoice?: string;
  /** The list that a RESTCONF path names without keys. */
  readonly missingKeys?: string;
  readonly nonUnique?: readonly InstancePath[];
  /** A yang-data structure, by `module:name`, with its leaves. */
  readonly structure?: readonly [member: string, leaves: Readonly<Record<string, string | number>>];
}

/** The constraint of the schema that an instance broke. */
export interface BrokenRule {
  readonly keyword:
    | 'type'
    | 'range'
    | 'length'
    | 'pattern'
    | 'key'
    | 'choice'
    | 'config'
    | 'mandatory'
    | 'must'
    | 'when'
    | 'unique'
    | 'min-elements'
    | 'max-elements'
    | 'require-instance';
  readonly node: SchemaNode;
  readonly statement?: Statement | undefined;
}

export interface ErrorDetails {
  readonly type?: 'transport' | 'rpc' | 'protocol' | 'application' | undefined;
  readonly appTag?: string | undefined;
  readonly path?: InstancePath | undefined;
  readonly hint?: string | undefined;
  /** The name or the namespace of a module without which this cannot be read. */
  readonly missingModule?: string | undefined;
  readonly info?: ErrorInfo | undefined;
  readonly rule?: BrokenRule | undefined;
  /** An offset into the text that was read; whoever has that text turns it into `position`. */
  readonly at?: number | undefined;
  readonly position?: Position | undefined;
}

/** A fault in data or in a request, with the fields of RFC 6241, 4.3. It never holds a secret's value. */
export class DataError extends Error {
  override readonly name = 'DataError';

  readonly details: ErrorDetails;

  constructor(
    readonly tag: ErrorTag,
    message: string,
    details: ErrorDetails = {},
  ) {
    // One file may hold thousands of faults, and none is the program's: no stack is taken.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
    this.details = details.path ? { ...details, path: withoutSecrets(details.path) } : details;
  }

  /** The instance path in JSON form. */
  get path(): string | undefined {
    return this.details.path && formatPath(this.details.path);
  }

  /** The message with its hint. */
  get explanation(): string {
    return this.details.hint ? `${this.message} (${this.details.hint})` : this.message;
  }

  with(details: ErrorDetails): DataError {
    return new DataError(this.tag, this.message, { ...this.details, ...details });
  }

  /** One line that is safe to print. */
  override toString(): string {
    const { position } = this.details;
    return printable([position && formatPosition(position), this.path, this.explanation].filter(Boolean).join(': '));
  }
}

/** Each fault repeats the keys on its path, so one huge key could fill the memory. Faults past this are dropped. */
const MAX_REPORT_LENGTH = 4 * 1024 * 1024;

/** A key may itself be a secret. */
export function withoutSecrets(path: InstancePath): InstancePath {
  return path.map((step) => (keyLeaves(step.schema).some(({ secret }) => secret) ? { schema: step.schema } : step));
}

/** Several faults, found in one pass. */
export class DataErrors extends Error {
  override readonly name = 'DataErrors';
  readonly errors: readonly DataError[];

  constructor(errors: readonly DataError[]) {
    const lines: string[] = [];
    let length = 0;
    for (const error of errors) {
      if (length > MAX_REPORT_LENGTH) break;
      const line = String(error);
      lines.push(line);
      length += line.length;
    }
    super(lines.join('\n'));
    this.errors = errors.slice(0, lines.length);
  }
}

export function throwIfAny(errors: readonly DataError[]): void {
  if (errors.length > 0) throw new DataErrors(errors);
}

/** The faults that a caught value stands for; undefined if it is something else. */
export function faultsOf(thrown: unknown): readonly DataError[] | undefined {
  return thrown instanceof DataErrors ? thrown.errors : thrown instanceof DataError ? [thrown] : undefined;
}
