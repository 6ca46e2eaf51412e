// The entries of the keystore (RFC 9642), with keys in the formats of RFC 9640.

import { createPublicKey, type KeyObject, type X509Certificate } from 'node:crypto';
import { lowestOf, parseCertificates } from '../../pki/certificates.js';
import { parsePrivateKey, parsePublicKey, publicKeyInfo } from '../../pki/keys.js';
import type { JsonObject } from '../../text/json.js';
import { quote } from '../../text/wording.js';
import { entry } from '../shared/agent-client.js';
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
  readonly 'cleartext-private-key'?: string;
  readonly 'hidden-private-key'?: unknown;
  readonly 'public-key'?: string;
  readonly 'public-key-format'?: string;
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

export const pairPath = (name: string): string => entry(`${KEYSTORE}/asymmetric-keys/asymmetric-key`, name);

export function storedChain({ 'cert-data': data }: StoredCertificate): readonly X509Certificate[] {
  return parseCertificates(Buffer.from(data, 'base64')).certificates;
}

/** None for a hidden or encrypted key whose entry has neither a public key nor a certificate. */
export function publicKeyOf(pair: StoredPair): KeyObject | undefined {
  const { 'cleartext-private-key': secret, 'public-key': open, 'public-key-format': format } = pair;
  if (secret) return createPublicKey(parsePrivateKey(Buffer.from(secret, 'base64')));
  if (open && !format?.includes('ssh')) return parsePublicKey(Buffer.from(open, 'base64'));
  return lowestOf(certificatesOf(pair).flatMap(storedChain))[0]?.publicKey;
}
