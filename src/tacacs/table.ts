// Checked settings: the immutable table of servers that requests walk.

import { isIP } from 'node:net';
import { SettingsError, type SettingsPiece, UnsupportedSettings } from './errors.js';
import { canBindDevices } from './net/device.js';
import type { ClientSettings, ServerSettings, Service } from './settings.js';
import { type Credentials, credentialsFor } from './tls/credentials.js';

const MAX_TIMER_MS = 2 ** 31 - 1;
const DEVICE_NAME = /^[!-.0-~]{1,15}$/;
/** No label may be empty: to OpenSSL a leading dot would match every name below the domain. */
const HOST_NAME = /^(?=.{1,253}$)[\w-]+(\.[\w-]+)*\.?$/;

export interface Target {
  readonly settings: ServerSettings;
  readonly credentials: Credentials | undefined;
  /** When a server of this name, address and port was first configured. */
  readonly since: number;
  /** Why each request to it fails on this host. */
  readonly unsupported?: string;
}

export interface Options {
  readonly holdDownMs: number;
  readonly ticketLifetimeMs: number;
  readonly idleTimeoutMs: number;
}

export const timeoutOf = (settings: ServerSettings): number => settings.timeoutMs ?? 5000;
/** A wait that a working server is not expected to cause, and that even a hurried caller can afford twice. */
export const momentOf = (settings: ServerSettings): number => Math.min(500, timeoutOf(settings) / 5);

export const sameEndpoint = (a: ServerSettings, b: ServerSettings): boolean =>
  a.address === b.address && a.port === b.port;

const isDuration = (ms: number): boolean => ms >= 0 && ms <= MAX_TIMER_MS;

function demand(condition: boolean, piece: SettingsPiece, reason: string): void {
  if (!condition) throw new SettingsError(piece, reason);
}

function checkServer(settings: ServerSettings): void {
  const { address, port, secret, tls, domainName, sourceAddress, sourceInterface, vrf } = settings;
  const isHost = typeof address === 'string' && (HOST_NAME.test(address) || isIP(address) !== 0);
  demand(isHost, 'address', 'it must be an IP address or a host name');
  demand(Number.isInteger(port) && port > 0 && port < 65536, 'port', 'it must be from 1 to 65535');
  demand(
    timeoutOf(settings) > 0 && isDuration(timeoutOf(settings)),
    'timeout',
    'it must be positive and under 24 days',
  );
  demand((secret === undefined) !== (tls === undefined), 'secret', 'give either a shared secret or TLS credentials');
  demand(secret !== '', 'secret', 'the shared secret is empty');
  demand(domainName === undefined || HOST_NAME.test(domainName), 'domain-name', 'it must be a domain name in ASCII');
  demand(!settings.sni || (domainName !== undefined && !isIP(domainName)), 'domain-name', 'SNI needs a domain name');
  demand(sourceAddress === undefined || isIP(sourceAddress) !== 0, 'source-address', 'it must be an IP address');
  const oneSource = sourceAddress === undefined || sourceInterface === undefined;
  demand(oneSource, 'source-interface', 'give a source address or a source interface, not both');
  if (vrf === undefined) return;
  // Linux would cut a longer name short, and bind to another device.
  demand(DEVICE_NAME.test(vrf), 'vrf', 'a device name has 1 to 15 characters, and no space or slash');
  if (!canBindDevices()) throw new UnsupportedSettings('vrf', 'binding to a device needs Linux and the koffi package');
}

/** Checks nothing. `before` is the server of the same name in the settings until now. */
export function targetOf(settings: ServerSettings, before: Target | undefined): Target {
  const since = before && sameEndpoint(before.settings, settings) ? before.since : Date.now();
  return { settings, credentials: settings.tls && credentialsFor(settings.tls), since };
}

function checkedTarget(settings: ServerSettings, before: Target | undefined, keepsUnsupported: boolean): Target {
  try {
    checkServer(settings);
    const unsupported = settings.tls?.unavailable;
    if (unsupported) return { ...targetOf(settings, before), unsupported };
    const target = targetOf(settings, before);

    target.credentials?.check();
    return target;
  } catch (error) {
    if (!(error instanceof SettingsError)) throw error;
    if (error instanceof UnsupportedSettings && (keepsUnsupported || before?.unsupported === error.reason))
      return { ...targetOf(settings, before), unsupported: error.reason };
    throw new SettingsError(error.piece, error.reason, error.index, settings.name);
  }
}

