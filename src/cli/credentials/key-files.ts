// Sorts what is in PEM and DER files into keys, certificates and CRLs, so that nobody has to say which is which.

import { createPrivateKey, type KeyObject, type X509Certificate } from 'node:crypto';
import { parseBundle } from '../../pki/certificates.js';
import type { Crl } from '../../pki/crl.js';
import { children, elements, hex, required, Tag, tagged } from '../../pki/der.js';
import { parsePrivateKey, parsePublicKey } from '../../pki/keys.js';
import { type Block, readBlocks } from '../../pki/pem.js';
import { messageOf } from '../../tacacs/errors.js';
import { inputName, readInput } from '../shared/input.js';
import { Exit, Failure } from '../shared/outcome.js';
import { readPassphrase } from '../shared/secret-input.js';

const MAX_FILE_BYTES = 32 * 1024 * 1024;
const PKCS12_VERSION = 3;
/** serverAuth, clientAuth and anyExtendedKeyUsage. */
const TLS_USES = ['2b06010505070301', '2b06010505070302', '551d2500'];

export interface KeyFiles {
  readonly privateKeys: KeyObject[];
  readonly publicKeys: KeyObject[];
  readonly certificates: X509Certificate[];
  readonly crls: Crl[];
}

type Kind = 'private-key' | 'public-key' | 'bundle' | 'pkcs12';
type Passphrase = () => Promise<string>;

function kindOf({ label, der }: Block): Kind | undefined {
  if (label !== undefined) {
    if (label.endsWith('PRIVATE KEY')) return 'private-key';
    if (label === 'PUBLIC KEY') return 'public-key';
    if (label === 'PKCS12') return 'pkcs12';
    return /(CERTIFICATE|CRL|PKCS7|SIGNED DATA|CMS)$/.test(label) ? 'bundle' : undefined;
  }
  const [first, second, third] = children(elements(der)[0]);
  if (first?.tag === Tag.integer && first.content[0] === PKCS12_VERSION) return 'pkcs12';
  if (first?.tag === Tag.integer) return 'private-key';
  if (first?.tag !== Tag.sequence || third) return 'bundle';
  // An algorithm, then a bit string if it is a public key, or an octet string if it is an encrypted private key.
  return second?.tag === 3 ? 'public-key' : 'private-key';
}

async function privateKeyOf({ label, der, pem, encrypted }: Block, passphrase: Passphrase): Promise<KeyObject> {
  const isPkcs8 =
    label === 'ENCRYPTED PRIVATE KEY' || (label === undefined && children(elements(der)[0])[0]?.tag === Tag.sequence);
  if (!isPkcs8 && !encrypted) return parsePrivateKey(pem ? Buffer.from(pem) : der);
  const locked = isPkcs8
    ? ({ key: der, format: 'der', type: 'pkcs8' } as const)
    : { key: pem?.replace(/\r\n?/g, '\n') ?? '' };
  const given = await passphrase();
  try {
    return createPrivateKey({ ...locked, passphrase: given });
  } catch {
    throw new Error('the passphrase is wrong, or the encrypted key is damaged');
  }
}

async function unpacked(der: Buffer, passphrase: Passphrase): Promise<Buffer[]> {
  const { unpackPkcs12 } = await import('./pkcs12.js');
  const parts = unpackPkcs12(der, '') ?? unpackPkcs12(der, await passphrase());
  if (!parts) throw new Error('the passphrase is wrong, or the PKCS#12 file is damaged');
  return parts;
}

/** OpenSSL's TRUSTED CERTIFICATE is a certificate, and then the uses that it is trusted or rejected for. */
function withoutTrustSettings(der: Buffer): Buffer {
  const [certificate, settings] = elements(der);
  const rejected = settings && tagged(children(settings), 0);
  if (rejected && children(rejected).some((use) => TLS_USES.includes(hex(use))))
    throw new Error('the certificate is marked as rejected for TLS');
  return required(certificate).raw;
}

async function sortInto(found: KeyFiles, bytes: Buffer, passphrase: Passphrase): Promise<void> {
  if (/^(ssh-|ecdsa-sha2-)/.test(bytes.toString('latin1', 0, 16)))
    throw new Error('this is an OpenSSH key; TLS needs PEM or DER');
  const blocks = readBlocks(bytes);
  const kinds = new Set(blocks.map(kindOf));
  if (kinds.size === 1 && kinds.has(undefined))
    throw new Error(`it holds a PEM block "${blocks[0]?.label}", but no key, certificate or CRL that TLS can use`);
  for (const block of blocks) {
    const kind = kindOf(block);
    if (kind === 'public-key') found.publicKeys.push(parsePublicKey(block.der));
    if (kind === 'private-key') found.privateKeys.push(await privateKeyOf(block, passphrase));
    if (kind === 'pkcs12')
      for (const part of await unpacked(block.der, passphrase)) await sortInto(found, part, passphrase);
    if (kind !== 'bundle') continue;
    const { certificates, crls } = parseBundle(
      block.label === 'TRUSTED CERTIFICATE' ? withoutTrustSettings(block.der) : block.der,
    );
    found.certificates.push(...certificates);
    found.crls.push(...crls);
  }
}

export function distinct<Item extends { readonly raw: Buffer }>(items: readonly Item[]): Item[] {
  return [...new Map(items.map((item) => [item.raw.toString('latin1'), item])).values()];
}

export async function readKeyFiles(files: readonly string[], passphraseFile?: string): Promise<KeyFiles> {
  let asked: Promise<string> | undefined;
  const passphrase = (): Promise<string> => {
    if (passphraseFile === undefined && !process.stdin.isTTY)
      throw new Error('it is encrypted; give the passphrase with --passphrase-file');
    asked ??= readPassphrase(passphraseFile);
    return asked;
  };
  const found: KeyFiles = { privateKeys: [], publicKeys: [], certificates: [], crls: [] };
  for (const file of files) {
    const bytes = await readInput(file, MAX_FILE_BYTES);
    try {
      await sortInto(found, bytes, passphrase);
    } catch (error) {
      throw new Failure(Exit.usage, `${inputName(file)}: ${messageOf(error)}`);
    }
  }
  return { ...found, certificates: distinct(found.certificates), crls: distinct(found.crls) };
}
