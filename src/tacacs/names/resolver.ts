// From a server's name to its addresses, in a way that a DNS outage disturbs as little as possible.
import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { codeOf, messageOf } from '../errors.js';
import { Fault } from '../fault.js';
import type { ServerSettings } from '../settings.js';
import { momentOf, timeoutOf } from '../table.js';
import { askNameServers } from './dns.js';
import { hostsFile } from './system-files.js';

const MAX_NAMES = 1000;
/** How long a login waits for a lookup when there is an earlier answer to go by. */
const FRESH_ANSWER_MS = 50;

export interface Resolved {
  readonly addresses: readonly LookupAddress[];
  /** What `test` should say about how they were found. */
  readonly note?: string;
}

interface Name {
  lastGood?: Resolved & { readonly at: Date };
  /** One at a time, however many requests want it. */
  lookup?: Promise<Resolved> | undefined;
  /** The last lookup was slow or failed, so the next is not waited for. */
  isTroubled?: boolean;
}

/** A lookup that cannot be cancelled holds one of the two threads that libuv allows for them, in the whole process. */
const systemLookups = new Map<string, Promise<LookupAddress[]>>();

function askSystem(name: string): Promise<LookupAddress[]> {
  const asking =
    systemLookups.get(name) ??
    lookup(name, { all: true })
      .catch((error: unknown) => (codeOf(error) === 'ENOTFOUND' ? [] : Promise.reject(new Error(codeOf(error)))))
      .finally(() => systemLookups.delete(name));
  systemLookups.set(name, asking);
  return asking;
}

/** Settles as `first` does, unless that fails or takes longer than `afterMs`: then `second` runs beside it. */
async function withStandby<Result>(
  first: Promise<Result>,
  afterMs: number,
  second: () => Promise<Result>,
): Promise<Result> {
  let timer: NodeJS.Timeout | undefined;
  const due = new Promise((resolve) => {
    timer = setTimeout(resolve, afterMs).unref();
    first.catch(resolve);
  });
  try {
    return await Promise.any([first, due.then(second)]);
  } catch (error) {
    throw (error as AggregateError).errors[0];
  } finally {
    clearTimeout(timer);
  }
}

export class Resolver {
  readonly #names = new Map<string, Name>();

  async resolve(settings: ServerSettings, isPatient = false): Promise<Resolved> {
    const { address: host, vrf = '' } = settings;
    const known = isIP(host) ? [{ address: host, family: isIP(host) }] : hostsFile().get(host.toLowerCase());
    if (known) return { addresses: known };
    const name = this.#names.get(`${vrf}/${host}`) ?? this.#add(`${vrf}/${host}`);
    name.lookup ??= this.#lookUp(settings, name);
    const { lastGood } = name;
    if (!lastGood) return found(host, await name.lookup);
    const standIn = async (): Promise<Resolved> => {
      name.isTroubled = true;
      return {
        ...lastGood,
        note: `the name servers do not answer; this is their answer of ${lastGood.at.toISOString()}`,
      };
    };
    const patienceMs = isPatient ? 2 * momentOf(settings) : name.isTroubled ? 0 : FRESH_ANSWER_MS;
    return found(host, await withStandby(name.lookup, patienceMs, standIn));
  }

  #add(key: string): Name {
    const [name, [oldest = '']] = [{}, this.#names.keys()];
    if (this.#names.set(key, name).size > MAX_NAMES) this.#names.delete(oldest);
    return name;
  }

  async #lookUp(settings: ServerSettings, name: Name): Promise<Resolved> {
    try {
      const resolved = await (settings.vrf === undefined ? inDefaultVrf(settings) : inVrf(settings));
      name.lastGood = resolved.addresses.length > 0 ? { ...resolved, at: new Date() } : undefined;
      name.isTroubled = false;
      return resolved;
    } catch (error) {
      throw unresolved(settings.address, messageOf(error));
    } finally {
      name.lookup = undefined;
    }
  }
}

/** The system's resolver may know more than DNS does, so only an address from the name servers can overtake it. */
async function inDefaultVrf(settings: ServerSettings): Promise<Resolved> {
  const direct = async (): Promise<LookupAddress[]> => {
    const addresses = await askNameServers(settings.address, undefined, timeoutOf(settings));
    return addresses.length > 0 ? addresses : Promise.reject(new Error('no address'));
  };
  const system = askSystem(settings.address);
  // Otherwise a lookup that is stuck in the system would keep us from asking again.
  const bounded = Promise.race([
    system,
    new Promise<never>((_, reject) => setTimeout(reject, timeoutOf(settings), new Error('no answer')).unref()),
  ]);
  return { addresses: await withStandby(bounded, momentOf(settings), direct) };
}

function inVrf(settings: ServerSettings): Promise<Resolved> {
  const { address, vrf } = settings;
  let why = 'no name server answered there';
  const inside = askNameServers(address, vrf, timeoutOf(settings)).then((addresses) =>
    addresses.length > 0
      ? { addresses, note: `looked up in the VRF ${vrf}` }
      : Promise.reject(new Error('the name does not exist')),
  );
  inside.catch((error: unknown) => {
    why = messageOf(error);
  });
  const outside = async (): Promise<Resolved> => {
    const { addresses } = await inDefaultVrf(settings);
    return addresses.length > 0
      ? { addresses, note: `looked up outside the VRF ${vrf}, since in it: ${why}` }
      : Promise.reject(new Error(why));
  };
  return withStandby(inside, momentOf(settings), outside).catch(() =>
    Promise.reject(new Error(`in the VRF ${vrf}: ${why}`)),
  );
}

function found(host: string, resolved: Resolved): Resolved {
  if (resolved.addresses.length === 0) throw unresolved(host, 'ENOTFOUND');
  return resolved;
}

function unresolved(host: string, reason: string): Fault {
  return new Fault(
    'lookup',
    `the name ${host} could not be resolved (${reason})`,
    'Check its spelling and the DNS settings, or give an IP address.',
  );
}
