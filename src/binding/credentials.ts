import { Cursor } from '../data/cursor.js';
import { DataError } from '../data/errors.js';
import { type Interior, instancesOf } from '../data/tree.js';
import {
  bytes,
  child,
  entries,
  entry,
  nodeOf,
  type Place,
  tacacsPlus,
  text,
  texts,
  unusable,
} from '../model/navigate.js';
import type { SettingsError } from '../tacacs/errors.js';
import type { ClientIdentity, PskHash, ServerTrust, TlsCredentials } from '../tacacs/settings.js';
import { type HiddenKeyFinder, isCleartext, KeyValues } from './key-values.js';

/** Where the parts of a client identity are, with every reference followed. */
interface IdentityPlaces {
  readonly method: Place;
  readonly key: Place | undefined;
  readonly certificate?: Place | undefined;
}

const TRUST_LISTS = {
  'ca-certificate': ['ca-certs', 'certificate', 'cert-data'],
  'server-certificate': ['ee-certs', 'certificate', 'cert-data'],
  'raw-public-key': ['raw-public-keys', 'public-key', 'public-key'],
} as const;
type TrustKind = keyof typeof TRUST_LISTS;

/** One list for each bag, however many servers refer to it. */
const contents = new WeakMap<Interior, readonly Buffer[]>();

/** Resolves the TLS credentials of servers, for as long as the keystore, truststore and shared credentials stay the same. */
export class CredentialResolver {
  readonly keys: KeyValues;
  readonly #keystore: Place | undefined;
  readonly #truststore: Place | undefined;
  readonly #shared: Place | undefined;
  readonly #sources: readonly unknown[];
  readonly #byReferences = new Map<string, TlsCredentials>();

