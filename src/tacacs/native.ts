// The optional foreign-function interface, for what Node itself cannot do.
import { createRequire } from 'node:module';

export type Pointer = bigint;
type NativeFunction = (...args: never[]) => unknown;

export interface Library {
  func<F extends NativeFunction>(declaration: string): F;
}

/** The part of koffi in use, declared here so that the project builds without the optional package. */
export interface Koffi {
  load(name: string | null): Library;
  errno(): number;
  proto(declaration: string): unknown;
  pointer(type: unknown): unknown;
  register(callback: NativeFunction, type: unknown): Pointer;
  struct(name: string, members: Record<string, string>): unknown;
  sizeof(type: string): number;
  decode<T>(pointer: Pointer, offset: number, type: string): T;
  encode(pointer: Pointer, offset: number, type: string, value: unknown): void;
  view(pointer: Pointer, length: number): ArrayBuffer;
}

/** Loads a CommonJS package at the moment it is first needed. */
export const load: <T>(name: string) => T = createRequire(import.meta.url);

/** Builds bindings on first use. Gives `undefined` from then on if koffi or the library is missing. */
export function nativeBindings<T>(bind: (koffi: Koffi) => T): () => T | undefined {
  let loaded: { readonly bindings?: T } | undefined;
  return () => {
    try {
      loaded ??= { bindings: bind(load<Koffi>('koffi')) };
    } catch {
      loaded = {};
    }
    return loaded.bindings;
  };
}
