import { chownSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { lockDirectory } from '../../agent/directory-lock.js';
import { FILES, RESTORED_SETTINGS } from '../../agent/state-dir.js';
import { flushDirectoryOf, writeFileDurably } from '../../datastore/files.js';
import { messageOf, systemReason } from '../../text/wording.js';
import { AgentClient } from '../shared/agent-client.js';
import { inputName, readInput } from '../shared/input.js';
import { agentCommand } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { isTerminal, print } from '../shared/output.js';
import { readPassphrase } from '../shared/secret-input.js';
import { stateDirOf } from '../shared/state-dir.js';
import { MAX_BACKUP_BYTES, openBackup, requireWholeBackup, type SavedFile, sealBackup } from './backup-file.js';

interface Options {
  readonly stateDir?: string;
  readonly passphraseFile?: string;
}

export function register(program: Command): void {
  const command = (name: string, description: string, help: string): Command =>
    agentCommand(program, name, description)
      .argument('<FILE>', '"-" is standard input or output')
      .option('--passphrase-file <FILE>', 'by default the passphrase is asked for')
      .addHelpText(
        'after',
        `\n${help}\n\nExample:\n  tacacs-agent ${name} router1.backup --passphrase-file passphrase.txt`,
      );
  command(
    'backup',
    'save the running agent in one encrypted file',
    'It holds the configuration and its history, every key, the settings and the host users.',
  ).action(backUp);
  command(
    'restore',
    'put a backup into a state directory where no agent runs',
    'What the directory held is moved to a folder inside it.',
  ).action(restore);
}

async function backUp(file: string, options: Options): Promise<void> {
  if (file === '-' && isTerminal('stdout')) throw new Failure(Exit.usage, 'a backup is not text; name a file');
  const saved = await new AgentClient(options).invoke<{ file: SavedFile[] }>('tacacs-agent:read-state-files');
  const bytes = sealBackup(saved.file, await readPassphrase(options.passphraseFile, true));
  if (file === '-') return print(bytes);
  try {
    if (statSync(file, { throwIfNoEntry: false })?.isFile() === false) throw new Error('it is not a regular file');
    writeFileDurably(file, bytes);
  } catch (error) {
    throw new Failure(Exit.usage, `cannot write ${file}: ${systemReason(error)}`);
  }
  remark(`Saved in ${file}. It cannot be restored without the passphrase.`);
}

async function restore(file: string, options: Options): Promise<void> {
  const [bytes, stateDir] = [await readInput(file, MAX_BACKUP_BYTES), stateDirOf(options, true)];
  const reading = <Result>(read: () => Result): Result => {
    try {
      return read();
    } catch (error) {
      throw new Failure(Exit.usage, `${inputName(file)}: ${messageOf(error)}. Nothing was changed`);
    }
  };
  reading(() => requireWholeBackup(bytes));
  const passphrase = await readPassphrase(options.passphraseFile, false);
  const files = reading(() => openBackup(bytes, passphrase));
  mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  const unlock = await lockDirectory(stateDir);
  try {
    install(files, stateDir);
  } finally {
    unlock();
  }
  remark(
    `Restored. Start it with: tacacs-agent serve --state-dir ${stateDir} --settings ${join(stateDir, RESTORED_SETTINGS)}`,
  );
}

/** The store goes first and comes last, so that no agent starts on a mix of the two. */
function install(files: readonly SavedFile[], stateDir: string): void {
  const [staging, owner] = [mkdtempSync(join(stateDir, 'restoring-')), statSync(stateDir)];
  try {
    for (const { name, content } of files) {
      writeFileDurably(join(staging, name), Buffer.from(content, 'base64'));
      if (process.geteuid?.() === 0) chownSync(join(staging, name), owner.uid, owner.gid);
    }
    const names = [
      ...new Set([
        FILES.store,
        FILES.startupStore,
        FILES.hiddenKeys,
        FILES.hostUsers,
        FILES.crls,
        ...files.map(({ name }) => name),
      ]),
    ];
    const replaced = names.filter((name) => existsSync(join(stateDir, name)));
    if (replaced.length > 0) {
      const aside = mkdtempSync(join(stateDir, 'replaced-'));
      for (const name of replaced) renameSync(join(stateDir, name), join(aside, name));
      remark(`What was there is now in ${aside}.`);
    }
    for (const name of names.reverse())
      if (existsSync(join(staging, name))) renameSync(join(staging, name), join(stateDir, name));
    flushDirectoryOf(staging);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}
