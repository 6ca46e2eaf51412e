// The commands that bring a key pair, or make one and get it certified.

import type { KeyObject, X509Certificate } from 'node:crypto';
import { type Command, Option } from 'commander';
import { chainFrom, encodeCms } from '../../pki/certificates.js';
import { encodeRequestInfo, type RequestedNames } from '../../pki/csr.js';
import { parsePublicKey, samePair } from '../../pki/keys.js';
import type { JsonObject } from '../../text/json.js';
import { messageOf, quote } from '../../text/wording.js';
import { AgentClient } from '../shared/agent-client.js';
import type { ChangeOptions, PatchEdit } from '../shared/changes.js';
import { count } from '../shared/findings.js';
import { inputName } from '../shared/input.js';
import { agentCommand, changingCommand, commaList, commit, named, revise } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { print } from '../shared/output.js';
import { type KeyFiles, readKeyFiles } from './key-files.js';
import { printCertificates, warnOfDates, warnUnlessForClient } from './key-listing.js';
import {
  certificateName,
  certificatesOf,
  KEYSTORE,
  type Keystore,
  keyPairMembers,
  keysOf,
  pairPath,
  publicKeyMembers,
  publicKeyOf,
  readKeystore,
  type StoredPair,
  storedChain,
} from './keystore.js';

export function registerPairCommands(key: Command): void {
  changingCommand(key, 'import', 'store a private key, with its certificate and chain if it has them')
    .argument('<NAME>', 'importing under the same name again rotates the key, for every server that uses it')
    .argument('<FILE...>', 'PKCS#12, PEM or DER, in any order; a certificate alone completes or renews the stored key')
    .option('--passphrase-file <FILE>', 'for an encrypted file; by default the passphrase is asked for')
    .addHelpText(
      'after',
      `
Examples:
  tacacs-agent key import device router1.pfx
  tacacs-agent key import device client.key client.pem intermediate.pem
  tacacs-agent key import device renewed.pem --verify`,
    )
    .action(importPair);

  const help = `
Example:
  tacacs-agent key generate device
  tacacs-agent key csr device --subject CN=router1.example.net --dns router1.example.net > router1.csr
  tacacs-agent key import device signed.pem intermediate.pem`;
  changingCommand(key, 'generate', 'make a private key that no user can read')
    .argument('<NAME>')
    .addOption(
      new Option('--algorithm <NAME>', 'the kind of key')
        .choices(['p256', 'p384', 'p521', 'ed25519', 'rsa2048', 'rsa3072', 'rsa4096'])
        .default('p256'),
    )
    .addHelpText('after', help)
    .action(generate);

  agentCommand(key, 'csr', 'print a certificate request for a stored key')
    .argument('<NAME>')
    .requiredOption('--subject <NAME>', 'such as CN=router1,O=Example')
    .option('--dns <NAMES>', 'domain names for subjectAltName', commaList)
    .option('--ip <ADDRESSES>', 'addresses for subjectAltName', commaList)
    .addHelpText('after', help)
    .action(printRequest);
}

const pairEdit = (operation: 'create' | 'replace', name: string, members: JsonObject): PatchEdit => ({
  operation,
  target: pairPath(name),
  value: { 'ietf-keystore:asymmetric-key': [{ name, ...members }] },
});

async function generate(name: string, options: ChangeOptions & { readonly algorithm: string }): Promise<void> {
  if ((await readKeystore(options)).pairs.some((pair) => pair.name === name))
    throw new Failure(Exit.refused, `there is a key ${quote(name)} already; give the new one another name`);
  const made = await new AgentClient(options).invoke<{ 'public-key': string }>('tacacs-agent:generate-hidden-key', {
    algorithm: options.algorithm,
  });
  const members = {
    ...publicKeyMembers(parsePublicKey(Buffer.from(made['public-key'], 'base64'))),
    'hidden-private-key': [null],
  };
  await commit(options, [pairEdit('create', name, members)], `generated the key ${name}`);
}

