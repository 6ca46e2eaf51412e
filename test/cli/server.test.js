import assert from 'node:assert/strict';
import { test } from 'node:test';
import { TACACS } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { configOf, identities, trusts } from '../support/credentials.js';
import { operatorOf } from '../support/operator.js';
import { needs } from '../support/peers.js';
import { mutualTls } from '../support/pki.js';
import { scratchDir } from '../support/scratch.js';
import { lab, secret } from '../support/tacacs.js';
import { fileWith } from '../support/tls-peers.js';

// A server that does no accounting gets no traffic until a test logs in.
const QUIET = '127.0.0.1 --type authentication';
const { ca, client, server: peer, labTls } = mutualTls();

async function withKeys(t) {
  const operator = await operatorOf(t);
  await operator.ok(`key import device ${fileWith(client.privateKey)} ${fileWith(client.certificate)}`);
  await operator.ok(`trust import ca ${fileWith(ca.certificate)}`);
  return operator;
}

test('a server moves from a shared secret to mutual TLS in three commands, and back', async (t) => {
  const [before, after] = [await lab(t), await lab(t, { tls: labTls })];
  const { ok, servers } = await withKeys(t);
  await ok(`server add east ${QUIET} --port ${before.port} --timeout 120`, `${secret}\n`);
  await ok('aaa authenticate alice', 'wonderland');
  await ok(`server set east --certificate device --ca ca --port ${after.port}`);
  await ok('aaa authenticate alice', 'wonderland');
  assert.equal((await servers())[0]['shared-secret'], undefined);
  await ok(
    `server set east --secret-file ${fileWith(Buffer.from(`\uFEFF${secret}\r\n`, 'utf16le'))} --port ${before.port}`,
  );
  await ok('aaa authenticate alice', 'wonderland');
  assert.deepEqual([before.counts.sessions, after.counts.sessions], [2, 1]);
});

test('every leaf can be set and unset, and the rest stays', async (t) => {
  const { ok, servers, config } = await withKeys(t);
  await ok(`server add east ${QUIET} --timeout 9 --single-connection --source-ip 127.0.0.2`, secret);
  const { stdout } = await ok(
    'server set east --certificate device --ca ca --domain-name a.example --sni --cipher-suite tls_aes_256_gcm_sha384 --source-interface lo --vrf blue',
  );
  assert.match(stdout, /port: 49 -> 300/);
  const basics = { name: 'east', 'server-type': 'authentication', address: '127.0.0.1', port: 300 };
  assert.deepEqual(await servers(), [
    {
      ...basics,
      timeout: 9,
      'single-connection': true,
      'source-interface': 'lo',
      'vrf-instance': 'blue',
      'domain-name': 'a.example',
      'sni-enabled': true,
      'client-identity': {
        certificate: { 'central-keystore-reference': { 'asymmetric-key': 'device', certificate: 'device' } },
      },
      'server-authentication': { 'ca-certs': { 'central-truststore-reference': 'ca' } },
      'hello-params': { 'cipher-suites': { 'cipher-suite': ['TLS_AES_256_GCM_SHA384'] } },
    },
  ]);
  assert.deepEqual((await config())['ietf-interfaces:interfaces'].interface, [
    { name: 'lo', type: 'iana-if-type:other', 'ietf-network-instance:bind-ni-name': 'blue' },
  ]);
  await ok(`trust import pins ${fileWith(peer.der)}`);
  await ok(
    'server set east --pinned pins --unset timeout,single-connection,source-interface,vrf,domain-name,sni,cipher-suite,client-identity',
  );
  assert.deepEqual(await servers(), [
    { ...basics, 'server-authentication': { 'ee-certs': { 'central-truststore-reference': 'pins' } } },
  ]);
  assert.match((await ok('server set east --secret', ' spaced ')).stderr, /begins or ends with a space/);
  assert.deepEqual(await servers(), [{ ...basics, port: 49, 'shared-secret': ' spaced ' }]);
});

