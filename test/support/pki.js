// Certificates and CRLs made on the spot, with an ASN.1 library that the client does not use.
import { createHash, createPublicKey, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { AsnConvert, OctetString } from '@peculiar/asn1-schema';
import * as x509 from '@peculiar/asn1-x509';

export const inDays = (days) => new Date(Math.floor(Date.now() / 1000 + days * 86_400) * 1000);

const der = (value) => Buffer.from(AsnConvert.serialize(value));
const bytes = (buffer) => new Uint8Array(buffer).buffer;
const SIGNATURES = { sha1: '1.2.840.10045.4.1', sha256: '1.2.840.10045.4.3.2', sha384: '1.2.840.10045.4.3.3' };
const algorithmOf = (digest) => new x509.AlgorithmIdentifier({ algorithm: SIGNATURES[digest] });
const keyIdentifierOf = ({ publicKey }) => createHash('sha1').update(publicKey).digest();

/** `value` is an ASN.1 object, or a Buffer of its encoding. */
export function extension(extnID, value, critical = false) {
  return new x509.Extension({
    extnID,
    critical,
    extnValue: new OctetString(Buffer.isBuffer(value) ? value : der(value)),
  });
}

export function pem(label, content) {
  const lines = content.toString('base64').replace(/.{1,64}/g, '$&\n');
  return Buffer.from(`-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`);
}

/** A common name, or a list of relative names such as `['O=Example', 'CN=x']`. A value may be `{ bmpString }`. */
export function nameOf(name) {
  const types = { O: '2.5.4.10', CN: '2.5.4.3', E: '1.2.840.113549.1.9.1' };
  const rdn = (type, value) =>
    new x509.RelativeDistinguishedName([
      new x509.AttributeTypeAndValue({ type: types[type], value: new x509.AttributeValue(value) }),
    ]);
  if (!Array.isArray(name)) return new x509.Name([rdn('CN', typeof name === 'string' ? { utf8String: name } : name)]);
  const parts = name.map((part) => part.split('='));
  return new x509.Name(parts.map(([type, text]) => rdn(type, { [type === 'E' ? 'ia5String' : 'utf8String']: text })));
}

function authorityKeyIdentifier(ca) {
  const keyIdentifier = new x509.KeyIdentifier(keyIdentifierOf(ca));
  const value = new x509.AuthorityKeyIdentifier({ keyIdentifier });
  return ca.identified ? [extension(x509.id_ce_authorityKeyIdentifier, value)] : [];
}

/** A key pair: `key` and `privateKey` (PKCS#8 PEM), and `publicKey` (SubjectPublicKeyInfo DER). */
export function keyPair(type = 'ec', options = type === 'ec' ? { namedCurve: 'P-256' } : { modulusLength: 2048 }) {
  const key = generateKeyPairSync(type, options).privateKey;
  return {
    key,
    privateKey: Buffer.from(key.export({ format: 'pem', type: 'pkcs8' })),
    publicKey: createPublicKey(key).export({ format: 'der', type: 'spki' }),
  };
}

function certify(name, issuer, usual, options) {
  const { notBefore = inDays(-30), notAfter = inDays(365), keys = keyPair(), digest = 'sha256', identified } = options;
  const {
    serial = Buffer.concat([Buffer.of(1), randomBytes(8)]),
    extensions: given = [],
    without = [],
    version1,
    version = version1 ? x509.Version.v1 : x509.Version.v3,
  } = options;
  const replaced = [...without, ...given.map(({ extnID }) => extnID)];
  const extensions = [
    ...usual.filter(({ extnID }) => !replaced.includes(extnID)),
    ...given,
    ...(issuer ? authorityKeyIdentifier(issuer) : []),
    ...(identified
      ? [extension(x509.id_ce_subjectKeyIdentifier, new x509.SubjectKeyIdentifier(keyIdentifierOf(keys)))]
      : []),
  ];
  const algorithm = algorithmOf(digest);
  const tbsCertificate = new x509.TBSCertificate({
    version,
    serialNumber: bytes(serial),
    signature: algorithm,
    issuer: nameOf(issuer?.name ?? name),
    subject: nameOf(name),
    validity: new x509.Validity({ notBefore, notAfter }),
    subjectPublicKeyInfo: AsnConvert.parse(keys.publicKey, x509.SubjectPublicKeyInfo),
    extensions: version1 ? undefined : new x509.Extensions(extensions),
  });
  const signatureValue = bytes(sign(digest, der(tbsCertificate), (issuer ?? keys).key));
  const raw = der(new x509.Certificate({ tbsCertificate, signatureAlgorithm: algorithm, signatureValue }));
  return { ...keys, name, serial, notAfter, identified, der: raw, certificate: pem('CERTIFICATE', raw) };
}

function issue(
  ca,
  name,
  { dns = [name], ip = [], altNames: others = [], usage = ['server', 'client'], ...options } = {},
) {
  const names = [...dns.map((dNSName) => ({ dNSName })), ...ip.map((iPAddress) => ({ iPAddress })), ...others];
  const purposes = usage.map((use) => (use === 'server' ? x509.id_kp_serverAuth : x509.id_kp_clientAuth));
  const altNames = new x509.SubjectAlternativeName(names.map((value) => new x509.GeneralName(value)));
  const extensions = [
    extension(x509.id_ce_basicConstraints, new x509.BasicConstraints({ cA: false })),
    extension(x509.id_ce_extKeyUsage, new x509.ExtendedKeyUsage(purposes)),
    ...(names.length > 0 ? [extension(x509.id_ce_subjectAltName, altNames)] : []),
  ];
  return certify(name, ca, extensions, options);
}

/** Critical extensions for `crl([], { extensions })`. */
export const crlExtensions = {
  delta: extension(x509.id_ce_deltaCRLIndicator, new x509.BaseCRLNumber(1), true),
  onlyCas: extension(
    x509.id_ce_issuingDistributionPoint,
    new x509.IssuingDistributionPoint({ onlyContainsCACerts: true }),
    true,
  ),
  onlyUsers: extension(
    x509.id_ce_issuingDistributionPoint,
    new x509.IssuingDistributionPoint({ onlyContainsUserCerts: true }),
    true,
  ),
  unknown: extension('2.999.1', new x509.BaseCRLNumber(1), true),
};

function revoke(
  ca,
  revoked,
  { thisUpdate: issued = inDays(-10), nextUpdate = inDays(7), number, extensions: given = [] } = {},
) {
  const [thisUpdate, algorithm] = [new x509.Time(issued), algorithmOf('sha256')];
  const entries = revoked.map(
    ({ serial, crlEntryExtensions }) =>
      new x509.RevokedCertificate({ userCertificate: bytes(serial), revocationDate: thisUpdate, crlEntryExtensions }),
  );
  const numbered = number === undefined ? [] : [extension(x509.id_ce_cRLNumber, new x509.CRLNumber(number))];
  const extensions = [...given, ...numbered, ...authorityKeyIdentifier(ca)];
  const tbsCertList = new x509.TBSCertList({
    version: x509.Version.v2,
    signature: algorithm,
    issuer: nameOf(ca.name),
    thisUpdate,
    nextUpdate: new x509.Time(nextUpdate),
    revokedCertificates: entries.length > 0 ? entries : undefined,
    crlExtensions: extensions.length > 0 ? extensions : undefined,
  });
  const signature = bytes(sign('sha256', der(tbsCertList), ca.key));
  return pem('X509 CRL', der(new x509.CertificateList({ tbsCertList, signatureAlgorithm: algorithm, signature })));
}

/**
 * A CA, self-signed unless `issuer` is given. It and what it issues have `certificate` (PEM), `der` and a key pair.
 * `issue(name, { dns, ip, usage, notBefore, notAfter, keys })` makes a certificate, `crl([certificates])` a PEM CRL.
 * Given `extensions` replace the usual ones of their kind, and a CA that is `identified` uses key identifiers.
 */
export function authority(name = 'Test CA', { issuer, ...options } = {}) {
  const usage = new x509.KeyUsage(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign);
  const extensions = [
    extension(x509.id_ce_basicConstraints, new x509.BasicConstraints({ cA: true }), true),
    extension(x509.id_ce_keyUsage, usage, true),
  ];
  const ca = certify(name, issuer, extensions, options);
  return { ...ca, issue: (...args) => issue(ca, ...args), crl: (revoked = [], more) => revoke(ca, revoked, more) };
}

export const selfSigned = (name, options) => issue(undefined, name, options);

/** What a client and a lab server on 127.0.0.1 need for mutual TLS. */
export function mutualTls() {
  const ca = authority();
  const server = ca.issue('tacacs.example.net', { ip: ['127.0.0.1'] });
  const client = ca.issue('router.example.net');
  return {
    ca,
    server,
    client,
    labTls: { certificate: server.certificate, privateKey: server.privateKey, ca: ca.certificate },
    clientTls: {
      identity: { type: 'certificate', certificate: client.certificate, privateKey: client.privateKey },
      trust: { caCertificates: [ca.certificate] },
    },
  };
}
