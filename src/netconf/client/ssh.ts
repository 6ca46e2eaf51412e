// The client's SSH side: from an address to an open `netconf` subsystem.

import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Client, ConnectConfig, ServerHostKeyAlgorithm } from 'ssh2';
import { messageOf } from '../../text/wording.js';
import { fingerprint } from '../ssh/keys.js';
import { ALGORITHMS, describeSocketError, loadClient, parseKey, tuneSocket } from '../ssh/library.js';
import type { HostKeyCheck } from './known-hosts.js';

export class NetconfClientError extends Error {
  override readonly name = 'NetconfClientError';
  constructor(
    readonly code: 'unreachable' | 'host-key' | 'authentication' | 'protocol' | 'timeout' | 'closed',
    message: string,
  ) {
    super(message);
  }
}

export interface SshClientOptions extends HostKeyCheck {
  readonly host: string;
  readonly port: number;
  readonly username: string;
  readonly password?: string;
  /** The text of a private key file. */
  readonly privateKey?: string;
  readonly passphrase?: string;
}

export interface Subsystem {
  readonly socket: Socket;
  readonly ssh: Client;
}

interface Listeners {
  onOpen(channel: Duplex): void;
  /** May be called more than once; the first call has the cause. */
  onFailure(error: NetconfClientError): void;
}

const HOST_KEYS: ServerHostKeyAlgorithm[] = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
];

export function openSubsystem(options: SshClientOptions, { onOpen, onFailure }: Listeners): Subsystem {
  const { host, port, username, password } = options;
  const fail = (code: NetconfClientError['code'], message: string): void =>
    onFailure(new NetconfClientError(code, message));
  const config = configure(options, (reason) => fail('host-key', reason));
  const ssh = new (loadClient())();
  const socket = connect({ host, port });
  let failureCode: 'unreachable' | 'closed' = 'unreachable';
  tuneSocket(socket);
  socket.once('connect', () => {
    failureCode = 'closed';
  });
  socket.on('error', (error) => fail(failureCode, describeSocketError(error)));
  socket.on('close', () => fail('closed', 'the server closed the connection'));
  ssh.on('error', (error) => {
    if (error.level === 'client-authentication') fail('authentication', `the server refused the login of ${username}`);
    else fail(socket.readableEnded ? 'closed' : 'protocol', error.message);
  });
  // Only a lone hidden prompt can be taken to ask for the password.
  ssh.on('keyboard-interactive', (_name, _instructions, _language, prompts, answer) => {
    answer(prompts.map((prompt) => (prompts.length === 1 && !prompt.echo ? (password ?? '') : '')));
  });
  ssh.once('ready', () => {
    ssh.subsys('netconf', (error, channel) => {
      if (error) fail('protocol', `the server did not open the netconf subsystem: ${error.message}`);
      else onOpen(channel);
    });
  });
  ssh.connect({ ...config, sock: socket });
  return { socket, ssh };
}

function configure(options: SshClientOptions, onUntrusted: (reason: string) => void): ConnectConfig {
  const { username, password, privateKey, passphrase, verifyHostKey, preferredHostKeys = [] } = options;
  if (typeof verifyHostKey !== 'function') throw new NetconfClientError('host-key', 'verifyHostKey is required');
  if (privateKey !== undefined) checkPrivateKey(privateKey, passphrase);
  const preferred = HOST_KEYS.filter((name) => preferredHostKeys.includes(name.replace(/^rsa-.*/, 'ssh-rsa')));
  return {
    username,
    password,
    privateKey,
    passphrase,
    tryKeyboard: password !== undefined,
    authHandler: [
      ...(privateKey === undefined ? [] : (['publickey'] as const)),
      ...(password === undefined ? [] : (['password', 'keyboard-interactive'] as const)),
    ],
    readyTimeout: 0,
    algorithms: {
      ...ALGORITHMS,
      kex: [...ALGORITHMS.kex, 'diffie-hellman-group14-sha256', 'diffie-hellman-group16-sha512'],
      serverHostKey: [...new Set([...preferred, ...HOST_KEYS])],
    },
    hostVerifier(blob: Buffer): boolean {
      try {
        if (verifyHostKey(blob) === true) return true;
        onUntrusted(`the host key ${fingerprint(blob)} is not trusted`);
      } catch (error) {
        onUntrusted(messageOf(error));
      }
      return false;
    },
  };
}

function checkPrivateKey(text: string, passphrase: string | undefined): void {
  const key = parseKey(text, passphrase);
  if (!(key instanceof Error) && key.isPrivateKey()) return;
  const reason = key instanceof Error ? key.message : 'it is a public key';
  throw new NetconfClientError('authentication', `the private key cannot be read: ${reason}`);
}
