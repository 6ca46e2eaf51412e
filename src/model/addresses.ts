// Canonical forms of IP addresses and prefixes, for text that has passed the patterns of its type.

function ipv6Groups(text: string): number[] {
  const groupsOf = (part: string): number[] =>
    part
      .split(':')
      .filter(Boolean)
      .flatMap((group) => {
        if (!group.includes('.')) return [Number.parseInt(group, 16)];
        const [a = 0, b = 0, c = 0, d = 0] = group.split('.').map(Number);
        return [a * 256 + b, c * 256 + d];
      });
  const [head = [], tail = []] = text.split('::').map(groupsOf);
  return [...head, ...new Array<number>(Math.max(0, 8 - head.length - tail.length)).fill(0), ...tail];
}

/** RFC 5952, 4 and 5. */
function formatIpv6(groups: readonly number[]): string {
  const text = groups.map((group) => group.toString(16)).join(':');
  if (text.startsWith('0:0:0:0:0:ffff:'))
    return `::ffff:${groups
      .slice(6)
      .flatMap((group) => [group >> 8, group & 255])
      .join('.')}`;
  const [longest] = [...text.matchAll(/\b0(?::0)+\b/g)].sort((left, right) => right[0].length - left[0].length);
  if (!longest) return text;
  return `${text.slice(0, Math.max(0, longest.index - 1))}::${text.slice(longest.index + longest[0].length + 1)}`;
}

function masked(parts: readonly number[], partBits: number, length: number): number[] {
  return parts.map((part, index) => {
    const dropped = Math.min(partBits, Math.max(0, (index + 1) * partBits - length));
    return (part >> dropped) << dropped;
  });
}

/** A zone or a prefix length is kept as it is. */
export function canonicalIpv6(text: string): string {
  return text.replace(/^[^%/]+/, (address) => formatIpv6(ipv6Groups(address)));
}

export function canonicalIpv6Prefix(text: string): string {
  const [address = '', length] = text.split('/');
  return `${formatIpv6(masked(ipv6Groups(address), 16, Number(length)))}/${Number(length)}`;
}

export function canonicalIpv4Prefix(text: string): string {
  const [address = '', length] = text.split('/');
  return `${masked(address.split('.').map(Number), 8, Number(length)).join('.')}/${length}`;
}
