export type Service = 'authentication' | 'authorization' | 'accounting';

/** Settings are treated as immutable: an object that was seen before is not read again. */
export interface ClientSettings {
  /** Tried in this order. */
  readonly servers: readonly ServerSettings[];
  /** Refuses any server that does not use TLS. */
  readonly requireTls?: boolean;
  /** How long a dead server is left alone between probes. Default 30 s; 0 turns holding down off. */
  readonly holdDownMs?: number;
  /** How long after a full handshake its TLS session may be resumed. Default one hour; 0 turns resumption off. */
  readonly ticketLifetimeMs?: number;
  /** How long an unused single connection stays open. Default 30 s. */
  readonly idleTimeoutMs?: number;
}

/** One server, with exactly one of `secret` and `tls`. */
export interface ServerSettings {
  readonly name: string;
  /** An IPv4 or IPv6 address, or a host name. */
  readonly address: string;
  readonly port: number;
  /** Default: all three. */
  readonly services?: readonly Service[];
  readonly secret?: string;
  readonly tls?: TlsCredentials;
  /** The name that the server's certificate must hold. Default: `address`. */
  readonly domainName?: string;
  /** Sends `domainName` in the TLS hello. */
  readonly sni?: boolean;
  readonly sourceAddress?: string;
  /** The interface whose address is used as the source. */
  readonly sourceInterface?: string;
  /** The Linux VRF (or other) device that the socket is bound to. */
  readonly vrf?: string;
  readonly singleConnection?: boolean;
  /** Covers name lookup, connect, handshake and first reply together, then each later reply. Default 5 s. */
  readonly timeoutMs?: number;
}

/** Servers with equal credentials share one TLS context. */
export interface TlsCredentials {
  /** @internal Why the identity is missing. No connection is then made. */
  readonly unavailable?: string;
  readonly identity?: ClientIdentity;
  readonly trust: ServerTrust;
  /** IANA names of TLS 1.3 suites, such as `TLS_AES_128_GCM_SHA256`, in order of preference. */
  readonly cipherSuites?: readonly string[];
}

/** Certificates are CMS, DER or PEM; private keys PKCS#1, SEC1 or PKCS#8; public keys SubjectPublicKeyInfo. */
export type ClientIdentity =
  | {
      readonly type: 'certificate';
      readonly certificate: Uint8Array;
      readonly privateKey: Uint8Array;
      /** If given, it must belong to the private key. */
      readonly publicKey?: Uint8Array;
    }
  | { readonly type: 'raw-public-key'; readonly privateKey: Uint8Array; readonly publicKey?: Uint8Array }
  | { readonly type: 'psk'; readonly identity: string; readonly key: Uint8Array; readonly hash?: PskHash };

export type PskHash = 'sha-256' | 'sha-384';

/** Additive: a server that satisfies any one member is trusted. The system's CA store is never used. */
export interface ServerTrust {
  /** Each entry is a CA certificate, optionally with the chain above it and CRLs. */
  readonly caCertificates?: readonly Uint8Array[];
  /** Pinned certificates, which must match exactly. */
  readonly serverCertificates?: readonly Uint8Array[];
  readonly rawPublicKeys?: readonly Uint8Array[];
  /** Trusts a server that proves that it knows the pre-shared key in `identity`. */
  readonly psk?: boolean;
}
