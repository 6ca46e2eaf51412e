import { canBindDevices } from './net/device.js';
import { gnutls } from './tls/gnutls-library.js';

export interface Capabilities {
  readonly rawPublicKeys: boolean;
  readonly sha384Psk: boolean;
  /** Whether `vrf` can be used. */
  readonly deviceBinding: boolean;
}

/** What this host can do beyond Node itself. Settings that need something missing are refused. */
export function capabilities(): Capabilities {
  const library = gnutls();
  return {
    rawPublicKeys: library !== undefined,
    sha384Psk: library?.allocateSha384Psk !== undefined,
    deviceBinding: canBindDevices(),
  };
}
