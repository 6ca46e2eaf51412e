// One SSH connection, from its first byte to its close.

import type { Socket } from 'node:net';
import type { Connection, ParsedKey, ServerChannel, ServerConfig, Session } from 'ssh2';
import { sourceOf, type Ticket } from '../../limits/admission.js';
import { ChannelStream } from './channel.js';
import { ALGORITHMS, loadServer, tuneSocket } from './library.js';
import { Login, type SshPeer } from './login.js';
import type { Carrier, SshLimits, SshServerOptions } from './options.js';

/** How long a peer has to take our last bytes and close its side. */
const LINGER_MS = 2000;
/** ssh2 loops for ever when it writes to a channel whose packet size is 0. */
const MIN_PACKET_BYTES = 256;
/** For a peer that asks without reading. It leaves room for the windows that ssh2 releases at once after a rekey. */
const MAX_UNSENT_BYTES = 64 * 1024 * 1024;
const MAX_UNSENT_BYTES_BEFORE_LOGIN = 64 * 1024;

export function peerOf(socket: Socket): SshPeer {
  return { address: sourceOf(socket), port: socket.remotePort ?? 0 };
}

/** How long a peer has to take the output that is queued for it, when we close. */
export const GRACE_MS = 3000;

export class SshConnection<Identity extends object> implements Carrier {
  /** Set once someone has logged in. */
  identity: Identity | undefined;
  ticket: Ticket | undefined;
  /** Resolves when the socket has closed. */
  readonly closed: Promise<void>;
  readonly #socket: Socket;
  readonly #options: SshServerOptions<Identity>;
  readonly #limits: SshLimits;
  readonly #peer: SshPeer;
  readonly #streams = new Set<ChannelStream>();
  #ssh: Connection | undefined;
  #login: Login<Identity> | undefined;
  #deadline: NodeJS.Timeout;
  #hold: ((bytes: number) => void) | undefined;
  #channels = 0;
  #subsystems = 0;
  #state: 'open' | 'draining' | 'ended' = 'open';

