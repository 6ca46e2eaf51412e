// What the extensions of certificates and CRLs have in common: RFC 5280, 4.2 and 5.2.
import { children, type Element, hex, isTrue, required, sequence, tagged } from './der.js';

export interface Extension {
  /** The content of its OID, in hex. */
  readonly id: string;
  readonly isCritical: boolean;
  readonly value: Buffer;
}

export const AUTHORITY_KEY_IDENTIFIER = '551d23';

/** Reads the explicitly tagged `extensions` or `crlExtensions` field. */
export function readExtensions(field: Element | undefined): Extension[] {
  return (field ? children(children(field)[0]) : []).map(children).map((parts) => ({
    id: hex(parts[0]),
    isCritical: parts.length > 2 && isTrue(parts[1]),
    value: required(parts.at(-1)).content,
  }));
}

export function readAuthorityKeyIdentifier(value: Element): string | undefined {
  const keyIdentifier = tagged(sequence(value), 0);
  return keyIdentifier && hex(keyIdentifier);
}
