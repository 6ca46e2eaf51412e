import assert from 'node:assert/strict';
import { test } from 'node:test';
import { cli } from '../support/cli.js';
import { config, server } from '../support/instances.js';
import { authority, inDays } from '../support/pki.js';

async function review(json, options = ['--agent']) {
  const { stdout, status } = await cli(['validate', ...options, '--output', 'json', '-'], {
    input: JSON.stringify(json),
  });
  const { errors, warnings } = JSON.parse(stdout);
  return {
    stdout,
    status,
    errors,
    warnings: warnings?.map(({ appTag, path }) => `${appTag} ${/name='(\w+)'/.exec(path)[1]}`),
  };
}

function tlsServer(fields, der = authority().der) {
  const certificate = [{ name: 'ca', 'cert-data': der.toString('base64') }];
  const trust = { 'ca-certs': { 'inline-definition': { certificate } } };
  return server({ port: 300, 'shared-secret': undefined, 'server-authentication': trust, ...fields });
}

test('a sound TLS configuration has no warnings', async () => {
  const { status, warnings } = await review(config(tlsServer()));
  assert.deepEqual([status, warnings], [0, []]);
});

test('what the standard allows and the agent cannot use is an error only with --agent', async () => {
  const unusable = config(tlsServer({}, Buffer.from('no certificate')));
  const unsupported = { 'ietf-system:system': { ntp: { enabled: true } } };
  for (const json of [unusable, unsupported]) assert.equal((await review(json, [])).status, 0);
  const { errors, status } = await review(unusable);
  assert.equal(status, 1);
  assert.match(errors[0].path, /cert-data$/);
  assert.match(errors[0].source, /"cert-data":"\*\*\*/);
  assert.equal((await review(unsupported)).errors[0].tag, 'unknown-element');
});

test('unwise secrets are warned of without being shown, and the file stays valid', async () => {
  const weak = (fields) => server({ 'shared-secret': 'QQQQ', ...fields });
  const { status, warnings, stdout } = await review(
    config(weak(), weak({ name: 'b', address: '192.0.2.2', port: 300 })),
  );
  assert.equal(status, 0);
  assert.deepEqual(warnings, [
    'obfuscation a',
    'short-secret a',
    'obfuscation-on-port-300 b',
    'obfuscation b',
    'short-secret b',
    'reused-secret b',
  ]);
  assert.doesNotMatch(stdout, /QQQQ/);
});

test('a server without TLS is unreachable only behind a TLS server of the same service', async () => {
  const { warnings } = await review(
    config(
      server({ name: 'before', port: 1 }),
      tlsServer({ port: 49 }),
      server({ name: 'behind', port: 2 }),
      server({ name: 'other', port: 3, 'server-type': 'accounting' }),
    ),
  );
  assert.deepEqual(
    warnings.filter((line) => !line.startsWith('obfuscation')),
    ['tls-on-port-49 a', 'unreachable-server behind'],
  );
});

test('certificates outside or near the end of their validity are warned of', async () => {
  const periods = { old: { notAfter: inDays(-1) }, soon: { notAfter: inDays(5) }, early: { notBefore: inDays(5) } };
  const servers = Object.entries(periods).map(([name, period], port) =>
    tlsServer({ name, port: 300 + port }, authority(name, period).der),
  );
  const { warnings } = await review(config(...servers));
  assert.deepEqual(warnings, ['expired-certificate old', 'expiring-certificate soon', 'future-certificate early']);
});
