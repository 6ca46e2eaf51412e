import { type CompileOptions, compileSchema } from '../yang/compile.js';
import type { Schema } from '../yang/schema.js';
import type { TypedefRule } from '../yang/types.js';
import { canonicalIpv4Prefix, canonicalIpv6, canonicalIpv6Prefix } from './addresses.js';
import { packagePath } from './package.js';

export const BUNDLED_YANG_DIR = packagePath('yang');

/** The standard modules that a TACACS+ configuration is made of. */
export const STANDARD_MODULES: readonly string[] = [
  'ietf-system',
  'ietf-system-tacacs-plus',
  'ietf-keystore',
  'ietf-truststore',
  'ietf-crypto-types',
  'ietf-tls-common',
  'ietf-tls-client',
  'ietf-interfaces',
  'ietf-ip',
  'iana-if-type',
  'ietf-network-instance',
  'ietf-netconf-acm',
  'iana-crypt-hash',
];

/** The bundled modules that define no configuration, but state, metadata, operations and notifications. */
export const PROTOCOL_MODULES: readonly string[] = [
  'ietf-datastores',
  'ietf-origin',
  'ietf-yang-library',
  'ietf-netconf',
  'ietf-netconf-with-defaults',
  'ietf-netconf-nmda',
  'ietf-netconf-monitoring',
  'ietf-netconf-notifications',
  'notifications',
  'nc-notifications',
  'ietf-restconf-monitoring',
];

export const SUBSCRIPTION_MODULES: readonly string[] = [
  'ietf-subscribed-notifications',
  'ietf-yang-push',
  'ietf-restconf-subscribed-notifications',
];

const lowerCase: TypedefRule = { canonical: (text) => text.toLowerCase() };

/** What the standard typedefs say in prose only (RFC 9911, RFC 8341, RFC 7317). */
const TYPEDEF_RULES: Readonly<Record<string, TypedefRule>> = {
  'ietf-inet-types:ipv6-address': { canonical: canonicalIpv6 },
  'ietf-inet-types:ipv6-address-and-prefix': { canonical: canonicalIpv6 },
  'ietf-inet-types:ipv6-prefix': { canonical: canonicalIpv6Prefix },
  'ietf-inet-types:ipv4-prefix': { canonical: canonicalIpv4Prefix },
  'ietf-inet-types:domain-name': lowerCase,
  'ietf-yang-types:phys-address': lowerCase,
  'ietf-yang-types:mac-address': lowerCase,
  'ietf-yang-types:hex-string': lowerCase,
  'ietf-yang-types:uuid': lowerCase,
  'ietf-yang-types:language-tag': lowerCase,
  'ietf-yang-types:xpath1.0': { syntax: 'xpath' },
  'ietf-netconf-acm:node-instance-identifier': { syntax: 'node-path' },
  'iana-crypt-hash:crypt-hash': { secret: true },
};

export type ModelOptions = Partial<
  Pick<
    CompileOptions,
    | 'modules'
    | 'directories'
    | 'features'
    | 'revisions'
    | 'declaredFeatures'
    | 'onWarning'
    | 'onUnchecked'
    | 'onSuperseded'
  >
> & {
  /** Checks the bundled modules as fully as any others. They are known to pass, so by default that time is saved. */
  readonly checkBundled?: boolean;
};

/** Compiles modules, by default the standard set. The bundled ones are found after those in `directories`. */
export function compileModel({
  modules = STANDARD_MODULES,
  directories = [],
  checkBundled,
  ...rest
}: ModelOptions = {}): Schema {
  return compileSchema({
    ...rest,
    modules,
    directories,
    lastDirectory: BUNDLED_YANG_DIR,
    trustedDirectory: checkBundled ? undefined : BUNDLED_YANG_DIR,
    typedefRules: TYPEDEF_RULES,
    secretMarks: ['ietf-netconf-acm:default-deny-all'],
  });
}
