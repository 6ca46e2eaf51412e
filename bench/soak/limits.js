import { elapsedMs, megabytes } from '../measure.js';
import { within } from './deadline.js';
import { CONNECTIONS } from './limits-connections.js';
import { INPUT } from './limits-input.js';
import { LOGINS } from './limits-logins.js';
import { startSite } from './limits-site.js';
import { STORAGE } from './limits-storage.js';
import { WAITS } from './limits-waits.js';

/** For a whole check, with the work of reaching its limit: this catches a hang, not slowness. */
const TIME_CAP_MS = 180_000;

/**
 * Goes past each limit at its default, under a cap on memory, and gives how long each check took, in ms.
 * `slowLimits` adds those that take long to reach, and the limits on time up to `longestWaitSeconds` are waited out.
 */
export async function soakLimits({ slowLimits, longestWaitSeconds, limit = '' }) {
  const times = {};
  let agentPeakMegabytes = 0;
  const chosen = (checks) => Object.entries(checks).filter(([name]) => name.includes(limit));
  const run = async (site, name, { check, seconds = 0, stops }) => {
    try {
      times[name] = Math.round(await elapsedMs(() => within(TIME_CAP_MS + seconds * 1000, check(site))));
      if (!stops) await site.requireServing();
    } catch (cause) {
      throw new Error(`the limit "${name}" does not hold`, { cause });
    }
  };

  for (const subject of [INPUT, CONNECTIONS, STORAGE, LOGINS]) {
    const checks = chosen({ ...subject.checks, ...(slowLimits && subject.slowChecks) });
    if (checks.length === 0) continue;
    const site = await startSite(subject.site);
    try {
      for (const [name, check] of checks) await run(site, name, { check });
      agentPeakMegabytes = Math.max(agentPeakMegabytes, Math.round(megabytes(site.agent.child.pid, 'VmHWM')));
    } finally {
      await site.stop();
    }
  }

  const waits = chosen(WAITS).filter(([, { seconds }]) => seconds <= longestWaitSeconds);
  const sites = [];
  try {
    for (const [, wait] of waits) sites.push(await startSite(wait));
    await Promise.all(waits.map(([name, wait], index) => run(sites[index], name, wait)));
  } finally {
    await Promise.all(sites.map((site) => site.stop()));
  }
  if (Object.keys(times).length === 0) throw new Error(`no limit of this form has "${limit}" in its name`);
  return { ...times, agentPeakMegabytes };
}
