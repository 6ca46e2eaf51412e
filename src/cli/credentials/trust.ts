import type { Command } from 'commander';
import { parseCertificates } from '../../pki/certificates.js';
import { parsePublicKey, publicKeyInfo } from '../../pki/keys.js';
import type { JsonObject } from '../../text/json.js';
import { entry } from '../shared/agent-client.js';
import type { ChangeOptions, PatchEdit } from '../shared/changes.js';
import { inputName } from '../shared/input.js';
import { changingCommand, named, readConfig, removeUnused, reportingCommand, revise } from '../shared/operator.js';
import { Exit, Failure } from '../shared/outcome.js';
import { type KeyFiles, readKeyFiles } from './key-files.js';
import {
  describeCertificate,
  describeKey,
  type Item,
  printCertificates,
  printItems,
  shortDigest,
  subjectOf,
} from './key-listing.js';
import { publicKeyMembers, type StoredCertificate } from './keystore.js';
import { type Chains, certificateEntries, type ImportOptions } from './trust-entries.js';

interface Bag {
  readonly name: string;
  readonly description?: string;
  readonly certificate?: readonly StoredCertificate[];
  readonly 'public-key'?: readonly { readonly 'public-key-format': string; readonly 'public-key': string }[];
}

type Kind = 'certificate' | 'public-key';
type Truststore = { readonly [List in Kind as `${List}-bags`]?: Readonly<Record<string, readonly Bag[]>> };
type Bags = Record<Kind, readonly Bag[]>;

const TRUSTSTORE = '/ietf-truststore:truststore';
const KINDS = ['certificate', 'public-key'] as const;
const bagPath = (kind: Kind, name: string): string => entry(`${TRUSTSTORE}/${kind}-bags/${kind}-bag`, name);

export function register(program: Command): void {
  const trust = program.command('trust').description('manage what servers are trusted by, in the truststore');

  changingCommand(trust, 'import', 'store CA certificates, server certificates, CRLs or raw public keys')
    .argument('<BAG>', 'a name for the set; importing under it again replaces the set, for every server that uses it')
    .argument('<FILE...>', 'PEM, DER or PKCS#7, in any order; CRLs alone update the stored certificates')
    .option('--add', 'keep what the bag already holds')

    .option('--passphrase-file <FILE>', 'for a PKCS#12 file; by default the passphrase is asked for')
    .addHelpText(
      'after',
      `
Of a chain, only the lowest certificate is trusted to have issued the server's (RFC 9640).
A stored CRL stays until a newer one from the same CA replaces it.

Examples:
  tacacs-agent trust import tacacs-ca ca.pem
  tacacs-agent trust import tacacs-ca next-ca.pem --add
  tacacs-agent trust import tacacs-ca ca.crl`,
    )
    .action(importBag);

  reportingCommand(trust, 'list', 'list the bags and what they hold')
    .addHelpText('after', '\nExample:\n  tacacs-agent trust list')
    .action(list);

  changingCommand(trust, 'remove', 'remove a bag that no server uses')
    .argument('<BAG>')
    .addHelpText('after', '\nExample:\n  tacacs-agent trust remove tacacs-ca')
    .action(async (name: string, options: ChangeOptions) => {
      named(await readBags(options), 'bag', name);
      const targets = KINDS.map((kind) => bagPath(kind, name));
      await removeUnused(options, targets, `the bag ${name}`);
    });
}

async function readBags(options: ChangeOptions): Promise<Bag[]> {
  return Object.values(bagsOf(await readConfig<Truststore>(options, TRUSTSTORE))).flat();
}

function bagsOf(store: Truststore | undefined): Bags {
  const bags = (kind: Kind): readonly Bag[] => store?.[`${kind}-bags`]?.[`${kind}-bag`] ?? [];
  return { certificate: bags('certificate'), 'public-key': bags('public-key') };
}

function chainsOf(bag: Bag | undefined): Chains {
  return new Map(
    bag?.certificate?.map((stored) => [stored.name, parseCertificates(Buffer.from(stored['cert-data'], 'base64'))]),
  );
}

async function importBag(
  name: string,
  files: string[],
  options: ChangeOptions & ImportOptions & { readonly passphraseFile?: string },
): Promise<void> {
  const given = await readKeyFiles(files, options.passphraseFile);
  const { certificates, crls, publicKeys } = given;
  if (certificates.length + crls.length + publicKeys.length === 0)
    throw new Failure(
      Exit.usage,
      `there is no certificate, CRL or public key in ${files.map(inputName).join(', ')}; a private key goes to "key import"`,
    );
  await revise<Truststore>(options, TRUSTSTORE, (store) => ({
    edits: bagEdits(name, given, bagsOf(store), options),
    comment: `imported into the bag ${name}`,
  }));
  printCertificates(options, certificates.slice(0, 10));
}

function bagEdits(name: string, given: KeyFiles, bags: Bags, options: ImportOptions): PatchEdit[] {
  const { certificates, crls, publicKeys } = given;
  const edits: PatchEdit[] = [];
  const put = (kind: Kind, operation: 'merge' | 'replace', entries: (old: Bag | undefined) => JsonObject[]): void => {
    const old = bags[kind].find((bag) => bag.name === name);
    const bag = { name, description: old?.description, [kind]: entries(old) };
    edits.push({ operation, target: bagPath(kind, name), value: { [`ietf-truststore:${kind}-bag`]: [bag] } });
  };
  if (certificates.length + crls.length > 0)
    put('certificate', 'replace', (old) => certificateEntries(name, given, chainsOf(old), options));
  const keys = new Map(publicKeys.map((key) => [shortDigest(publicKeyInfo(key)), publicKeyMembers(key)]));
  if (keys.size > 0)
    put('public-key', options.add ? 'merge' : 'replace', () =>
      [...keys].map(([label, key]) => ({ name: label, ...key })),
    );
  return edits;
}

function itemsOf(bag: Bag): Item[] {
  const { name } = bag;
  const chains = [...chainsOf(bag).values()].flatMap(({ certificates, crls }): Item[] => [
    ...certificates.map((certificate) => describeCertificate(name, certificate)),
    ...crls.map((crl) => {
      const issuer = certificates.find((certificate) => crl.signedBy(certificate));
      return { name, kind: 'crl', description: issuer ? subjectOf(issuer) : 'of another CA', expires: crl.nextUpdate };
    }),
  ]);
  const keys = (bag['public-key'] ?? []).map((key) =>
    key['public-key-format'].endsWith('ssh-public-key-format')
      ? { name, kind: 'ssh-public-key' }
      : describeKey(name, parsePublicKey(Buffer.from(key['public-key'], 'base64'))),
  );
  return chains.length + keys.length > 0 ? [...chains, ...keys] : [{ name, kind: 'empty' }];
}

async function list(options: ChangeOptions): Promise<void> {
  printItems(options, (await readBags(options)).flatMap(itemsOf));
}
