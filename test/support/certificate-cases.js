// One table of verdicts on a server's certificate: RFC 5280, 4.2, 5 and 6; RFC 9525; RFC 8446, 4.4.2.
//
// `chain` is what the server sends. `cas` and `pins` are trust entries, each a certificate or a list of them; `cas` is
// the usual root unless either is given. A case is accepted unless `refused` gives the message. `openssl` says why
// `openssl verify` may decide otherwise.
import * as x from './extensions.js';
import { authority, crlExtensions, inDays, keyPair, nameOf, selfSigned } from './pki.js';

const NAME = 'tacacs.example.net';
const root = authority();

const having = (...extensions) => ({ extensions });
const [past, future] = [{ notAfter: inDays(-1) }, { notBefore: inDays(1) }];
const leaf = (options) => ({ chain: [root.issue(NAME, options)] });
const pinned = (certificate) => ({ chain: [certificate], pins: [certificate] });
const renewal = (ca, options) => authority(ca.name, { keys: ca, ...options });

/** A chain through one CA for each of `levels`, from the top. Each is that CA's extensions, or its options. */
function through(levels, { subject = NAME, top = root, ...options } = {}) {
  const chain = [];
  for (const level of levels) {
    const { name = `CA ${chain.length + 1}`, ...own } = Array.isArray(level) ? having(...level) : level;
    chain.unshift(authority(name, { issuer: chain[0] ?? top, ...own }));
  }
  return { chain: [(chain[0] ?? top).issue(subject, { dns: [NAME], ...options }), ...chain], cas: [top] };
}

const underRoot = (rootOptions, levels = [], options = {}) =>
  through(levels, { top: authority('Root', rootOptions), ...options });
/** The same chain, with its CAs in one trust entry instead of being sent. */
const configured = ({ chain: [first, ...issuers], cas }) => ({ chain: [first], cas: [[...issuers, ...cas]] });
const trustingTopIntermediate = ({ chain }) => ({ chain: chain.slice(0, -1), cas: [chain.at(-1)] });

const server = root.issue(NAME, { ip: ['127.0.0.1'] });
const sub = authority('Issuing CA', { issuer: root });
const underSub = sub.issue(NAME);
const stranger = authority('Other CA');
const namesake = authority();
const NO_CHAIN = /does not chain to a trusted CA/;
const ENDS_AT_ANCHOR = 'it does not look above the first trusted certificate';

const wildcard = leaf({ dns: ['*.example.net'] });
const names = {
  'a DNS name': { chain: [server] },
  'a DNS name in another case, with a final dot': { ...leaf({ dns: ['TACACS.Example.NET'] }), name: `${NAME}.` },
  'an IP address': { chain: [server], name: '127.0.0.1' },
  'another IP address': { ...leaf({ ip: ['127.0.0.2'] }), name: '127.0.0.1', refused: /not 127.0.0.1/ },
  'an IP address written as a DNS name': {
    ...leaf({ dns: ['127.0.0.1'] }),
    name: '127.0.0.1',
    refused: /not 127.0.0.1/,
  },
  'the wrong name': { ...leaf({ dns: ['other.example.net'] }), refused: /is for DNS:other.example.net, not tacacs/ },
  'a name with a NUL in it': { ...leaf({ dns: [`${NAME}\0.example.org`] }), refused: /, not tacacs/ },
  'a name only in the subject': {
    ...leaf({ dns: [] }),
    refused: /has no subjectAltName/,
    openssl: 'it falls back on the common name',
  },
  'a wildcard': wildcard,
  'a wildcard across labels': { ...wildcard, name: 'a.b.example.net', refused: /not a.b.example.net/ },
  'a wildcard for no label': { ...wildcard, name: 'example.net', refused: /not example.net/ },
  'a wildcard that is not leftmost': { ...leaf({ dns: ['tacacs.*.net'] }), refused: /, not tacacs/ },
  'a partial wildcard': {
    ...leaf({ dns: ['tac*.example.net'] }),
    refused: /, not tacacs/,
    openssl: 'it allows partial wildcards',
  },
};

