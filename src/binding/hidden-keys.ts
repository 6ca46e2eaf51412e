// The values of hidden keys (RFC 9640, 2.1.4.5), which are in no datastore.
import { existsSync } from 'node:fs';
import { SealedFile, StoreError } from '../datastore/sealed-file.js';

export const MAX_HIDDEN_KEYS = 1000;

interface HiddenKey {
  readonly kind: 'private' | 'symmetric';
  /** The SubjectPublicKeyInfo of a private key, in base64; the name of a symmetric one. */
  readonly id: string;
  readonly value: string;
  readonly time: number;
}

export class HiddenKeys {
  #keys: readonly HiddenKey[] = [];

  /** The storage key is asked for only when there is something to read or write. */
  constructor(
    private readonly path: string,
    private readonly storageKey: () => Buffer,
  ) {
    if (!existsSync(path)) return;
    const { records, damage } = SealedFile.read(path, storageKey());
    if (damage) throw new StoreError('damaged', `${path} is damaged: ${damage}`);
    this.#keys = records.map((record) => JSON.parse(record) as HiddenKey);
  }

  get size(): number {
    return this.#keys.length;
  }

  find(kind: HiddenKey['kind'], id: string): Buffer | undefined {
    const key = this.#keys.find((each) => each.kind === kind && each.id === id);
    return key && Buffer.from(key.value, 'base64');
  }

  add(kind: HiddenKey['kind'], id: string, value: Buffer): void {
    const others = this.#keys.filter((each) => each.kind !== kind || each.id !== id);
    this.#store([...others, { kind, id, value: value.toString('base64'), time: Date.now() }]);
  }

  /** Forgets those that were made before `time` and are not in `used`. */
  sweep(used: ReadonlySet<string>, time: number): void {
    const kept = this.#keys.filter((key) => key.time >= time || used.has(key.id));
    if (kept.length < this.#keys.length) this.#store(kept);
  }

  #store(keys: readonly HiddenKey[]): void {
    SealedFile.create(
      this.path,
      this.storageKey(),
      keys.map((key) => JSON.stringify(key)),
    );
    this.#keys = keys;
  }
}
