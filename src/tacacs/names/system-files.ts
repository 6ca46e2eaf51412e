// What hosts(5) and resolv.conf(5) say.
import type { LookupAddress } from 'node:dns';
import { readFileSync, statSync } from 'node:fs';
import { isIP } from 'node:net';

/** The words of each line, parsed again when the file has changed. A file that cannot be read has none. */
function watched<Content>(path: string, parse: (lines: string[][]) => Content): () => Content {
  let known: { stamp: string; content: Content } | undefined;
  return () => {
    try {
      const { ino, ctimeMs, size } = statSync(path);
      const stamp = `${ino} ${ctimeMs} ${size}`;
      if (known?.stamp !== stamp) known = { stamp, content: parse(wordsOf(readFileSync(path, 'latin1'))) };
      return known.content;
    } catch {
      return parse([]);
    }
  };
}

export const wordsOf = (text: string): string[][] =>
  text.split('\n').map((line) =>
    line
      .replace(/[#;].*/s, '')
      .split(/\s+/)
      .filter(Boolean),
  );

export function parseHosts(lines: readonly string[][]): Map<string, LookupAddress[]> {
  const hosts = new Map<string, LookupAddress[]>();
  for (const [address = '', ...names] of lines)
    for (const name of isIP(address) ? new Set(names.map((written) => written.toLowerCase())) : [])
      hosts.set(name, [...(hosts.get(name) ?? []), { address, family: isIP(address) }]);
  return hosts;
}

export interface ResolverSettings {
  readonly servers: readonly string[];
  readonly search: readonly string[];
  readonly ndots: number;
}

export function parseResolverSettings(lines: readonly string[][]): ResolverSettings {
  const values = (keyword: string): string[] => lines.flatMap(([first, ...rest]) => (first === keyword ? rest : []));
  const ndots = values('options').findLast((option) => /^ndots:\d+$/.test(option));
  return {
    servers: values('nameserver').filter(isIP).slice(0, 3),
    search: lines.findLast(([first]) => first === 'search' || first === 'domain')?.slice(1) ?? [],
    ndots: Number(ndots?.slice('ndots:'.length) ?? 1),
  };
}

export const hostsFile = watched('/etc/hosts', parseHosts);
export const resolverSettings = watched('/etc/resolv.conf', parseResolverSettings);
