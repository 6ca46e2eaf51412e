// Configuration for each kind of TLS credential, and a quick way to give it to a real agent.
import assert from 'node:assert/strict';
import { AgentClient } from '../../dist/cli/shared/agent-client.js';
import { startAgent, TACACS } from './agent.js';
import { TACACS_PATH } from './operator.js';

const base64 = (bytes) => Buffer.from(bytes).toString('base64');
export const publicKeyOf = ({ publicKey }) => ({
  'public-key-format': 'ietf-crypto-types:subject-public-key-info-format',
  'public-key': base64(publicKey),
});
export const pairOf = (keys) => ({
  ...publicKeyOf(keys),
  'private-key-format': 'ietf-crypto-types:one-asymmetric-key-format',
  'cleartext-private-key': base64(keys.key.export({ format: 'der', type: 'pkcs8' })),
});
export const certificateOf = (bytes) => ({ name: 'c', 'cert-data': base64(bytes) });

/** Each identity as `inline`, and as `central` with its `keystore`. */
export const identities = {
  certificate: (keys, data = keys.der) => ({
    inline: { certificate: { 'inline-definition': { ...pairOf(keys), 'cert-data': base64(data) } } },
    central: { certificate: { 'central-keystore-reference': { 'asymmetric-key': 'k', certificate: 'c' } } },
    keystore: {
      'asymmetric-keys': {
        'asymmetric-key': [{ name: 'k', ...pairOf(keys), certificates: { certificate: [certificateOf(data)] } }],
      },
    },
  }),
  rawKey: (keys) => ({
    inline: { 'raw-private-key': { 'inline-definition': pairOf(keys) } },
    central: { 'raw-private-key': { 'central-keystore-reference': 'k' } },
    keystore: { 'asymmetric-keys': { 'asymmetric-key': [{ name: 'k', ...pairOf(keys) }] } },
  }),
  psk(key, more = {}) {
    const stored = {
      'key-format': 'ietf-crypto-types:octet-string-key-format',
      'cleartext-symmetric-key': base64(key),
    };
    const using = (source) => ({ 'tls13-epsk': { ...source, 'external-identity': 'me', ...more } });
    return {
      inline: using({ 'inline-definition': stored }),
      central: using({ 'central-keystore-reference': 'k' }),
      keystore: { 'symmetric-keys': { 'symmetric-key': [{ name: 'k', ...stored }] } },
    };
  },
};

const trustIn = (container, list, entry) => ({
  inline: { [container]: { 'inline-definition': { [list]: [entry] } } },
  central: { [container]: { 'central-truststore-reference': 'b' } },
  truststore: { [`${list}-bags`]: { [`${list}-bag`]: [{ name: 'b', [list]: [entry] }] } },
});

/** Each kind of trust as `inline`, and as `central` with its `truststore`. */
export const trusts = {
  ca: (data) => trustIn('ca-certs', 'certificate', certificateOf(data)),
  pin: (data) => trustIn('ee-certs', 'certificate', certificateOf(data)),
  rawKey: (keys) => trustIn('raw-public-keys', 'public-key', { name: 'c', ...publicKeyOf(keys) }),
  psk: () => ({ inline: { 'tls13-epsks': [null] }, central: { 'tls13-epsks': [null] } }),
};

export const PLACEMENTS = ['inline', 'central', 'shared-inline', 'shared-central'];

/** A configuration in which the servers, named s0, s1 and so on, have their credentials in the given place. */
export function configOf(placement, identity, trust, servers, more = {}) {
  const [isShared, form] = [placement.startsWith('shared'), placement.replace('shared-', '')];
  const reference = { 'credentials-reference': 'id' };
  const server = servers.map(({ port, leaves }, index) => ({
    name: `s${index}`,
    'server-type': 'authentication',
    address: '127.0.0.1',
    port,
    timeout: 120,
    'client-identity': identity && (isShared ? reference : identity[form]),
    'server-authentication': isShared ? reference : trust[form],
    ...leaves,
  }));
  const shared = {
    'client-credentials': [{ id: 'id', ...identity?.[form] }],
    'server-credentials': [{ id: 'id', ...trust[form] }],
  };
  return {
    'ietf-system:system': { [TACACS]: { ...(isShared && shared), server, ...more } },
    'ietf-keystore:keystore': form === 'central' ? identity?.keystore : undefined,
    'ietf-truststore:truststore': form === 'central' ? trust.truststore : undefined,
  };
}

export async function boundAgent(t, options) {
  const agent = await startAgent(t, options);
  const client = new AgentClient(agent);
  const write = (method) => (config) =>
    client.send({ method, resource: '/data', content: { bytes: JSON.stringify(config) } });
  const running = async () =>
    (await client.send({ method: 'GET', resource: '/data', query: { content: 'config' } })).body;
  const bound = {
    agent,
    client,
    put: write('PUT'),
    patch: write('PATCH'),
    login: () => client.invoke('tacacs-agent:authenticate', { user: 'alice', password: 'wonderland' }),
    passes: async () => assert.deepEqual(await bound.login(), { status: 'pass', server: 's0' }),
    act: (action, name = 's0') => client.invoke(`${TACACS_PATH}/server=${name}/tacacs-agent:${action}`),
    async state(name = 's0') {
      const [{ statistics, 'tacacs-agent:health': health }] = await client.get(`${TACACS_PATH}/server=${name}`);
      return { ...statistics, ...health };
    },
    async refuses(config, path, message) {
      const before = await running();
      await assert.rejects(bound.put(config), ({ faults }) => {
        assert.deepEqual(
          faults.map((fault) => fault['error-path']),
          [path],
        );
        assert.match(faults[0]['error-message'], message);
        return true;
      });
      assert.deepEqual(await running(), before);
    },
  };
  return bound;
}
