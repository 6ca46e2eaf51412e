import { destination, type Logger, pino } from 'pino';
import { printable } from '../text/wording.js';
import type { Settings } from './settings.js';

/** One line of JSON for each event, on standard error. */
export function createLog(level: Settings['logLevel']): Logger {
  // A log that cannot be written, as on a full disk, must not stop the agent or pile up in memory.
  const stream = destination({ dest: 2, sync: true, maxLength: 1024 * 1024 }).on('error', () => undefined);
  const options = {
    level,
    base: null,
    timestamp: () => `,"time":"${new Date().toISOString()}"`,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  return pino(options, { write: (line) => stream.write(`${printable(line.trimEnd())}\n`) });
}
