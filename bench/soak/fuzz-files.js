// Inputs for the readers that take a path.
import { ftruncateSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { scratchDir } from '../../test/support/scratch.js';

/** More than the inputs that are under way at once. */
const FILES = 512;

/** Gives a function that makes its bytes the content of `path`. The file stays open: writing it anew costs far more. */
export function inputFile(path = `${scratchDir()}/input`) {
  let fd;
  return (bytes) => {
    if (fd === undefined) mkdirSync(dirname(path), { recursive: true });
    fd ??= openSync(path, 'w');
    ftruncateSync(fd, writeSync(fd, bytes, 0, bytes.length, 0));
    return path;
  };
}

/** For a reader that is asynchronous. */
export function inputFiles() {
  const directory = scratchDir();
  const files = Array.from({ length: FILES }, (_, index) => inputFile(`${directory}/${index}`));
  let next = 0;
  return (bytes) => files[next++ % FILES](bytes);
}