  constructor(config: Interior, hidden: HiddenKeyFinder | undefined) {
    this.#keystore = child(new Cursor(config), 'keystore');
    this.keys = new KeyValues(this.#keystore, hidden);
    this.#truststore = child(new Cursor(config), 'truststore');
    this.#shared = tacacsPlus(config);
    this.#sources = sourcesOf(config);
  }

  isCurrentFor(config: Interior): boolean {
    return sourcesOf(config).every((source, index) => source === this.#sources[index]);
  }

  /** Servers that refer to the same credentials get the same object. */
  resolve(server: Place): TlsCredentials {
    const suites = texts(child(server, 'hello-params', 'cipher-suites'), 'cipher-suite');
    const references = ['client-identity', 'server-authentication'].map((name) =>
      text(child(server, name), 'credentials-reference'),
    );
    const key = references.includes(undefined) ? undefined : [...references, ...suites].join('\0');
    const credentials = this.#byReferences.get(key ?? '') ?? {
      ...this.#identityIfAny(server),
      trust: this.#trust(server),
      cipherSuites: suites.length > 0 ? suites : undefined,
    };
    if (key !== undefined) this.#byReferences.set(key, credentials);
    return credentials;
  }

  /** The fault at the node that it comes from, if it lies in the credentials. */
  locate(server: Place, { piece, index = 0, reason }: SettingsError): DataError | undefined {
    const { method, key, certificate } = this.#identityPlaces(server) ?? {};
    const at = (place: Place | undefined, name?: string): DataError | undefined =>
      place && unusable(place, name, reason);
    switch (piece) {
      case 'certificate':
        return at(certificate, 'cert-data') ?? at(method);
      case 'private-key':
        return at(key, isCleartext(key, 'private') ? 'cleartext-private-key' : undefined);
      case 'public-key':
        return at(key, 'public-key');
      case 'psk':
        return at(key, isCleartext(key, 'symmetric') ? 'cleartext-symmetric-key' : undefined);
      case 'psk-identity':
        return at(method, 'external-identity');
      case 'psk-hash':
        return at(method, 'hash');
      case 'trust':
        return at(server, 'server-authentication');
      case 'cipher-suite':
        return suiteFault(server, index, reason);
      case 'ca-certificate':
      case 'server-certificate':
      case 'raw-public-key':
        return at(this.#trusted(server, piece)[index], TRUST_LISTS[piece][2]);
      default:
        return undefined;
    }
  }

  #definition(server: Place, name: string, sharedList: string): Place | undefined {
    const own = child(server, name);
    return entry(this.#shared, sharedList, text(own, 'credentials-reference')) ?? own;
  }

  #identityPlaces(server: Place): IdentityPlaces | undefined {
    const definition = this.#definition(server, 'client-identity', 'client-credentials');
    const method =
      child(definition, 'certificate') ?? child(definition, 'raw-private-key') ?? child(definition, 'tls13-epsk');
    if (!method) return undefined;
    const inline = child(method, 'inline-definition');
    if (inline) return { method, key: inline, certificate: inline };
    const stored = (kind: string, name: string | undefined): Place | undefined =>
      entry(child(this.#keystore, `${kind}s`), kind, name);
    const pair = child(method, 'central-keystore-reference');
    if (!pair)
      return {
        method,
        key: stored(
          method.node.schema.name === 'tls13-epsk' ? 'symmetric-key' : 'asymmetric-key',
          text(method, 'central-keystore-reference'),
        ),
      };
    const key = stored('asymmetric-key', text(pair, 'asymmetric-key'));
    return { method, key, certificate: entry(child(key, 'certificates'), 'certificate', text(pair, 'certificate')) };
  }

  /** The model lets an inline key be hidden or encrypted, but gives it no name and no encrypted-by. Its server fails alone. */
  #identityIfAny(server: Place): Pick<TlsCredentials, 'identity' | 'unavailable'> {
    try {
      return { identity: this.#identity(server) };
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      return { unavailable: `its key cannot be had: ${error.message}` };
    }
  }

  #identity(server: Place): ClientIdentity | undefined {
    const places = this.#identityPlaces(server);
    if (!places) return undefined;
    const { method, key, certificate } = places;
    const kind = method.node.schema.name;
    if (kind === 'tls13-epsk') {
      return {
        type: 'psk',
        identity: text(method, 'external-identity') ?? '',
        key: this.keys.valueOf(key, 'symmetric'),
        hash: text(method, 'hash') as PskHash,
      };
    }
    const pair = {
      privateKey: this.keys.valueOf(key, 'private'),
      publicKey: hasPublicKeyInfo(key) ? bytes(key, 'public-key') : undefined,
    };
    return kind === 'certificate'
      ? { type: 'certificate', certificate: bytes(certificate, 'cert-data'), ...pair }
      : { type: 'raw-public-key', ...pair };
  }

  #trusted(server: Place, kind: TrustKind): Place[] {
    return entries(this.#holder(server, kind), TRUST_LISTS[kind][1]);
  }

  /** The bag, or the inline definition. */
  #holder(server: Place, kind: TrustKind): Place | undefined {
    const [container, list] = TRUST_LISTS[kind];
    const own = child(this.#definition(server, 'server-authentication', 'server-credentials'), container);
    const bag = entry(
      child(this.#truststore, `${list}-bags`),
      `${list}-bag`,
      text(own, 'central-truststore-reference'),
    );
    return bag ?? child(own, 'inline-definition');
  }

  #trust(server: Place): ServerTrust {
    const read = (kind: TrustKind): readonly Buffer[] | undefined => {
      const holder = this.#holder(server, kind)?.node;
      if (holder && !contents.has(holder))
        contents.set(
          holder,
          this.#trusted(server, kind).map((place) => bytes(place, TRUST_LISTS[kind][2])),
        );
      return holder && contents.get(holder);
    };
    return {
      caCertificates: read('ca-certificate'),
      serverCertificates: read('server-certificate'),
      rawPublicKeys: read('raw-public-key'),
      psk: nodeOf(this.#definition(server, 'server-authentication', 'server-credentials'), 'tls13-epsks') !== undefined,
    };
  }
}

function suiteFault(server: Place, index: number, reason: string): DataError | undefined {
  const suites = child(server, 'hello-params', 'cipher-suites');
  const suite = instancesOf(nodeOf(suites, 'cipher-suite'))[index];
  const place = suite && new Cursor(suite, suites);
  return place && new DataError('invalid-value', reason, { path: place.path(), at: place.at });
}

/** Whether the place has a public key that is not in the format of SSH. */
export function hasPublicKeyInfo(place: Place | undefined): boolean {
  return (
    nodeOf(place, 'public-key')?.kind === 'leaf' &&
    text(place, 'public-key-format') !== 'ietf-crypto-types:ssh-public-key-format'
  );
}

function sourcesOf(config: Interior): unknown[] {
  const [root, shared] = [new Cursor(config), tacacsPlus(config)];
  return [
    nodeOf(root, 'keystore'),
    nodeOf(root, 'truststore'),
    nodeOf(shared, 'client-credentials'),
    nodeOf(shared, 'server-credentials'),
  ];
}
