// Parses and checks the keys and certificates of TLS credentials.

import type { KeyObject } from 'node:crypto';
import { oncePerContent } from '../../pki/by-content.js';
import { type Bundle, chainFrom, expiryOf, parseCertificates } from '../../pki/certificates.js';
import type { Crl } from '../../pki/crl.js';
import { parsePrivateKey, parsePublicKey, samePair, weaknessOf } from '../../pki/keys.js';
import { TrustStore } from '../../pki/path/trust-store.js';
import { reading, SettingsError, type SettingsPiece } from '../errors.js';
import type { ClientIdentity, ServerTrust, TlsCredentials } from '../settings.js';
import type { Identity, Material, Trust } from './engine.js';

const DEFAULT_SUITES = ['TLS_AES_256_GCM_SHA384', 'TLS_CHACHA20_POLY1305_SHA256', 'TLS_AES_128_GCM_SHA256'];
export const CIPHER_SUITES = [...DEFAULT_SUITES, 'TLS_AES_128_CCM_SHA256', 'TLS_AES_128_CCM_8_SHA256'];
const SIGNING_KEYS = ['rsa', 'rsa-pss', 'ed25519', 'ed448', 'prime256v1', 'secp384r1', 'secp521r1'];
const [MIN_PSK_BYTES, MAX_PSK_BYTES, MAX_PSK_IDENTITY_BYTES] = [16, 256, 255];

const NONE: readonly Uint8Array[] = [];

export const certificatesIn = oncePerContent(parseCertificates);
export const privateKeyIn = oncePerContent(parsePrivateKey);
export const publicKeyIn = oncePerContent(parsePublicKey);

export function earliest(times: readonly (Date | undefined)[]): Date | undefined {
  return times.reduce((first, time) => (time && (!first || time < first) ? time : first), undefined);
}

function signingKey(key: KeyObject): KeyObject {
  const kind = key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType ?? 'unknown';
  if (!SIGNING_KEYS.includes(kind)) throw new Error(`TLS 1.3 cannot sign with a key of type ${kind}`);
  const weakness = weaknessOf(key);
  if (weakness) throw new Error(weakness);
  return key;
}

function readPsk({ identity, key, hash = 'sha-256' }: Extract<ClientIdentity, { type: 'psk' }>): Identity {
  if (key.length < MIN_PSK_BYTES || key.length > MAX_PSK_BYTES)
    throw new SettingsError('psk', `a pre-shared key must have ${MIN_PSK_BYTES} to ${MAX_PSK_BYTES} octets`);
  if (identity === '' || identity.includes('\0') || Buffer.byteLength(identity) > MAX_PSK_IDENTITY_BYTES)
    throw new SettingsError('psk-identity', `the identity must be text of 1 to ${MAX_PSK_IDENTITY_BYTES} bytes`);
  if (hash !== 'sha-256' && hash !== 'sha-384') throw new SettingsError('psk-hash', 'it must be sha-256 or sha-384');
  return { type: 'psk', identity, key: Buffer.from(key), hash };
}

const readIdentity = oncePerContent((identity: ClientIdentity): Identity => {
  if (identity.type === 'psk') return readPsk(identity);
  const { publicKey } = identity;
  const key = reading('private-key', () => signingKey(privateKeyIn(identity.privateKey)));
  if (publicKey && !reading('public-key', () => samePair(publicKeyIn(publicKey), key)))
    throw new SettingsError('public-key', 'the public key does not match the private key');
  if (identity.type === 'raw-public-key') return { type: identity.type, key };
  const { certificates } = reading('certificate', () => certificatesIn(identity.certificate));
  const leaf = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (!leaf) throw new SettingsError('certificate', 'the certificate does not match the private key');
  return { type: identity.type, key, chain: chainFrom(leaf, certificates) };
});

/** The entries of one list of trusted certificates. */
class CertificateList extends TrustStore {
  readonly crls: readonly Crl[];
  readonly expiry = earliest(this.certificates.map(expiryOf));

  constructor(entries: readonly Bundle[]) {
    super(entries);
    this.crls = entries.flatMap(({ crls }) => crls);
  }
}

function listReader(piece: SettingsPiece): (list: readonly Uint8Array[]) => CertificateList {
  return oncePerContent(
    (list) => new CertificateList(list.map((bytes, i) => reading(piece, () => certificatesIn(bytes), i))),
  );
}

const [readAuthorities, readPins] = [listReader('ca-certificate'), listReader('server-certificate')];
const readRawKeys = oncePerContent((list: readonly Uint8Array[]) =>
  list.map((bytes, i) => reading('raw-public-key', () => signingKey(publicKeyIn(bytes)), i)),
);

function readTrust(trust: ServerTrust, identity: Identity | undefined): Trust & { readonly expiry: Date | undefined } {
  const { caCertificates = NONE, serverCertificates = NONE, rawPublicKeys = NONE } = trust;
  const [cas, pins, rawKeys] = [
    readAuthorities(caCertificates),
    readPins(serverCertificates),
    readRawKeys(rawPublicKeys),
  ];
  const psk = trust.psk === true && identity?.type === 'psk';
  if (!psk && caCertificates.length + serverCertificates.length + rawKeys.length === 0) {
    const why = trust.psk ? 'the client identity is not a pre-shared key' : 'no certificate or key is listed';
    throw new SettingsError('trust', `no server could ever be trusted: ${why}`);
  }
  return {
    authorities: cas,
    pins,
    get crls() {
      return [...cas.crls, ...pins.crls];
    },
    rawKeys,
    psk,
    expiry: earliest([cas.expiry, pins.expiry]),
  };
}

function readSuites(wanted: readonly string[], identity: Identity | undefined): readonly string[] {
  const unknown = wanted.findIndex((suite) => !CIPHER_SUITES.includes(suite));
  if (unknown >= 0) throw new SettingsError('cipher-suite', `TLS 1.3 has only ${CIPHER_SUITES.join(', ')}`, unknown);
  const suites = wanted.length > 0 ? wanted : DEFAULT_SUITES;
  if (identity?.type !== 'psk') return suites;
  // A server that picked a suite with another hash would have to ignore the key (RFC 8446, 4.2.11).
  const usable = suites.filter((suite) => suite.endsWith(identity.hash.slice(-3)));
  if (usable.length === 0)
    throw new SettingsError('cipher-suite', `no suite uses ${identity.hash}, the hash of the pre-shared key`, 0);
  return usable;
}

/** Throws a `SettingsError`. What several servers have in common is parsed once. */
export function readMaterial(settings: TlsCredentials): Material & { readonly trust: ReturnType<typeof readTrust> } {
  const identity = settings.identity && readIdentity(settings.identity);
  const trust = readTrust(settings.trust, identity);
  return { identity, trust, cipherSuites: readSuites(settings.cipherSuites ?? [], identity) };
}