test('a server can use shared credentials, and a SHA-384 pre-shared key', needs('gnutls'), async (t) => {
  const { ok, servers } = await operatorOf(t);
  const shared = configOf('shared-inline', identities.certificate(client), trusts.ca(ca.der), []);
  delete shared['ietf-system:system'][TACACS].server;
  await ok('patch / -', JSON.stringify(shared));
  const { port } = await lab(t, { tls: labTls });
  await ok(`server add east ${QUIET} --port ${port} --timeout 120 --client-credentials id --server-credentials id`);
  await ok('aaa authenticate alice', 'wonderland');
  await ok('key import-psk mine', 'ab'.repeat(48));
  await ok('server set east --psk mine --psk-hash sha-384');
  const [east] = await servers();
  assert.deepEqual(east['client-identity'], {
    'tls13-epsk': { 'central-keystore-reference': 'mine', 'external-identity': 'mine', hash: 'sha-384' },
  });
  assert.deepEqual(east['server-authentication'], { 'tls13-epsks': [null] });
});

test('servers are placed, moved and removed, whatever their names', async (t) => {
  const { ok, servers } = await withKeys(t);
  const odd = `a/b,c='"%20?#é`;
  const order = async () => (await servers()).map(({ name }) => name);
  await ok(`server add one ${QUIET} --port 1001`, secret);
  await ok(`server add ${odd} ${QUIET} --port 1002 --first`, secret);
  const { stderr } = await ok(`server add tls ${QUIET} --ca ca --after ${odd}`);
  assert.match(stderr, /warning: one has a shared secret and comes after a TLS server/);
  assert.deepEqual(await order(), [odd, 'tls', 'one']);
  await ok(`server move one --before ${odd}`);
  assert.deepEqual(await order(), ['one', odd, 'tls']);
  await ok(`server remove ${odd}`);
  await ok('server move one --last');
  assert.deepEqual(await order(), ['tls', 'one']);
});

test('--dry-run shows the change, without the secret, and makes none', async (t) => {
  const { ok, servers } = await operatorOf(t);
  const { stdout, stderr } = await ok(`server add east ${QUIET} --dry-run`, secret);
  assert.match(stdout, /east/);
  assert.ok(!(stdout + stderr).includes(secret));
  assert.deepEqual(await servers(), []);
});

test('a bad request gets one message and changes nothing', async (t) => {
  const { ok, refuses } = await withKeys(t);
  await ok(`server add east ${QUIET}`, secret);
  await refuses([
    [`server add east ${QUIET} --port 50`, 1, /already a server "east"/, secret],
    [`server add west ${QUIET} --vrf blue`, 1, /address/, secret],
    [`server add west ${QUIET} --port 70000`, 2, /1 to 65535/],
    [`server add west ${QUIET} --port 50`, 2, /no shared secret was given/],
    [`server add west ${QUIET} --secret-file /nonexistent`, 2, /cannot read \/nonexistent/],
    [`server add west ${QUIET} --secret-file ${fileWith('one\ntwo\n')}`, 2, /on one line, but has 2/],
    [`server add west ${QUIET} --secret --ca ca`, 2, /cannot be used with/],
    [`server add west ${QUIET} --secret hunter2`, 2, /too many arguments/],
    ['server set east --certificate device', 2, /a way to trust the server/],
    ['server set east --certificate devise --ca ca', 1, /did you mean "device"/],
    ['server set east --certificate device --ca other', 1, /other/],
    ['server set east --type login', 1, /login/],
    ['server set east --sni', 1, /needs domain-name/],
    ['server set east --unset port', 2, /--unset takes/],
    ['server set east', 2, /nothing to change/],
    ['server set west --timeout 3', 1, /no server "west"/],
    ['server move east', 2, /--first/],
    ['server move east --after east', 2, /itself/],
    ['server remove west', 1, /no server "west"/],
  ]);
  const { status, stderr } = await cli(['server', 'remove', 'east', '--state-dir', scratchDir()]);
  assert.equal(status, 3);
  assert.match(stderr, /^error: .*agent.*\n$/);
});
