// The certificates that a peer sends through node:tls, on each route that takes any.
import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { get } from 'node:https';
import { test } from 'node:test';
import { connect, createServer } from 'node:tls';
import { encodeElement, Tag } from '../../dist/pki/der.js';
import { ChainReader, judgeChain } from '../../dist/tacacs/tls/node-chain.js';
import { DATA, httpsFiles } from '../restconf/support.js';
import { startAgent } from '../support/agent.js';
import { EXT_KEY_USAGE } from '../support/extensions.js';
import { authority, extension, inDays, selfSigned } from '../support/pki.js';
import { alice, clientOf, entry, tcpServer } from '../support/tacacs.js';
import { fileWith, showing } from '../support/tls-peers.js';

const root = authority();
const middle = authority('Middle', { issuer: root });
const pemOf = (chain) => chain.map(({ certificate }) => certificate).join('');
const ip = ['127.0.0.1'];

// OpenSSL prints no OID of over 586 octets, and Node's readers of extKeyUsage crash on one.
const purposes = [Buffer.from('2b06010505070301', 'hex'), Buffer.from('2b06010505070302', 'hex'), Buffer.alloc(600, 1)];
const vastOid = {
  extensions: [
    extension(EXT_KEY_USAGE, encodeElement(Tag.sequence, ...purposes.map((id) => encodeElement(Tag.oid, id)))),
  ],
};
const vastCa = authority('Vast', { issuer: root, ...vastOid });
/** Each with whether it is valid. */
const vastChains = [
  [[selfSigned('admin', { ip, ...vastOid })], false],
  [[root.issue('admin', { ip, ...vastOid })], true],
  [[vastCa.issue('admin', { ip }), vastCa], true],
];

const verdictOf = (client) =>
  client.authenticate(alice).then(
    ({ status }) => status,
    ({ message }) => message,
  );
const clientFor = (t, server) =>
  clientOf(t, entry('s', server, { tls: { trust: { caCertificates: [root.certificate] } } }));

async function agentRoutes(t) {
  const { https } = httpsFiles();
  const certToName = [{ fingerprint: new X509Certificate(root.der).fingerprint256, mapType: 'common-name' }];
  const { listening } = await startAgent(t, {
    settings: {
      https: { ...https, clientCertificates: true },
      netconfTls: https,
      clientCertificates: { caFiles: [fileWith(root.certificate)], certToName },
    },
  });
  const optionsFor = (place, chain, maxVersion) => ({
    host: '127.0.0.1',
    port: Number(place.split(':')[1]),
    cert: pemOf(chain),
    key: chain[0].privateKey,
    rejectUnauthorized: false,
    maxVersion,
  });
  const netconf = (...args) =>
    new Promise((resolve, reject) => {
      const socket = connect(optionsFor(listening.tls, ...args)).on('error', reject);
      socket.on('data', () => resolve(Boolean(socket.destroy()))).on('close', () => resolve(false));
    });
  const restconf = async (...args) => {
    const request = get({ ...optionsFor(listening.https, ...args), path: `${DATA}/ietf-system:system`, agent: false });
    const [response] = await once(request, 'response');
    assert.match(String(response.resume().statusCode), /200|404|401/);
    return response.statusCode !== 401;
  };
  return [netconf, restconf];
}

test("a server's certificate with a vast OID is judged like any other", async (t) => {
  for (const [chain, isValid] of vastChains)
    assert.match(await verdictOf(clientFor(t, await showing(t, chain))), isValid ? /^pass$/ : /does not chain/);
});

test("so is a client's, whose chain may also be out of order, or be mended", async (t) => {
  for (const getsIn of await agentRoutes(t)) {
    for (const version of ['TLSv1.2', 'TLSv1.3'])
      for (const [chain, isValid] of vastChains) assert.equal(await getsIn(chain, version), isValid);
    const lower = authority('Lower', { issuer: middle });
    const leaf = lower.issue('admin');
    assert.equal(await getsIn([leaf, lower]), false);
    assert.equal(await getsIn([leaf, middle, lower]), true);
  }
});

/** A server whose chain can change, and a way to read it over a new connection. */
async function changing(t) {
  const server = createServer((socket) => socket.on('error', () => {}));
  const { port } = await tcpServer(t, (socket) => server.emit('connection', socket));
  const reader = new ChainReader();
  return async (chain, judge) => {
    server.setSecureContext({ cert: pemOf(chain), key: chain[0].privateKey });
    const socket = connect({ host: '127.0.0.1', port, ca: [], rejectUnauthorized: false });
    await once(socket, 'secureConnect');
    try {
      return judgeChain(reader.proofOf(socket), judge);
    } finally {
      socket.destroy();
    }
  };
}

test('issuers are read once for a leaf, and again when they are refused', async (t) => {
  const [read, leaf] = [await changing(t), middle.issue('server')];
  const expired = authority('Middle', { issuer: root, keys: middle, notAfter: inDays(-1) });
  const issuerOf = ([, issuer]) => issuer?.raw;
  const inDate = (chain) => {
    assert.ok(new Date(chain[1].validTo) > new Date(), 'expired');
    return issuerOf(chain);
  };
  assert.equal(await read([leaf], issuerOf), undefined);
  assert.deepEqual(await read([leaf, expired], issuerOf), expired.der);
  await assert.rejects(read([leaf, expired], inDate), /expired/);
  assert.deepEqual(await read([leaf, middle], issuerOf), expired.der);
  assert.deepEqual(await read([leaf, middle], inDate), middle.der);
  assert.deepEqual(await read([leaf, expired], issuerOf), middle.der);
});

test('the memory that Node loses on issuers is bounded, and refusals leave some for new leaves', async (t) => {
  const [read, many] = [await changing(t), new Array(150).fill(middle)];
  const [leaf, length] = [middle.issue('server'), (chain) => chain.length];
  const judgementsOfRefused = async () => {
    let count = 0;
    await assert.rejects(read([leaf, ...many], () => assert.fail(String(++count))));
    return count;
  };
  const counts = [];
  for (let round = 0; round < 8; round++) counts.push(await judgementsOfRefused());
  assert.match(counts.join(''), /^12+1+$/);
  const lengths = [];
  for (let round = 0; round < 8; round++) lengths.push(await read([middle.issue('other'), ...many], length));
  assert.match(lengths.join(' '), /^(33 )+(1 )*1$/);
  assert.equal(await read([leaf, ...many], length), 33);
});
