import { findOlderCrls } from '../pki/older-crls.js';
import { SettingsError } from '../tacacs/errors.js';
import type { Table } from '../tacacs/table.js';

/** Refuses settings under which a server would be judged by an earlier CRL than it is now. */
export function requireNoOlderCrl(before: Table, after: Table): void {
  const compared = new WeakMap<object, object>();
  after.targets.forEach((target, position) => {
    const old = before.targets[position] === target ? undefined : before.find(target.settings.name)?.credentials;
    if (!old || !target.credentials || old === target.credentials) return;
    const [was, is] = [old.material.trust, target.credentials.material.trust];
    if (compared.get(was.authorities) === is.authorities && was.pins === is.pins) return;
    compared.set(was.authorities, is.authorities);
    const [older] = findOlderCrls(was.crls, is.crls, is.authorities.certificates);
    const remedy = 'Use the latest CRL, or force the change, or take the newer CRL away in a commit of its own';
    if (older) throw new SettingsError('trust', `${older.message}. ${remedy}`, undefined, target.settings.name);
  });
}
