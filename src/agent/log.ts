import { write, writeSync } from 'node:fs';
import { printable } from '../text/wording.js';
import type { Settings } from './settings.js';

/** A log that cannot be written, as on a full disk, must not stop the agent or pile up in memory. */
const MAX_UNWRITTEN_BYTES = 1024 * 1024;
const RETRY_MS = 50;

type Write = (line: string) => void;

const LEVELS = ['debug', 'info', 'warn', 'error'] as const;

export type Logger = Readonly<Record<Settings['logLevel'], (details: object, message: string) => void>>;

/** One line of JSON for each event, on standard error. */
export function createLog(least: Settings['logLevel'], writeLine: Write): Logger {
  const at = (level: Settings['logLevel']): Logger['info'] =>
    LEVELS.indexOf(level) < LEVELS.indexOf(least)
      ? () => undefined
      : (details, msg) => writeLine(`${printable(JSON.stringify({ level, time: new Date(), ...details, msg }))}\n`);
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** It waits for a reader that is slow. */
export function writeAtOnce(text: string): void {
  for (let line = Buffer.from(text); line.length > 0; ) {
    try {
      line = line.subarray(writeSync(2, line));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}

/** For the login plane, which must not wait for whoever reads the log.  */
export function writeInBackground(): Write {
  const lines: Buffer[] = [];
  let unwritten = 0;
  const writeFirst = (): void => {
    const [line] = lines;
    if (!line) return;
    write(2, line, (error, written) => {
      if (error?.code === 'EAGAIN') return void setTimeout(writeFirst, RETRY_MS).unref();
      const done = error ? line.length : written;
      unwritten -= done;
      lines.splice(0, 1, ...(done < line.length ? [line.subarray(done)] : []));
      writeFirst();
    });
  };
  return (text) => {
    const line = Buffer.from(text);
    if (unwritten + line.length > MAX_UNWRITTEN_BYTES) return;
    unwritten += line.length;
    if (lines.push(line) === 1) writeFirst();
  };
}
