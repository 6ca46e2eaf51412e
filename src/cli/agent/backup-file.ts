// The format of a backup, which docs/storage.md describes.
import { createCipheriv, createDecipheriv, createHash, randomBytes, scryptSync } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { isText, listOf, objectWith, parseShaped } from '../../text/shape.js';

const FORMAT = 1;
const HEAD = `tacacs-agent backup ${FORMAT}\n`;
const [SALT_BYTES, NONCE_BYTES, TAG_BYTES, DIGEST_BYTES] = [16, 12, 16, 32];
export const MAX_BACKUP_BYTES = 500 * 1024 * 1024;

export interface SavedFile {
  readonly name: string;
  /** In base64. */
  readonly content: string;
}

const sha256 = (bytes: Buffer): Buffer => createHash('sha256').update(bytes).digest();

function keyAndNonce(passphrase: string, salt: Buffer): [Buffer, Buffer] {
  const derived = scryptSync(passphrase.normalize('NFC'), salt, 32 + NONCE_BYTES, { N: 2 ** 17, maxmem: 2 ** 28 });
  return [derived.subarray(0, 32), derived.subarray(32)];
}

export function sealBackup(files: readonly SavedFile[], passphrase: string): Buffer {
  const salt = randomBytes(SALT_BYTES);
  const cipher = createCipheriv('aes-256-gcm', ...keyAndNonce(passphrase, salt)).setAAD(Buffer.from(HEAD));
  const sealed = Buffer.concat([
    Buffer.from(HEAD),
    salt,
    cipher.update(gzipSync(JSON.stringify(files))),
    cipher.final(),
    cipher.getAuthTag(),
  ]);
  return Buffer.concat([sealed, sha256(sealed)]);
}

/** Needs no passphrase, so that damage is not taken for a wrong one. */
export function requireWholeBackup(bytes: Buffer): void {
  const [, format] = /^tacacs-agent backup (\d+)\s/.exec(bytes.toString('latin1', 0, 32)) ?? [];
  if (format === undefined) throw new Error('it is not a backup made by "tacacs-agent backup"');
  if (Number(format) !== FORMAT) throw new Error(`it has format ${format}, and this release reads format ${FORMAT}`);
  if (!sha256(bytes.subarray(0, -DIGEST_BYTES)).equals(bytes.subarray(-DIGEST_BYTES)))
    throw new Error('it is damaged: cut short, altered, or copied as text');
}

export function openBackup(bytes: Buffer, passphrase: string): SavedFile[] {
  requireWholeBackup(bytes);
  const [start, end] = [HEAD.length + SALT_BYTES, bytes.length - DIGEST_BYTES - TAG_BYTES];
  const decipher = createDecipheriv('aes-256-gcm', ...keyAndNonce(passphrase, bytes.subarray(HEAD.length, start)));
  let packed: Buffer;
  try {
    decipher.setAAD(Buffer.from(HEAD)).setAuthTag(bytes.subarray(end, end + TAG_BYTES));
    packed = Buffer.concat([decipher.update(bytes.subarray(start, end)), decipher.final()]);
  } catch {
    throw new Error('the passphrase is wrong');
  }
  return readSavedFiles(gunzipSync(packed, { maxOutputLength: MAX_BACKUP_BYTES }).toString());
}

export function readSavedFiles(text: string): SavedFile[] {
  const files = parseShaped<SavedFile[]>(text, listOf(objectWith({ name: isText, content: isText })));
  if (!files) throw new Error('what it holds is not a list of files');
  if (!files.every(({ name }) => /^\w[\w.-]*$/.test(name)))
    throw new Error('it names a file outside the state directory');
  return files;
}
