// Parsing key material is slow, and one bag of it may serve thousands of servers.
import { createHash } from 'node:crypto';

const digests = new WeakMap<object, string>();

/** Equal for equal content. An object is read once, so it must not change afterwards. */
export function digestOf(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null);
  let digest = digests.get(value);
  if (digest === undefined) {
    const members = (): string[][] => Object.entries(value).map(([name, member]) => [name, digestOf(member)]);
    digest = value instanceof Uint8Array ? `b${sha256(value)}` : `o${sha256(JSON.stringify(members()))}`;
    digests.set(value, digest);
  }
  return digest;
}

const sha256 = (content: Uint8Array | string): string => createHash('sha256').update(content).digest('base64');

/** A map that keeps a value only for as long as something else uses it. */
export class WeakValueMap<Value extends object> {
  readonly #values = new Map<string, WeakRef<Value>>();
  readonly #collected = new FinalizationRegistry<string>((key) => this.get(key) ?? this.#values.delete(key));

  get(key: string): Value | undefined {
    return this.#values.get(key)?.deref();
  }

  set(key: string, value: Value): Value {
    this.#values.set(key, new WeakRef(value));
    this.#collected.register(value, key);
    return value;
  }
}

/** `read`, with the very same result for equal content while that result is in use. */
export function oncePerContent<Input, Result extends object>(read: (input: Input) => Result): (input: Input) => Result {
  const results = new WeakValueMap<Result>();
  return (input) => {
    const digest = digestOf(input);
    return results.get(digest) ?? results.set(digest, read(input));
  };
}
