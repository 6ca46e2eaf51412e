// What another system's configuration says of its TACACS+ servers, in terms that they all share.
import type { Service } from '../../../tacacs/settings.js';

/** Its text, or why that cannot be had. */
export type Secret = { readonly text: string } | { readonly undecodable: string };

export interface SiteServer {
  address: string;
  name?: string | undefined;
  /** Numbers stay as they were written, until all are checked in one place. */
  port?: string | undefined;
  timeout?: string | undefined;
  secret?: Secret | undefined;
  singleConnection?: boolean | undefined;
  sourceIp?: string | undefined;
  sourceInterface?: string | undefined;
  vrf?: string | undefined;
  usesTls?: boolean | undefined;
  /** By default all. */
  services?: readonly Service[] | undefined;
}

/** A line or member about TACACS+ that was not carried over. `text` may hold a secret. */
export interface Omission {
  readonly line?: number | undefined;
  readonly text: string;
  readonly reason?: string | undefined;
}

export interface Site {
  /** In the order in which the device tries them. */
  readonly servers: readonly SiteServer[];
  readonly omissions: readonly Omission[];
}

/** The members that are set, so that spreading it overrides nothing with `undefined`. */
export function given<Members extends object>(members: Members): Members {
  return Object.fromEntries(Object.entries(members).filter(([, value]) => value !== undefined)) as Members;
}

/** Words, with double quotes around any that has spaces. */
export function wordsOf(text: string): string[] {
  return Array.from(
    text.matchAll(/"((?:[^"\\]|\\.)*)"|\S+/g),
    ([word, quoted]) => quoted?.replace(/\\(.)/g, '$1') ?? word,
  );
}