async function printRequest(name: string, options: ChangeOptions & RequestedNames): Promise<void> {
  const key = publicKeyOf(named((await readKeystore(options)).pairs, 'key pair', name, 'make one with "key generate"'));
  if (!key) throw new Failure(Exit.refused, `the entry of ${quote(name)} has no public-key`);
  let info: string;
  try {
    info = encodeRequestInfo(key, options).toString('base64');
  } catch (error) {
    throw new Failure(Exit.usage, messageOf(error));
  }
  const input = { 'csr-format': 'ietf-crypto-types:p10-csr-format', 'csr-info': info };
  const signed = await new AgentClient(options).invoke<{ 'p10-csr': string }>(`${pairPath(name)}/generate-csr`, input);
  const lines = signed['p10-csr'].replace(/.{1,64}/g, '$&\n');
  print(`-----BEGIN CERTIFICATE REQUEST-----\n${lines}-----END CERTIFICATE REQUEST-----\n`);
}

/** The key's own certificate and those above it. A renewal keeps the stored ones above it that it still needs. */
function chainOf(
  key: KeyObject,
  given: readonly X509Certificate[],
  old: StoredPair | undefined,
  whose: string,
): X509Certificate[] {
  const [leaf, ...rivals] = given.filter(({ publicKey }) => samePair(publicKey, key));
  if (!leaf) throw new Failure(Exit.refused, `the certificate does not match ${whose}`);
  if (rivals.length > 0) throw new Failure(Exit.refused, 'several certificates match the private key; give only one');
  const stored = certificatesOf(old)
    .flatMap(storedChain)
    .filter(({ publicKey }) => !samePair(publicKey, key));
  const chain = chainFrom(leaf, [
    ...given,
    ...stored.filter((one) => !given.some(({ publicKey }) => samePair(publicKey, one.publicKey))),
  ]);
  const unused = given.filter((certificate) => !chain.includes(certificate));
  if (unused.length > 0) remark(`warning: left out ${count(unused.length, 'certificate')} not in the chain of the key`);
  if (chain.length === 1 && stored.some(({ ca }) => ca))
    remark(
      'warning: the stored chain does not fit the new certificate, and is dropped; give the new chain if the server needs it',
    );
  warnOfDates(chain);
  warnUnlessForClient(leaf);
  return chain;
}

async function importPair(
  name: string,
  files: string[],
  options: ChangeOptions & { readonly passphraseFile?: string },
): Promise<void> {
  const given = await readKeyFiles(files, options.passphraseFile);
  const where = files.map(inputName).join(', ');
  if (given.privateKeys.length > 1) throw new Failure(Exit.usage, `there is more than one private key in ${where}`);
  let shown: readonly X509Certificate[] = [];
  await revise<Keystore>(options, KEYSTORE, (store) => {
    const old = keysOf(store).pairs.find((pair) => pair.name === name);
    const { members, chain } = importedPair(name, given, where, old);
    shown = chain;
    return { edits: [pairEdit('replace', name, members)], comment: `${old ? 'rotated' : 'imported'} the key ${name}` };
  });
  printCertificates(options, shown);
}

function importedPair(
  name: string,
  { privateKeys: [given], certificates, crls }: KeyFiles,
  where: string,
  old: StoredPair | undefined,
): { members: JsonObject; chain: readonly X509Certificate[] } {
  const key = given ?? (old && certificates.length > 0 ? publicKeyOf(old) : undefined);
  if (!key)
    throw new Failure(Exit.usage, `there is no private key in ${where}; what others show goes to "trust import"`);
  if (crls.length > 0) remark('warning: CRLs were left out; they go to "trust import"');
  // Certificates that still fit stay: importing the same key again takes nothing away.
  const fitting = certificatesOf(old).filter((stored) =>
    storedChain(stored).some(({ publicKey }) => samePair(publicKey, key)),
  );
  const list = new Map(fitting.map((stored) => [stored.name, stored['cert-data']]));
  const chain =
    certificates.length > 0
      ? chainOf(key, certificates, old, given ? 'the private key' : `the stored key ${quote(name)}`)
      : [];
  if (chain.length > 0)
    list.set(certificateName(old, name), encodeCms({ certificates: chain, crls: [] }).toString('base64'));
  else if (fitting.length < certificatesOf(old).length)
    throw new Failure(Exit.refused, `the stored certificate of ${quote(name)} does not match the new key; give both`);
  const certificate = [...list].map(([label, data]) => ({ name: label, 'cert-data': data }));
  const pair = given ? keyPairMembers(given) : (old as unknown as JsonObject);
  return { chain, members: { ...pair, certificates: list.size > 0 ? { certificate } : undefined } };
}
