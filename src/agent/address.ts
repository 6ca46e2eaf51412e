import { StartError } from './errors.js';

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** Reads `HOST:PORT`, with an IPv6 address in brackets. */
export function parseAddress(text: string): Address {
  const [, ipv6, name, port] = /^(?:\[([^\]\s]+)\]|([^:\s]+)):(\d{1,5})$/.exec(text) ?? [];
  const host = ipv6 ?? name;
  if (!host || Number(port) > 65535)
    throw new StartError(`${JSON.stringify(text)} is not HOST:PORT, such as 127.0.0.1:8830 or [::1]:8830`, true);
  return { host, port: Number(port) };
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
