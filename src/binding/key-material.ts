import type { KeyObject } from 'node:crypto';
import { Cursor } from '../data/cursor.js';
import { DataError } from '../data/errors.js';
import { type DataNode, type Interior, instancesOf } from '../data/tree.js';
import { bytes, child, entries, nodeOf, type Place, tacacsPlus, unusable } from '../model/navigate.js';
import { samePair } from '../pki/keys.js';
import { messageOf } from '../tacacs/errors.js';
import { certificatesIn, privateKeyIn, publicKeyIn } from '../tacacs/tls/material.js';
import { hasPublicKeyInfo } from './credentials.js';
import { isCleartext, type KeyValues, storedKeys } from './key-values.js';

/** Subtrees whose keys were found to work. */
const sound = new WeakSet<DataNode>();

/** Checks the keys and certificates that are kept to be referred to, whether or not a server uses them yet. */
export function storedMaterialFaults(config: Interior, requireTime?: () => void): DataError[] {
  const faults: DataError[] = [];
  const visit = (parent: Place | undefined, node: DataNode | undefined, owner?: KeyObject): void => {
    // A certificate is sound only together with the private key above it.
    if (!node || (!owner && sound.has(node))) return;
    const earlier = faults.length;
    if (node.kind === 'entries') for (const instance of instancesOf(node)) visit(parent, instance, owner);
    else if (node.kind === 'interior') {
      const place = new Cursor(node, parent);
      requireTime?.();
      const key = check(place, owner, faults);
      for (const grandchild of node.children) visit(place, grandchild, key);
    }
    if (faults.length === earlier && !owner) sound.add(node);
  };
  const [root, shared] = [new Cursor(config), tacacsPlus(config)];
  for (const name of ['keystore', 'truststore']) visit(root, child(root, name)?.node);
  for (const name of ['client-credentials', 'server-credentials']) visit(shared, nodeOf(shared, name));
  return faults;
}

/** The same for hidden and encrypted keys, whose values depend on more than their own entries. */
export function wrappedKeyFaults(config: Interior, values: KeyValues, requireTime?: () => void): DataError[] {
  const faults: DataError[] = [];
  for (const kind of ['private', 'symmetric'] as const)
    for (const place of storedKeys(config, kind).filter((key) => !isCleartext(key, kind))) {
      requireTime?.();
      try {
        const value = values.valueOf(place, kind);
        if (kind === 'private')
          for (const holder of [place, ...entries(child(place, 'certificates'), 'certificate')])
            check(holder, privateKeyIn(value), faults);
      } catch (error) {
        if (!(error instanceof DataError)) throw error;
        if (!faults.some(({ path }) => path === error.path)) faults.push(error);
      }
    }
  return faults;
}

/** Returns the private key that the certificates at and below this place must belong to. */
function check(place: Place, owner: KeyObject | undefined, faults: DataError[]): KeyObject | undefined {
  const read = <Result>(name: string, parse: (content: Uint8Array) => Result): Result | undefined => {
    try {
      return nodeOf(place, name)?.kind === 'leaf' ? parse(bytes(place, name)) : undefined;
    } catch (error) {
      faults.push(unusable(place, name, messageOf(error)));
      return undefined;
    }
  };
  const key = read('cleartext-private-key', privateKeyIn) ?? owner;
  const publicKey = hasPublicKeyInfo(place) ? read('public-key', publicKeyIn) : undefined;
  if (key && publicKey && !samePair(key, publicKey))
    faults.push(unusable(place, 'public-key', 'the public key does not match the private key'));
  const bundle = read('cert-data', certificatesIn);
  if (key && bundle && !bundle.certificates.some((certificate) => certificate.checkPrivateKey(key))) {
    faults.push(unusable(place, 'cert-data', 'the certificate does not match the private key'));
  }
  return key;
}
