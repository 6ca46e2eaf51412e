// Name constraints: RFC 5280, 4.2.1.10 and 6.1.3 (b) and (c).
import type { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { extensionsOf, type GeneralSubtree } from '../certificate-extensions.js';
import { basicFieldsOf, isSelfIssued } from '../certificate-fields.js';
import { PathError } from '../errors.js';
import { emailAddressesIn, type GeneralName } from '../names.js';
import type { Path } from './build.js';
import { label } from './wording.js';

const ADVICE = 'Reissue it with only the names that this CA may certify, or from another CA.';

/** Every name meets every subtree, so one verdict may make only so many comparisons. */
export const comparisonBudget = (): { left: number } => ({ left: 1 << 18 });

/** Whether a name lies in the subtree at `base`; `undefined` if either is malformed. */
type Matcher = (name: string, base: string, isExcluded: boolean) => boolean | undefined;

const domain = (name: string): string => name.toLowerCase().replace(/\.$/, '');

/** For mail and URIs, a base is one host unless it starts with a dot. */
const isHostWithin = (host: string, base: string): boolean =>
  base.startsWith('.') ? domain(host).endsWith(domain(base)) : base === '' || domain(host) === domain(base);

const matchDnsName: Matcher = (name, base, isExcluded) => {
  const [host, root] = [domain(name), domain(base)];
  if (root === '' || host === root || host.endsWith(root.startsWith('.') ? root : `.${root}`)) return true;
  // A wildcard is excluded if any name that it stands for is.
  return isExcluded && host.startsWith('*.') && host.slice(1) === root.replace(/^[^.]+/, '');
};

const matchMailbox: Matcher = (name, base) => {
  const [at, baseAt] = [name.lastIndexOf('@'), base.lastIndexOf('@')];
  if (at < 0) return undefined;
  if (baseAt > 0 && name.slice(0, at) !== base.slice(0, baseAt)) return false;
  return isHostWithin(name.slice(at + 1), base.slice(baseAt + 1));
};

const matchUri: Matcher = (name, base) => {
  const host = /^[a-z][a-z\d+.-]*:\/\/(?:[^/?#@\\]*@)?([\w.-]+)(?::\d*)?(?:[/?#]|$)/i.exec(name)?.[1];
  return host === undefined || isIP(host) ? undefined : isHostWithin(host, base);
};

/** The base is an address and then its mask. */
const matchAddress: Matcher = (name, base) => {
  if (![4, 16].includes(name.length) || ![8, 32].includes(base.length)) return undefined;
  const agrees = (octet: string, i: number): boolean =>
    ((octet.charCodeAt(0) ^ base.charCodeAt(i)) & base.charCodeAt(name.length + i)) === 0;
  return base.length === 2 * name.length && [...name].every(agrees);
};

const MATCHERS: Partial<Record<GeneralName['form'], Matcher>> = {
  dNSName: matchDnsName,
  rfc822Name: matchMailbox,
  uniformResourceIdentifier: matchUri,
  iPAddress: matchAddress,
  directoryName: (name, base) => name.startsWith(base),
};

function namesOf(certificate: X509Certificate): GeneralName[] {
  const { subject, subjectName } = basicFieldsOf(certificate);
  const own: GeneralName[] = subject === '' ? [] : [{ form: 'directoryName', value: subject }];
  return [...own, ...emailAddressesIn(subjectName), ...(extensionsOf(certificate).subjectAltName ?? [])];
}

function inWords({ form, value }: GeneralName): string {
  if (form === 'directoryName' || !MATCHERS[form]) return `its ${form}`;
  if (form !== 'iPAddress') return `the name ${value}`;
  const octets = Buffer.from(value, 'latin1');
  return `the address ${octets.length === 4 ? octets.join('.') : octets.toString('hex').replace(/.{4}(?!$)/g, '$&:')}`;
}

function checkNames(certificate: X509Certificate, ca: X509Certificate, budget: { left: number }): void {
  const constraints = extensionsOf(ca).nameConstraints;
  if (!constraints) return;
  const { isCritical, permitted, excluded } = constraints;
  const names = namesOf(certificate);
  budget.left -= names.length * (permitted.length + excluded.length);
  if (budget.left < 0)
    throw new PathError(
      `${label(certificate)} has too many names to check against ${label(ca)}`,
      'Reissue it with fewer.',
    );
  for (const name of names) {
    const matcher = MATCHERS[name.form];
    if (!matcher && !isCritical) continue;
    const matches = (subtrees: readonly GeneralSubtree[]): (boolean | undefined)[] =>
      subtrees
        .filter(({ form }) => form === name.form)
        .map(({ value, hasDistance }) =>
          hasDistance
            ? undefined
            : matcher?.(name.value, name.ignoresCase ? value.toLowerCase() : value, subtrees === excluded),
        );
    const [inPermitted, inExcluded] = [matches(permitted), matches(excluded)];
    const refuse = (how: string): never => {
      throw new PathError(
        `in ${label(certificate)}, ${inWords(name)} ${how} the name constraints of ${label(ca)}`,
        ADVICE,
      );
    };
    if (inExcluded.includes(true)) refuse('is excluded by');
    if (inExcluded.includes(undefined) || inPermitted.includes(undefined)) refuse('cannot be checked against');
    if (inPermitted.length > 0 && !inPermitted.includes(true)) refuse('is not permitted by');
  }
}

/** Checking against each CA in turn gives the intersection and the union of 6.1.4 (g). */
export function checkNameConstraints(path: Path, budget: { left: number }): void {
  for (const [i, certificate] of path.entries())
    if (i === 0 || !isSelfIssued(certificate)) for (const ca of path.slice(i + 1)) checkNames(certificate, ca, budget);
}
