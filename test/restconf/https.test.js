import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { request as httpsRequest } from 'node:https';
import { connect as connectTcp } from 'node:net';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { connect } from 'node:tls';
import { SECRET, startAgent } from '../support/agent.js';
import { operatorOf } from '../support/operator.js';
import { needs } from '../support/peers.js';
import { keyPair } from '../support/pki.js';
import { assertRefused, curlTo, DATA, httpsFiles, SERVER, startRestconf, T, twoServers, yangPatch } from './support.js';

const user = ['admin', 'reader'].map((name) => ({ name, password: `$0$pass:wörd-${name}` }));
const hideB = { name: 'hide-b', path: `${T.slice(DATA.length)}/server[name='b']`, action: 'deny' };
const config = {
  ...twoServers({ authentication: { user } }),
  'ietf-netconf-acm:nacm': {
    groups: { group: [{ name: 'readers', 'user-name': ['reader'] }] },
    'rule-list': [{ name: 'readers', group: ['readers'], rule: [hideB] }],
  },
};

async function startHttps(t, limits) {
  const { https, ca, caFile } = httpsFiles();
  const started = await startRestconf(t, { config, settings: { https, limits } });
  const place = started.agent.listening.https;
  const as = (name, password = `pass:wörd-${name}`) =>
    curlTo(`https://${place}`, ['--cacert', caFile, ...(name ? ['-u', `${name}:${password}`] : [])]);
  return { ...started, as, ca, https, address: { host: '127.0.0.1', port: Number(place.split(':')[1]) } };
}

test('HTTPS', needs('curl'), async (t) => {
  const { agent, as, curl, order } = await startHttps(t);
  const [admin, reader] = [as('admin'), as('reader')];

  await t.test('everything but host-meta needs a login', async () => {
    assert.equal((await as()('GET', '/.well-known/host-meta')).status, 200);
    const anonymous = await as()('GET', '/restconf');
    assertRefused(anonymous, 401, 'access-denied');
    assert.match(anonymous.headers['www-authenticate'], /^Basic /);
    const [wrong, unknown] = [await as('admin', 'guess-1')('GET', T), await as('nobody')('GET', T)];
    assert.deepEqual([wrong.status, wrong.text], [401, unknown.text]);
    assert.doesNotMatch(agent.stderr, /guess-1|wörd/);
  });

  await t.test('NACM decides what is read, written and run', async () => {
    assert.ok((await admin('GET', DATA)).text.includes(SECRET));
    const { json, text: shown } = await reader('GET', `${T}/server`);
    assert.deepEqual([json[SERVER].length, shown.includes(SECRET)], [1, false]);
    assertRefused(await reader('DELETE', `${T}/server=a`), 403, 'access-denied');
    assertRefused(await reader('POST', '/restconf/operations/tacacs-agent:list-commits'), 403, 'access-denied');
    assertRefused(await admin('PUT', `${DATA}?keep-secrets=true`, {}), 403, 'access-denied', /local socket/);
    assert.equal((await admin('PATCH', `${T}/server=a/timeout`, { timeout: 3 })).status, 204);
    const { commit } = (await admin('POST', '/restconf/operations/tacacs-agent:list-commits')).json[
      'tacacs-agent:output'
    ];
    assert.deepEqual([commit.at(-1).user, commit.at(-1).via], ['admin', 'restconf']);
  });

  await t.test('a page of another site cannot post with the stored password', async () => {
    const action = `${T}/server=a/tacacs-agent:reset-counters`;
    for (const type of ['application/x-www-form-urlencoded', 'text/plain', 'multipart/form-data; boundary=x'])
      assertRefused(await admin('POST', action, '', { 'Content-Type': type }), 415, 'invalid-value');
    assertRefused(await admin('POST', action, undefined, { Origin: 'https://example.net' }), 403, 'access-denied');
    assert.equal((await admin('POST', action)).status, 204);
  });

  await t.test('no reply differs when hidden data does', async () => {
    const [b, secret] = [`${T}/server=b`, `${T}/server=a/shared-secret`];
    const replies = async () => {
      const all = [
        await reader('GET', `${DATA}?content=config`),
        await reader('GET', b),
        await reader('GET', secret),
        await reader('GET', `${b}/timeout`),
        await reader('DELETE', b),
        await reader('DELETE', b, undefined, { 'If-Match': '*' }),
        await reader('PATCH', b, { server: [{ name: 'b' }] }),
        await reader('POST', `${b}/tacacs-agent:reset-counters`),
        await reader('PUT', secret, { 'shared-secret': SECRET }),
        await reader('PUT', `${secret}?dry-run=true`, { 'shared-secret': SECRET }),
        await yangPatch(reader, T, [{ operation: 'remove', target: '/server=b' }]),
        await yangPatch(reader, T, [{ operation: 'move', target: '/server=b' }]),
        await yangPatch(reader, T, [{ operation: 'move', target: '/server=a', where: 'before', point: '/server=b' }]),
        await yangPatch(reader, b, []),
      ];
      return all.map(({ status, headers, text }) => ({ status, text, headers: { ...headers, date: '' } }));
    };
    const before = await replies();
    assert.ok(before[0].headers.etag);
    assert.equal(before[0].headers['last-modified'], undefined);
    await curl('DELETE', b);
    assert.equal((await curl('PUT', secret, { 'shared-secret': `${SECRET}2` })).status, 204);
    assert.equal(await order(), 'a');
    assert.deepEqual(await replies(), before);
  });

  await t.test('a user who is removed is refused at once', async () => {
    await curl('DELETE', `${DATA}/ietf-system:system/authentication/user=reader`);
    assert.equal((await reader('GET', T)).status, 401);
  });
});

