import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataError } from '../../data/errors.js';
import { systemReason } from '../../text/wording.js';
import type { Settings } from '../settings.js';
import { withPaths } from '../settings.js';
import { FILES, RESTORED_SETTINGS } from '../state-dir.js';
import type { AgentContext } from './context.js';

/** Not the accounting queue, whose records would be sent twice, nor the audit log. */
const SAVED = [
  FILES.store,
  FILES.startupStore,
  FILES.hiddenKeys,
  FILES.hostUsers,
  FILES.crls,
  ...[FILES.hostKey, FILES.ecdsaHostKey, FILES.rsaHostKey, FILES.adminKey].flatMap((name) => [name, `${name}.pub`]),
];

/** The files are read in one turn, in the only thread that commits. */
export function handleBackup({ datastore, stateDir, settings }: AgentContext): void {
  datastore.handle('/tacacs-agent:read-state-files', ({ session }) => {
    if (!session.user.recovery)
      throw new DataError('access-denied', 'a backup is made on the device, with "tacacs-agent backup"');
    datastore.options.journal.settle();
    datastore.options.startup?.settle();
    const file: { name: string; content: string }[] = [];
    const save = (name: string, path: string): string => {
      try {
        file.push({ name, content: readFileSync(path, 'base64') });
        return name;
      } catch (error) {
        throw new DataError('operation-failed', `cannot read ${path}: ${systemReason(error)}`);
      }
    };
    for (const name of SAVED) if (existsSync(join(stateDir, name))) save(name, join(stateDir, name));
    save(FILES.storageKey, settings.keyFile ?? join(stateDir, FILES.storageKey));
    const text = `${JSON.stringify(portable(settings, save), undefined, 2)}\n`;
    return { file: [...file, { name: RESTORED_SETTINGS, content: Buffer.from(text).toString('base64') }] };
  });
}

/** The settings, with each file that they name saved beside them. */
function portable(settings: Settings, save: (name: string, path: string) => string): Settings {
  return withPaths({ ...settings, keyFile: undefined }, (path, name) => save(name, path));
}
