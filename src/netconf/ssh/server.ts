// The SSH server under NETCONF (RFC 6242). It logs users in and hands over channels, and reads no message.

import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import type { ParsedKey } from 'ssh2';
import { Admission } from '../../limits/admission.js';
import { GRACE_MS, peerOf, SshConnection } from './connection.js';
import { generatedPublicKey } from './keys.js';
import { parseKey } from './library.js';
import { DEFAULT_SSH_LIMITS, type SshLimits, type SshServerOptions } from './options.js';

export class SshServer<Identity extends object> {
  #hostKeys: ParsedKey[] | Promise<ParsedKey[]> | undefined;
  readonly #options: SshServerOptions<Identity>;
  readonly #limits: SshLimits;
  readonly #listeners: Server[] = [];
  readonly #connections = new Set<SshConnection<Identity>>();
  readonly #admission: Admission;
  #closing = false;

  constructor(options: SshServerOptions<Identity>) {
    this.#options = options;
    this.#limits = { ...DEFAULT_SSH_LIMITS, ...options.limits };
    this.#admission = new Admission(this.#limits.connections, this.#limits.unauthenticatedConnections);
    if (!generatedPublicKey(options.hostKey)) parseHostKey(options.hostKey);
  }

  /** Call it once for each address. Port 0 takes a free one. */
  async listen(host: string, port: number): Promise<AddressInfo> {
    const listener = createServer((socket) => void this.#serve(socket, undefined, this.#admission));
    await once(listener.listen({ host, port }), 'listening');
    this.#listeners.push(listener);
    listener.on('error', (error) => {
      this.#options.onEvent?.({ type: 'dropped', reason: error.message, peer: { address: '', port: 0 } });
    });
    return listener.address() as AddressInfo;
  }

  /**
   * Serves a connected socket, and resolves when it has closed with whether anyone logged in. The limits on
   * incoming connections do not apply, so a flood of them cannot stop Call Home. `signal` closes it gracefully.
   */
  serve(socket: Socket, signal?: AbortSignal): Promise<boolean> {
    return this.#serve(socket, signal);
  }

  async #serve(socket: Socket, signal?: AbortSignal, admission?: Admission): Promise<boolean> {
    this.#hostKeys ??= this.#loadHostKeys();
    socket.on('error', () => socket.destroy());
    const hostKeys = this.#hostKeys instanceof Promise ? await this.#hostKeys : this.#hostKeys;
    if (this.#closing || socket.destroyed || signal?.aborted) {
      socket.destroy();
      return false;
    }

    const connection = new SshConnection(socket, hostKeys, this.#limits, this.#options);
    const close = (): void => connection.close();
    this.#connections.add(connection);
    connection.ticket = admission?.admit(peerOf(socket).address, (reason) => connection.drop(reason));
    signal?.addEventListener('abort', close);
    await connection.closed;
    signal?.removeEventListener('abort', close);
    this.#connections.delete(connection);
    return connection.identity !== undefined;
  }

  async #loadHostKeys(): Promise<ParsedKey[]> {
    const more = ((await this.#options.moreHostKeys?.()) ?? [])
      .map((text) => parseKey(text))
      .flatMap((key) => (key instanceof Error ? [] : key));
    // For a key that calls itself ssh-rsa, ssh2 offers SHA-1 signatures whatever it is told.
    const withSha2 = (key: ParsedKey): ParsedKey[] =>
      ['rsa-sha2-512', 'rsa-sha2-256'].map((value) => Object.create(key, { type: { value } }));
    this.#hostKeys = [
      parseHostKey(this.#options.hostKey),
      ...more.flatMap((key) => (key.type === 'ssh-rsa' ? withSha2(key) : key)),
    ];
    return this.#hostKeys;
  }

  /** Closes the connections of those who may no longer be here. */
  disconnect(isBarred: (identity: Identity) => boolean): void {
    for (const connection of this.#connections)
      if (connection.identity && isBarred(connection.identity)) connection.close();
  }

  /** Stops listening, gives each peer `graceMs` to take the output queued for it, and disconnects. */
  async close(graceMs = GRACE_MS): Promise<void> {
    this.#closing = true;
    for (const listener of this.#listeners.splice(0)) listener.close();
    const connections = [...this.#connections];
    for (const connection of connections) connection.close(graceMs);
    await Promise.all(connections.map((connection) => connection.closed));
  }
}

function parseHostKey(text: string): ParsedKey {
  const key = parseKey(text);
  if (key instanceof Error) throw new Error(`the SSH host key cannot be read: ${key.message}`);
  if (!key.isPrivateKey()) throw new Error('the SSH host key is a public key; the private one is needed');

  if (!/^(ssh-ed25519$|ecdsa-)/.test(key.type)) {
    throw new Error(`the SSH host key must be Ed25519 or ECDSA, not ${key.type}`);
  }
  return key;
}
