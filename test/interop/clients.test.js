// What real controllers ask for, beyond the plain case.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { editConfig, getConfig, ok, system, tacacs } from '../netconf/support.js';
import { DATA, SERVER, startRestconf, T, twoServers, XML } from '../restconf/support.js';
import { startAgent } from '../support/agent.js';
import { run } from '../support/cli.js';
import { needs } from '../support/peers.js';
import { fileWith } from '../support/tls-peers.js';
import { homeFor } from './support.js';

test(
  'OpenSSH connects with a terminal, by group 14, and by each host key; who knows the first sees no other',
  needs('ssh'),
  async (t) => {
    const agent = await startAgent(t, { makesHostKeys: true });
    const base = 'xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"';
    const input = `<hello ${base}><capabilities><capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>]]>]]>\n<rpc ${base} message-id="1"><close-session/></rpc>]]>]]>`;
    const connect = async (knownHosts, option) => {
      const args = [
        '-F',
        'none',
        '-i',
        agent.adminKeyFile,
        '-p',
        agent.port,
        `-oUserKnownHostsFile=${knownHosts}`,
        '-oStrictHostKeyChecking=yes',
        option,
        '-s',
        'admin@127.0.0.1',
        'netconf',
      ];
      const { stdout, stderr } = await run('ssh', args.map(String), { input });
      assert.match(stdout, /<ok\/>/, stderr);
      assert.doesNotMatch(stdout + stderr, /warning|failed|&#13;/i);
    };
    for (const option of ['-tt', '-oKexAlgorithms=diffie-hellman-group14-sha256'])
      await connect(`${homeFor(agent)}/.ssh/known_hosts`, option);
    for (const [file, algorithm] of [
      ['ecdsa', 'ecdsa-sha2-nistp256'],
      ['rsa', 'rsa-sha2-256'],
      ['rsa', 'rsa-sha2-512'],
    ])
      await connect(
        fileWith(`[127.0.0.1]:${agent.port} ${readFileSync(`${agent.stateDir}/host_key_${file}.pub`)}`),
        `-oHostKeyAlgorithms=${algorithm}`,
      );
    const sha1 = await run('ssh', ['-F', 'none', '-p', String(agent.port), '-oHostKeyAlgorithms=ssh-rsa', '127.0.0.1']);
    assert.match(sha1.stderr, /no matching host key type/);
  },
);

test('an edit may be joined from fragments, and max-depth keeps what was selected', async (t) => {
  const client = await (await startAgent(t, { config: twoServers() })).netconf();
  const entry = (content) => tacacs(`<server><name>a</name>${content}</server>`);
  const joined = system('<contact>c</contact>') + entry('<timeout>7</timeout>') + entry('<port>9</port>');
  await ok(client, editConfig(joined));
  assert.match(await client.rpc(getConfig()), /<contact>c<.*<port>9<.*<timeout>7</);
  assert.match(
    await client.rpc(editConfig(entry('<port>9</port>') + entry('<port>8</port>'))),
    /"port" is given twice/,
  );
  assert.match(
    await client.rpc(`<validate><source><config>${joined}</config></source></validate>`),
    /"system" is given twice/,
  );
  for (const filter of [
    `<subtree-filter>${tacacs('')}</subtree-filter>`,
    '<xpath-filter>/system/tacacs-plus</xpath-filter>',
  ]) {
    const running = '<datastore xmlns:ds="urn:ietf:params:xml:ns:yang:ietf-datastores">ds:running</datastore>';
    const reply = await client.rpc(
      `<get-data xmlns="urn:ietf:params:xml:ns:yang:ietf-netconf-nmda">${running}${filter}<max-depth>1</max-depth></get-data>`,
    );
    assert.match(reply, /<system [^>]*><tacacs-plus [^>]*\/><\/system>/);
  }
});

test(
  'RESTCONF: a PATCH without keys, an empty container, plain JSON, and modules by their URI',
  needs('curl'),
  async (t) => {
    const { curl } = await startRestconf(t);
    const plain = { 'Content-Type': 'application/json', Accept: 'application/json' };
    assert.equal((await curl('PATCH', `${T}/server=a`, { [SERVER]: [{ timeout: 7 }] }, plain)).status, 204);
    assert.equal(
      (
        await curl(
          'PATCH',
          `${T}/server=a`,
          '<server xmlns="urn:ietf:params:xml:ns:yang:ietf-system-tacacs-plus"><port>9</port></server>',
          { 'Content-Type': XML },
        )
      ).status,
      204,
    );
    assert.match((await curl('GET', `${T}/server=a`, undefined, plain)).text, /"port":9.*"timeout":7/);
    assert.deepEqual((await curl('GET', `${DATA}/ietf-keystore:keystore/symmetric-keys`)).json, {
      'ietf-keystore:symmetric-keys': {},
    });
    assert.equal((await curl('GET', `${T}/server=c/statistics`)).status, 404);
    const { json } = await curl('GET', `${DATA}/ietf-yang-library:modules-state/module=ietf-system,2014-08-06/schema`);
    const { text, headers } = await curl('GET', new URL(json['ietf-yang-library:schema']).pathname, undefined, {
      Accept: 'application/yang',
    });
    assert.deepEqual([text.slice(0, 20), headers['content-type']], ['module ietf-system {', 'application/yang']);
  },
);

test('RESTCONF has the datastores of RFC 8527', needs('curl'), async (t) => {
  const { curl } = await startRestconf(t);
  const at = (name, rest = '') => `/restconf/ds/ietf-datastores:${name}/ietf-system:system${rest}`;
  const set = async (name, contact) => (await curl('PATCH', at(name), { 'ietf-system:system': { contact } })).status;
  assert.deepEqual(
    [await set('running', 'r'), await set('candidate', 'c'), await set('operational', 'o'), await set('startup', 's')],
    [204, 204, 405, 404],
  );
  const contacts = ['running', 'candidate', 'intended', 'operational'].map(
    async (name) => (await curl('GET', at(name, '/contact'))).json['ietf-system:contact'],
  );
  assert.deepEqual(await Promise.all(contacts), ['r', 'c', 'r', 'r']);
  assert.doesNotMatch((await curl('GET', at('running'))).text, /statistics/);
  assert.match(
    (await curl('GET', at('operational', '?with-origin'))).text,
    /ietf-origin:default.*statistics|statistics.*ietf-origin:default/,
  );
  assert.equal((await curl('GET', at('running', '?with-origin'))).status, 400);
  const unset = '/ietf-system-tacacs-plus:tacacs-plus/server=a/timeout';
  const reads = [at('running', unset), at('running', `${unset}?with-defaults=report-all`), at('operational', unset)];
  assert.deepEqual(await Promise.all(reads.map(async (path) => (await curl('GET', path)).status)), [404, 200, 200]);
  const reset = '/ietf-system-tacacs-plus:tacacs-plus/server=a/tacacs-agent:reset-counters';
  assert.deepEqual(
    [(await curl('POST', at('operational', reset))).status, (await curl('POST', at('running', reset))).status],
    [204, 405],
  );
});