test('wrong passwords and idle strangers lose their connection', needs('curl'), async (t) => {
  const { as, ca, address } = await startHttps(t, {
    loginAttempts: 2,
    unauthenticatedConnections: 1,
    loginSeconds: 3600,
  });
  const idle = connectTcp(address).on('error', () => {});
  const evicted = new Promise((resolve) => idle.resume().on('close', resolve));
  await once(idle, 'connect');
  assert.equal((await as('admin')('GET', T)).status, 200);
  await evicted;

  const attempt = (password) =>
    `DELETE ${T}/server=a HTTP/1.1\r\nHost: x\r\nAuthorization: Basic ${Buffer.from(`admin:${password}`).toString('base64')}\r\n\r\n`;
  const socket = connect({ ...address, ca: ca.certificate });
  socket.write(['one', 'two', 'pass:wörd-admin'].map(attempt).join(''));
  assert.deepEqual((await text(socket)).match(/HTTP\/1.1 \d+/g), ['HTTP/1.1 401', 'HTTP/1.1 401']);
  assert.equal((await as('admin')('GET', `${T}/server=a`)).status, 200);
});

test('a client that stalls is dropped, and the agent still stops in good order', needs('curl'), async (t) => {
  const { agent, address } = await startHttps(t, { loginSeconds: 1 });
  const local = connectTcp(`${agent.stateDir}/restconf.sock`);
  local.write(`PUT ${DATA} HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n\r\n{`);
  const [stalled] = await Promise.all([text(local), text(connectTcp(address))]);
  assert.match(stalled, /^HTTP\/1.1 408/);
  const garbled = connectTcp(`${agent.stateDir}/restconf.sock`).end('not HTTP\r\n\r\n');
  assert.match(await text(garbled), /^HTTP\/1.1 400/);
  assert.equal(await agent.stop(), 0);
  assert.doesNotMatch(agent.stderr, /"level":"error"/);
});

test('SIGHUP takes a renewed certificate', needs('curl'), async (t) => {
  const { agent, ca, https, address } = await startHttps(t);
  const renewed = ca.issue('renewed', { ip: ['127.0.0.1'] });
  writeFileSync(https.certificateFile, renewed.certificate);
  writeFileSync(https.privateKeyFile, renewed.privateKey);
  agent.child.kill('SIGHUP');
  while (!agent.stderr.includes('HTTPS certificate again')) await once(agent.child.stderr, 'data');
  const socket = connect({ ...address, ca: ca.certificate });
  t.after(() => socket.destroy());
  await once(socket, 'secureConnect');
  assert.equal(socket.on('error', () => {}).getPeerCertificate().subject.CN, 'renewed');
});

test('an encrypted, mismatched or missing key stops the start', async (t) => {
  const { https } = httpsFiles();
  const { key, privateKey } = keyPair();
  const encrypted = key.export({ format: 'pem', type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'locked' });
  for (const [content, stderr, privateKeyFile = https.privateKeyFile] of [
    [encrypted, /privateKey: the private key is encrypted/],
    [privateKey, /is not that of a certificate/],
    [privateKey, /cannot read the HTTPS private key/, `${https.privateKeyFile}.absent`],
  ]) {
    writeFileSync(https.privateKeyFile, content);
    await assert.rejects(startAgent(t, { settings: { https: { ...https, privateKeyFile } } }), { status: 2, stderr });
  }
});

test('a request whose user is removed while its body is on the way changes nothing', async (t) => {
  const { https, caFile } = httpsFiles();
  const { agent, ok, config } = await operatorOf(t, { settings: { https } });
  await ok('user add eve --password --group admin', 'pw');
  const headers = { 'Content-Type': 'application/yang-data+json', Expect: '100-continue' };
  const slow = httpsRequest(`https://${agent.listening.https}${DATA}`, {
    method: 'PATCH',
    auth: 'eve:pw',
    ca: readFileSync(caFile),
    headers,
    agent: false,
  });
  const ended = new Promise((resolve) => slow.on('error', resolve).on('response', resolve));
  await once(slow, 'continue');
  await ok('delete /ietf-system:system/authentication/user=eve');
  slow.end('{"ietf-system:system": {"contact": "eve"}}');
  await ended;
  assert.equal((await config())['ietf-system:system'].contact, undefined);
});

test("a body that makes room for another's is answered with resource-denied", async (t) => {
  const { agent } = await startRestconf(t, { settings: { limits: { bufferedBytes: 1_000_000 } } });
  const send = (bytes) => {
    const socket = connectTcp(`${agent.stateDir}/restconf.sock`).on('error', () => {});
    t.after(() => socket.destroy());
    const head = `PATCH ${DATA} HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 900000\r\n\r\n`;
    return new Promise((resolve) => socket.write(head + ' '.repeat(bytes), () => resolve(socket)));
  };
  const larger = await send(800_000);
  let reply = '';
  // The close is a reset if some of the body was still unread.
  const closed = new Promise((resolve) => larger.on('data', (part) => (reply += part)).on('close', resolve));
  await Promise.all([send(400_000), closed]);
  assert.match(reply, /^HTTP\/1.1 409.*resource-denied/s);
});

test('the local socket takes no more than limits.connections', async (t) => {
  const { agent } = await startRestconf(t, { settings: { limits: { connections: 1 } } });
  const open = () => connectTcp(`${agent.stateDir}/restconf.sock`).on('error', () => {});
  const ask = (socket) => {
    socket.write('GET /restconf HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
    return text(socket).catch(() => '');
  };
  const first = open();
  await once(first, 'connect');
  assert.equal(await ask(open()), '');
  assert.match(await ask(first), /^HTTP\/1.1 200/);
});
