// ssh2, loaded on first use and part by part: its index also brings in HTTP, TLS and a key generator.

import { randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type { Algorithms, Client, ParsedKey, Server, utils } from 'ssh2';
import { messageOf } from '../../text/wording.js';

const require = createRequire(import.meta.url);

let hasCiphers = false;

/** ssh2 draws the padding of each packet by itself, which takes as long as encrypting it. Its ciphers get a pool instead. */
function load<Part>(file: string): Part {
  if (!hasCiphers) {
    const crypto: { randomFillSync: unknown } = require('node:crypto');
    const { randomFillSync } = crypto;
    try {
      crypto.randomFillSync = fillFromPool;
      require('ssh2/lib/protocol/crypto.js');
    } finally {
      crypto.randomFillSync = randomFillSync;
    }
    hasCiphers = true;
  }
  return require(`ssh2/lib/${file}`);
}

const pool = Buffer.alloc(4096);
let drawn = pool.length;

/** Padding is at most 255 bytes (RFC 4253, 6). */
function fillFromPool(packet: Buffer, offset: number, length: number): void {
  if (drawn + length > pool.length) {
    pool.set(randomBytes(pool.length));
    drawn = 0;
  }
  for (let index = 0; index < length; index++) packet[offset + index] = pool[drawn++] as number;
}

export const loadServer = (): typeof Server => load('server.js');
export const loadClient = (): typeof Client => load('client.js');

export function parseKey(key: string | Buffer, passphrase?: string): ParsedKey | Error {
  const parser: Pick<typeof utils, 'parseKey'> = load('protocol/keyParser.js');
  try {
    return parser.parseKey(key, passphrase) ?? new Error('the file holds no key');
  } catch (error) {
    return error instanceof Error ? error : new Error(String(error));
  }
}

/**
 * The client's order decides, so a slow algorithm has to be left out rather than put last. That rules out
 * ChaCha20-Poly1305, which OpenSSH would pick and ssh2 runs in WebAssembly when its addon is not built, and the larger
 * finite fields. Group 14 is a MUST (RFC 9142, 4), and clients put it after the curves. The CTR ciphers are for paramiko, which before 3.5 has no GCM.
 */
export const ALGORITHMS = {
  kex: [
    'curve25519-sha256',
    'curve25519-sha256@libssh.org',
    'ecdh-sha2-nistp256',
    'ecdh-sha2-nistp384',
    'ecdh-sha2-nistp521',
    'diffie-hellman-group14-sha256',
  ],
  cipher: ['aes128-gcm@openssh.com', 'aes256-gcm@openssh.com', 'aes128-ctr', 'aes256-ctr'],
  hmac: ['hmac-sha2-256-etm@openssh.com', 'hmac-sha2-512-etm@openssh.com', 'hmac-sha2-256', 'hmac-sha2-512'],
  compress: ['none'],
} satisfies Algorithms;

/** Turns Nagle's delay off, and sends in one system call the pieces that ssh2 writes during one tick. */
export function tuneSocket(socket: Socket): void {
  socket.setNoDelay(true);
  const write = socket.write;
  const uncork = (): void => socket.uncork();
  socket.write = (...args: unknown[]): boolean => {
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(uncork);
    }
    return Reflect.apply(write, socket, args);
  };
}

/** For a name with several addresses, Node reports the failures in an AggregateError that has no message. */
export function describeSocketError(error: unknown): string {
  if (error instanceof AggregateError) return error.errors.map(describeSocketError).join('; ');
  return messageOf(error);
}
