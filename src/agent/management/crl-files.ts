import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { DataError } from '../../data/errors.js';
import { writeFileDurably } from '../../datastore/files.js';
import { parseCrls } from '../../pki/certificates.js';
import type { Crl } from '../../pki/crl.js';
import { KeyMaterialError } from '../../pki/errors.js';
import { findOlderCrls } from '../../pki/older-crls.js';
import { messageOf } from '../../tacacs/errors.js';
import { systemReason } from '../../text/wording.js';
import { readNamedFile, StartError } from '../errors.js';
import type { Service } from '../service.js';
import { FILES } from '../state-dir.js';
import type { AgentContext } from './context.js';

const KEPT_FORMAT = 1;

function stampOf(file: string): string {
  try {
    const { ino, ctimeMs, size } = statSync(file);
    return `${ino} ${ctimeMs} ${size}`;
  } catch {
    // Reading the file will name the cause.
    return '';
  }
}

interface Loaded {
  readonly stamp: string;
  readonly bytes: Buffer;
  readonly crls: readonly Crl[];
}

function readCrlFile(file: string): Loaded {
  const [stamp, bytes] = [stampOf(file), readNamedFile(file, 'CRL file')];
  try {
    return { stamp, bytes, crls: parseCrls(bytes) };
  } catch (error) {
    throw error instanceof KeyMaterialError ? new StartError(`${file}: ${error.message}`, true) : error;
  }
}

/** What was last in force from each of the files, so that a restart does not let an older CRL in either. */
function readKept(path: string, files: readonly string[]): Map<string, Loaded> {
  try {
    const { format, files: kept } = JSON.parse(readFileSync(path, 'utf8')) as {
      format: number;
      files: Record<string, string>;
    };
    const known = format === KEPT_FORMAT ? files.filter((file) => Object.hasOwn(kept, file)) : [];
    const loadedFrom = (bytes: Buffer): Loaded => ({ stamp: 'kept', bytes, crls: parseCrls(bytes) });
    return new Map(known.map((file) => [file, loadedFrom(Buffer.from(kept[file] ?? '', 'base64'))]));
  } catch {
    // It only remembers. The files themselves are read next.
    return new Map();
  }
}

/** Keeps the client's CRLs in step with the files. One that cannot be used keeps its earlier CRLs and holds up no other. */
export function watchCrlFiles({
  stateDir,
  settings,
  client,
  datastore,
  log,
}: Pick<AgentContext, 'stateDir' | 'settings' | 'client' | 'datastore' | 'log'>): Service {
  const { crlFiles } = settings;
  const keptFile = join(stateDir, FILES.crls);
  const inForce = readKept(keptFile, crlFiles);
  const crlsOf = (files: ReadonlyMap<string, Loaded>): Crl[] => [...files.values()].flatMap(({ crls }) => crls);
  const keep = (): void => {
    const files = Object.fromEntries(Array.from(inForce, ([file, { bytes }]) => [file, bytes.toString('base64')]));
    try {
      writeFileDurably(keptFile, JSON.stringify({ format: KEPT_FORMAT, files }));
    } catch (error) {
      log.warn({ file: keptFile, reason: systemReason(error) }, 'a restart would not notice an older CRL');
    }
  };
  /** Returns what is wrong with each file that cannot be read, and with each that holds an older CRL. */
  const load = (files: readonly string[], force = false): { unreadable: string[]; older: string[] } => {
    const faults = { unreadable: [] as string[], older: [] as string[] };
    let hasChanged = false;
    for (const file of files) {
      try {
        const loaded = readCrlFile(file);
        const [older] = force ? [] : findOlderCrls(crlsOf(inForce), crlsOf(new Map(inForce).set(file, loaded)));
        if (older)
          faults.older.push(
            `${file}: ${older.message}. To use it all the same, run "tacacs-agent reload-crls --force"`,
          );
        else {
          hasChanged ||= !inForce.get(file)?.bytes.equals(loaded.bytes);
          inForce.set(file, loaded);
        }
      } catch (error) {
        faults.unreadable.push(messageOf(error));
      }
    }
    if (files.length > 0) client.setRevocationLists([...inForce.values()]);
    if (hasChanged) keep();
    return faults;
  };
  // A file that failed is tried at every check, since the cause may pass without the file changing.
  const changed = (): string[] => crlFiles.filter((file) => stampOf(file) !== inForce.get(file)?.stamp);
  const refresh = (files: readonly string[]): void => {
    const faults = Object.values(load(files)).flat();
    for (const reason of faults) log.error({ reason }, 'the earlier CRLs stay in force');
    if (files.length > 0 && faults.length === 0) log.info({ files }, 'the CRL files were read again');
  };
  datastore.handle('/tacacs-agent:reload-crls', ({ input }) => {
    const faults = Object.values(load(crlFiles, input.force !== undefined)).flat();
    if (faults.length > 0)
      throw new DataError('operation-failed', `${faults.join('; ')}; the earlier CRLs stay in force`);
    return undefined;
  });
  const { unreadable, older } = load(crlFiles);
  if (unreadable.length > 0) throw new StartError(unreadable.join('\n'), true);
  for (const reason of older) log.error({ reason }, 'the earlier CRLs stay in force');
  const check = (): void => refresh(changed());
  const timer = crlFiles.length > 0 ? setInterval(check, settings.crlCheckSeconds * 1000).unref() : undefined;
  return { reload: () => refresh(crlFiles), close: () => clearInterval(timer) };
}
