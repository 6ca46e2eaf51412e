// Checks TLS credentials and turns them into something a handshake can use.
import { createHash, type KeyObject, type X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { chainFrom, expiryOf, lowestOf, parseCertificates } from '../../pki/certificates.js';
import type { Crl } from '../../pki/crl.js';
import { parsePrivateKey, parsePublicKey, samePair, weaknessOf } from '../../pki/keys.js';
import { reading, SettingsError } from '../errors.js';
import type { ClientIdentity, PskHash, ServerTrust, TlsCredentials } from '../settings.js';
import { gnutlsEngine } from './gnutls.js';
import { nodeEngine } from './node.js';

const DEFAULT_SUITES = ['TLS_AES_256_GCM_SHA384', 'TLS_CHACHA20_POLY1305_SHA256', 'TLS_AES_128_GCM_SHA256'];
const CIPHER_SUITES = [...DEFAULT_SUITES, 'TLS_AES_128_CCM_SHA256', 'TLS_AES_128_CCM_8_SHA256'];
const SIGNING_KEYS = ['rsa', 'rsa-pss', 'ed25519', 'ed448', 'prime256v1', 'secp384r1', 'secp521r1'];
const [MIN_PSK_BYTES, MAX_PSK_BYTES, MAX_PSK_IDENTITY_BYTES] = [16, 256, 255];

export type Identity =
  | { readonly type: 'certificate'; readonly key: KeyObject; readonly chain: readonly X509Certificate[] }
  | { readonly type: 'raw-public-key'; readonly key: KeyObject }
  | { readonly type: 'psk'; readonly identity: string; readonly key: Buffer; readonly hash: PskHash };

export interface Trust {
  /** Every certificate in the CA entries. */
  readonly authorities: readonly X509Certificate[];
  /** The lowest certificate of each CA entry, which is the one that a server must chain to (RFC 9640). */
  readonly anchors: readonly X509Certificate[];
  readonly pins: readonly X509Certificate[];
  readonly rawKeys: readonly KeyObject[];
  readonly crls: readonly Crl[];
  readonly psk: boolean;
}

export interface Material {
  readonly identity: Identity | undefined;
  readonly trust: Trust;
  readonly cipherSuites: readonly string[];
}

/** What a server proved in a handshake. Nothing has judged it yet. */
export type Proof =
  | { readonly type: 'psk' | 'ticket' }
  | { readonly type: 'raw-public-key'; readonly key: Buffer }
  /** `pathError` is the TLS library's objection, if any, to the chain under RFC 5280. */
  | { readonly type: 'certificate'; readonly chain: readonly X509Certificate[]; readonly pathError?: string };

export interface Handshake {
  /** Each write becomes one TLS record. Emits `session` with each resumption ticket. */
  readonly stream: Duplex;
  readonly version: string;
  readonly cipherSuite: string;
  readonly proof: Proof;
}

export type Engine = (socket: Socket, serverName?: string, ticket?: Buffer) => Promise<Handshake>;

export interface Credentials extends Material {
  readonly handshake: Engine;
  readonly expiry: { readonly client?: Date; readonly anchors?: Date };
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

function readIdentity(identity: ClientIdentity): Identity {
  if (identity.type === 'psk') return readPsk(identity);
  const { publicKey } = identity;
  const key = reading('private-key', () => signingKey(parsePrivateKey(identity.privateKey)));
  if (publicKey && !reading('public-key', () => samePair(parsePublicKey(publicKey), key)))
    throw new SettingsError('public-key', 'the public key does not match the private key');
  if (identity.type === 'raw-public-key') return { type: identity.type, key };
  const { certificates } = reading('certificate', () => parseCertificates(identity.certificate));
  const leaf = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (!leaf) throw new SettingsError('certificate', 'the certificate does not match the private key');
  return { type: identity.type, key, chain: chainFrom(leaf, certificates) };
}

function readTrust(trust: ServerTrust, identity: Identity | undefined): Trust {
  const { caCertificates = [], serverCertificates = [], rawPublicKeys = [] } = trust;
  const cas = caCertificates.map((bytes, i) => reading('ca-certificate', () => parseCertificates(bytes), i));
  const pins = serverCertificates.map((bytes, i) => reading('server-certificate', () => parseCertificates(bytes), i));
  const rawKeys = rawPublicKeys.map((bytes, i) =>
    reading('raw-public-key', () => signingKey(parsePublicKey(bytes)), i),
  );
  const psk = trust.psk === true && identity?.type === 'psk';
  if (!psk && cas.length + pins.length + rawKeys.length === 0) {
    const why = trust.psk ? 'the client identity is not a pre-shared key' : 'no certificate or key is listed';
    throw new SettingsError('trust', `no server could ever be trusted: ${why}`);
  }
  return {
    authorities: cas.flatMap(({ certificates }) => certificates),
    anchors: cas.flatMap(({ certificates }) => lowestOf(certificates)),
    pins: pins.flatMap(({ certificates }) => lowestOf(certificates)),
    crls: [...cas, ...pins].flatMap(({ crls }) => crls),
    rawKeys,
    psk,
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

function firstExpiry(certificates: readonly X509Certificate[]): Date | undefined {
  return certificates.map(expiryOf).sort((a, b) => a.getTime() - b.getTime())[0];
}

function compile(settings: TlsCredentials): Credentials {
  const identity = settings.identity && readIdentity(settings.identity);
  const trust = readTrust(settings.trust, identity);
  const material = { identity, trust, cipherSuites: readSuites(settings.cipherSuites ?? [], identity) };
  return {
    ...material,
    handshake: gnutlsEngine(material) ?? nodeEngine(material),
    expiry: {
      client: firstExpiry(identity?.type === 'certificate' ? identity.chain : []),
      anchors: firstExpiry([...trust.authorities, ...trust.pins]),
    },
  };
}

function digestOf({ identity, trust, cipherSuites }: TlsCredentials): string {
  const hash = createHash('sha256');
  const add = (value: unknown): void => {
    if (value instanceof Uint8Array) hash.update(`bytes ${value.length}:`).update(value);
    else if (typeof value !== 'object' || value === null) hash.update(`${JSON.stringify(value)};`);
    else {
      for (const [name, member] of Object.entries(value)) {
        hash.update(`${name}=`);
        add(member);
      }
      hash.update('.');
    }
  };
  add([identity, trust, cipherSuites]);
  return hash.digest('base64');
}

const byObject = new WeakMap<TlsCredentials, Credentials>();
const byDigest = new Map<string, WeakRef<Credentials>>();
const forgotten = new FinalizationRegistry<string>((digest) => {
  if (!byDigest.get(digest)?.deref()) byDigest.delete(digest);
});

/** Equal settings give the very same object for as long as anything uses it. Throws a `SettingsError`. */
export function credentialsFor(settings: TlsCredentials): Credentials {
  const seen = byObject.get(settings);
  if (seen) return seen;
  const digest = digestOf(settings);
  let credentials = byDigest.get(digest)?.deref();
  if (!credentials) {
    credentials = compile(settings);
    byDigest.set(digest, new WeakRef(credentials));
    forgotten.register(credentials, digest);
  }
  byObject.set(settings, credentials);
  return credentials;
}
