// Passwords in the crypt-hash type of RFC 7317: `$0$` is clear text, `$5$` and `$6$` are SHA-crypt.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { Worker } from 'node:worker_threads';
import { CRYPT_ALPHABET, type ShaCryptSetting, shaCrypt } from './sha-crypt.js';

/** The work grows with the square of the length. */
export const MAX_PASSWORD_BYTES = 256;

export const DEFAULT_MAX_ROUNDS = 1_000_000;

const DEFAULT_ROUNDS = 5000;
const MIN_ROUNDS = 1000;
const MAX_ROUNDS = 999_999_999;
const HASH = /^\$([56])\$(?:rounds=(\d+)\$)?([./A-Za-z0-9]{1,16})\$([./A-Za-z0-9]+)$/;
const DECOY: ShaCryptSetting = { algorithm: 'sha512', rounds: DEFAULT_ROUNDS, salt: '.'.repeat(16) };

export class CryptError extends Error {
  override readonly name = 'CryptError';
  constructor(
    readonly code: 'too-long' | 'busy' | 'closed',
    message: string,
  ) {
    super(message);
  }
}

/** A `$6$` hash with a new salt, or `previous` if that is a hash of the same password. It blocks for some milliseconds. */
export function hashPassword(password: string, previous = ''): string {
  if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES) {
    throw new CryptError('too-long', `a password has at most ${MAX_PASSWORD_BYTES} bytes`);
  }
  const known = parseHash(previous);
  if (known && known.setting.rounds <= DEFAULT_ROUNDS && shaCrypt(password, known.setting) === known.digest)
    return previous;
  const salt = Array.from(randomBytes(16), (byte) => CRYPT_ALPHABET.charAt(byte & 63)).join('');
  return `$6$${salt}$${shaCrypt(password, { algorithm: 'sha512', rounds: DEFAULT_ROUNDS, salt })}`;
}

/** The rounds that checking this hash takes, or undefined if it cannot be checked, as with `$1$`. */
export function cryptRounds(hash: string): number | undefined {
  return parseHash(hash)?.setting.rounds;
}

function parseHash(hash: string): { setting: ShaCryptSetting; digest: string } | undefined {
  const [, id, rounds = DEFAULT_ROUNDS, salt, digest] = HASH.exec(hash) ?? [];
  if (salt === undefined || digest === undefined || digest.length !== (id === '5' ? 43 : 86)) return undefined;
  const algorithm = id === '5' ? 'sha256' : 'sha512';
  return { setting: { algorithm, salt, rounds: Math.min(Math.max(Number(rounds), MIN_ROUNDS), MAX_ROUNDS) }, digest };
}

export interface PasswordVerifierOptions {
  /** A hash with more rounds matches no password. */
  readonly maxRounds?: number;
  /** Checks running or waiting. One more is rejected with the code `busy`. */
  readonly maxQueued?: number;
  /** How long the thread outlives its last check. */
  readonly idleMs?: number;
}

interface Job {
  resolve(digest: string): void;
  reject(error: Error): void;
}

/** Checks passwords on a thread that exists only while it is needed, and never holds an idle process open. */
export class PasswordVerifier {
  readonly #options: Required<PasswordVerifierOptions>;
  readonly #jobs: Job[] = [];
  #worker: Worker | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor({ maxRounds = DEFAULT_MAX_ROUNDS, maxQueued = 128, idleMs = 10_000 }: PasswordVerifierOptions = {}) {
    this.#options = { maxRounds, maxQueued, idleMs };
  }

  /** Pass undefined for an unknown user: the answer is false, after the work of a hash made by `hashPassword`. */
  async verify(password: string, hash: string | undefined): Promise<boolean> {
    if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES) return false;
    const parsed = hash === undefined ? undefined : parseHash(hash);
    const usable = parsed && parsed.setting.rounds <= this.#options.maxRounds ? parsed : undefined;
    const digest = await this.#compute(password, usable?.setting ?? DECOY);
    return usable !== undefined && timingSafeEqual(Buffer.from(digest), Buffer.from(usable.digest));
  }

  /** Rejects the checks under way and ends the thread. */
  close(): void {
    this.#stop(new CryptError('closed', 'the password check was cancelled'));
  }

  #compute(password: string, setting: ShaCryptSetting): Promise<string> {
    if (this.#jobs.length >= this.#options.maxQueued) {
      throw new CryptError('busy', `${this.#jobs.length} password checks are already waiting`);
    }
    clearTimeout(this.#idleTimer);
    this.#worker ??= this.#start();
    this.#worker.ref();
    this.#worker.postMessage({ password, setting });
    return new Promise((resolve, reject) => this.#jobs.push({ resolve, reject }));
  }

  #start(): Worker {
    // Some flags of the main thread, such as --input-type, would keep a worker from starting.
    const worker = new Worker(new URL('../authentication/crypt-worker.js', import.meta.url), { execArgv: [] });
    worker.on('message', (digest: string) => {
      if (worker !== this.#worker) return;
      this.#jobs.shift()?.resolve(digest);
      if (this.#jobs.length > 0) return;
      worker.unref();
      this.#idleTimer = setTimeout(() => this.close(), this.#options.idleMs).unref();
    });
    worker.on('error', (error) => {
      if (worker === this.#worker) this.#stop(error);
    });
    return worker;
  }

  #stop(error: Error): void {
    clearTimeout(this.#idleTimer);
    void this.#worker?.terminate();
    this.#worker = undefined;
    for (const job of this.#jobs.splice(0)) job.reject(error);
  }
}
