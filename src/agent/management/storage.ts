import { randomBytes } from 'node:crypto';
import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { HiddenKeys } from '../../binding/hidden-keys.js';
import { type AgentModelOptions, compileAgentModel } from '../../binding/model.js';
import { type Interior, interior } from '../../data/tree.js';
import { flushDirectoryOf, writeFileDurably } from '../../datastore/files.js';
import { type Commit, Journal, type JournalOptions } from '../../datastore/journal.js';
import { StoreError } from '../../datastore/sealed-file.js';
import { AGENT, authorOf } from '../../datastore/user.js';
import { formatPublicKey, generatedPublicKey, generateSshKey, type SshKeyPair } from '../../netconf/ssh/keys.js';
import { decodeText } from '../../text/decode.js';
import { systemReason } from '../../text/wording.js';
import type { Schema } from '../../yang/schema.js';
import { readNamedFile, StartError } from '../errors.js';
import type { Settings } from '../settings.js';
import { FILES } from '../state-dir.js';

const BY_AGENT = authorOf(AGENT);

/** The files of a state directory that the caller has locked. */
export class Storage {
  readonly #keyFile: string;

  constructor(
    private readonly directory: string,
    private readonly schema: Schema,
    private readonly settings: Settings,
  ) {
    this.#keyFile = settings.keyFile ?? this.#path('storageKey');
  }

  /** The host key is written last, so a directory that has one once had a store. */
  get isNew(): boolean {
    if (existsSync(this.#path('store'))) return false;
    if (!existsSync(this.#path('hostKey'))) return true;
    throw new StartError(
      `${this.#path('store')} is missing. Restore it from a backup; or, to start afresh, move ${FILES.hostKey} away`,
    );
  }

  create(config: Interior, adminKey: SshKeyPair): Journal {
    if (!existsSync(this.#keyFile)) this.#write(this.#keyFile, `${randomBytes(32).toString('hex')}\n`);
    this.#writeKeyPair('adminKey', adminKey);
    this.setStartupAside();
    const journal = new Journal(this.#options('store'));
    journal.append(config, { ...BY_AGENT, comment: 'first start' });
    return journal;
  }

  open(): Journal {
    return this.#explained(() => Journal.open(this.#options('store')));
  }

  /** The startup datastore if the settings ask for one. It begins as the last confirmed commit of `running`. */
  startup(running: Journal): Journal | undefined {
    const path = this.#path('startupStore');
    if (!this.settings.startup) return undefined;
    if (existsSync(path)) return this.#explained(() => Journal.open(this.#options('startupStore')));
    const journal = new Journal(this.#options('startupStore'));
    const confirmed = running.commits.findLast(({ revertTo }) => revertTo === undefined);
    journal.append(confirmed?.tree ?? interior(this.schema.root), BY_AGENT);
    return journal;
  }

  hostKey(): string {
    const path = this.#path('hostKey');
    if (!existsSync(path)) this.#writeKeyPair('hostKey', generateSshKey('tacacs-agent'));
    const key = decodeText(readNamedFile(path, 'host key'), path);
    const publicKey = existsSync(`${path}.pub`) ? undefined : generatedPublicKey(key);
    if (publicKey) this.#write(`${path}.pub`, `${formatPublicKey(publicKey)}\n`);
    return key;
  }

  hiddenKeys(): HiddenKeys {
    return this.#explained(() => new HiddenKeys(this.#path('hiddenKeys'), () => this.#key()), true);
  }

  /** Cuts each damaged store back to its last intact commit, keeping a copy. */
  salvage(): { file: string; backup: string; commit: Commit }[] {
    const stores = (['store', 'startupStore'] as const).filter((name) => existsSync(this.#path(name)));
    if (stores.length === 0) throw new StartError(`${this.directory} holds no store`, true);
    return stores.flatMap((name) => {
      const file = this.#path(name);
      const backup = `${file}.damaged-${Date.now()}`;
      const commit = this.#explained(() => Journal.salvage(this.#options(name), backup), true);
      return commit ? [{ file, backup, commit }] : [];
    });
  }

  /** Left in place, it would override a running configuration that it knows nothing of. */
  setStartupAside(): void {
    const path = this.#path('startupStore');
    if (!existsSync(path)) return;
    renameSync(path, `${path}.unused`);
    flushDirectoryOf(path);
  }

  #path(name: keyof typeof FILES): string {
    return join(this.directory, FILES[name]);
  }

  #options(name: 'store' | 'startupStore'): JournalOptions {
    return {
      schema: this.schema,
      path: this.#path(name),
      key: this.#key(),
      keep: name === 'store' ? this.settings.history : 1,
      keepBytes: this.settings.limits.historyBytes,
    };
  }

  #key(): Buffer {
    const path = this.#keyFile;
    if (!existsSync(path))
      throw new StartError(
        `the key file ${path} is missing, and the store cannot be read without it. Restore it, or name it as "keyFile" in the settings`,
      );
    const text = decodeText(readNamedFile(path, 'key file'), path).trim();
    if (!/^[0-9a-f]{64}$/i.test(text))
      throw new StartError(
        `the key file ${path} must hold 64 hexadecimal digits, as "openssl rand -hex 32" prints them. If a store exists, restore its key from a backup`,
      );
    return Buffer.from(text, 'hex');
  }

  #write(path: string, content: string): void {
    try {
      writeFileDurably(path, content);
    } catch (error) {
      throw new StartError(`cannot write ${path}: ${systemReason(error)}`);
    }
  }

  #writeKeyPair(name: 'hostKey' | 'adminKey', pair: SshKeyPair): void {
    this.#write(`${this.#path(name)}.pub`, `${formatPublicKey(pair)}\n`);
    this.#write(this.#path(name), pair.privateKey);
  }

  #explained<Result>(open: () => Result, isSalvaging = false): Result {
    try {
      return open();
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
      const wayBack = {
        damaged: `Restore it from a backup${isSalvaging ? '' : ', or run "tacacs-agent recover" to return to its last intact commit'}`,
        'wrong-key': `${this.#keyFile} is not its key: restore the right key file, or name it as "keyFile" in the settings`,
        'newer-format': 'Run the release that wrote it, or restore a backup from before the upgrade',
        unfit: 'Start with the YANG directories that it was written with',
      }[error.code];
      throw Object.assign(new StartError(`${error.message}. ${wayBack}. Nothing was changed`), { cause: error });
    }
  }
}

/**
 * Runs `open` under the agent's model. Without GnuTLS that has no raw public keys, which a stored commit may hold all
 * the same; they are then put back, and only the servers that use them fail.
 */
export function underFittingModel<Result>(
  options: AgentModelOptions,
  schema: Schema,
  open: (schema: Schema) => Result,
): Result {
  try {
    return open(schema);
  } catch (error) {
    const { cause } = error as Error;
    if (!(cause instanceof StoreError && cause.code === 'unfit')) throw error;
    return open(compileAgentModel({ ...options, capabilities: { rawPublicKeys: true } }));
  }
}
