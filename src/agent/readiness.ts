import { execFile } from 'node:child_process';
import type { Logger } from './log.js';

/** sd_notify(3) takes a Unix datagram, which Node cannot send. So the unit has NotifyAccess=all. */
export function tellSystemdReady(log: Logger): void {
  execFile('systemd-notify', ['--ready'], { timeout: 10_000 }, (error) => {
    if (error) log.warn({ reason: error.message }, 'systemd-notify could not say that the agent is ready');
  });
}
