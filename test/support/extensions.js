// Extensions for the certificates, CRLs and CRL entries of pki.js.
import * as x509 from '@peculiar/asn1-x509';
import { extension, nameOf } from './pki.js';

export const ANY_POLICY = '2.5.29.32.0';
export const {
  id_ce_basicConstraints: BASIC_CONSTRAINTS,
  id_ce_keyUsage: KEY_USAGE,
  id_ce_extKeyUsage: EXT_KEY_USAGE,
} = x509;

const octets = (text) => Buffer.from(text, 'hex');
const skipCerts = (count) => (count === undefined ? undefined : Uint8Array.of(count).buffer);
const pointAt = (uniformResourceIdentifier) =>
  new x509.DistributionPointName({ fullName: [new x509.GeneralName({ uniformResourceIdentifier })] });

export const unknown = (critical) => extension('2.999.1', octets('0500'), critical);
export const unreadable = (id) => extension(id, octets('0500'));
export const netscapeClientOnly = extension('2.16.840.1.113730.1.1', octets('03020780'));

export const keyUsage = (...usages) =>
  extension(KEY_USAGE, new x509.KeyUsage(usages.reduce((flags, usage) => flags | x509.KeyUsageFlags[usage], 0)), true);

export function extKeyUsage(purpose) {
  const id = { any: x509.anyExtendedKeyUsage, serverAuth: x509.id_kp_serverAuth, clientAuth: x509.id_kp_clientAuth }[
    purpose
  ];
  return extension(EXT_KEY_USAGE, new x509.ExtendedKeyUsage([id]));
}

export const pathLength = (pathLenConstraint) =>
  extension(BASIC_CONSTRAINTS, new x509.BasicConstraints({ cA: true, pathLenConstraint }), true);

/** Each subtree is the members of a GeneralName, with perhaps a `maximum`. */
export function nameConstraints({ permitted, excluded, critical = true }) {
  const subtree = ({ maximum, ...base }) => new x509.GeneralSubtree({ base: new x509.GeneralName(base), maximum });
  const [permittedSubtrees, excludedSubtrees] = [permitted, excluded].map(
    (list) => list && new x509.GeneralSubtrees(list.map(subtree)),
  );
  return extension(
    x509.id_ce_nameConstraints,
    new x509.NameConstraints({ permittedSubtrees, excludedSubtrees }),
    critical,
  );
}

export function policies(...ids) {
  const list = ids.map((policyIdentifier) => new x509.PolicyInformation({ policyIdentifier }));
  return extension(x509.id_ce_certificatePolicies, new x509.CertificatePolicies(list), true);
}

export function policyMapping(issuerDomainPolicy, subjectDomainPolicy) {
  const mapping = new x509.PolicyMapping({ issuerDomainPolicy, subjectDomainPolicy });
  return extension(x509.id_ce_policyMappings, new x509.PolicyMappings([mapping]), true);
}

export function policyConstraints(explicit, mapping) {
  const counts = { requireExplicitPolicy: skipCerts(explicit), inhibitPolicyMapping: skipCerts(mapping) };
  return extension(x509.id_ce_policyConstraints, new x509.PolicyConstraints(counts), true);
}

export const inhibitAnyPolicy = (count) => extension(x509.id_ce_inhibitAnyPolicy, Buffer.of(2, 1, count), true);

export function distributionPoint(uri, crlIssuer) {
  const cRLIssuer = crlIssuer && [new x509.GeneralName({ directoryName: nameOf(crlIssuer) })];
  const point = new x509.DistributionPoint({ distributionPoint: pointAt(uri), cRLIssuer });
  return extension(x509.id_ce_cRLDistributionPoints, new x509.CRLDistributionPoints([point]));
}

/** `reasons` has bit `n` of ReasonFlags as `1 << n`. */
export function issuingDistributionPoint({ uri, reasons, ...flags }) {
  const members = {
    distributionPoint: uri && pointAt(uri),
    onlySomeReasons: reasons && new x509.Reason(reasons),
    ...flags,
  };
  return extension(x509.id_ce_issuingDistributionPoint, new x509.IssuingDistributionPoint(members), true);
}

export const reasonCode = (reason) => extension(x509.id_ce_cRLReasons, Buffer.of(10, 1, x509.CRLReasons[reason]));

export function certificateIssuer({ name }) {
  const names = new x509.CertificateIssuer([new x509.GeneralName({ directoryName: nameOf(name) })]);
  return extension(x509.id_ce_certificateIssuer, names, true);
}

/** An entry for `crl([...])`. */
export const entryFor = ({ serial }, ...crlEntryExtensions) => ({ serial, crlEntryExtensions });
