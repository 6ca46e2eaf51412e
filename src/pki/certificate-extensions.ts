// The extensions of a certificate that bear on its validity: RFC 5280, 4.2.1.
import { basicFieldsOf, oncePerCertificate } from './certificate-fields.js';
import {
  children,
  dottedOid,
  type Element,
  hex,
  isTrue,
  namedBits,
  naturalNumber,
  ofTag,
  onlyElement,
  required,
  sequence,
  Tag,
  tagged,
} from './der.js';
import { type DistributionPoint, readDistributionPoints } from './distribution-points.js';
import { ifReadable } from './errors.js';
import { AUTHORITY_KEY_IDENTIFIER, readAuthorityKeyIdentifier, readExtensions } from './extensions.js';
import { type GeneralName, readGeneralName } from './names.js';

export const KeyUsage = { digitalSignature: 1 << 0, keyCertSign: 1 << 5, cRLSign: 1 << 6 } as const;

export interface GeneralSubtree extends GeneralName {
  /** It has a minimum or a maximum, which the profile does not use. */
  readonly hasDistance: boolean;
}

/** OIDs are their content, in hex. */
export interface CertificateExtensions {
  /** Why the certificate cannot be evaluated, as the end of a sentence about it. */
  readonly defect?: string;
  readonly authorityKeyIdentifier?: string;
  readonly subjectKeyIdentifier?: string;
  readonly cA?: boolean;
  readonly pathLenConstraint?: number;
  readonly keyUsage?: number;
  readonly extKeyUsage?: readonly string[];
  readonly netscapeCertType?: number;
  readonly subjectAltName?: readonly GeneralName[];
  readonly nameConstraints?: {
    readonly isCritical: boolean;
    readonly permitted: readonly GeneralSubtree[];
    readonly excluded: readonly GeneralSubtree[];
  };
  readonly certificatePolicies?: readonly string[];
  readonly policyMappings?: readonly (readonly [issuerDomainPolicy: string, subjectDomainPolicy: string])[];
  readonly requireExplicitPolicy?: number;
  readonly inhibitPolicyMapping?: number;
  readonly inhibitAnyPolicy?: number;
  readonly cRLDistributionPoints?: readonly DistributionPoint[];
}

type Reader = (value: Element, context: { isCritical: boolean; issuer: string }) => CertificateExtensions;

const oid = (element: Element | undefined): string => hex(ofTag(Tag.oid, element));
const count = (element: Element | undefined): number | undefined => element && Number(naturalNumber(element));

function readBasicConstraints(value: Element): CertificateExtensions {
  const members = sequence(value);
  const cA = members[0]?.tag === Tag.boolean && isTrue(members.shift());
  return { cA, pathLenConstraint: count(members[0] && ofTag(Tag.integer, members[0])) };
}

function readSubtrees(subtrees: Element | undefined): GeneralSubtree[] {
  return (subtrees ? children(subtrees) : []).map(sequence).map(([base, ...distances]) => ({
    ...readGeneralName(required(base)),
    hasDistance: isTrue(tagged(distances, 0)) || tagged(distances, 1) !== undefined,
  }));
}

/** A SEQUENCE of `[0] OPTIONAL` and `[1] OPTIONAL`. Anything else in it would be a constraint that goes unnoticed. */
function optionalPair(value: Element): [Element | undefined, Element | undefined] {
  const members = sequence(value);
  const [first, second] = [tagged(members, 0), tagged(members, 1)];
  for (const member of members) required([first, second].find((known) => known === member));
  return [first, second];
}

const readNameConstraints: Reader = (value, { isCritical }) => {
  const [permitted, excluded] = optionalPair(value);
  return { nameConstraints: { isCritical, permitted: readSubtrees(permitted), excluded: readSubtrees(excluded) } };
};

const readPolicyConstraints: Reader = (value) => {
  const [requireExplicitPolicy, inhibitPolicyMapping] = optionalPair(value).map(count);
  return { requireExplicitPolicy, inhibitPolicyMapping };
};

const readPolicyMappings: Reader = (value) => ({
  policyMappings: sequence(value)
    .map(sequence)
    .map(([from, to]) => [oid(from), oid(to)]),
});

const READERS = new Map<string, [name: string, read: Reader]>([
  [
    AUTHORITY_KEY_IDENTIFIER,
    ['authorityKeyIdentifier', (value) => ({ authorityKeyIdentifier: readAuthorityKeyIdentifier(value) })],
  ],
  ['551d0e', ['subjectKeyIdentifier', (value) => ({ subjectKeyIdentifier: hex(ofTag(Tag.octetString, value)) })]],
  ['551d0f', ['keyUsage', (value) => ({ keyUsage: namedBits(ofTag(Tag.bitString, value)) })]],
  ['551d11', ['subjectAltName', (value) => ({ subjectAltName: sequence(value).map(readGeneralName) })]],
  ['551d13', ['basicConstraints', readBasicConstraints]],
  ['551d1e', ['nameConstraints', readNameConstraints]],
  [
    '551d1f',
    [
      'cRLDistributionPoints',
      (value, { issuer }) => ({ cRLDistributionPoints: readDistributionPoints(value, issuer) }),
    ],
  ],
  [
    '551d20',
    [
      'certificatePolicies',
      (value) => ({ certificatePolicies: sequence(value).map((policy) => oid(sequence(policy)[0])) }),
    ],
  ],
  ['551d21', ['policyMappings', readPolicyMappings]],
  ['551d24', ['policyConstraints', readPolicyConstraints]],
  ['551d25', ['extKeyUsage', (value) => ({ extKeyUsage: sequence(value).map(oid) })]],
  ['551d36', ['inhibitAnyPolicy', (value) => ({ inhibitAnyPolicy: count(ofTag(Tag.integer, value)) })]],
  ['6086480186f8420101', ['nsCertType', (value) => ({ netscapeCertType: namedBits(ofTag(Tag.bitString, value)) })]],
]);

/** Never throws: a stored certificate must load, and is refused only when something relies on it. */
export const extensionsOf = oncePerCertificate((certificate): CertificateExtensions => {
  const { issuer, extensions: field } = basicFieldsOf(certificate);
  const extensions = ifReadable(() => readExtensions(field));
  if (!extensions) return { defect: 'has extensions that cannot be read' };
  const [found, seen] = [{}, new Set<string>()];
  let defect: string | undefined;
  for (const { id, isCritical, value } of extensions) {
    const [name = dottedOid(id), read] = READERS.get(id) ?? [];
    const members = read && ifReadable(() => read(onlyElement(value), { isCritical, issuer }));
    if (seen.has(id)) defect ??= `has the extension ${name} twice`;
    if (read && !members) defect ??= `has an extension that cannot be read (${name})`;
    if (!read && isCritical) defect ??= `has a critical extension that is not known (${name})`;
    seen.add(id);
    Object.assign(found, members);
  }
  return { ...found, defect };
});

/** A certificate without the keyUsage extension allows every usage. */
export function allowsKeyUsage({ keyUsage }: CertificateExtensions, usage: keyof typeof KeyUsage): boolean {
  return keyUsage === undefined || (keyUsage & KeyUsage[usage]) !== 0;
}
