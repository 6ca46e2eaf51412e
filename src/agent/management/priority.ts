import { constants, getPriority, setPriority } from 'node:os';

/** Enough for a login to go first, and little enough that management still runs on a busy device. */
const NICER_BY = 5;

/** Only on Linux does a nice value belong to the calling thread; see setpriority(2). */
export function yieldCoresToLogins(): void {
  if (process.platform !== 'linux') return;
  try {
    setPriority(Math.min(getPriority() + NICER_BY, constants.priority.PRIORITY_LOW));
  } catch {
    // A sandbox may forbid the call. The planes then share the cores equally.
  }
}
