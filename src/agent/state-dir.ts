import { openSync } from 'node:fs';
import { join } from 'node:path';

export const SYSTEM_STATE_DIR = '/var/lib/tacacs-agent';

export const USERDB_SOCKET = '/run/systemd/userdb/io.tacacs-agent';

/** The settings of a backup. The agent reads them only if `--settings` names them. */
export const RESTORED_SETTINGS = 'settings.json';

/** What the state directory holds; docs/storage.md describes each. */
export const FILES = {
  store: 'config.store',
  startupStore: 'startup.store',
  storageKey: 'storage.key',
  hostKey: 'host_key',
  ecdsaHostKey: 'host_key_ecdsa',
  rsaHostKey: 'host_key_rsa',
  adminKey: 'admin_key',
  audit: 'audit.log',
  accounting: 'accounting.queue',
  crls: 'crls.json',
  hiddenKeys: 'hidden-keys.store',
  hostUsers: 'host-users.json',
  socket: 'restconf.sock',
  loginSocket: 'login.sock',
} as const;

/** The shortest limit on the path of a Unix socket, among Linux, the BSDs and macOS. */
const MAX_SOCKET_PATH_BYTES = 103;

/** A path to bind or connect to for a socket in the directory, however long the directory's own path is. */
export function socketPath(directory: string, name: string): string {
  const path = join(directory, name);
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return path;
  if (process.platform !== 'linux')
    throw new Error(`the path ${path} is too long for a socket; use a shorter state directory`);
  return `/proc/self/fd/${openSync(directory, 'r')}/${name}`;
}
