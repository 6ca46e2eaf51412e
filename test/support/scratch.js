import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const made = [];
process.on('exit', () => {
  for (const dir of made) rmSync(dir, { recursive: true, force: true });
});

/** A new empty directory, removed when the test file ends. */
export function scratchDir() {
  const dir = mkdtempSync(join(tmpdir(), 'tacacs-agent-'));
  made.push(dir);
  return dir;
}