const rsa = keyPair('rsa');
const encipherOnly = root.issue(NAME, { keys: rsa, ...having(x.keyUsage('keyEncipherment')) });
const ANY_USAGE = 'it does not honour anyExtendedKeyUsage';
const endEntities = {
  'an expired certificate': { ...leaf(past), refused: /expired on/ },
  'a certificate not yet valid': { ...leaf(future), refused: /not valid before/ },
  'keyUsage digitalSignature': leaf({ keys: rsa, ...having(x.keyUsage('digitalSignature')) }),
  'keyUsage keyEncipherment only': {
    chain: [encipherOnly],
    refused: /may not be used to sign/,
    openssl: 'its purpose covers TLS 1.2',
  },
  'keyUsage keyAgreement only': {
    ...leaf(having(x.keyUsage('keyAgreement'))),
    refused: /may not be used to sign/,
    openssl: 'its purpose covers TLS 1.2',
  },
  'no extKeyUsage': leaf({ without: [x.EXT_KEY_USAGE] }),
  anyExtendedKeyUsage: { ...leaf(having(x.extKeyUsage('any'))), openssl: ANY_USAGE },
  'a certificate for clients only': { ...leaf({ usage: ['client'] }), refused: /not valid for a TLS server/ },
  'nsCertType for clients only': { ...leaf(having(x.netscapeClientOnly)), refused: /not valid for a TLS server/ },
  'an unknown extension': leaf(having(x.unknown(false))),
  'an unknown critical extension': {
    ...leaf(having(x.unknown(true))),
    refused: /critical extension that is not known \(2\.999\.1\)/,
  },
  'an unreadable extension': {
    ...leaf(having(x.unreadable(x.EXT_KEY_USAGE))),
    refused: /cannot be read \(extKeyUsage\)/,
  },
  'a signature with SHA-384': leaf({ digest: 'sha384' }),
  'a signature with SHA-1': {
    ...leaf({ digest: 'sha1' }),
    refused: /weak or unknown algorithm \(1\.2\.840\.10045\.4\.1\)/,
  },
  'a forged signature': { chain: [namesake.issue(NAME)], refused: NO_CHAIN },
};

