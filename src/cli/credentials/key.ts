import type { KeyObject, X509Certificate } from 'node:crypto';
import { type Command, Option } from 'commander';
import { chainFrom, encodeCms, parseCertificates } from '../../pki/certificates.js';
import { parsePrivateKey } from '../../pki/keys.js';
import { quote } from '../../text/wording.js';
import { entry } from '../shared/agent-client.js';
import type { ChangeOptions, PatchEdit } from '../shared/changes.js';
import { count } from '../shared/findings.js';
import { inputName, readInput } from '../shared/input.js';
import { changingCommand, commit, named, removeUnused, reportingCommand, revise } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { MAX_SECRET_FILE_BYTES, readNewSecret } from '../shared/secret-input.js';
import { type KeyFiles, readKeyFiles } from './key-files.js';
import { describeCertificate, describeKey, type Item, printItems, warnOfDates } from './key-listing.js';
import {
  certificateName,
  certificatesOf,
  KEYSTORE,
  type Keystore,
  keyPairMembers,
  keysOf,
  readKeystore,
  type StoredPair,
} from './keystore.js';

type PskFormat = 'hex' | 'base64' | 'text' | 'binary';

const MIN_PSK_BYTES = 16;
const pairPath = (name: string): string => entry(`${KEYSTORE}/asymmetric-keys/asymmetric-key`, name);
const pskPath = (name: string): string => entry(`${KEYSTORE}/symmetric-keys/symmetric-key`, name);

export function register(program: Command): void {
  const key = program.command('key').description("manage this device's own TLS keys, in the keystore");

  changingCommand(key, 'import', 'store a private key, with its certificate and chain if it has them')
    .argument('<NAME>', 'importing under the same name again rotates the key, for every server that uses it')
    .argument('<FILE...>', 'PEM or DER, in any order; a certificate alone renews that of the stored key')
    .addHelpText(
      'after',
      `
Examples:
  tacacs-agent key import device client.key client.pem intermediate.pem
  tacacs-agent key import device renewed.pem
  openssl pkey -in encrypted.key | tacacs-agent key import device - client.pem`,
    )
    .action(importPair);

  changingCommand(key, 'import-psk', 'store a pre-shared key for TLS')
    .argument('<NAME>', 'importing under the same name again rotates the key')
    .argument('[FILE]', 'by default it is asked for, or read from standard input')
    .addOption(
      new Option('--format <FORMAT>', 'how the key is written')
        .choices(['hex', 'base64', 'text', 'binary'])
        .default('hex'),
    )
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

/** The key's own certificate and those above it. Any other would be spurious in `end-entity-cert-cms`. */
function chainOf(key: KeyObject, certificates: readonly X509Certificate[], whose: string): X509Certificate[] {
  const [leaf, ...rivals] = certificates.filter((certificate) => certificate.checkPrivateKey(key));
  if (!leaf) throw new Failure(Exit.refused, `the certificate does not match ${whose}`);
  if (rivals.length > 0) throw new Failure(Exit.refused, 'several certificates match the private key; give only one');
  const chain = chainFrom(leaf, certificates);
  if (chain.length < certificates.length)
    remark(`warning: left out ${count(certificates.length - chain.length, 'certificate')} not in the chain of the key`);
  warnOfDates(chain);
  return chain;
}

async function importPair(name: string, files: string[], options: ChangeOptions): Promise<void> {
  const given = await readKeyFiles(files);
  const where = files.map(inputName).join(', ');
  if (given.privateKeys.length > 1) throw new Failure(Exit.usage, `there is more than one private key in ${where}`);
  await revise<Keystore>(options, KEYSTORE, (store) => {
    const old = keysOf(store).pairs.find((pair) => pair.name === name);
    return { edits: [pairEdit(name, given, where, old)], comment: `${old ? 'rotated' : 'imported'} the key ${name}` };
  });
}

function pairEdit(name: string, files: KeyFiles, where: string, old: StoredPair | undefined): PatchEdit {
  const { privateKeys, certificates, crls } = files;
  const [given] = privateKeys;
  const key =
    given ?? (old && certificates.length > 0 ? parsePrivateKey(fromBase64(old['cleartext-private-key'])) : undefined);
  if (!key)
    throw new Failure(Exit.usage, `there is no private key in ${where}; what others show goes to "trust import"`);
  if (crls.length > 0) remark('warning: CRLs were left out; they go to "trust import"');

  const own = certificateName(old, name);
  // Certificates that still fit stay: importing the same key again takes nothing away.
  const fitting = certificatesOf(old).filter(({ 'cert-data': data }) =>
    parseCertificates(fromBase64(data)).certificates.some((certificate) => certificate.checkPrivateKey(key)),
  );
  const list = new Map(fitting.map((stored) => [stored.name, stored['cert-data']]));
  if (certificates.length > 0) {
    const chain = chainOf(key, certificates, given ? 'the private key' : `the stored key ${quote(name)}`);
    list.set(own, encodeCms({ certificates: chain, crls: [] }).toString('base64'));
  } else if (fitting.length < certificatesOf(old).length) {
    throw new Failure(Exit.refused, `the stored certificate of ${quote(name)} does not match the new key; give both`);
  }
  const certificate = [...list].map(([label, data]) => ({ name: label, 'cert-data': data }));
  const content = { name, ...keyPairMembers(key), certificates: list.size > 0 ? { certificate } : undefined };
  return { operation: 'replace', target: pairPath(name), value: { 'ietf-keystore:asymmetric-key': [content] } };
}

const fromBase64 = (text: string): Buffer => Buffer.from(text, 'base64');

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
  options: ChangeOptions & { readonly format: PskFormat },
): Promise<void> {
  const key = await readPsk(file ?? '-', options.format);
  if (key.length < MIN_PSK_BYTES)
    throw new Failure(
      Exit.refused,
      `a pre-shared key needs at least ${MIN_PSK_BYTES} octets; this one has ${key.length}`,
    );
  const content = {
    name,
    'key-format': 'ietf-crypto-types:octet-string-key-format',
    'cleartext-symmetric-key': key.toString('base64'),
  };
  const edit: PatchEdit = {
    operation: 'replace',
    target: pskPath(name),
    value: { 'ietf-keystore:symmetric-key': [content] },
  };
  await commit(options, [edit], `imported the pre-shared key ${name}`);
}

async function list(options: ChangeOptions): Promise<void> {
  const { pairs, shared } = await readKeystore(options);
  const items = pairs.flatMap((pair): Item[] => [
    { ...describeKey(pair.name, parsePrivateKey(fromBase64(pair['cleartext-private-key']))), kind: 'key-pair' },
    ...certificatesOf(pair)
      .flatMap((stored) => parseCertificates(fromBase64(stored['cert-data'])).certificates)
      .map((certificate) => describeCertificate(pair.name, certificate)),
  ]);
  printItems(options, [...items, ...shared.map(({ name }) => ({ name, kind: 'pre-shared-key' }))]);
}
