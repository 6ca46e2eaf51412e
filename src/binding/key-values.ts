// The value of a key, whether the configuration has it in clear, hidden or encrypted (RFC 9640).
import { Cursor } from '../data/cursor.js';
import { DataError } from '../data/errors.js';
import type { DataNode, Interior } from '../data/tree.js';
import { bytes, child, entries, entry, nodeOf, type Place, text, unusable } from '../model/navigate.js';
import { decryptEncryptedData, decryptEnvelopedData } from '../pki/cms-decryption.js';
import { publicKeyInfo } from '../pki/keys.js';
import { messageOf } from '../tacacs/errors.js';
import { certificatesIn, privateKeyIn, publicKeyIn } from '../tacacs/tls/material.js';
import type { HiddenKeys } from './hidden-keys.js';

export type KeyKind = 'private' | 'symmetric';
export type HiddenKeyFinder = Pick<HiddenKeys, 'find'>;

const LISTS = { private: 'asymmetric-key', symmetric: 'symmetric-key' } as const;
const MAX_WRAPPING_DEPTH = 8;

export const isCleartext = (place: Place | undefined, kind: KeyKind): boolean =>
  nodeOf(place, `cleartext-${kind}-key`) !== undefined;

export function storedKeys(config: Interior, kind: KeyKind): Place[] {
  return entries(child(new Cursor(config), 'keystore', `${LISTS[kind]}s`), LISTS[kind]);
}

/** What a hidden key may be known by: its name if it is symmetric, and else a public key that the place has. */
export function hiddenIdsOf(place: Place, kind: KeyKind): string[] {
  if (kind === 'symmetric') return [text(place, 'name') ?? []].flat();
  const holders = [place, ...entries(child(place, 'certificates'), 'certificate')].filter((holder) =>
    nodeOf(holder, 'cert-data'),
  );
  try {
    const keys = nodeOf(place, 'public-key')
      ? [publicKeyIn(bytes(place, 'public-key'))]
      : holders.flatMap((holder) =>
          certificatesIn(bytes(holder, 'cert-data')).certificates.map(({ publicKey }) => publicKey),
        );
    return keys.map((key) => publicKeyInfo(key).toString('base64'));
  } catch {
    return [];
  }
}

/** For one version of the keystore. */
export class KeyValues {
  readonly #known = new WeakMap<DataNode, Buffer>();

  constructor(
    private readonly keystore: Place | undefined,
    private readonly hidden: HiddenKeyFinder | undefined,
  ) {}

  /** Throws a `DataError` if the key cannot be had. */
  valueOf(place: Place | undefined, kind: KeyKind, depth = 0): Buffer {
    if (!place || isCleartext(place, kind)) return bytes(place, `cleartext-${kind}-key`);
    const encrypted = child(place, `encrypted-${kind}-key`);
    // In memory of its own, as `bytes` gives it.
    const value =
      this.#known.get(place.node) ??
      Buffer.from(new Uint8Array(encrypted ? this.#decrypt(encrypted, kind, depth) : this.#find(place, kind)).buffer);
    this.#known.set(place.node, value);
    return value;
  }

  #find(place: Place, kind: KeyKind): Buffer {
    const [value] = hiddenIdsOf(place, kind).flatMap((id) => this.hidden?.find(kind, id) ?? []);
    if (value) return value;
    const reason =
      kind === 'private'
        ? 'with this public key; "key generate" makes one'
        : 'of this name; "key import-psk --hidden" stores one in the keystore';
    throw unusable(place, `hidden-${kind}-key`, `this device has no hidden key ${reason}`);
  }

  #decrypt(encrypted: Place, kind: KeyKind, depth: number): Buffer {
    const [by, der] = [child(encrypted, 'encrypted-by'), bytes(encrypted, 'encrypted-value')];
    const isEnveloped = text(encrypted, 'encrypted-value-format') === 'ietf-crypto-types:cms-enveloped-data-format';
    const list = LISTS[isEnveloped ? 'private' : 'symmetric'];
    const wrapping = entry(child(this.keystore, `${list}s`), list, text(by, `${list}-ref`));
    if (!wrapping)
      throw unusable(
        encrypted,
        'encrypted-by',
        `this format needs ${list}-ref, which only a key in the keystore can have`,
      );
    if (depth === MAX_WRAPPING_DEPTH)
      throw unusable(encrypted, 'encrypted-by', `keys encrypt each other in a circle, or more than ${depth} deep`);
    try {
      const key = this.valueOf(wrapping, isEnveloped ? 'private' : 'symmetric', depth + 1);
      const value = isEnveloped ? decryptEnvelopedData(der, privateKeyIn(key)) : decryptEncryptedData(der, key);
      if (kind === 'private' && !isPrivateKey(value)) throw new Error('the value cannot be decrypted with that key');
      return value;
    } catch (error) {
      throw error instanceof DataError ? error : unusable(encrypted, 'encrypted-value', messageOf(error));
    }
  }
}

function isPrivateKey(value: Buffer): boolean {
  try {
    return privateKeyIn(value).type === 'private';
  } catch {
    return false;
  }
}
