// What a TLS library is given, and what it gives back.
import type { KeyObject, X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Crl } from '../../pki/crl.js';
import type { TrustStore } from '../../pki/path/trust-store.js';
import type { PskHash } from '../settings.js';

export type Identity =
  | { readonly type: 'certificate'; readonly key: KeyObject; readonly chain: readonly X509Certificate[] }
  | { readonly type: 'raw-public-key'; readonly key: KeyObject }
  | { readonly type: 'psk'; readonly identity: string; readonly key: Buffer; readonly hash: PskHash };

export interface Trust {
  readonly authorities: TrustStore;
  readonly pins: TrustStore;
  readonly rawKeys: readonly KeyObject[];
  readonly crls: readonly Crl[];
  readonly psk: boolean;
}

export interface Material {
  readonly identity: Identity | undefined;
  readonly trust: Trust;
  readonly cipherSuites: readonly string[];
}

export interface CertificateProof {
  readonly type: 'certificate';
  /** The peer's own certificate, then others that it sent. What the TLS library thinks of them plays no part. */
  readonly chain: readonly X509Certificate[];
  /** Where the issuers in `chain` are from an earlier handshake, the chain of this one. Asking is costly. */
  readonly readAgain?: () => readonly X509Certificate[] | undefined;
}

/** What a server proved in a handshake. Nothing has judged it yet. */
export type Proof =
  { readonly type: 'psk' | 'ticket' } | { readonly type: 'raw-public-key'; readonly key: Buffer } | CertificateProof;

export interface Handshake {
  /** Each write becomes one TLS record. Emits `session` with each resumption ticket. */
  readonly stream: Duplex;
  readonly version: string;
  readonly cipherSuite: string;
  readonly proof: Proof;
}

export type Engine = (socket: Socket, serverName?: string, ticket?: Buffer) => Promise<Handshake>;
