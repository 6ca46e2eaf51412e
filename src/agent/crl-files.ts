import { statSync } from 'node:fs';
import { DataError } from '../data/errors.js';
import { messageOf, SettingsError } from '../tacacs/errors.js';
import type { AgentContext, Service } from './context.js';
import { readNamedFile, StartError } from './errors.js';

/** Keeps the client's CRLs in step with the files. One that cannot be read leaves the earlier ones in force. */
export function watchCrlFiles({ settings, client, datastore, log }: AgentContext): Service {
  const { crlFiles } = settings;
  const stamp = (): string =>
    crlFiles
      .map((file) => statSync(file, { throwIfNoEntry: false }))
      .map((stats) => `${stats?.ino} ${stats?.ctimeMs} ${stats?.size}`)
      .join();
  let seen = '';
  const load = (): void => {
    seen = stamp();
    try {
      client.setRevocationLists(crlFiles.map((file) => readNamedFile(file, 'CRL file')));
    } catch (error) {
      throw error instanceof SettingsError
        ? new StartError(`${crlFiles[error.index ?? 0]}: ${error.reason}`, true)
        : error;
    }
  };
  const refresh = (): void => {
    try {
      if (stamp() === seen) return;
      load();
      log.info({ files: crlFiles }, 'the CRL files were read again');
    } catch (error) {
      log.error({ reason: messageOf(error) }, 'the earlier CRLs stay in force');
    }
  };
  datastore.handle('/tacacs-agent:reload-crls', () => {
    try {
      return void load();
    } catch (error) {
      throw new DataError('operation-failed', `${messageOf(error)}; the earlier CRLs stay in force`);
    }
  });
  load();
  const timer = crlFiles.length > 0 ? setInterval(refresh, settings.crlCheckSeconds * 1000).unref() : undefined;
  return { reload: refresh, close: () => clearInterval(timer) };
}
