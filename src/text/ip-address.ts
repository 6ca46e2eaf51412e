import { isIPv4, isIPv6 } from 'node:net';

const octetsOfGroups = (text = ''): number[] =>
  (text === '' ? [] : text.split(':')).flatMap((group) => {
    if (group.includes('.')) return group.split('.').map(Number);
    const value = Number.parseInt(group, 16);
    return [value >> 8, value & 0xff];
  });

/** The 4 or 16 octets of an address in any spelling (RFC 4291, 2.2), without its zone. None for other text. */
export function addressOctets(address: string): Buffer | undefined {
  if (isIPv4(address)) return Buffer.from(octetsOfGroups(address));
  if (!isIPv6(address)) return undefined;
  const [head = [], tail = []] = address.replace(/%.*/, '').split('::').map(octetsOfGroups);
  return Buffer.from([...head, ...Array<number>(16 - head.length - tail.length).fill(0), ...tail]);
}
