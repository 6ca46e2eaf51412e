import { type Command, Option } from 'commander';
import { AgentClient, entry } from '../shared/agent-client.js';
import type { ChangeOptions, PatchEdit } from '../shared/changes.js';
import { inputName, readInput } from '../shared/input.js';
import { changingCommand, commit, named, removeUnused, reportingCommand } from '../shared/operator.js';
import { Exit, Failure } from '../shared/outcome.js';
import { MAX_SECRET_FILE_BYTES, readNewSecret } from '../shared/secret-input.js';
import { describeCertificate, describeKey, type Item, printItems } from './key-listing.js';
import { registerPairCommands } from './key-pair.js';
import {
  certificatesOf,
  KEYSTORE,
  pairPath,
  publicKeyOf,
  readKeystore,
  type StoredPair,
  storedChain,
} from './keystore.js';

type PskFormat = 'hex' | 'base64' | 'text' | 'binary';

const MIN_PSK_BYTES = 16;

const pskPath = (name: string): string => entry(`${KEYSTORE}/symmetric-keys/symmetric-key`, name);

export function register(program: Command): void {
  const key = program.command('key').description("manage this device's own TLS keys, in the keystore");

  registerPairCommands(key);

  changingCommand(key, 'import-psk', 'store a pre-shared key for TLS')
    .argument('<NAME>', 'importing under the same name again rotates the key')
    .argument('[FILE]', 'by default it is asked for, or read from standard input')
    .addOption(
      new Option('--format <FORMAT>', 'how the key is written')
        .choices(['hex', 'base64', 'text', 'binary'])
        .default('hex'),
    )
    .option('--hidden', 'keep it outside the configuration, where no user can read it')
    .addHelpText('after', '\nExample:\n  openssl rand -hex 32 > psk.hex\n  tacacs-agent key import-psk east psk.hex')
    .action(importPsk);

  reportingCommand(key, 'list', 'list the keys and their certificates, without their secrets')
    .addHelpText('after', '\nExample:\n  tacacs-agent key list')
    .action(list);

  changingCommand(key, 'remove', 'remove a key that no server uses')
    .argument('<NAME>')
    .addHelpText('after', '\nExample:\n  tacacs-agent key remove device')
    .action(async (name: string, options: ChangeOptions) => {
      const { pairs, shared } = await readKeystore(options);
      named([...pairs, ...shared], 'key', name);
      await removeUnused(options, [pairPath(name), pskPath(name)], `the key ${name}`);
    });
}

async function readPsk(file: string, format: PskFormat): Promise<Buffer> {
  if (format === 'binary') return readInput(file, MAX_SECRET_FILE_BYTES);
  const line = await readNewSecret('pre-shared key', file);
  if (format === 'text') return Buffer.from(line);
  const digits = format === 'hex' ? line.replace(/^\s*0x|[\s:]/g, '') : line.trim();
  const pattern = format === 'hex' ? /^([\da-f]{2})+$/i : /^[\w+/-]+={0,2}$/;
  if (pattern.test(digits)) return Buffer.from(digits, format);
  throw new Failure(
    Exit.usage,
    `${inputName(file)}: the pre-shared key is not in ${format}; say what it is with --format`,
  );
}

async function importPsk(
  name: string,
  file: string | undefined,
  options: ChangeOptions & { readonly format: PskFormat; readonly hidden?: boolean },
): Promise<void> {
  const key = await readPsk(file ?? '-', options.format);
  if (key.length < MIN_PSK_BYTES)
    throw new Failure(
      Exit.refused,
      `a pre-shared key needs at least ${MIN_PSK_BYTES} octets; this one has ${key.length}`,
    );
  const value = key.toString('base64');
  if (options.hidden && options.dryRun)
    throw new Failure(Exit.usage, 'a hidden key is stored at once, so it has no --dry-run');
  if (options.hidden) await new AgentClient(options).invoke('tacacs-agent:store-hidden-key', { name, value });
  const content = options.hidden
    ? { name, 'hidden-symmetric-key': [null] }
    : { name, 'key-format': 'ietf-crypto-types:octet-string-key-format', 'cleartext-symmetric-key': value };
  const edit: PatchEdit = {
    operation: 'replace',
    target: pskPath(name),
    value: { 'ietf-keystore:symmetric-key': [content] },
  };
  await commit(options, [edit], `imported the pre-shared key ${name}`);
}

function describePair(pair: StoredPair): Item {
  const key = publicKeyOf(pair);
  const item = key ? describeKey(pair.name, key) : { name: pair.name };
  const form = pair['cleartext-private-key'] ? '' : pair['hidden-private-key'] ? 'hidden-' : 'encrypted-';
  return { ...item, kind: `${form}key-pair` };
}

async function list(options: ChangeOptions): Promise<void> {
  const { pairs, shared } = await readKeystore(options);
  const items = pairs.flatMap((pair): Item[] => [
    describePair(pair),
    ...certificatesOf(pair)
      .flatMap(storedChain)
      .map((certificate) => describeCertificate(pair.name, certificate)),
  ]);
  printItems(options, [...items, ...shared.map(({ name }) => ({ name, kind: 'pre-shared-key' }))]);
}