const noCa = root.issue('Not a CA');
const FOR_CLIENTS = /may not vouch for a TLS server/;
const authorities = {
  'an end entity as issuer': {
    ...through([], { top: authority(noCa.name, { keys: noCa }) }),
    cas: [noCa],
    refused: /is not a CA/,
  },
  'an intermediate without basicConstraints': {
    ...through([{ without: [x.BASIC_CONSTRAINTS] }]),
    refused: /is not a CA/,
  },
  'an intermediate of version 1': { ...through([{ version1: true }]), refused: /is not a CA/ },
  'a root of version 1': underRoot({ version1: true }),
  'a root without basicConstraints': {
    ...underRoot({ without: [x.BASIC_CONSTRAINTS] }),
    refused: /is not a CA/,
    openssl: 'keyCertSign is enough for a root',
  },
  'an intermediate without keyUsage': through([{ without: [x.KEY_USAGE] }]),
  'an intermediate without keyCertSign': {
    ...through([[x.keyUsage('cRLSign')]]),
    refused: /may not sign certificates/,
  },
  'an expired intermediate': { ...through([past]), refused: /CA 1" expired on/ },
  'an expired root': { ...underRoot(past), refused: /Root" expired on/ },
  'an intermediate signed with SHA-1': { ...through([{ digest: 'sha1' }]), refused: /CA 1" is signed with a weak/ },
  'a root signed with SHA-1': underRoot({ digest: 'sha1' }),
  'an intermediate on a 192-bit curve': {
    ...through([{ keys: keyPair('ec', { namedCurve: 'prime192v1' }) }]),
    refused: /too weak/,
  },
  'an intermediate with an unknown critical extension': {
    ...through([[x.unknown(true)]]),
    refused: /CA 1" has a critical extension/,
  },
  'a root with an unknown critical extension': {
    ...underRoot(having(x.unknown(true))),
    refused: /Root" has a critical extension/,
  },
  'an intermediate for servers': through([[x.extKeyUsage('serverAuth')]]),
  'an intermediate for any purpose': { ...through([[x.extKeyUsage('any')]]), openssl: ANY_USAGE },
  'an intermediate for clients': { ...through([[x.extKeyUsage('clientAuth')]]), refused: FOR_CLIENTS },
  'a trusted intermediate for clients': {
    ...trustingTopIntermediate(through([[x.extKeyUsage('clientAuth')]])),
    refused: FOR_CLIENTS,
  },
  'a path as long as allowed': through([[x.pathLength(1)], [x.pathLength(0)]]),
  'a path too long': {
    ...through([[x.pathLength(0)], []]),
    refused: /limits the CAs below it to 0, but the path has 1/,
  },
  'a path length that a lower CA raises': {
    ...through([[x.pathLength(1)], [x.pathLength(5)], []]),
    refused: /limits the CAs below it to 1/,
  },
  'a path too long for the root': { ...underRoot(having(x.pathLength(0)), [[]]), refused: /limits the CAs/ },
  'a path too long for a CA above the trusted one': {
    ...configured(through([[x.pathLength(0)], []])),
    refused: /limits the CAs/,
    openssl: ENDS_AT_ANCHOR,
  },
  'a new key of a CA, which adds no length': through([
    { name: 'CA', identified: true, ...having(x.pathLength(0)) },
    { name: 'CA', identified: true },
  ]),
};

const permits = (...permitted) => [x.nameConstraints({ permitted })];
const excludes = (...excluded) => [x.nameConstraints({ excluded })];
const [NOT_PERMITTED, EXCLUDED, UNCHECKABLE] = [
  /is not permitted by the name/,
  /is excluded by the name/,
  /cannot be checked against/,
];
const [ours, theirs] = [{ dNSName: 'example.net' }, { dNSName: 'example.org' }];
const organisation = { directoryName: nameOf(['O=Example']) };
const also = (name) => ({ altNames: [name] });
const uri = (uniformResourceIdentifier) => ({ uniformResourceIdentifier });
const registered = { registeredID: '2.999.7' };
const nameConstraints = {
  'a permitted domain': through([permits(theirs, { dNSName: 'EXAMPLE.net' })]),
  'a domain permitted with a leading dot': through([permits({ dNSName: '.example.net' })]),
  'a domain not permitted': { ...through([permits(theirs)]), refused: /the name tacacs.example.net is not permitted/ },
  'a domain that only ends like a permitted one': {
    ...through([permits({ dNSName: 'ample.net' })]),
    refused: NOT_PERMITTED,
  },
  'a second name not permitted': { ...through([permits(ours)], also(theirs)), refused: NOT_PERMITTED },
  'a domain that a lower CA permits anew': { ...through([permits(theirs), permits(ours)]), refused: NOT_PERMITTED },
  'an excluded domain': { ...through([excludes(ours)]), refused: EXCLUDED },
  'every domain excluded': { ...through([excludes({ dNSName: '' })]), refused: EXCLUDED },
  'a wildcard in a permitted domain': through([permits(ours)], { dns: ['*.example.net'] }),
  'a wildcard over an excluded name': {
    ...through([excludes({ dNSName: NAME })], { dns: ['*.example.net'] }),
    refused: EXCLUDED,
    openssl: 'it takes the asterisk literally',
  },
  'constraints that are not critical': {
    ...through([[x.nameConstraints({ permitted: [theirs], critical: false })]]),
    refused: NOT_PERMITTED,
  },
  'constraints in the root': { ...underRoot(having(...permits(theirs))), refused: NOT_PERMITTED },
  'constraints in a trusted intermediate': {
    ...trustingTopIntermediate(through([permits(theirs)])),
    refused: NOT_PERMITTED,
  },
  'constraints above the trusted CA': {
    ...configured(through([permits(theirs), []])),
    refused: NOT_PERMITTED,
    openssl: ENDS_AT_ANCHOR,
  },
  'a permitted address': through([permits({ iPAddress: '127.0.0.0/8' })], { ip: ['127.0.0.1'] }),
  'an address not permitted': {
    ...through([permits({ iPAddress: '192.0.2.0/24' })], { ip: ['127.0.0.1'] }),
    refused: /address 127.0.0.1 is not permitted/,
  },
  'an IPv6 address where only IPv4 is permitted': {
    ...through([permits({ iPAddress: '127.0.0.0/8' })], { ip: ['2001:db8::1'] }),
    refused: NOT_PERMITTED,
  },
  'an excluded IPv6 address': {
    ...through([excludes({ iPAddress: '2001:db8::/32' })], { ip: ['2001:db8::1'] }),
    refused: EXCLUDED,
  },
  'a permitted subject': through([permits(organisation)], { subject: ['O=EXAMPLE', 'CN=x'] }),
  'a subject not permitted': {
    ...through([permits(organisation)], { subject: ['O=Example Two', 'CN=x'] }),
    refused: NOT_PERMITTED,
  },
  'an excluded subject': {
    ...through([excludes(organisation)], { subject: ['O=Example', 'CN=x'] }),
    refused: EXCLUDED,
  },
  'a lower CA whose subject is not permitted': {
    ...through([permits(organisation), []], { subject: ['O=Example', 'CN=x'] }),
    refused: /CA 2", its directoryName is not/,
  },
  'a permitted mailbox': through([permits({ rfc822Name: 'example.net' })], also({ rfc822Name: 'noc@example.net' })),
  'a mailbox below a permitted host': {
    ...through([permits({ rfc822Name: 'example.net' })], also({ rfc822Name: 'noc@a.example.net' })),
    refused: NOT_PERMITTED,
  },
  'an excluded mailbox in the subject': {
    ...through([excludes({ rfc822Name: 'noc@example.net' })], { subject: ['CN=x', 'E=noc@example.net'] }),
    refused: EXCLUDED,
  },
  'a permitted URI': through([permits(uri('.example.net'))], also(uri('https://a.example.net:8443/b'))),
  'a URI not permitted': {
    ...through([permits(uri('.example.net'))], also(uri('https://example.org/a.example.net'))),
    refused: NOT_PERMITTED,
  },
  'a constrained URI without a host': {
    ...through([excludes(uri('.example.org'))], also(uri('urn:example:a'))),
    refused: UNCHECKABLE,
  },
  'a constraint on an unknown form that is absent': through([permits(registered)]),
  'a constraint on an unknown form that is present': {
    ...through([permits(registered)], also(registered)),
    refused: UNCHECKABLE,
  },
  'a constraint with a maximum': { ...through([permits({ ...ours, maximum: 1 })]), refused: UNCHECKABLE },
};

const [gold, silver] = ['2.999.10', '2.999.11'];
const explicit = x.policyConstraints(0);
const asserting = (...ids) => having(x.policies(...ids));
const NO_POLICY = /has no acceptable certificate policy, and the certificate "CN=CA 1" requires one/;
const mapsGold = [x.policies(gold), x.policyMapping(gold, silver)];
const policies = {
  'policies that differ, with none required': through([[x.policies(gold)]], asserting(silver)),
  'a required policy': through([[explicit, x.policies(gold)]], asserting(silver, gold)),
  'a required policy that is absent': { ...through([[explicit, x.policies(gold)]]), refused: NO_POLICY },
  'a required policy that differs': {
    ...through([[explicit, x.policies(gold)]], asserting(silver)),
    refused: NO_POLICY,
  },
  'a required policy that a lower CA lacks': {
    ...through([[explicit, x.policies(gold)], []], asserting(gold)),
    refused: NO_POLICY,
  },
  'a policy required just in time': { ...through([[x.policyConstraints(2)], []]), refused: NO_POLICY },
  'a policy required only further down': through([[x.policyConstraints(3)], []]),
  'a policy that a trusted intermediate requires': {
    ...trustingTopIntermediate(through([[explicit, x.policies(gold)]])),
    refused: NO_POLICY,
    openssl: "it ignores an anchor's policy constraints",
  },
  anyPolicy: through([[explicit, x.policies(gold)], [x.policies(x.ANY_POLICY)]], asserting(gold)),
  'anyPolicy where it is inhibited': {
    ...through([[explicit, x.policies(gold), x.inhibitAnyPolicy(0)]], asserting(x.ANY_POLICY)),
    refused: NO_POLICY,
  },
  'anyPolicy before it is inhibited': through(
    [[explicit, x.policies(gold), x.inhibitAnyPolicy(1)], [x.policies(x.ANY_POLICY)]],
    asserting(gold),
  ),
  'a mapped policy': through([[explicit, ...mapsGold]], asserting(silver)),
  'a policy that was mapped away': { ...through([[explicit, ...mapsGold]], asserting(gold)), refused: NO_POLICY },
  'a mapping where it is inhibited': {
    ...through([[x.policyConstraints(0, 0), x.policies(gold)], mapsGold], asserting(silver)),
    refused: NO_POLICY,
  },
  'a mapping before it is inhibited': through(
    [[x.policyConstraints(0, 1), x.policies(gold)], mapsGold],
    asserting(silver),
  ),
  'a mapping to anyPolicy': {
    ...through([[x.policies(gold), x.policyMapping(gold, x.ANY_POLICY)]], asserting(gold)),
    refused: /maps a policy to or from anyPolicy/,
  },
};

const [lowest, lower, upper] = through([[], []]).chain;
const [nextRoot, lastRoot] = [renewal(root, future), renewal(root, past)];
const [nextSub, lastSub] = [future, past].map((dates) => renewal(sub, { issuer: root, ...dates }));
const crossSigned = renewal(sub, { issuer: stranger });
const [rootByStranger, strangerByRoot] = [renewal(root, { issuer: stranger }), renewal(stranger, { issuer: root })];
const loner = selfSigned(NAME);
const NO_RETRY = 'it tries only the first issuer that fits';
const paths = {
  'the wrong CA': { chain: [server], cas: [stranger], refused: NO_CHAIN },
  'a self-signed certificate': { chain: [loner], refused: NO_CHAIN },
  'a self-signed certificate trusted as its own CA': { chain: [loner], cas: [loner] },
  'a root that only the server sends': { chain: [server, root], cas: [stranger], refused: NO_CHAIN },
  'a missing intermediate': { chain: [underSub], refused: NO_CHAIN },
  'an intermediate that the server sends': { chain: [underSub, sub] },
  'an intermediate in the trust entry': { chain: [underSub], cas: [[root, sub]] },
  'an intermediate as the only anchor': { chain: [underSub], cas: [sub] },
  'a root above the trusted intermediate': {
    chain: [server],
    cas: [[root, sub]],
    refused: NO_CHAIN,
    openssl: 'it trusts every certificate in its file',
  },
  'an expired root above the trusted intermediate': {
    chain: [underSub],
    cas: [[lastRoot, sub]],
    refused: /expired on/,
    openssl: ENDS_AT_ANCHOR,
  },
  'an expired root beside the trusted intermediate': { chain: [underSub], cas: [lastRoot, sub] },
  'intermediates in reverse order': { chain: [lowest, upper, lower] },
  'intermediates among strangers and repeats': { chain: [lowest, stranger, upper, root, upper, sub, lower] },
  "a root's renewal that is not yet valid, listed first": { chain: [server], cas: [nextRoot, root] },
  "a root's renewal that is not yet valid, listed last": { chain: [server], cas: [root, nextRoot] },
  "a root's renewal that is not yet valid, alone": { chain: [server], cas: [nextRoot], refused: /not valid before/ },
  'three editions of a root in one entry': { chain: [underSub], cas: [[nextRoot, lastRoot, root, sub]] },
  'three editions of a trusted intermediate': {
    chain: [underSub],
    cas: [
      [nextSub, root],
      [lastSub, root],
      [sub, root],
    ],
  },
  'three editions of an intermediate that the server sends': { chain: [underSub, nextSub, lastSub, sub] },
  'a constrained edition of an intermediate, sent first': {
    chain: [underSub, renewal(sub, { issuer: root, ...having(...permits(theirs)) }), sub],
    openssl: NO_RETRY,
  },
  "an intermediate's certificate from another root, sent first": {
    chain: [underSub, crossSigned, sub],
    openssl: NO_RETRY,
  },
  'a root certified by the trusted one': { chain: [server, root, rootByStranger], cas: [stranger], openssl: NO_RETRY },
  'untrusted CAs that certify each other': {
    chain: [server, rootByStranger, strangerByRoot],
    cas: [sub],
    refused: NO_CHAIN,
  },
  'trusted CAs that certify each other': { chain: [server], cas: [rootByStranger, strangerByRoot] },
  'a CA of the same name': { chain: [server], cas: [namesake], refused: NO_CHAIN },
  'a CA of the same name, listed first': { chain: [server], cas: [namesake, root], openssl: NO_RETRY },
  "an issuer's name in another case and string type": {
    chain: [authority({ bmpString: 'test  ca' }, { keys: root }).issue(NAME)],
  },
};

const stale = { nextUpdate: inDays(-1) };
const ahead = { thisUpdate: inDays(30), nextUpdate: inDays(37) };
const withCrls = (...crls) => ({ chain: [server], crls });
const partial = (kind, more, revoked = []) => root.crl(revoked, { extensions: [crlExtensions[kind]], ...more });
const scoped = (scope, more, revoked = []) =>
  root.crl(revoked, { extensions: [x.issuingDistributionPoint(scope)], ...more });
const listedFor = (reason) => [x.entryFor(server, x.reasonCode(reason))];
const release = (more) => partial('delta', { number: 2, ...more }, listedFor('removeFromCRL'));
const [east, west] = ['http://crl.example.net/east', 'http://crl.example.net/west'];
const inEast = leaf(having(x.distributionPoint(east)));
const noCrlSign = authority('Root', having(x.keyUsage('keyCertSign')));
const [twin, otherTwin] = [1, 2].map(() => authority('Twin', { issuer: root, identified: true }));
const underTwin = twin.issue(NAME);
const [REVOKED, STALE, UNCOVERED] = [/has been revoked/, /out of date/, /does not cover/];
const NEEDS_CRL = 'it wants a CRL of every CA';
const NO_DELTA = 'it uses a delta CRL only with the freshestCRL extension';
const revocation = {
  'a CRL that lists others': withCrls(root.crl([sub])),
  'a revoked certificate': { ...withCrls(root.crl([sub, server])), refused: REVOKED },
  'a revoked intermediate': {
    chain: [underSub, sub],
    crls: [root.crl([sub]), sub.crl()],
    refused: /Issuing CA" has been revoked/,
  },
  'a trusted intermediate that a trusted root revokes': {
    chain: [underSub],
    cas: [sub, root],
    crls: [root.crl([sub]), sub.crl()],
    refused: REVOKED,
  },
  'a revoked intermediate beside its successor': {
    chain: [underSub, sub, renewal(sub, { issuer: root })],
    crls: [root.crl([sub]), sub.crl()],
    openssl: NO_RETRY,
  },
  'a revocation beside an older CRL': {
    ...withCrls(root.crl([], { number: 1 }), root.crl([server], { number: 2, thisUpdate: inDays(-1) })),
    refused: REVOKED,
  },
  'a stale CRL': { ...withCrls(root.crl([], stale)), refused: STALE },
  'a stale CRL beside a current one': withCrls(root.crl([], stale), root.crl()),
  'a CRL dated ahead': { ...withCrls(root.crl([], ahead)), refused: /CRL of "CN=Test CA" is not valid before/ },
  'a CRL dated a minute or two ahead': {
    ...withCrls(root.crl([], { thisUpdate: inDays(0.002) })),
    openssl: 'it allows for no difference between clocks',
  },
  'a stale CRL beside one dated ahead': { ...withCrls(root.crl([], stale), root.crl([], ahead)), refused: STALE },
  'a current CRL beside one dated ahead': withCrls(root.crl([], ahead), root.crl()),
  'a CRL of a CA without cRLSign': {
    ...through([], { top: noCrlSign }),
    crls: [noCrlSign.crl()],
    refused: /may not sign CRLs/,
  },
  'a CRL signed by another key': { ...withCrls(namesake.crl()), refused: /not signed by that CA/ },
  "another CA's CRL": { ...withCrls(stranger.crl([server])), cas: [stranger, root], openssl: NEEDS_CRL },
  'a stale CRL of a trusted CA of the same name': {
    ...withCrls(namesake.crl([server], stale)),
    cas: [root, namesake],
    openssl: NEEDS_CRL,
  },
  'a current CRL beside that of a CA of the same name': {
    ...withCrls(root.crl(), namesake.crl([server, root])),
    cas: [root, namesake],
  },
  'a stale CRL beside a current one of a CA of the same name': {
    ...withCrls(root.crl([], stale), namesake.crl()),
    cas: [root, namesake],
    refused: STALE,
  },
  'a CRL with the key identifier of another CA': {
    chain: [underTwin, twin],
    crls: [otherTwin.crl([], stale)],
    openssl: NEEDS_CRL,
  },
  'a revocation under an unknown key of the CA': {
    chain: [underTwin, twin],
    crls: [otherTwin.crl([underTwin])],
    refused: /not signed by that CA/,
  },
  'an entry with an unknown extension': withCrls(root.crl([x.entryFor(sub, x.unknown(false))])),
  'an entry with an unknown critical extension': {
    ...withCrls(root.crl([x.entryFor(sub, x.unknown(true))])),
    refused: /entry with a critical extension/,
  },
  'a CRL for end entities only': { ...withCrls(partial('onlyUsers')), openssl: 'it wants a CRL that covers the root' },
  'a CRL for CAs only': { ...withCrls(partial('onlyCas')), refused: UNCOVERED },
  'a CRL for attribute certificates only': {
    ...withCrls(scoped({ onlyContainsAttributeCerts: true })),
    refused: UNCOVERED,
  },
  'a complete CRL beside stale parts': withCrls(root.crl(), partial('delta', stale), partial('onlyCas', stale)),
  'a stale CRL beside a fresh one for CAs': { ...withCrls(root.crl([], stale), partial('onlyCas')), refused: STALE },
  'one stale part of a CRL': { ...withCrls(partial('onlyUsers', stale), partial('onlyCas')), refused: STALE },
  "the certificate's distribution point, beside a stale one": {
    ...inEast,
    crls: [scoped({ uri: east }), scoped({ uri: west }, stale), partial('onlyCas')],
  },
  'another distribution point': { ...inEast, crls: [scoped({ uri: west })], refused: UNCOVERED },
  'a CRL for some reasons': { ...withCrls(scoped({ reasons: 0x006 })), refused: UNCOVERED },
  'two CRLs for all reasons between them': withCrls(scoped({ reasons: 0x006 }), scoped({ reasons: 0x1f8 })),
  "an indirect CRL's entry for another CA": withCrls(
    scoped({ indirectCRL: true }, {}, [x.entryFor(sub, x.certificateIssuer(stranger)), server]),
  ),
  "an indirect CRL's entry for its own issuer": {
    ...withCrls(
      scoped({ indirectCRL: true }, {}, [
        x.entryFor(sub, x.certificateIssuer(stranger)),
        x.entryFor(server, x.certificateIssuer(root)),
      ]),
    ),
    refused: REVOKED,
  },
  'a stale CRL beside a fresh delta': { ...withCrls(root.crl([], stale), partial('delta')), refused: STALE },
  'a delta CRL without its base': {
    ...withCrls(partial('delta')),
    refused: /only a delta/,
  },
  'what a delta CRL revokes': {
    ...withCrls(root.crl([], { number: 1 }), partial('delta', { number: 2 }, [server])),
    refused: REVOKED,
    openssl: NO_DELTA,
  },
  'a certificate on hold': { ...withCrls(root.crl(listedFor('certificateHold'))), refused: REVOKED },
  'a hold that a delta CRL lifts': {
    ...withCrls(root.crl(listedFor('certificateHold'), { number: 1 }), release()),
    openssl: NO_DELTA,
  },
  'a hold that a stale delta CRL lifts': {
    ...withCrls(root.crl(listedFor('certificateHold'), { number: 1 }), release(stale)),
    refused: REVOKED,
  },
  'a hold placed after a delta CRL lifted one': {
    ...withCrls(root.crl(listedFor('certificateHold'), { number: 3 }), release()),
    refused: REVOKED,
  },
  'a hold that one delta CRL lifts, and a later one does not': {
    ...withCrls(root.crl(listedFor('certificateHold'), { number: 1 }), release(), partial('delta', { number: 3 })),
    refused: REVOKED,
  },
  'a hold that only the later of two delta CRLs lifts': {
    ...withCrls(
      root.crl(listedFor('certificateHold'), { number: 1 }),
      partial('delta', { number: 2 }),
      release({ number: 3 }),
    ),
    openssl: NO_DELTA,
  },
  'a compromise that a delta CRL would lift': {
    ...withCrls(root.crl(listedFor('keyCompromise'), { number: 1 }), release()),
    refused: REVOKED,
  },
};

const pins = {
  'a pin, whatever the name': pinned(selfSigned('self-signed')),
  'a pin of version 1, signed with SHA-1': pinned(selfSigned('old', { version1: true, digest: 'sha1' })),
  'a pin beside the wrong CA': { ...pinned(server), cas: [stranger] },
  'a CA beside the wrong pin': { chain: [server], cas: [root], pins: [loner] },
  'the wrong pin': { chain: [server], pins: [loner], refused: /not one of the pinned/ },
  'the CA in a pinned chain': { chain: [root], pins: [[server, root]], refused: /not one of|not be used/ },
  'an expired pin': { ...pinned(root.issue(NAME, past)), refused: /expired on/ },
  'a pin that may not sign': { ...pinned(encipherOnly), refused: /may not be used to sign/ },
  'a pin with an unknown critical extension': {
    ...pinned(root.issue(NAME, having(x.unknown(true)))),
    refused: /critical extension/,
  },
  'a revoked pin': { ...pinned(server), crls: [root.crl([server])], refused: REVOKED },
  'a pin whose number a CA of the same name revokes': {
    chain: [server],
    pins: [[server, root]],
    cas: [namesake],
    crls: [namesake.crl([server])],
  },
};

const table = {
  ...names,
  ...endEntities,
  ...authorities,
  ...nameConstraints,
  ...policies,
  ...paths,
  ...revocation,
  ...pins,
};
const entries = (list) => list.map((entry) => [entry].flat());

export const cases = Object.entries(table).map(
  ([what, { pins = [], cas = pins.length > 0 ? [] : [root], ...rest }]) => ({
    what,
    name: NAME,
    crls: [],
    cas: entries(cas),
    pins: entries(pins),
    ...rest,
  }),
);
