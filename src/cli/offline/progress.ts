import { printable } from '../../text/wording.js';
import { remark } from '../shared/outcome.js';

const LOG_EVERY_MS = 5000;

/** One line that is rewritten on a terminal; in a log, a line now and then. */
export class Progress {
  #lastLogged = Date.now();

  show(line: string, detail: string, isLast: boolean): void {
    const { stderr } = process;
    if (stderr.isTTY) stderr.write(`\r${printable(`${line}: ${detail}`).slice(0, (stderr.columns || 80) - 1)}\u001b[K`);
    else if (isLast || Date.now() - this.#lastLogged >= LOG_EVERY_MS) {
      this.#lastLogged = Date.now();
      remark(line);
    }
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\u001b[K');
  }
}
