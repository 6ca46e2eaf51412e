import { type CipherGCM, createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { fdatasyncSync, ftruncateSync, readFileSync, readSync, writeSync } from 'node:fs';
import { flushDirectoryOf, usingFile, writeFileDurably } from './files.js';

// The format is described in docs/storage.md.
const FORMAT = 1;
const HEADER_BYTES = 128;
const HEADER = /^tacacs-agent store 1 ([0-9a-f]{32}) ([0-9a-f]{16}) (\d{10}) ([0-9a-f]{32}) *\n$/;
const [LENGTH_BYTES, NONCE_BYTES, TAG_BYTES] = [4, 12, 16];

let nonces: Buffer = Buffer.alloc(0);

/** Drawn many at a time, since each call for random bytes costs more than sealing a short record. */
function newNonce(): Buffer {
  if (nonces.length === 0) nonces = randomBytes(256 * NONCE_BYTES);
  const nonce = nonces.subarray(0, NONCE_BYTES);
  nonces = nonces.subarray(NONCE_BYTES);
  return nonce;
}

export class StoreError extends Error {
  override readonly name = 'StoreError';
  constructor(
    readonly code: 'damaged' | 'wrong-key' | 'newer-format' | 'unfit',
    message: string,
  ) {
    super(message);
  }
}

/** An append failed and could not be taken back, so a later reader may or may not find the record. */
export class UncertainAppend extends Error {}

export interface SealedContent {
  readonly file: SealedFile;
  /** The records up to the first that is not intact. */
  readonly records: readonly string[];
  /** Set when something that was acknowledged is missing or altered. */
  readonly damage: string | undefined;
  /** The last record was written, but the writer stopped before it could count it. */
  readonly hasUncounted: boolean;
}

interface RecordCipher {
  readonly nonce: Buffer;
  readonly cipher: CipherGCM;
}

/** What the next append needs, whatever its record. */
interface PreparedAppend extends RecordCipher {
  readonly header: Buffer;
}

function seal(record: string, { nonce, cipher }: RecordCipher): Buffer {
  const sealed = Buffer.concat([
    Buffer.alloc(LENGTH_BYTES),
    nonce,
    cipher.update(record, 'utf8'),
    cipher.final(),
    cipher.getAuthTag(),
  ]);
  sealed.writeUInt32BE(sealed.length - LENGTH_BYTES);
  return sealed;
}

function writeHeader(fd: number, header: Buffer): void {
  try {
    // The count follows the record and needs no flush: it only has to be no higher than what is on disk.
    writeSync(fd, header, 0, HEADER_BYTES, 0);
  } catch {
    // The record is durable, and the next append writes the count again.
  }
}

const lastBytes = Buffer.alloc(2);

/** Several times faster than `fstatSync`. */
function hasSize(fd: number, size: number): boolean {
  return readSync(fd, lastBytes, 0, 2, size - 1) === 1;
}

/** A file of records, each encrypted and authenticated, to which appending is atomic and durable. */
export class SealedFile {
  readonly #cipherKey: Buffer;
  readonly #headerKey: Buffer;
  readonly #keyCheck: string;
  #count = 0;
  #size = HEADER_BYTES;
  #prepared: PreparedAppend | undefined;

  private constructor(
    readonly path: string,
    key: Buffer,
    private readonly salt: string,
  ) {
    const derived = Buffer.from(hkdfSync('sha256', key, Buffer.from(salt, 'hex'), 'tacacs-agent store 1', 72));
    this.#cipherKey = derived.subarray(0, 32);
    this.#headerKey = derived.subarray(32, 64);
    this.#keyCheck = derived.toString('hex', 64);
  }

  /** Writes the file anew. */
  static create(path: string, key: Buffer, records: readonly string[]): SealedFile {
    const file = new SealedFile(path, key, randomBytes(16).toString('hex'));
    const sealed = records.map((record, index) => seal(record, file.#cipherFor(index)));
    file.#count = records.length;
    const content = Buffer.concat([file.#header(), ...sealed]);
    writeFileDurably(path, content);
    file.#size = content.length;
    return file;
  }

  static read(path: string, key: Buffer): SealedContent {
    const content = readFileSync(path);
    const header = content.toString('latin1', 0, HEADER_BYTES);
    const format = Number(/^tacacs-agent store (\d+) /.exec(header)?.[1]);
    if (format > FORMAT)
      throw new StoreError(
        'newer-format',
        `${path} has format ${format}, and this release reads up to format ${FORMAT}`,
      );
    const [, salt, keyCheck, count] = HEADER.exec(header) ?? [];
    if (!salt)
      throw new StoreError(
        'damaged',
        `${path} is damaged: ${content.length === 0 ? 'it is empty' : 'its header cannot be read'}`,
      );
    const file = new SealedFile(path, key, salt);
    const records = file.#unsealAll(content);
    if (keyCheck !== file.#keyCheck && records.length === 0)
      throw new StoreError('wrong-key', `${path} was encrypted under another key`);
    file.#count = Number(count);
    const isWhole = file.#header().toString('latin1') === header;
    file.#count = records.length;
    // A record beyond the count was being written when the agent stopped. Whole, it counts; torn, it never happened.
    const lost =
      records.length < Number(count)
        ? `record ${records.length + 1} of ${Number(count)} is missing or altered`
        : undefined;
    return {
      file,
      records,
      damage: isWhole ? lost : 'its header was altered',
      hasUncounted: records.length > Number(count),
    };
  }

  /** What was read may so far be only in memory, left by a writer that was killed. */
  flush(): void {
    usingFile(this.path, 'r+', (fd) => {
      fdatasyncSync(fd);
      writeHeader(fd, this.#header());
    });
    flushDirectoryOf(this.path);
  }

  /** False if the file is not as this object left it, in which case it has to be written anew. */
  append(record: string): boolean {
    const prepared = this.#prepared ?? this.#prepare();
    // A nonce is never used twice, not even after a write that failed.
    this.#prepared = undefined;
    try {
      return usingFile(this.path, 'r+', (fd) => hasSize(fd, this.#size) && this.#appendTo(fd, record, prepared));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return false;
      throw error;
    }
  }

  #prepare(): PreparedAppend {
    return { ...this.#cipherFor(this.#count), header: this.#header(this.#count + 1) };
  }

  #appendTo(fd: number, record: string, prepared: PreparedAppend): true {
    const sealed = seal(record, prepared);
    try {
      for (let written = 0; written < sealed.length; )
        written += writeSync(fd, sealed, written, sealed.length - written, this.#size + written);
      fdatasyncSync(fd);
    } catch (error) {
      // The commit is refused, so a restart must not find it.
      try {
        ftruncateSync(fd, this.#size);
        fdatasyncSync(fd);
      } catch {
        throw new UncertainAppend((error as Error).message, { cause: error });
      }
      throw error;
    }
    this.#size += sealed.length;
    this.#count++;
    writeHeader(fd, prepared.header);
    // This takes as long as a quick flush, and can be done once the commit is answered.
    setImmediate(() => (this.#prepared ??= this.#prepare())).unref();
    return true;
  }

  #header(count = this.#count): Buffer {
    const text = `tacacs-agent store ${FORMAT} ${this.salt} ${this.#keyCheck} ${String(count).padStart(10, '0')}`;
    const mac = createHmac('sha256', this.#headerKey).update(text).digest('hex').slice(0, 32);
    return Buffer.from(`${`${text} ${mac}`.padEnd(HEADER_BYTES - 1)}\n`, 'latin1');
  }

  #cipherFor(index: number): RecordCipher {
    const nonce = newNonce();
    return { nonce, cipher: createCipheriv('aes-256-gcm', this.#cipherKey, nonce).setAAD(Buffer.from(String(index))) };
  }

  #unsealAll(content: Buffer): string[] {
    const records: string[] = [];
    while (this.#size + LENGTH_BYTES <= content.length) {
      const start = this.#size + LENGTH_BYTES;
      const end = start + content.readUInt32BE(this.#size);
      const record = end <= content.length ? this.#unseal(content.subarray(start, end), records.length) : undefined;
      if (record === undefined) break;
      records.push(record);
      this.#size = end;
    }
    return records;
  }

  #unseal(sealed: Buffer, index: number): string | undefined {
    if (sealed.length < NONCE_BYTES + TAG_BYTES) return undefined;
    const decipher = createDecipheriv('aes-256-gcm', this.#cipherKey, sealed.subarray(0, NONCE_BYTES));
    decipher.setAAD(Buffer.from(String(index))).setAuthTag(sealed.subarray(-TAG_BYTES));
    try {
      return Buffer.concat([decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString(
        'utf8',
      );
    } catch {
      return undefined;
    }
  }
}
