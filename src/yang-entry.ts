// The public entry `tacacs-agent/yang`. Only plain data crosses it, so that the engine behind can change.

import { loadInstance } from './conformance/check/instance.js';
import { modelOptions } from './conformance/check/model.js';
import { convert } from './conformance/convert/convert.js';
import { readListing } from './conformance/library/listing.js';
import type { DataError } from './data/errors.js';
import { validate } from './data/validate.js';
import { compileModel } from './model/standard.js';
import { SchemaError, type SchemaFault } from './yang/errors.js';
import type { Schema } from './yang/schema.js';

export interface CompileOptions {
  /** Names, `name@revision` or `.yang` files. The default is the standard TACACS+ set. */
  readonly modules?: readonly string[];
  /** Searched in order, then the folders below them, and then the bundled modules. */
  readonly directories?: readonly string[];
  /** The features that are on, by module. A module that is not named has all of them on. */
  readonly features?: Readonly<Record<string, readonly string[]>>;
  /** A device's YANG library (RFC 8525, RFC 7895) or hello, as text or bytes. Its modules replace the standard set. */
  readonly yangLibrary?: string | Uint8Array;
  /** Turns a faulty constraint or definition into a warning, and compiles the rest. */
  readonly lenient?: boolean;
}

/** A fault in a module. It has no place when a module or directory cannot be found. */
export interface ModuleFault {
  readonly message: string;
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
}

/** A fault in an instance. It never holds the value of a secret. */
export interface InstanceFault {
  /** The error-tag of RFC 6241, appendix A. */
  readonly tag: string;
  readonly appTag?: string;
  /** In the JSON form of RFC 7951, 6.11. */
  readonly path?: string;
  /** For people; its wording may change. */
  readonly message: string;
  readonly line?: number;
  readonly column?: number;
}

export type CompileResult =
  | { readonly ok: true; readonly model: Model; readonly warnings: readonly ModuleFault[] }
  | { readonly ok: false; readonly errors: readonly ModuleFault[] };
export type ConvertResult =
  { readonly ok: true; readonly text: string } | { readonly ok: false; readonly errors: readonly InstanceFault[] };
export interface ValidateResult {
  readonly ok: boolean;
  readonly errors: readonly InstanceFault[];
}

/** Compiled modules. An instance is XML or RFC 7951 JSON, as text or as the bytes of a file. */
export interface Model {
  /** Finds every fault. The type `config`, the default, refuses state data. */
  validate(instance: string | Uint8Array, options?: { readonly type?: 'config' | 'data' }): ValidateResult;
  /** Writes an instance in canonical form. Names and values must be right; constraints between nodes need not hold. */
  convert(instance: string | Uint8Array, options: { readonly to: 'json' | 'xml' }): ConvertResult;
}

/**
 * Compiles YANG modules.
 *
 * @example
 * const compiled = compile({ modules: ['acme.yang'] });
 * if (compiled.ok) console.log(compiled.model.validate('{"acme:port": 49}').errors);
 */
export function compile({ modules, directories, features, yangLibrary, lenient }: CompileOptions = {}): CompileResult {
  const warnings: ModuleFault[] = [];
  const plainFault = ({ message, position }: SchemaFault): ModuleFault => ({ message, ...position });
  const onUnchecked = lenient ? (warning: SchemaFault) => void warnings.push(plainFault(warning)) : undefined;
  try {
    const listed =
      yangLibrary === undefined ? undefined : readListing({ name: 'yangLibrary', content: yangLibrary }, 'operational');
    return {
      ok: true,
      model: modelOf(compileModel(modelOptions({ modules, directories, features, listed, onUnchecked }))),
      warnings,
    };
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    return { ok: false, errors: error.faults.map(plainFault) };
  }
}

function modelOf(schema: Schema): Model {
  return {
    validate(instance, { type: content = 'config' } = {}) {
      requireOneOf('type', content, 'config', 'data');
      const errors = faultsIn(schema, instance, content).map(plain);
      return { ok: errors.length === 0, errors };
    },
    convert(instance, { to }) {
      requireOneOf('to', to, 'json', 'xml');
      const { text, errors } = convert(
        schema,
        { name: 'instance', content: instance },
        { to, kind: 'data', bare: true },
      );
      if (text !== undefined) return { ok: true, text };
      return { ok: false, errors: errors.map(({ error, position }) => plain(error.with({ position }))) };
    },
  };
}

function faultsIn(schema: Schema, instance: string | Uint8Array, content: 'config' | 'data'): readonly DataError[] {
  const { text, tree, errors } = loadInstance(schema, { name: 'instance', content: instance }, { kind: content });
  return [...errors, ...(tree ? validate(schema, tree, { content }) : [])].map((error) => text?.locate(error) ?? error);
}

function plain({ tag, path, explanation, details: { appTag, position } }: DataError): InstanceFault {
  return {
    tag,
    ...(appTag && { appTag }),
    ...(path && { path }),
    message: explanation,
    ...(position && { line: position.line, column: position.column }),
  };
}

function requireOneOf(option: string, given: string, ...allowed: string[]): void {
  if (!allowed.includes(given)) throw new TypeError(`the option "${option}" must be ${allowed.join(' or ')}`);
}