  constructor(socket: Socket, hostKeys: readonly ParsedKey[], limits: SshLimits, options: SshServerOptions<Identity>) {
    this.#socket = socket;
    this.#options = options;
    this.#limits = limits;
    this.#peer = peerOf(socket);
    this.#deadline = setTimeout(() => this.#hangUp('no login within the time limit'), limits.loginTimeoutMs);
    this.closed = new Promise((resolve) => {
      socket.once('close', () => {
        this.#hangUp();
        this.#hold?.(0);
        this.ticket?.release();
        clearTimeout(this.#deadline);
        resolve();
      });
    });
    tuneSocket(socket);
    // Each channel may wait for `drain`.
    socket.setMaxListeners(limits.channelsPerConnection + 10);
    options.onSocket?.(socket);
    this.#startSsh(hostKeys);
    for (const event of ['data', 'drain']) socket.on(event, () => this.#checkBacklog());
    socket.once('end', () => this.#hangUp());
    socket.once('finish', () => this.#hangUp(this.#ssh ? undefined : 'the peer does not speak SSH 2'));
  }

  get isReused(): boolean {
    return this.#subsystems > 1;
  }

  /** Sends what the channels have queued, for at most `graceMs`, and disconnects. */
  close(graceMs = GRACE_MS): void {
    if (this.#state !== 'open') return;
    this.#state = 'draining';
    this.#setDeadline(graceMs, () => this.#hangUp());
    for (const stream of this.#streams) stream.end();
    this.#hangUpIfDrained();
  }

  // A server for each socket is cheap, and is the only public way to learn which connection a socket became.
  #startSsh(hostKeys: readonly ParsedKey[]): void {
    const config = {
      hostKeys: hostKeys.map((key) => ({ key })),
      algorithms: ALGORITHMS,
      ident: 'tacacs-agent',
      // ssh2's probes cannot be turned off, and a live client may not answer them while it sits at its prompt.
      keepaliveInterval: 2 ** 31 - 1,
    };
    const Server = loadServer();
    new Server(config as unknown as ServerConfig, (ssh) => this.#authenticate(ssh)).injectSocket(this.#socket);
  }

  #authenticate(ssh: Connection): void {
    const peer = this.#peer;
    this.#ssh = ssh;
    ssh.on('error', (error) => this.#hangUp(error.message));
    if (this.#state !== 'open') return;
    this.#login = new Login(ssh, {
      authenticator: this.#options.authenticator,
      peer,
      maxAttempts: this.#limits.loginAttempts,
      hangUp: (reason) => this.#hangUp(reason),
      onRefusal: (user, method) => this.#options.onEvent?.({ type: 'login-refused', user, method, peer }),
      onLogin: (identity, user, method) => {
        this.identity = identity;
        this.ticket?.loggedIn(this.#options.ownerOf?.(identity) ?? user);
        this.#hold = this.#options.buffersFor?.(identity, (reason) => this.drop(reason));
        this.#awaitSession();
        // ssh2 refuses whatever has no listener: forwarding here, and shells and commands below.
        ssh.on('session', (accept, reject) => {
          if (this.#state !== 'open' || this.#channels >= this.#limits.channelsPerConnection) reject();
          else this.#awaitSubsystem(accept(), identity);
        });
        this.#options.onEvent?.({ type: 'login', user, method, peer });
      },
    });
  }

  // ssh2 never frees a session that closes without a subsystem, so such a session keeps its place in the count.
  #awaitSubsystem(session: Session, identity: Identity): void {
    this.#channels++;
    // "ssh -tt" insists on a terminal. None is made, so the bytes pass unchanged.
    session.on('pty', (accept) => accept?.());
    session.on('subsystem', (accept, reject, { name }) => {
      const channel: ServerChannel | undefined = name === 'netconf' && this.#state === 'open' ? accept() : undefined;
      if (!channel) return reject?.();
      const { packetSize } = channel.outgoing as { packetSize: number };
      if (packetSize < MIN_PACKET_BYTES) return this.#hangUp(`the peer's packet size is under ${MIN_PACKET_BYTES}`);
      const stream = new ChannelStream(channel, this.#socket, () => this.#checkBacklog());
      this.#streams.add(stream);
      this.#subsystems++;
      clearTimeout(this.#deadline);
      // A write that races with the close is no reason to stop the process.
      stream.on('error', () => {});
      session.once('close', () => {
        this.#channels--;
        this.#streams.delete(stream);
        stream.destroy();
        if (this.#streams.size === 0) this.#awaitSession();
        this.#hangUpIfDrained();
      });
      this.#options.onChannel(stream, identity, this);
    });
  }

  #awaitSession(): void {
    if (this.#state === 'open')
      this.#setDeadline(this.#limits.loginTimeoutMs, () => this.#hangUp('no session within the time limit'));
  }

  #checkBacklog(): void {
    const maxUnsent = this.identity ? MAX_UNSENT_BYTES : MAX_UNSENT_BYTES_BEFORE_LOGIN;
    let flooded = this.#socket.writableLength > maxUnsent;
    let held = this.#socket.writableLength;
    for (const stream of this.#streams) {
      flooded ||= stream.overrun;
      held += stream.unreadBytes;
    }
    if (flooded) this.drop('the peer ignores flow control');
    else if (!this.#socket.destroyed) this.#hold?.(held);
  }

  drop(reason: string): void {
    this.#hangUp(reason);
    this.#socket.destroy();
  }

  #hangUpIfDrained(): void {
    // Not at once: ssh2 has yet to answer the close of the last channel.
    if (this.#state === 'draining' && this.#streams.size === 0) process.nextTick(() => this.#hangUp());
  }

  #hangUp(reason?: string): void {
    if (this.#state === 'ended') return;
    this.#state = 'ended';
    this.#login?.abandon();
    for (const stream of this.#streams) stream.destroy();
    this.#streams.clear();
    this.#setDeadline(LINGER_MS, () => this.#socket.destroy());
    try {
      this.#ssh?.end();
    } catch {
      // After a protocol error ssh2 can no longer write its goodbye.
    }
    this.#socket.end();
    if (reason !== undefined) this.#options.onEvent?.({ type: 'dropped', reason, peer: this.#peer });
  }

  #setDeadline(ms: number, action: () => void): void {
    clearTimeout(this.#deadline);
    this.#deadline = setTimeout(action, ms);
  }
}
