// What a TLS library is given, and what it gives back.
import type { KeyObject, X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Crl } from '../../pki/crl.js';
import type { PskHash } from '../settings.js';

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
