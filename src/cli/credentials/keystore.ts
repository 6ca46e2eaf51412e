// The entries of the keystore (RFC 9642), with keys in the formats of RFC 9640.
import type { KeyObject } from 'node:crypto';
import { publicKeyInfo } from '../../pki/keys.js';
import type { JsonObject } from '../../text/json.js';
import { quote } from '../../text/wording.js';
import type { ChangeOptions } from '../shared/changes.js';
import { named, readConfig } from '../shared/operator.js';
import { Exit, Failure } from '../shared/outcome.js';

export const KEYSTORE = '/ietf-keystore:keystore';

export interface StoredCertificate {
  readonly name: string;
  readonly 'cert-data': string;
}

export interface StoredPair {
  readonly name: string;
  readonly 'cleartext-private-key': string;
  readonly certificates?: { readonly certificate?: readonly StoredCertificate[] };
}

export interface Keystore {
  readonly 'asymmetric-keys'?: { readonly 'asymmetric-key'?: readonly StoredPair[] };
  readonly 'symmetric-keys'?: { readonly 'symmetric-key'?: readonly { readonly name: string }[] };
}

const PRIVATE_FORMATS = { pkcs1: 'rsa-private-key', sec1: 'ec-private-key', pkcs8: 'one-asymmetric-key' } as const;

interface Keys {
  readonly pairs: readonly StoredPair[];
  readonly shared: readonly { readonly name: string }[];
}

export async function readKeystore(options: ChangeOptions): Promise<Keys> {
  return keysOf(await readConfig<Keystore>(options, KEYSTORE));
}

export function keysOf(store: Keystore | undefined): Keys {
  return {
    pairs: store?.['asymmetric-keys']?.['asymmetric-key'] ?? [],
    shared: store?.['symmetric-keys']?.['symmetric-key'] ?? [],
  };
}

export const certificatesOf = (pair: StoredPair | undefined): readonly StoredCertificate[] =>
  pair?.certificates?.certificate ?? [];

/** The name of the certificate that goes with a key: its only one, or else the one that has the key's name. */
export function certificateName(pair: StoredPair | undefined, key: string): string {
  const [first, ...others] = certificatesOf(pair);
  return first && others.length === 0 ? first.name : key;
}

export async function certificateNameOf(options: ChangeOptions, key: string): Promise<string> {
  const pair = named(
    (await readKeystore(options)).pairs,
    'key pair',
    key,
    'use the name that it got from "key import"',
  );
  if (certificatesOf(pair).length > 0) return certificateName(pair, key);
  throw new Failure(
    Exit.refused,
    `the key ${quote(key)} has no certificate; add one with "key import", or use --raw-key`,
  );
}

export function publicKeyMembers(key: KeyObject): JsonObject {
  return {
    'public-key-format': 'ietf-crypto-types:subject-public-key-info-format',
    'public-key': publicKeyInfo(key).toString('base64'),
  };
}

export function keyPairMembers(key: KeyObject): JsonObject {
  const type = key.asymmetricKeyType === 'rsa' ? 'pkcs1' : key.asymmetricKeyType === 'ec' ? 'sec1' : 'pkcs8';
  return {
    ...publicKeyMembers(key),
    'private-key-format': `ietf-crypto-types:${PRIVATE_FORMATS[type]}-format`,
    'cleartext-private-key': key.export({ format: 'der', type }).toString('base64'),
  };
}
