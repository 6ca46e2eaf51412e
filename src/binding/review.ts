// What a change would do to the servers, found out before it is committed.
import { DataError, throwIfAny } from '../data/errors.js';
import type { Interior } from '../data/tree.js';
import { entry, tacacsPlus } from '../model/navigate.js';
import { SERVICES } from '../tacacs/services.js';
import type { ServerSettings } from '../tacacs/settings.js';
import type { Table, Target } from '../tacacs/table.js';
import type { ClientPort } from './client-port.js';
import { yangText } from './state.js';

const MAX_SERVERS = 64;

function faultAt(config: Interior, server: string, appTag: string, message: string): DataError {
  return new DataError('operation-failed', yangText(message), {
    appTag,
    path: entry(tacacsPlus(config), 'server', server)?.path(),
  });
}

/** For each server that is listed but can never be asked, why. */
function unusableIn(table: Table): Map<string, string> {
  const asked = SERVICES.map((service) => new Set(table.candidates(service)));
  const reasons = new Map<string, string>();
  for (const target of table.targets) {
    const { name, services = SERVICES } = target.settings;
    const barred = SERVICES.filter((service, index) => services.includes(service) && !asked[index]?.has(target));
    if (target.unsupported) reasons.set(name, `${name} cannot be used: ${target.unsupported}`);
    else if (barred.length > 0)
      reasons.set(
        name,
        `${name} has a shared secret and comes after a TLS server, so it is never used for ${barred.join(', ')}`,
      );
  }
  return reasons;
}

export function lostServerFaults(config: Interior, before: Table, after: Table): DataError[] {
  const known = unusableIn(before);
  const lost = [...unusableIn(after)].filter(([name, reason]) => known.get(name) !== reason);
  return lost.slice(0, MAX_SERVERS).map(([name, reason]) => faultAt(config, name, 'server-unusable', reason));
}

function isTouched({ settings, credentials }: Target, old: Target | undefined): boolean {
  const differs = (member: string): boolean =>
    member !== 'tls' && settings[member as keyof ServerSettings] !== old?.settings[member as keyof ServerSettings];
  return credentials !== old?.credentials || Object.keys(settings).some(differs);
}

/** Gives the names of the servers that were tested, if all of them work. */
export async function verifyServers(
  config: Interior,
  before: Table,
  after: Table,
  client: Pick<ClientPort, 'testApart'>,
): Promise<string[]> {
  const names = after.targets.flatMap((target) =>
    isTouched(target, before.find(target.settings.name)) ? target.settings.name : [],
  );
  if (names.length > MAX_SERVERS)
    throw new DataError(
      'resource-denied',
      `the change touches ${names.length} servers, and at most ${MAX_SERVERS} are verified at once`,
    );
  const reports = await client.testApart(after, names);
  throwIfAny(
    reports.flatMap(({ server, steps }) =>
      steps
        .filter(({ status }) => status === 'failed')
        .map(({ step, detail, advice }) =>
          faultAt(
            config,
            server,
            'verify-failed',
            `with this change ${server} fails at ${step}: ${detail}. ${advice} Nothing was changed`,
          ),
        ),
    ),
  );
  return names;
}
