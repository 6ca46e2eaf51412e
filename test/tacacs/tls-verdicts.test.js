// Each certificate gets one verdict, whichever TLS library carries it. `openssl verify` gives a second opinion.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { test } from 'node:test';
import { encodeCms, parseBundle } from '../../dist/pki/certificates.js';
import { cases } from '../support/certificate-cases.js';
import { needs } from '../support/peers.js';
import { keyPair } from '../support/pki.js';
import { alice, assertCounters, clientOf, entry, oneLogin } from '../support/tacacs.js';
import { fileWith, showing } from '../support/tls-peers.js';

const pemOf = (certificates) => Buffer.concat(certificates.map(({ certificate }) => certificate));
// Trusting any raw key as well moves the whole handshake to GnuTLS.
const engines = { 'node:tls': [{}, []], GnuTLS: [{ rawPublicKeys: [keyPair().publicKey] }, ['gnutls']] };

/** The CRLs go in the first entry. Those that follow are PEM, which keeps their order. */
function trustOf({ cas, pins, crls }) {
  const entries = [...cas, ...pins].map(pemOf);
  if (crls.length > 0) entries[0] = encodeCms(parseBundle(Buffer.concat([entries[0], ...crls])));
  return { caCertificates: entries.slice(0, cas.length), serverCertificates: entries.slice(cas.length) };
}

for (const [engine, [extra, peers]] of Object.entries(engines))
  for (const { what, chain, name, refused, ...trust } of cases)
    test(`${engine} ${refused ? 'refuses' : 'accepts'} ${what}`, needs(...peers), async (t) => {
      const settings = { domainName: isIP(name) ? undefined : name, tls: { trust: { ...trustOf(trust), ...extra } } };
      const client = clientOf(t, entry('s', await showing(t, chain), settings));
      if (refused) {
        await assert.rejects(client.authenticate(alice), { code: 'unavailable', message: refused });
        return assertCounters(client, 's', { connectionOpens: 1, connectionFailures: 1, certErrors: 1 });
      }
      assert.equal((await client.authenticate(alice)).status, 'pass');
      assertCounters(client, 's', oneLogin);
      const { tls, expiry } = client.status('s');
      const by = trust.pins.flat().includes(chain[0]) ? 'server-certificate' : 'ca-certificate';
      assert.deepEqual([tls.authenticatedBy, expiry.peer], [by, chain[0].notAfter]);
    });

async function opensslAccepts({ chain: [leaf, ...sent], cas, crls, name }) {
  const args = [
    ...'verify -purpose sslserver -auth_level 2 -partial_chain -policy_check -policy 2.5.29.32.0'.split(' '),
    ...[isIP(name) ? '-verify_ip' : '-verify_hostname', name.replace(/\.$/, '')],
    ...['-trusted', fileWith(pemOf(cas.flat()))],
    ...(sent.length > 0 ? ['-untrusted', fileWith(pemOf(sent))] : []),
    ...(crls.length > 0
      ? ['-crl_check_all', '-extended_crl', '-use_deltas', '-CRLfile', fileWith(Buffer.concat(crls))]
      : []),
  ];
  const [status] = await once(spawn('openssl', [...args, fileWith(leaf.certificate)], { stdio: 'ignore' }), 'exit');
  return status === 0;
}

test('openssl verify differs only where the table says why', needs('openssl'), async (t) => {
  const asked = cases.filter(({ pins }) => pins.length === 0);
  const [queue, differing] = [asked.values(), []];
  const ask = async () => {
    for (const row of queue) if ((await opensslAccepts(row)) === Boolean(row.refused)) differing.push(row);
  };
  await Promise.all([ask(), ask()]);
  t.diagnostic(`${cases.length} cases, ${asked.length} put to openssl, ${differing.length} decided otherwise`);
  assert.deepEqual(
    differing.filter(({ openssl }) => !openssl).map(({ what }) => what),
    [],
  );
});
