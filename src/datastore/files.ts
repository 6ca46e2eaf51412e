import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

export const OWNER_ONLY = 0o600;

export function usingFile<Result>(path: string, flags: string, use: (fd: number) => Result): Result {
  const fd = openSync(path, flags, OWNER_ONLY);
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

/** Replaces a file so that a crash leaves either the old content or the new, and the new once this returns. */
export function writeFileDurably(path: string, content: string | Buffer): void {
  const temporary = `${path}.new`;
  rmSync(temporary, { force: true });
  try {
    usingFile(temporary, 'wx', (fd) => {
      writeFileSync(fd, content);
      fsyncSync(fd);
    });
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
  flushDirectoryOf(path);
}

export function flushDirectoryOf(path: string): void {
  usingFile(dirname(path), 'r', fsyncSync);
}
