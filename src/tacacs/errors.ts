export type TacacsErrorCode =
  /** Nobody answered: no server is configured for the service, or each one failed. */
  | 'unavailable'
  /** The request cannot be put in a packet. Nothing more was sent. */
  | 'invalid-request'
  /** An accounting record was sent but not acknowledged, and was not sent again. */
  | 'delivery-uncertain'
  | 'aborted'
  | 'closed'
  | 'unknown-server'
  | 'invalid-settings'
  | 'invalid-key-material';

export interface Attempt {
  readonly server: string;
  readonly reason: string;
}

/** Every error that the library raises. Its message never holds a secret. */
export class TacacsError extends Error {
  override readonly name: string = 'TacacsError';

  constructor(
    readonly code: TacacsErrorCode,
    message: string,
    /** The servers that were tried, and why each gave no verdict. */
    readonly attempts: readonly Attempt[] = [],
  ) {
    super(message);
  }
}

export type SettingsPiece =
  | 'name'
  | 'address'
  | 'port'
  | 'timeout'
  | 'secret'
  | 'domain-name'
  | 'source-address'
  | 'source-interface'
  | 'vrf'
  | 'certificate'
  | 'private-key'
  | 'public-key'
  | 'psk'
  | 'psk-identity'
  | 'psk-hash'
  | 'trust'
  | 'ca-certificate'
  | 'server-certificate'
  | 'raw-public-key'
  | 'cipher-suite'
  | 'crl'
  | 'options';

/** Settings that cannot work, with the place of the fault. */
export class SettingsError extends TacacsError {
  override readonly name = 'SettingsError';

  constructor(
    readonly piece: SettingsPiece,
    /** The fault alone, for callers that name the place in their own way. */
    readonly reason: string,
    /** The entry at fault, from 0, where the piece is a list. */
    readonly index?: number,
    readonly server?: string,
  ) {
    const owner = server === undefined ? '' : `server ${JSON.stringify(server)}, `;
    super('invalid-settings', `${owner}${piece}${index === undefined ? '' : ` ${index + 1}`}: ${reason}`);
  }
}

/** The settings are sound, but this host lacks a library that they need. */
export class UnsupportedSettings extends SettingsError {}

export const invalidRequest = (message: string): TacacsError => new TacacsError('invalid-request', message);

export const aborted = (): TacacsError => new TacacsError('aborted', 'the request was aborted');
export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** Runs `read`, and blames the named piece of the settings for whatever it throws. */
export function reading<T>(piece: SettingsPiece, read: () => T, index?: number): T {
  try {
    return read();
  } catch (error) {
    throw new SettingsError(piece, messageOf(error), index);
  }
}

/** The caller left while a server's reply was awaited. */
export class GivenUp extends TacacsError {
  constructor(readonly waitedMs: number) {
    super('aborted', 'the request was aborted');
  }
}
