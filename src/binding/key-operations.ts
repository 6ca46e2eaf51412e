// Making hidden keys, and signing requests with any key.
import { generateKeyPair, type KeyPairKeyObjectResult } from 'node:crypto';
import { promisify } from 'node:util';
import { Cursor } from '../data/cursor.js';
import { DataError } from '../data/errors.js';
import { type Interior, nodeAt } from '../data/tree.js';
import type { Datastore } from '../datastore/datastore.js';
import { child, entries, nodeOf, type Place, tacacsPlus } from '../model/navigate.js';
import { signRequest } from '../pki/csr.js';
import { publicKeyInfo } from '../pki/keys.js';
import { privateKeyIn } from '../tacacs/tls/material.js';
import { messageOf, systemReason } from '../text/wording.js';
import { type HiddenKeys, MAX_HIDDEN_KEYS } from './hidden-keys.js';
import { hiddenIdsOf, type KeyKind, KeyValues, storedKeys } from './key-values.js';
import { SERVER_PATH, TACACS_PLUS_PATH } from './model.js';

const UNUSED_MS = 86_400_000;
const KEY_PAIRS = [
  '/ietf-keystore:keystore/asymmetric-keys/asymmetric-key',
  `${TACACS_PLUS_PATH}/client-credentials/certificate/inline-definition`,
  `${SERVER_PATH}/client-identity/certificate/inline-definition`,
];

function generate(algorithm: string): Promise<KeyPairKeyObjectResult> {
  const [make, bits] = [promisify(generateKeyPair), Number(algorithm.replace(/\D+/, ''))];
  if (algorithm === 'ed25519') return make('ed25519', undefined);
  return algorithm.startsWith('rsa') ? make('rsa', { modulusLength: bits }) : make('ec', { namedCurve: `P-${bits}` });
}

function hiddenIdsIn(config: Interior): string[] {
  const parent = tacacsPlus(config);
  const identities = [
    ...entries(parent, 'client-credentials'),
    ...entries(parent, 'server').map((server) => child(server, 'client-identity')),
  ];
  const inline = identities.flatMap((identity) =>
    ['certificate', 'raw-private-key'].flatMap((name) => child(identity, name, 'inline-definition') ?? []),
  );
  const idsOf = (places: readonly Place[], kind: KeyKind): string[] =>
    places.flatMap((place) => (nodeOf(place, `hidden-${kind}-key`) ? hiddenIdsOf(place, kind) : []));
  return [
    ...idsOf([...storedKeys(config, 'private'), ...inline], 'private'),
    ...idsOf(storedKeys(config, 'symmetric'), 'symmetric'),
  ];
}

export function handleKeyOperations(datastore: Datastore, hidden: HiddenKeys): void {
  /** A key stays while any commit that can be returned to has it. */
  const idsInUse = (): Set<string> => {
    const { journal, startup } = datastore.options;
    const configs = [
      datastore.config('candidate'),
      ...[...journal.commits, ...(startup?.commits ?? [])].map(({ tree }) => tree),
    ];
    return new Set(configs.flatMap(hiddenIdsIn));
  };
  const add = (kind: KeyKind, id: string, value: Buffer): void => {
    try {
      if (hidden.size > 0) hidden.sweep(idsInUse(), Date.now() - UNUSED_MS);
      if (hidden.size >= MAX_HIDDEN_KEYS) throw new Error(`there are ${MAX_HIDDEN_KEYS} already`);
      hidden.add(kind, id, value);
    } catch (error) {
      throw new DataError('resource-denied', `the hidden key cannot be stored: ${systemReason(error)}`);
    }
  };
  datastore.handle('/tacacs-agent:generate-hidden-key', async ({ input }) => {
    const { privateKey } = await generate(String(input.algorithm));
    const publicKey = publicKeyInfo(privateKey).toString('base64');
    add('private', publicKey, privateKey.export({ format: 'der', type: 'pkcs8' }));
    return { 'public-key': publicKey };
  });
  datastore.handle('/tacacs-agent:store-hidden-key', ({ input }) => {
    const [name, value] = [String(input.name), Buffer.from(String(input.value), 'base64')];
    if (hidden.find('symmetric', name) && idsInUse().has(name))
      throw new DataError(
        'in-use',
        'the configuration or its history has a hidden key of this name; give the new one another name',
      );
    return void add('symmetric', name, value);
  });
  for (const pair of KEY_PAIRS)
    datastore.handle(`${pair}/generate-csr`, ({ input, path }) => {
      const running = datastore.config('running');
      const node = nodeAt(running, path.slice(0, -1)) as Interior | undefined;
      if (!node) throw new DataError('data-missing', 'there is no key here', { path: path.slice(0, -1) });
      try {
        const key = new KeyValues(child(new Cursor(running), 'keystore'), hidden).valueOf(new Cursor(node), 'private');
        return {
          'p10-csr': signRequest(Buffer.from(String(input['csr-info']), 'base64'), privateKeyIn(key)).toString(
            'base64',
          ),
        };
      } catch (error) {
        throw new DataError('invalid-value', `csr-info cannot be signed: ${messageOf(error)}`);
      }
    });
}
