// CRLs, the extensions of certificates, and the verdicts that rest on them.
import assert from 'node:assert/strict';
import { MAP_TYPES, nameFor } from '../../dist/pki/cert-to-name.js';
import { extensionsOf } from '../../dist/pki/certificate-extensions.js';
import { parseCertificates, parseCrls } from '../../dist/pki/certificates.js';
import { Crl } from '../../dist/pki/crl.js';
import { findOlderCrls } from '../../dist/pki/older-crls.js';
import { checkNameConstraints, comparisonBudget } from '../../dist/pki/path/name-constraints.js';
import { checkPolicies } from '../../dist/pki/path/policies.js';
import { TrustStore } from '../../dist/pki/path/trust-store.js';
import { validatePath, validatePinned } from '../../dist/pki/path/validate.js';
import * as x from '../../test/support/extensions.js';
import { authority, crlExtensions, nameOf } from '../../test/support/pki.js';
import { DER_WORDS, reshapeDer } from './fuzz-shapes.js';

const POINT = 'http://crl.example/a';
const certificateIn = (bytes) => parseCertificates(bytes).certificates[0];
const ofDer = (seeds, run) => ({
  seeds,
  words: [...DER_WORDS, '.', '@', '*.', '://', ', ', '"', '\\'],
  reshape: reshapeDer,
  refusals: ['KeyMaterialError', 'PathError'],
  run,
});

function constrainedChain() {
  const subtrees = {
    permitted: [{ dNSName: 'example' }, { rfc822Name: '.example' }, { directoryName: nameOf(['O=Example']) }],
    excluded: [{ iPAddress: '192.0.2.0/24' }, { uniformResourceIdentifier: '.invalid' }],
  };
  const ca = authority(['O=Example', 'CN=CA'], {
    identified: true,
    extensions: [
      x.pathLength(1),
      x.nameConstraints(subtrees),
      x.policies('2.999.1', x.ANY_POLICY),
      x.policyMapping('2.999.1', '2.999.2'),
      x.policyConstraints(0, 1),
      x.inhibitAnyPolicy(1),
    ],
  });
  const leaf = ca.issue(['O=Example', 'CN=a.example', 'E=a@b.example'], {
    dns: ['a.example'],
    ip: ['127.0.0.1', '::1'],
    altNames: [{ rfc822Name: 'a@b.example' }, { uniformResourceIdentifier: 'https://a.example/' }],
    extensions: [x.keyUsage('digitalSignature'), x.policies('2.999.2'), x.distributionPoint(POINT)],
  });
  return { ca, leaf };
}

export function pkiFuzzTargets() {
  const { ca, leaf } = constrainedChain();
  const [issuer, issued] = [ca.der, leaf.der].map(certificateIn);
  const entries = [x.entryFor(leaf, x.reasonCode('certificateHold'), x.certificateIssuer(ca)), x.entryFor(ca), ca];
  const crls = [
    ca.crl(entries, { number: 2, extensions: [x.issuingDistributionPoint({ uri: POINT, reasons: 6 })] }),
    ca.crl([x.entryFor(leaf, x.reasonCode('removeFromCRL'))], { number: 3, extensions: [crlExtensions.delta] }),
  ].flatMap((text) => parseCrls(text));
  const clean = parseCrls(ca.crl());
  const storeOf = (certificate) => new TrustStore([{ certificates: [certificate], crls: [] }]);
  const authorities = storeOf(issuer);
  return {
    crl: ofDer(
      crls.map(({ raw }) => raw),
      (bytes) => {
        const crl = new Crl(bytes);
        // Once it has loaded, nothing that is asked of it may throw.
        assert.doesNotThrow(() => [crl.lists(issued), crl.lists(issuer), findOlderCrls(crls, [crl])]);
      },
    ),
    // OpenSSL is left out, which is slow and refuses much: these readers take only the bytes, and words for a message.
    'certificate-extensions': ofDer([ca.der, leaf.der], (raw) => {
      const certificate = { raw, subject: 'CN=input' };
      const path = extensionsOf(certificate).cA ? [issued, certificate] : [certificate, issuer];
      checkNameConstraints(path, comparisonBudget());
      checkPolicies(path);
    }),
    // No signature of a mutated certificate holds, so it is one that needs none: an anchor, or a pinned leaf.
    'certification-path': ofDer([ca.der, leaf.der], (bytes) => {
      const certificate = certificateIn(bytes);
      const inputs = { presented: [], crls: clean, purpose: 'client' };
      if (extensionsOf(certificate).cA)
        return validatePath({ ...inputs, leaf: issued, authorities: storeOf(certificate) });
      const rules = MAP_TYPES.map((mapType) => ({ mapType, fingerprint: certificate.fingerprint256 }));
      nameFor([certificate], rules, (name) => assert.equal(typeof name, 'string'));
      return validatePinned({ ...inputs, leaf: certificate, authorities }, storeOf(certificate));
    }),
  };
}
