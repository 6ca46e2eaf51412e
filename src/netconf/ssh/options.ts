import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { SshAuthenticator, SshPeer } from './login.js';

export interface SshLimits {
  /** Incoming connections, logged in or not. */
  readonly connections: number;
  readonly unauthenticatedConnections: number;
  /** Also how long a connection may stay without a session, where nobody would see it to end it. */
  readonly loginTimeoutMs: number;
  /** Passwords and signatures tried on one connection. */
  readonly loginAttempts: number;
  readonly channelsPerConnection: number;
}

export const DEFAULT_SSH_LIMITS: SshLimits = {
  connections: 512,
  unauthenticatedConnections: 128,
  loginTimeoutMs: 60_000,
  loginAttempts: 6,
  channelsPerConnection: 10,
};

/** For the log. `user` and `reason` can hold any text that the peer chose. */
export type SshEvent = { readonly peer: SshPeer } & (
  | { readonly type: 'login' | 'login-refused'; readonly user: string; readonly method: string }
  | { readonly type: 'dropped'; readonly reason: string }
);

/** The connection that a channel is on. */
export interface Carrier {
  /** The channel is not the one that the login was for. */
  readonly isReused: boolean;
  /** Closes it, after what its channels have queued. */
  close(): void;
}

export interface SshServerOptions<Identity extends object> {
  /** The text of an Ed25519 or ECDSA private key file. */
  readonly hostKey: string;
  /** Keys of other types, for older clients. It is called once, for the first connection, which waits for it. */
  moreHostKeys?(): Promise<readonly string[]>;
  /** For options of TCP, such as keepalive. */
  onSocket?(socket: Socket): void;
  readonly authenticator: SshAuthenticator<Identity>;
  readonly limits?: Partial<SshLimits>;
  /**
   * Takes each `netconf` subsystem channel. The stream emits `end` when the peer has finished sending, and can
   * still be written to. It emits `close` exactly once, however the channel ends. `end()` closes the channel after
   * what was written, and `destroy()` at once. `writableLength` is the output that the peer has not taken.
   */
  onChannel(stream: Duplex, identity: Identity, connection: Carrier): void;
  /** Who a connection counts against. By default its user name. */
  ownerOf?(identity: Identity): string;
  /** Accounts for what the SSH layer itself holds of a connection, in both directions. */
  buffersFor?(identity: Identity, giveWay: (reason: string) => void): (bytes: number) => void;
  onEvent?(event: SshEvent): void;
}
