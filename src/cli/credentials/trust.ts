import type { X509Certificate } from 'node:crypto';
import type { Command } from 'commander';
import { type Bundle, chainFrom, encodeCms, lowestOf, parseCertificates } from '../../pki/certificates.js';
import type { Crl } from '../../pki/crl.js';
import { parsePublicKey, publicKeyInfo } from '../../pki/keys.js';
import type { JsonObject } from '../../text/json.js';
import { quote } from '../../text/wording.js';
import { entry } from '../shared/agent-client.js';
import type { ChangeOptions, PatchEdit } from '../shared/changes.js';
import { inputName } from '../shared/input.js';
import { changingCommand, named, readConfig, removeUnused, reportingCommand, revise } from '../shared/operator.js';
import { Exit, Failure, remark } from '../shared/outcome.js';
import { distinct, type KeyFiles, readKeyFiles } from './key-files.js';
import {
  describeCertificate,
  describeKey,
  type Item,
  printItems,
  shortDigest,
  subjectOf,
  warnOfDates,
} from './key-listing.js';
import { publicKeyMembers, type StoredCertificate } from './keystore.js';

interface Bag {
  readonly name: string;
  readonly description?: string;
  readonly certificate?: readonly StoredCertificate[];
  readonly 'public-key'?: readonly { readonly 'public-key-format': string; readonly 'public-key': string }[];
}

type Kind = 'certificate' | 'public-key';
type Truststore = { readonly [List in Kind as `${List}-bags`]?: Readonly<Record<string, readonly Bag[]>> };
type Bags = Record<Kind, readonly Bag[]>;
type Chains = Map<string, Bundle>;

const TRUSTSTORE = '/ietf-truststore:truststore';
const KINDS = ['certificate', 'public-key'] as const;
const bagPath = (kind: Kind, name: string): string => entry(`${TRUSTSTORE}/${kind}-bags/${kind}-bag`, name);

export function register(program: Command): void {
  const trust = program.command('trust').description('manage what servers are trusted by, in the truststore');

  changingCommand(trust, 'import', 'store CA certificates, server certificates, CRLs or raw public keys')
    .argument('<BAG>', 'a name for the set; importing under it again replaces the set, for every server that uses it')
    .argument('<FILE...>', 'PEM, DER or PKCS#7, in any order; CRLs alone update the stored certificates')
    .option('--add', 'keep what the bag already holds')
    .addHelpText(
      'after',
      `
Of a chain, only the lowest certificate is trusted to have issued the server's (RFC 9640).
A stored CRL stays until one from the same CA replaces it.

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

/** RFC 9640 wants one chain in each entry. */
function splitChains(certificates: readonly X509Certificate[]): Chains {
  warnOfDates(certificates);
  const chains: Chains = new Map();
  for (const lowest of lowestOf(certificates)) {
    const chain = chainFrom(lowest, certificates);
    if (chain.length > 1)
      remark(`Of the chain up to ${subjectOf(chain.at(-1) ?? lowest)}, trust is in ${subjectOf(lowest)}.`);
    chains.set(shortDigest(lowest.raw), { certificates: chain, crls: [] });
  }
  return chains;
}

function checkCrls(crls: readonly Crl[], certificates: readonly X509Certificate[], bag: string): void {
  for (const crl of crls) {
    if (!certificates.some((issuer) => crl.signedBy(issuer)))
      throw new Failure(Exit.refused, `the CRL is not signed by any certificate of the bag ${quote(bag)}`);
    if (crl.nextUpdate && crl.nextUpdate.getTime() < Date.now())
      throw new Failure(
        Exit.refused,
        `the CRL ran out at ${crl.nextUpdate.toISOString()}; with it, no server of that CA would be trusted`,
      );
  }
}

/** A list for one part of a CA's certificates, or a delta, leaves the other lists in force (RFC 5280, 5.2.4 and 5.2.5). */
function supersedes(next: Crl, old: Crl): boolean {
  return next.part === old.part && (old.isDelta || !next.isDelta);
}

function certificateEntries(name: string, given: KeyFiles, old: Bag | undefined, keep: boolean): JsonObject[] {
  const stored = chainsOf(old);
  const chains = new Map([
    ...(keep || given.certificates.length === 0 ? stored : []),
    ...splitChains(given.certificates),
  ]);
  checkCrls(
    given.crls,
    [...chains.values()].flatMap((chain) => chain.certificates),
    name,
  );
  // Importing a CA again must not bring back what it has revoked.
  const earlier = [...stored.values()].flatMap((chain) => chain.crls);
  const crlsOf = (issuer: X509Certificate): Crl[] => {
    const fresh = given.crls.filter((crl) => crl.signedBy(issuer));
    return [...fresh, ...earlier.filter((crl) => crl.signedBy(issuer) && !fresh.some((next) => supersedes(next, crl)))];
  };
  return [...chains].map(([label, { certificates, crls }]) => {
    const foreign = crls.filter((crl) => !certificates.some((issuer) => crl.signedBy(issuer)));
    const cms = encodeCms({ certificates, crls: distinct([...certificates.flatMap(crlsOf), ...foreign]) });
    return { name: label, 'cert-data': cms.toString('base64') };
  });
}

async function importBag(
  name: string,
  files: string[],
  options: ChangeOptions & { readonly add?: boolean },
): Promise<void> {
  const given = await readKeyFiles(files);
  const { certificates, crls, publicKeys } = given;
  if (certificates.length + crls.length + publicKeys.length === 0)
    throw new Failure(
      Exit.usage,
      `there is no certificate, CRL or public key in ${files.map(inputName).join(', ')}; a private key goes to "key import"`,
    );
  await revise<Truststore>(options, TRUSTSTORE, (store) => ({
    edits: bagEdits(name, given, bagsOf(store), options.add ?? false),
    comment: `imported into the bag ${name}`,
  }));
}

function bagEdits(name: string, given: KeyFiles, bags: Bags, keep: boolean): PatchEdit[] {
  const { certificates, crls, publicKeys } = given;
  const edits: PatchEdit[] = [];
  const put = (kind: Kind, operation: 'merge' | 'replace', entries: (old: Bag | undefined) => JsonObject[]): void => {
    const old = bags[kind].find((bag) => bag.name === name);
    const bag = { name, description: old?.description, [kind]: entries(old) };
    edits.push({ operation, target: bagPath(kind, name), value: { [`ietf-truststore:${kind}-bag`]: [bag] } });
  };
  if (certificates.length + crls.length > 0)
    put('certificate', 'replace', (old) => certificateEntries(name, given, old, keep));
  const keys = new Map(publicKeys.map((key) => [shortDigest(publicKeyInfo(key)), publicKeyMembers(key)]));
  if (keys.size > 0)
    put('public-key', keep ? 'merge' : 'replace', () => [...keys].map(([label, key]) => ({ name: label, ...key })));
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