function readOptions(settings: Partial<Options>): Options {
  const { holdDownMs = 30_000, ticketLifetimeMs = 3_600_000, idleTimeoutMs = 30_000 } = settings;
  const options = { holdDownMs, ticketLifetimeMs, idleTimeoutMs };
  for (const [name, ms] of Object.entries(options)) demand(isDuration(ms), 'options', `${name} must be 0 to 24 days`);
  return options;
}

function indexByName(targets: readonly Target[]): Map<string, number> {
  const positions = new Map<string, number>();
  for (const {
    settings: { name },
  } of targets) {
    if (positions.has(name)) throw new SettingsError('name', 'two servers have this name', undefined, name);
    positions.set(name, positions.size);
  }
  return positions;
}

/** The secrets that would give a key away: its octets as text, or a file of it used as a secret by mistake. */
function spellingsOf(key: Buffer): string[] {
  return [key.toString(), key.toString('hex'), key.toString('hex').toUpperCase(), key.toString('base64')];
}

/** RFC 9887, 3.5: obfuscation leaks enough to attack its secret, which must therefore not also be a PSK. */
export function checkKeysDiffer(targets: readonly Target[], relays: Iterable<{ readonly secret: string }>): void {
  const owners = new Map<string, string>();
  const seen = new Set<Credentials>();
  for (const { credentials, settings } of targets) {
    const identity = credentials?.settings.identity;
    if (!credentials || identity?.type !== 'psk' || seen.has(credentials)) continue;
    seen.add(credentials);
    for (const spelling of spellingsOf(Buffer.from(identity.key))) owners.set(spelling, settings.name);
  }
  if (owners.size === 0) return;
  const check = (secret: string | undefined, what: string): void => {
    const owner = secret === undefined ? undefined : owners.get(secret);
    if (owner !== undefined)
      throw new SettingsError('psk', `a pre-shared key must differ from ${what}`, undefined, owner);
  };
  for (const { settings } of targets) check(settings.secret, 'every shared secret');
  for (const { secret } of relays) check(secret, "the relay's secret");
}

interface CheckOptions {
  /** Runs before each server that is not known yet. */
  readonly beforeEach?: (() => void) | undefined;
  /** A server that needs a missing library then fails by itself. One that does so already is always kept. */
  readonly keepsUnsupported?: boolean;
}

/** Throws a `SettingsError`. Whatever `previous` already checked costs one comparison. */
export function checkedTable(
  settings: ClientSettings,
  previous?: Table,
  { beforeEach, keepsUnsupported = false }: CheckOptions = {},
): Table {
  const { servers } = settings;
  const options = readOptions(settings);
  const targets = servers.map((server, i) => {
    const there = previous?.targets[i];
    if (there?.settings === server) return there;
    const before = previous?.find(server.name);
    beforeEach?.();
    return before?.settings === server ? before : checkedTarget(server, before, keepsUnsupported);
  });
  const table = new Table(targets, options, previous);
  const plain = settings.requireTls ? servers.find(({ tls }) => !tls) : undefined;
  if (plain) throw new SettingsError('secret', 'TLS is required of every server', undefined, plain.name);
  return table;
}

export class Table {
  readonly #positions: ReadonlyMap<string, number>;
  readonly #candidates: Partial<Record<Service, readonly Target[]>> = {};

  /** With the same names in the same order, it shares the index of `previous`. */
  constructor(
    readonly targets: readonly Target[] = [],
    readonly options = readOptions({}),
    previous?: Table,
  ) {
    const old = previous?.targets ?? [];
    const hasSameName = (target: Target, i: number): boolean =>
      target === old[i] || target.settings.name === old[i]?.settings.name;
    this.#positions =
      previous && old.length === targets.length && targets.every(hasSameName)
        ? previous.#positions
        : indexByName(targets);
  }

  positionOf(name: string): number {
    return this.#positions.get(name) ?? -1;
  }

  find(name: string): Target | undefined {
    return this.targets[this.positionOf(name)];
  }

  offers(service: Service): boolean {
    return this.targets.some(({ settings }) => settings.services?.includes(service) ?? true);
  }

  /** The servers of a service in order, without those that would be a fall from TLS (RFC 9887, 5.1.1). */
  candidates(service: Service): readonly Target[] {
    let afterTls = false;
    this.#candidates[service] ??= this.targets.filter(({ settings, credentials }) => {
      if (settings.services && !settings.services.includes(service)) return false;
      afterTls ||= credentials !== undefined;
      return credentials !== undefined || !afterTls;
    });
    return this.#candidates[service];
  }
}
