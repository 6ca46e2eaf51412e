import { Quota } from './quota.js';
import { Scheduler } from './scheduler.js';

/** What all the front ends draw on together: the thread's time, and the bytes of messages on their way in or out. */
export class Resources {
  readonly scheduler: Scheduler;
  readonly buffers: Quota;
  /** For whoever has to do without. */
  readonly shortOfBuffers: string;

  constructor(bufferedBytes: number, afterHeavy?: () => void) {
    this.scheduler = new Scheduler(afterHeavy);
    this.buffers = new Quota(bufferedBytes);
    this.shortOfBuffers = `unfinished requests and unread replies have reached the limit of ${bufferedBytes} bytes, and you hold the most`;
  }
}

/** So little is bounded well enough by the number of connections, and a short request or reply always gets through. */
const FREE_BYTES = 64 * 1024;

export function chargeable(bytes: number): number {
  return bytes > FREE_BYTES ? bytes : 0;
}
