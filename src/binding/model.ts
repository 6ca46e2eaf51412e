import { compileModel, PROTOCOL_MODULES, STANDARD_MODULES, SUBSCRIPTION_MODULES } from '../model/standard.js';
import { type Capabilities, capabilities } from '../tacacs/capabilities.js';
import type { Schema } from '../yang/schema.js';

export interface AgentModelOptions {
  /** Searched before the bundled modules. */
  readonly directories?: readonly string[] | undefined;
  /** Whether there is a startup datastore. */
  readonly startup?: boolean | undefined;
  /** By default they are found out here. */
  readonly capabilities?: Pick<Capabilities, 'rawPublicKeys'> | undefined;
}

/** The modules that the agent serves, with only the features that work on this host. */
export function compileAgentModel({
  directories = [],
  startup = false,
  capabilities: host = capabilities(),
}: AgentModelOptions = {}): Schema {
  const rawKeys = host.rawPublicKeys ? ['client-ident-raw-public-key', 'server-auth-raw-public-key'] : [];
  return compileModel({
    directories,
    modules: [
      ...STANDARD_MODULES,
      ...PROTOCOL_MODULES,
      'ietf-restconf',
      'ietf-yang-patch',
      ...SUBSCRIPTION_MODULES,
      'tacacs-agent',
      'tacacs-agent-deviations',
    ],
    features: {
      'ietf-system': ['authentication', 'local-users'],
      'iana-crypt-hash': ['crypt-hash-sha-256', 'crypt-hash-sha-512'],
      'ietf-crypto-types': [
        'one-asymmetric-key-format',
        'cleartext-symmetric-keys',
        'cleartext-private-keys',
        'hidden-symmetric-keys',
        'hidden-private-keys',
        'encrypted-symmetric-keys',
        'encrypted-private-keys',
        'symmetrically-encrypted-value-format',
        'asymmetrically-encrypted-value-format',
        'cms-encrypted-data-format',
        'cms-enveloped-data-format',
        'p10-csr-format',
        'csr-generation',
        'certificate-expiration-notification',
      ],
      'ietf-tls-common': ['tls13', 'hello-params', 'algorithm-discovery'],
      'ietf-tls-client': [
        'client-ident-x509-cert',
        'client-ident-tls13-epsk',
        'server-auth-x509-cert',
        'server-auth-tls13-epsk',
        ...rawKeys,
      ],
      'ietf-interfaces': ['arbitrary-names', 'pre-provisioning'],
      'ietf-ip': [],
      'ietf-subscribed-notifications': ['encode-json', 'encode-xml', 'replay', 'subtree', 'xpath'],
      'ietf-netconf': [
        'writable-running',
        'candidate',
        'confirmed-commit',
        'rollback-on-error',
        'validate',
        'xpath',
        ...(startup ? ['startup'] : []),
      ],
    },
  });
}

export const TACACS_PLUS_PATH = '/ietf-system:system/ietf-system-tacacs-plus:tacacs-plus';
export const SERVER_PATH = `${TACACS_PLUS_PATH}/server`;
