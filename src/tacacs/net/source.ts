// Which address of the source interface to connect from: the rules of RFC 6724, 5 on scope and prefix, for both families.
import type { LookupAddress } from 'node:dns';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { addressOctets } from '../../text/ip-address.js';
import type { ServerSettings } from '../settings.js';

const [HOST, LINK, GLOBAL] = [0, 1, 2];

/** Nothing if the kernel is to choose. */
export function sourcesOf({ sourceAddress, sourceInterface }: ServerSettings): LookupAddress[] | undefined {
  if (sourceAddress !== undefined) return [{ address: sourceAddress, family: isIP(sourceAddress) }];
  if (sourceInterface === undefined) return undefined;
  // An address with a label, such as lo:1, is listed as if that were an interface.
  const own = Object.entries(networkInterfaces()).filter(([name]) => `${name}:`.startsWith(`${sourceInterface}:`));
  return own
    .flatMap(([, addresses = []]) => addresses)
    .map(({ address, scopeid }) => ({
      address: scopeid ? `${address}%${sourceInterface}` : address,
      family: isIP(address),
    }));
}

export function bestSource(sources: readonly LookupAddress[], target: LookupAddress): string | undefined {
  const [scope, bits] = [scopeOf(target.address), bitsOf(target.address)];
  // IPv6 cannot cross between a link's own addresses and others.
  const fits = ({ address, family }: LookupAddress): boolean =>
    family === target.family && (family === 4 || (scopeOf(address) === LINK) === (scope === LINK));
  const rank = ({ address }: LookupAddress): number => {
    const own = scopeOf(address);
    const shared = [...bitsOf(address)].findIndex((bit, at) => bit !== bits[at]);
    return (own === scope ? GLOBAL + 1 : own) * 1000 + (shared < 0 ? bits.length : shared);
  };
  return sources.filter(fits).sort((one, other) => rank(other) - rank(one))[0]?.address;
}

function scopeOf(address: string): number {
  if (/^(127\.|::1$)/.test(address)) return HOST;
  return /^(169\.254\.|fe[89ab].:)/i.test(address) ? LINK : GLOBAL;
}

function bitsOf(address: string): string {
  return Array.from(addressOctets(address) ?? [], (octet) => octet.toString(2).padStart(8, '0')).join('');
}
