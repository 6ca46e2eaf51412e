// Passwords in the crypt-hash type of RFC 7317: `$0$` is clear text, `$5$` and `$6$` are SHA-crypt.

import { randomBytes, timingSafeEqual } from 'node:crypto';
import { Worker } from 'node:worker_threads';
import { networkOf } from '../limits/admission.js';
import { Quota } from '../limits/quota.js';
import { Throttle } from '../limits/throttle.js';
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
  /** Checks running or waiting. Past that, one from the source that has most is rejected with the code `busy`. */
  readonly maxQueued?: number;
  /** How long the thread outlives its last check. */
  readonly idleMs?: number;
}

const cancelled = (): CryptError => new CryptError('closed', 'the password check was cancelled');

interface Job {
  resolve(digest: string): void;
  reject(error: Error): void;
}

/** Checks passwords on a thread that exists only while it is needed, and never holds an idle process open. */
export class PasswordVerifier {
  readonly #options: Required<PasswordVerifierOptions>;
  readonly #jobs: Job[] = [];
  readonly #queued: Quota;
  readonly #turns = new Throttle(2, 1000);
  #closings = 0;
  #worker: Worker | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor({ maxRounds = DEFAULT_MAX_ROUNDS, maxQueued = 128, idleMs = 10_000 }: PasswordVerifierOptions = {}) {
    this.#options = { maxRounds, maxQueued, idleMs };
    this.#queued = new Quota(maxQueued, 'oldest');
  }

  /** Pass undefined for an unknown user: the answer is false, after the work of a hash made by `hashPassword`. */
  async verify(password: string, hash: string | undefined, source = ''): Promise<boolean> {
    if (Buffer.byteLength(password) > MAX_PASSWORD_BYTES) return false;
    const parsed = hash === undefined ? undefined : parseHash(hash);
    const usable = parsed && parsed.setting.rounds <= this.#options.maxRounds ? parsed : undefined;
    const digest = await this.#inTurn(source, () => this.#compute(password, usable?.setting ?? DECOY));
    return usable !== undefined && timingSafeEqual(Buffer.from(digest), Buffer.from(usable.digest));
  }

  /** Rejects the checks under way and ends the thread. */
  close(): void {
    this.#closings++;
    this.#stop(cancelled());
  }

  /** Sources take turns, so that one which guesses without pause keeps nobody else out. */
  #inTurn(source: string, compute: () => Promise<string>): Promise<string> {
    return new Promise((resolve, reject) => {
      const closings = this.#closings;
      let isWanted = true;
      const holding = this.#queued.open(networkOf(source), () => {
        isWanted = false;
        reject(new CryptError('busy', `${this.#options.maxQueued} password checks are already waiting`));
      });
      holding.resize(1);
      const run = (): Promise<string> =>
        isWanted && closings === this.#closings ? compute() : Promise.reject(cancelled());
      this.#turns
        .run(networkOf(source), run)
        .then(resolve, reject)
        .finally(() => holding.resize(0));
    });
  }

  #compute(password: string, setting: ShaCryptSetting): Promise<string> {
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
