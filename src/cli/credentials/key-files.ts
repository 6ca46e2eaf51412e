// Sorts what is in PEM and DER files into keys, certificates and CRLs, so that nobody has to say which is which.
import type { KeyObject, X509Certificate } from 'node:crypto';
import { parseBundle } from '../../pki/certificates.js';
import type { Crl } from '../../pki/crl.js';
import { children, elements, Tag } from '../../pki/der.js';
import { parsePrivateKey, parsePublicKey } from '../../pki/keys.js';
import { type Block, readBlocks } from '../../pki/pem.js';
import { messageOf } from '../../tacacs/errors.js';
import { inputName, readInput } from '../shared/input.js';
import { Exit, Failure } from '../shared/outcome.js';

const MAX_FILE_BYTES = 32 * 1024 * 1024;
const PKCS12_VERSION = 3;

export interface KeyFiles {
  readonly privateKeys: KeyObject[];
  readonly publicKeys: KeyObject[];
  readonly certificates: X509Certificate[];
  readonly crls: Crl[];
}

type Kind = 'private-key' | 'public-key' | 'bundle';

function kindOf({ label, der }: Block): Kind | undefined {
  if (label !== undefined) {
    if (label.endsWith('PRIVATE KEY')) return 'private-key';
    if (label === 'PUBLIC KEY') return 'public-key';
    return /(CERTIFICATE|CRL|PKCS7|SIGNED DATA|CMS)$/.test(label) ? 'bundle' : undefined;
  }
  const [first, second, third] = children(elements(der)[0]);
  if (first?.tag === Tag.integer && first.content[0] === PKCS12_VERSION)
    throw new Error('this is a PKCS#12 file; unpack it first, with "openssl pkcs12 -noenc -in FILE"');
  if (first?.tag === Tag.integer) return 'private-key';
  if (first?.tag !== Tag.sequence || third) return 'bundle';
  // An algorithm, then a bit string if it is a public key, or an octet string if it is an encrypted private key.
  return second?.tag === 3 ? 'public-key' : 'private-key';
}

function sortInto(found: KeyFiles, bytes: Buffer): void {
  if (/^(ssh-|ecdsa-sha2-)/.test(bytes.toString('latin1', 0, 16)))
    throw new Error('this is an OpenSSH key; TLS needs PEM or DER');
  const blocks = readBlocks(bytes);
  const kinds = new Set(blocks.map(kindOf));
  if (kinds.size === 1 && kinds.has(undefined))
    throw new Error(`it holds a PEM block "${blocks[0]?.label}", but no key, certificate or CRL that TLS can use`);
  for (const block of blocks) {
    const kind = kindOf(block);
    if (kind === 'public-key') found.publicKeys.push(parsePublicKey(block.der));
    // Only the PEM text shows that a key is in OpenSSL's traditional encryption.
    if (kind === 'private-key') found.privateKeys.push(parsePrivateKey(block.label ? bytes : block.der));
    if (kind !== 'bundle') continue;
    const { certificates, crls } = parseBundle(block.der);
    found.certificates.push(...certificates);
    found.crls.push(...crls);
  }
}

export function distinct<Item extends { readonly raw: Buffer }>(items: readonly Item[]): Item[] {
  return [...new Map(items.map((item) => [item.raw.toString('latin1'), item])).values()];
}

export async function readKeyFiles(files: readonly string[]): Promise<KeyFiles> {
  const found: KeyFiles = { privateKeys: [], publicKeys: [], certificates: [], crls: [] };
  for (const file of files) {
    const bytes = await readInput(file, MAX_FILE_BYTES);
    try {
      sortInto(found, bytes);
    } catch (error) {
      throw new Failure(Exit.usage, `${inputName(file)}: ${messageOf(error)}`);
    }
  }
  return { ...found, certificates: distinct(found.certificates), crls: distinct(found.crls) };
}
