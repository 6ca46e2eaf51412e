// Certificate policies: RFC 5280, 6.1.3 (d) to (f), 6.1.4 (a), (b) and (h) to (j), and 6.1.5.
// Any policy suits us, so of the valid_policy_tree only its deepest level matters. That cannot grow exponentially.
import type { X509Certificate } from 'node:crypto';
import { extensionsOf } from '../certificate-extensions.js';
import { isSelfIssued } from '../certificate-fields.js';
import { PathError } from '../errors.js';
import type { Path } from './build.js';
import { label } from './wording.js';

const ANY_POLICY = '551d2000';

type Policies = ReadonlySet<string>;

const admits = (policies: Policies, policy: string): boolean => policies.has(policy) || policies.has(ANY_POLICY);

function validPolicies(expected: Policies, asserted: readonly string[], allowsAny: boolean): Policies {
  const matched = asserted.filter((policy) => policy !== ANY_POLICY && admits(expected, policy));
  return new Set(allowsAny && asserted.includes(ANY_POLICY) ? [...matched, ...expected] : matched);
}

function expectedBelow(ca: X509Certificate, valid: Policies, allowsMapping: boolean): Policies {
  const { policyMappings = [] } = extensionsOf(ca);
  if (policyMappings.some((mapping) => mapping.includes(ANY_POLICY)))
    throw new PathError(`${label(ca)} maps a policy to or from anyPolicy`, 'Reissue it without that mapping.');
  const expected = new Set(valid);
  for (const [from] of policyMappings) expected.delete(from);
  if (allowsMapping) for (const [from, to] of policyMappings) if (admits(valid, from)) expected.add(to);
  return expected;
}

export function checkPolicies(path: Path): void {
  let policies: Policies = new Set([ANY_POLICY]);
  let [explicitPolicy, policyMapping, inhibitAnyPolicy] = [Infinity, Infinity, Infinity];
  let [requiredBy, lostAt]: (X509Certificate | undefined)[] = [];
  for (const [depth, certificate] of path.toReversed().entries()) {
    const extensions = extensionsOf(certificate);
    const isLeaf = depth === path.length - 1;
    const counts = isLeaf || !isSelfIssued(certificate);
    // The top CA is trusted for every policy, unless a CA above it has named some.
    const asserted =
      depth > 0 ? (extensions.certificatePolicies ?? []) : (counts && extensions.certificatePolicies) || [ANY_POLICY];
    policies = validPolicies(policies, asserted, inhibitAnyPolicy > 0 || !counts);
    if (!isLeaf) policies = expectedBelow(certificate, policies, policyMapping > 0);
    if (policies.size === 0) lostAt ??= certificate;
    const step = Number(counts);
    const { requireExplicitPolicy = Infinity } = extensions;
    if (requireExplicitPolicy < explicitPolicy - step) requiredBy = certificate;
    explicitPolicy = Math.min(explicitPolicy - step, requireExplicitPolicy);
    policyMapping = Math.min(policyMapping - step, extensions.inhibitPolicyMapping ?? Infinity);
    inhibitAnyPolicy = Math.min(inhibitAnyPolicy - step, extensions.inhibitAnyPolicy ?? Infinity);
  }
  if (explicitPolicy <= 0 && requiredBy && lostAt)
    throw new PathError(
      `${label(lostAt)} has no acceptable certificate policy, and ${label(requiredBy)} requires one`,
      'Reissue it with a policy that the CAs above it allow.',
    );
}
