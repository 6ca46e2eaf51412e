// Live runs against a scripted server on loopback, for what a sound server never does.

import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fingerprint } from '../../dist/netconf/ssh/keys.js';
import { cli } from '../support/cli.js';
import { config, dirWith, SECRET, server, TACACS_PATH } from '../support/instances.js';
import { scriptedServer } from '../support/scripted-server.js';
import { hostKey, PASSWORD, startServer, userKey } from '../support/ssh.js';

const suite = dirWith({
  'suite.json': {
    covers: ['ietf-system-tacacs-plus'],
    cases: [
      { name: 'good', valid: true, data: config(server()) },
      {
        name: 'bad',
        valid: false,
        data: config(server({ timeout: 0 })),
        error: { tag: 'invalid-value', path: `${TACACS_PATH}/server[name='a']/timeout` },
      },
      { name: 'quoted', valid: false, data: config(server({ port: '49' })) },
    ],
  },
});
const error = (tag, more = '') => `<rpc-error><error-tag>${tag}</error-tag>${more}</rpc-error>`;
const refusal = error(
  'invalid-value',
  '<error-path>/s:system/t:tacacs-plus/t:server[t:name="a"]/t:timeout</error-path>',
);

/** Runs the suite on a server that answers as a sound one does, except where `answer` returns something. */
async function conform(
  t,
  { offers = ['candidate:1.0', 'validate:1.1'], answer = () => {}, trusted = hostKey, password = PASSWORD } = {},
) {
  const requests = [];
  const sound = (xml) => (xml.includes('<get') ? '<data/>' : xml.includes('<timeout>0') ? refusal : '<ok/>');
  const login = await scriptedServer(t, {
    trusted,
    offers: offers.map((name) => `urn:ietf:params:netconf:capability:${name}`),
    answer(operation, xml) {
      requests.push(operation);
      return answer(operation, xml, requests) ?? sound(xml);
    },
  });
  return { ...(await cli(['conform', suite, ...login], { input: `${password}\n` })), requests };
}

test('cases go through the locked candidate, which is discarded and never committed', async (t) => {
  const { status, stdout, requests } = await conform(t);
  assert.match(stdout, /SKIP quoted.*\n.*\(candidate\): 2 passed, 0 failed, 1 skipped/);
  assert.equal(status, 0);
  assert.equal(
    requests.join(' '),
    'get get lock get-config edit-config validate discard-changes edit-config discard-changes unlock get-config close-session',
  );
});

test("someone else's candidate is left alone", async (t) => {
  const { status, stderr, requests } = await conform(t, {
    answer: (name) => (name === 'lock' ? error('lock-denied') : undefined),
  });
  assert.deepEqual([status, requests.slice(-2)], [1, ['lock', 'close-session']]);
  assert.match(stderr, /refused to lock/);
});

test('a server that applies a test is stopped at once', async (t) => {
  const answer = (name, _, requests) =>
    name === 'get-config' && requests.includes('edit-config') ? '<data><x/></data>' : undefined;
  const { status, stderr, requests } = await conform(t, { offers: ['writable-running:1.0', 'validate:1.1'], answer });
  assert.deepEqual([status, requests.filter((name) => name === 'edit-config').length], [1, 1]);
  assert.match(stderr, /running configuration changed/);
});

test('a server that cannot validate gets no edit', async (t) => {
  const { status, stderr, requests } = await conform(t, { offers: ['writable-running:1.0'] });
  assert.deepEqual([status, requests], [1, ['close-session']]);
  assert.match(stderr, /lacks the capability :validate/);
});

test('a lack of rights is not taken for a verdict', async (t) => {
  const { status, stdout } = await conform(t, {
    answer: (name) => (name === 'edit-config' ? error('access-denied') : undefined),
  });
  assert.deepEqual([status, stdout], [1, '']);
});

test('a secret that the server quotes is not repeated', async (t) => {
  const quoting = error('operation-failed', `<error-message>bad key ${SECRET}</error-message>`);
  const { stdout } = await conform(t, { answer: (name) => (name === 'validate' ? quoting : undefined) });
  assert.match(stdout, /FAIL good[\s\S]*bad key \*\*\*/);
});

test('an unknown host key or a wrong password ends the run before any request', async (t) => {
  for (const [options, message] of [
    [{ trusted: userKey }, /the host key is SHA256:/],
    [{ password: 'wrong' }, /refused the login/],
  ]) {
    const { status, stderr, requests } = await conform(t, options);
    assert.match(stderr, message);
    assert.deepEqual([status, requests], [1, []]);
  }
});

test('a server that has gone is status 3', async (t) => {
  const { server: listener, port } = await startServer(t);
  await listener.close(0);
  const login = [
    '--server',
    `alice@127.0.0.1:${port}`,
    '--host-key',
    fingerprint(hostKey.blob),
    '--password-file',
    '-',
  ];
  assert.equal((await cli(['conform', suite, ...login], { input: PASSWORD })).status, 3);
});

test('a password in the address is refused and not repeated', async () => {
  const { status, stderr } = await cli(['conform', suite, '--server', 'alice:QQQQ@127.0.0.1']);
  assert.equal(status, 2);
  assert.doesNotMatch(stderr, /QQQQ/);
});
