import { DEFAULT_MAX_ROUNDS } from '../authentication/crypt.js';
import type { UserRules } from '../authentication/users.js';
import { type DataError, faultsOf } from '../data/errors.js';
import type { Interior } from '../data/tree.js';
import { Table } from '../tacacs/table.js';
import { ClientBinding } from './configuration.js';

/** What a commit would refuse in a configuration that is valid YANG. Nothing is sent anywhere. */
export function agentFaults(config: Interior, sshKeyFault: UserRules['sshKeyFault']): readonly DataError[] {
  const binding = new ClientBinding(
    { table: new Table(), apply() {}, testApart: () => Promise.reject(new Error('nothing is tested offline')) },
    { maxCryptRounds: DEFAULT_MAX_ROUNDS, sshKeyFault },
  );
  try {
    binding.check(config, 'commit');
    return [];
  } catch (error) {
    const faults = faultsOf(error);
    if (!faults) throw error;
    return faults;
  }
}
