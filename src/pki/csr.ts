// Certification requests (RFC 2986).
import { type KeyObject, sign } from 'node:crypto';
import { addressOctets } from '../text/ip-address.js';
import { encodeElement, ofTag, onlyElement, sequence, Tag } from './der.js';
import { invalidKey } from './errors.js';
import { publicKeyInfo } from './keys.js';

const [UTF8_STRING, PRINTABLE_STRING, IA5_STRING] = [0x0c, 0x13, 0x16];
const ATTRIBUTES: ReadonlyMap<string, readonly [oid: string, tag: number]> = new Map([
  ['CN', ['550403', UTF8_STRING]],
  ['SERIALNUMBER', ['550405', PRINTABLE_STRING]],
  ['C', ['550406', PRINTABLE_STRING]],
  ['L', ['550407', UTF8_STRING]],
  ['ST', ['550408', UTF8_STRING]],
  ['O', ['55040a', UTF8_STRING]],
  ['OU', ['55040b', UTF8_STRING]],
  ['DC', ['0992268993f22c640119', IA5_STRING]],
  ['EMAILADDRESS', ['2a864886f70d010901', IA5_STRING]],
]);
/** The hash, and the content of the AlgorithmIdentifier, by curve or type of key. */
const SIGNATURES: Readonly<Record<string, readonly [string | null, string]>> = {
  rsa: ['sha256', '06092a864886f70d01010b0500'],
  prime256v1: ['sha256', '06082a8648ce3d040302'],
  secp384r1: ['sha384', '06082a8648ce3d040303'],
  secp521r1: ['sha512', '06082a8648ce3d040304'],
  ed25519: [null, '06032b6570'],
  ed448: [null, '06032b6571'],
};

export interface RequestedNames {
  /** Such as `CN=router1,O=Example`, or `/CN=router1/O=Example`. */
  readonly subject: string;
  readonly dns?: readonly string[] | undefined;
  readonly ip?: readonly string[] | undefined;
}

const oid = (content: string): Buffer => encodeElement(Tag.oid, Buffer.from(content, 'hex'));
const sequenceOf = (...members: readonly Buffer[]): Buffer => encodeElement(Tag.sequence, ...members);

function encodeSubject(subject: string): Buffer {
  const parts = subject.startsWith('/') ? subject.slice(1).split(/(?<!\\)\//) : subject.split(/(?<!\\),/);
  const names = parts.map((part) => {
    const [, type = '', escaped = ''] = /^\s*(\w+)\s*=\s*(.*\S)\s*$/.exec(part) ?? [];
    const [attribute, value] = [ATTRIBUTES.get(type.toUpperCase()), escaped.replace(/\\(.)/g, '$1')];
    if (!attribute)
      throw invalidKey(`"${part}" in the subject is not TYPE=VALUE, with one of ${[...ATTRIBUTES.keys()].join(', ')}`);
    if (attribute[1] !== UTF8_STRING && /[^ -~]/.test(value)) throw invalidKey(`${type} in the subject must be ASCII`);
    // RFC 5280, A.1.
    if (attribute[1] === PRINTABLE_STRING && /[^A-Za-z\d '()+,./:=?-]/.test(value))
      throw invalidKey(`${type} in the subject may hold only letters, digits, spaces and '()+,-./:=?`);
    if (type.toUpperCase() === 'C' && value.length !== 2)
      throw invalidKey('C in the subject must be a country code of two letters');
    return encodeElement(Tag.set, sequenceOf(oid(attribute[0]), encodeElement(attribute[1], Buffer.from(value))));
  });
  return sequenceOf(...names);
}

function encodeAddress(address: string): Buffer {
  const octets = addressOctets(address);
  if (!octets || address.includes('%')) throw invalidKey(`"${address}" is not an IP address`);
  return encodeElement(0x87, octets);
}

/** It asks for a certificate that a TLS client can use. */
export function encodeRequestInfo(key: KeyObject, { subject, dns = [], ip = [] }: RequestedNames): Buffer {
  const unfit = dns.find((name) => !/^[\w-]+(\.[\w-]+)*$/.test(name));
  if (unfit !== undefined) throw invalidKey(`"${unfit}" is not a domain name in ASCII`);
  const names = [...dns.map((name) => encodeElement(0x82, Buffer.from(name))), ...ip.map(encodeAddress)];
  const extension = (id: string, value: Buffer): Buffer => sequenceOf(oid(id), encodeElement(Tag.octetString, value));
  const digitalSignature = extension('551d0f', encodeElement(Tag.bitString, Buffer.of(7, 0x80)));
  const clientAuth = extension('551d25', sequenceOf(oid('2b06010505070302')));
  const extensions = sequenceOf(
    digitalSignature,
    clientAuth,
    ...(names.length > 0 ? [extension('551d11', sequenceOf(...names))] : []),
  );
  const extensionRequest = sequenceOf(oid('2a864886f70d01090e'), encodeElement(Tag.set, extensions));
  return sequenceOf(
    encodeElement(Tag.integer, Buffer.of(0)),
    encodeSubject(subject),
    publicKeyInfo(key),
    encodeElement(Tag.context, extensionRequest),
  );
}

/** Nothing but a CertificationRequestInfo for this very key is signed, so no signature can serve as another kind. */
export function signRequest(info: Buffer, key: KeyObject): Buffer {
  const [version, subject, keyInfo, attributes, ...more] = sequence(onlyElement(info));
  ofTag(Tag.sequence, subject);
  if (version?.raw.toString('hex') !== '020100' || (attributes?.tag ?? Tag.context) !== Tag.context || more.length > 0)
    throw invalidKey('it is not a CertificationRequestInfo');
  if (!keyInfo?.raw.equals(publicKeyInfo(key))) throw invalidKey("its public key is not this key's");
  const kind = key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType ?? '';
  const [hash, algorithm] = SIGNATURES[kind] ?? [];
  if (!algorithm) throw invalidKey(`a key of type ${kind} cannot sign a request`);
  return sequenceOf(
    info,
    sequenceOf(Buffer.from(algorithm, 'hex')),
    encodeElement(Tag.bitString, Buffer.of(0), sign(hash, info, key)),
  );
}
