// Which certificates a CRL is for: RFC 5280, 4.2.1.13 and 5.2.5.
import { children, type Element, isTrue, namedBits, sequence, tagged } from './der.js';
import { comparableRdn, readGeneralName } from './names.js';

/** Every bit of ReasonFlags but `unused`. */
export const ALL_REASONS = 0x1fe;

export interface DistributionPoint {
  /** Each is the form of a general name, a space, and its value. */
  readonly names: readonly string[] | undefined;
  readonly reasons: number;
}

export interface IssuingDistributionPoint extends DistributionPoint {
  readonly onlyContainsUserCerts: boolean;
  readonly onlyContainsCACerts: boolean;
  readonly onlyContainsAttributeCerts: boolean;
}

const readReasons = (flags: Element | undefined): number => (flags ? namedBits(flags) : ALL_REASONS);

const readGeneralNames = (names: Element | undefined): string[] =>
  children(names)
    .map(readGeneralName)
    .map(({ form, value }) => `${form} ${value}`);

function readNames(point: Element | undefined, issuer: string): string[] | undefined {
  if (!point) return undefined;
  const relative = tagged(children(point), 1);
  if (relative) return [`directoryName ${issuer}${comparableRdn(relative)}`];
  return readGeneralNames(tagged(children(point), 0));
}

/** Without those whose cRLIssuer is another: no CRL of `issuer` stands for them (6.3.3 (b) (1)). */
export function readDistributionPoints(value: Element, issuer: string): DistributionPoint[] {
  const isOwn = (cRLIssuer: Element | undefined): boolean =>
    !cRLIssuer || readGeneralNames(cRLIssuer).includes(`directoryName ${issuer}`);
  return sequence(value)
    .map(sequence)
    .filter((members) => isOwn(tagged(members, 2)))
    .map((members) => ({ names: readNames(tagged(members, 0), issuer), reasons: readReasons(tagged(members, 1)) }));
}

export function readIssuingDistributionPoint(value: Element, issuer: string): IssuingDistributionPoint {
  const members = sequence(value);
  return {
    names: readNames(tagged(members, 0), issuer),
    onlyContainsUserCerts: isTrue(tagged(members, 1)),
    onlyContainsCACerts: isTrue(tagged(members, 2)),
    reasons: readReasons(tagged(members, 3)),
    onlyContainsAttributeCerts: isTrue(tagged(members, 5)),
  };
}
