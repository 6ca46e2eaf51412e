import { DEFAULT_MAX_ROUNDS } from '../authentication/crypt.js';
import type { UserRules } from '../authentication/users.js';
import { type DataError, faultsOf } from '../data/errors.js';
import type { Interior } from '../data/tree.js';
import { interior } from '../data/tree.js';
import { TacacsClient } from '../tacacs/client.js';
import type { Schema } from '../yang/schema.js';
import { ClientBinding } from './configuration.js';

/** What a commit would refuse in a configuration that is valid YANG. Nothing is sent anywhere. */
export function agentFaults(
  schema: Schema,
  config: Interior,
  sshKeyFault: UserRules['sshKeyFault'],
): readonly DataError[] {
  const binding = new ClientBinding(new TacacsClient(), { maxCryptRounds: DEFAULT_MAX_ROUNDS, sshKeyFault });
  try {
    binding.prepare(config);
    binding.normalise(interior(schema.root), config);
    return [];
  } catch (error) {
    const faults = faultsOf(error);
    if (!faults) throw error;
    return faults;
  }
}
