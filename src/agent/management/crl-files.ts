import { statSync } from 'node:fs';
import { DataError } from '../../data/errors.js';
import { parseCrls } from '../../pki/certificates.js';
import { KeyMaterialError } from '../../pki/errors.js';
import { messageOf } from '../../tacacs/errors.js';
import { readNamedFile, StartError } from '../errors.js';
import type { Service } from '../service.js';
import type { AgentContext } from './context.js';

function stampOf(file: string): string {
  try {
    const { ino, ctimeMs, size } = statSync(file);
    return `${ino} ${ctimeMs} ${size}`;
  } catch {
    // Reading the file will name the cause.
    return '';
  }
}

function readCrlFile(file: string): Buffer {
  const bytes = readNamedFile(file, 'CRL file');
  try {
    parseCrls(bytes);
  } catch (error) {
    throw error instanceof KeyMaterialError ? new StartError(`${file}: ${error.message}`, true) : error;
  }
  return bytes;
}

/** Keeps the client's CRLs in step with the files. One that cannot be read keeps its earlier CRLs and holds up no other. */
export function watchCrlFiles({
  settings,
  client,
  datastore,
  log,
}: Pick<AgentContext, 'settings' | 'client' | 'datastore' | 'log'>): Service {
  const { crlFiles } = settings;
  const inForce = new Map<string, { readonly stamp: string; readonly bytes: Buffer }>();
  /** Returns what is wrong with each file that cannot be used. */
  const load = (files: readonly string[]): string[] => {
    const faults: string[] = [];
    for (const file of files) {
      try {
        inForce.set(file, { stamp: stampOf(file), bytes: readCrlFile(file) });
      } catch (error) {
        faults.push(messageOf(error));
      }
    }
    if (faults.length < files.length) client.setRevocationLists([...inForce.values()].map(({ bytes }) => bytes));
    return faults;
  };
  // A file that failed is tried at every check, since the cause may pass without the file changing.
  const changed = (): string[] => crlFiles.filter((file) => stampOf(file) !== inForce.get(file)?.stamp);
  const refresh = (files: readonly string[]): void => {
    const faults = load(files);
    for (const reason of faults) log.error({ reason }, 'the earlier CRLs stay in force');
    if (files.length > 0 && faults.length === 0) log.info({ files }, 'the CRL files were read again');
  };
  datastore.handle('/tacacs-agent:reload-crls', () => {
    const faults = load(crlFiles);
    if (faults.length > 0)
      throw new DataError('operation-failed', `${faults.join('; ')}; the earlier CRLs stay in force`);
    return undefined;
  });
  const faults = load(crlFiles);
  if (faults.length > 0) throw new StartError(faults.join('\n'), true);
  const check = (): void => refresh(changed());
  const timer = crlFiles.length > 0 ? setInterval(check, settings.crlCheckSeconds * 1000).unref() : undefined;
  return { reload: () => refresh(crlFiles), close: () => clearInterval(timer) };
}
