// The exchange of capabilities (RFC 6241, 8.1).
import { NETCONF_NAMESPACE } from '../data/attributes.js';
import { TextError } from '../text/source.js';
import { quote } from '../text/wording.js';
import { parseXml, type XmlElement, type XmlOptions } from '../xml/parse.js';
import { escapeText } from '../xml/write.js';
import type { Module } from '../yang/module.js';
import type { Schema } from '../yang/schema.js';
import type { Framing } from './framing.js';

const BASE_10 = 'urn:ietf:params:netconf:base:1.0';
const BASE_11 = 'urn:ietf:params:netconf:base:1.1';

/** The versions of the capability that each feature of ietf-netconf stands for. Old clients know only 1.0. */
const FEATURE_VERSIONS: Readonly<Record<string, readonly string[]>> = {
  'writable-running': ['1.0'],
  candidate: ['1.0'],
  'confirmed-commit': ['1.0', '1.1'],
  'rollback-on-error': ['1.0'],
  validate: ['1.0', '1.1'],
  startup: ['1.0'],
  xpath: ['1.0'],
};

/** YANG 1.1 modules are announced by the YANG library alone (RFC 7950, 5.6.4). */
export function listCapabilities(schema: Schema, contentId: string): string[] {
  const features = [...(schema.module('ietf-netconf')?.features ?? [])];
  const library = `revision=${schema.module('ietf-yang-library')?.revision}`;
  const protocol = [
    ...features.flatMap((name) => FEATURE_VERSIONS[name]?.map((version) => `${name}:${version}`) ?? []),
    'with-defaults:1.0?basic-mode=explicit&also-supported=report-all,report-all-tagged,trim',
    'notification:1.0',
    'interleave:1.0',
    `yang-library:1.0?${library}&module-set-id=${contentId}`,
    `yang-library:1.1?${library}&content-id=${contentId}`,
  ];
  return [
    BASE_10,
    BASE_11,
    ...protocol.map((name) => `urn:ietf:params:netconf:capability:${name}`),
    ...schema.modules.filter(({ implemented, main }) => implemented && main.version === '1').map(moduleCapability),
  ];
}

/** RFC 6020, 5.6.4. */
function moduleCapability({ namespace, name, revision, features, deviatedBy }: Module): string {
  const parameters = Object.entries({
    module: name,
    revision,
    features: [...features].join(','),
    deviations: Array.from(deviatedBy, (module) => module.name).join(','),
  });
  return `${namespace}?${parameters.flatMap(([key, value]) => (value ? `${key}=${value}` : [])).join('&')}`;
}

/** Gives the hello for a session id. */
export function helloWriter(capabilities: readonly string[]): (sessionId: number) => string {
  const list = capabilities.map((uri) => `<capability>${escapeText(uri)}</capability>`).join('');
  const start = `<?xml version="1.0" encoding="UTF-8"?><hello xmlns="${NETCONF_NAMESPACE}"><capabilities>${list}</capabilities>`;
  return (sessionId) => `${start}<session-id>${sessionId}</session-id></hello>`;
}

/** The framing that a client's hello settles on. Throws a `TextError` for a hello that must end the session. */
export function readHello(text: string, limits: XmlOptions): Framing {
  const hello = parseXml(text, limits);
  if (hello.name !== 'hello' || hello.namespace !== NETCONF_NAMESPACE)
    throw new TextError(`expected <hello> in ${NETCONF_NAMESPACE}, but found ${quote(hello.name)}`, hello.at);
  if (named(hello, 'session-id').length > 0) throw new TextError("a client's hello has no session-id", hello.at);
  const offered = named(hello, 'capabilities')
    .flatMap((list) => named(list, 'capability'))
    .map((capability) => capability.text.trim().split('?')[0]);
  if (offered.includes(BASE_11)) return 'chunked';
  if (offered.includes(BASE_10)) return 'end-of-message';
  throw new TextError(`the hello offers neither ${BASE_10} nor ${BASE_11}`, hello.at);
}

function named(parent: XmlElement, name: string): XmlElement[] {
  return parent.children.filter((child) => child.name === name && child.namespace === NETCONF_NAMESPACE);
}
