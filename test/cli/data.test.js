import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { SECRET, serverEntry, startAgent, TACACS, tacacsConfig } from '../support/agent.js';
import { cli, run } from '../support/cli.js';
import { authority } from '../support/pki.js';
import { scratchDir } from '../support/scratch.js';

const T = `/ietf-system:system/${TACACS}`;
const ca = authority();
const own = ca.issue('router');
const tlsServer = serverEntry('tls', 3, {
  'shared-secret': undefined,
  'client-identity': {
    certificate: {
      'inline-definition': {
        'private-key-format': 'ietf-crypto-types:ec-private-key-format',
        'cleartext-private-key': own.key.export({ format: 'der', type: 'sec1' }).toString('base64'),
        'cert-data': own.der.toString('base64'),
      },
    },
  },
  'server-authentication': {
    'ca-certs': { 'inline-definition': { certificate: [{ name: 'ca', 'cert-data': ca.der.toString('base64') }] } },
  },
});

/** `ok` runs a command that must succeed, with an object as its standard input. */
async function start(t, options) {
  const config = tacacsConfig(
    { server: [serverEntry('a', 1), serverEntry('b', 2), tlsServer] },
    { authentication: { user: [{ name: 'carol', password: '$0$a-password' }] } },
  );
  const agent = await startAgent(t, { config, ...options });
  const ok = async (words, input) => {
    const result = await agent.cli(words, { input: input && JSON.stringify(input) });
    assert.equal(result.status, 0, result.stderr);
    return result;
  };
  const get = async (...words) => JSON.parse((await ok(['get', ...words])).stdout);
  const stored = () => get('--content', 'config', '--show-secrets');
  const order = async () => Object.values(await get(`${T}/server`))[0].map(({ name }) => name);
  return { agent, ok, get, stored, order };
}

const serversOf = (config) => config['ietf-system:system'][TACACS].server;
const carolOf = (config) => config['ietf-system:system'].authentication.user.at(-1);

test('get leaves out secrets, and put keeps them', async (t) => {
  const { agent, ok, get, stored } = await start(t);
  const before = await stored();
  const { stdout, stderr } = await ok(['get', '--content', 'config']);
  assert.doesNotMatch(stdout, /shared-secret|"password"|cleartext-private-key|cert-data/);
  assert.equal(stderr, 'Left out 6 secrets; --show-secrets prints them.\n');
  assert.deepEqual(await get(`${T}/server=a/shared-secret`), {});

  const edited = JSON.parse(stdout);
  for (const config of [edited, before]) serversOf(config).reverse()[0].timeout = 9;
  assert.match((await ok(['put', '/', '-'], edited)).stderr, /Keeping 6 secrets/);
  await ok(['put', `${T}/server=tls`, '-'], await get(`${T}/server=tls`, '--content', 'config'));
  assert.deepEqual(await stored(), before);

  await t.test('output with state in it is refused, with the remedy', async () => {
    const refused = await agent.cli(['put', '/', '-'], { input: JSON.stringify(await get()) });
    assert.equal(refused.status, 1);
    assert.match(refused.stderr, /get --content config/);
  });

  await t.test('a secret that goes with its entry or its case is named', async () => {
    carolOf(edited).name = 'carla';
    serversOf(edited)[1] = { ...tlsServer, name: 'b', port: 2 };
    const { stderr: warnings, stdout: changes } = await ok(['put', '/', '-'], edited);
    assert.match(warnings, /warning: this deletes the secret .*user\[name='carol'\]\/password\n/);
    assert.match(warnings, /warning: this deletes the secret .*server\[name='b'\]\/shared-secret\n/);
    assert.ok(!changes.includes(SECRET));
    await ok(['rollback']);
    assert.deepEqual(await stored(), before);
  });

  await t.test('--drop-secrets replaces exactly', async () => {
    await ok(['put', '/ietf-system:system/authentication/user=carol', '-', '--drop-secrets'], {
      user: [{ name: 'carol' }],
    });
    assert.deepEqual(carolOf(await stored()), { name: 'carol' });
  });
});

test('edits, dry runs, history, diff and rollback', async (t) => {
  const { ok, order } = await start(t);
  const timeout = '/system/tacacs-plus/server=a/timeout';
  const dry = await ok(['patch', `restconf/data${T}/server=a/`, '-', '--dry-run'], {
    server: [{ name: 'a', timeout: 2 }],
  });
  assert.deepEqual([dry.stdout, dry.stderr], [`+ ${timeout}: 2\n`, 'Dry run: nothing was changed.\n']);
  await ok(['post', T.slice(1), '-', '--insert', 'after', '--point', `${T}/server=a`], {
    server: [serverEntry('é x', 4)],
  });
  assert.deepEqual(await order(), ['a', 'é x', 'b', 'tls']);
  await ok(['delete', `${T}/server=é x`, '--comment', 'tidy \u001b[2J']);
  const edit = [
    { 'edit-id': '1', operation: 'move', target: '/server=tls', where: 'first' },
    { 'edit-id': '2', operation: 'merge', target: '/server=b/shared-secret', value: { 'shared-secret': `${SECRET}2` } },
  ];
  const { stdout } = await ok(['patch', T, '-'], { 'ietf-yang-patch:yang-patch': { 'patch-id': 'p', edit } });
  assert.equal(
    stdout,
    '~ /system/tacacs-plus/server=b/shared-secret: (secret)\n> /system/tacacs-plus/server=tls: moved\n',
  );
  assert.equal((await ok(['diff'])).stdout, stdout);

  assert.match((await ok(['history'])).stdout, /^COMMIT .*\n1 .*\n2 .*\n3 .*restconf +tidy \\u001b\[2J\n4 .*\n$/);
  const { change } = JSON.parse((await ok(['diff', '1', '2', '--output', 'json'])).stdout);
  assert.deepEqual([change.length, change[0].operation, change[0].after.port], [1, 'create', 4]);
  await ok(['rollback', '2', '--dry-run']);
  assert.deepEqual(await order(), ['tls', 'a', 'b']);
  await ok(['rollback', '2']);
  assert.deepEqual(await order(), ['a', 'é x', 'b', 'tls']);

  assert.match((await ok(['invoke'])).stdout, /^tacacs-agent:compare-commits$/m);
  const compared = await ok(['invoke', 'compare-commits', '-'], { 'tacacs-agent:input': { from: '1' } });
  assert.equal(JSON.parse(compared.stdout)['tacacs-agent:output'].change.length, 1);
  assert.equal((await ok(['invoke', `${T}/server=a/tacacs-agent:reset-counters`])).stdout, '');
});

test('a confirmed change stays if confirmed, and is undone if cancelled or forgotten', async (t) => {
  const { agent, ok, order } = await start(t);
  const remove = (name, seconds) => ok(['delete', `${T}/server=${name}`, '--confirm-within', seconds]);
  assert.match((await remove('a', '3600')).stderr, /undone in 3600 s unless/);
  assert.match((await ok(['history'])).stderr, /returns to commit 1/);
  assert.match((await agent.cli(['delete', `${T}/server=b`])).stderr, /tacacs-agent confirm/);
  await ok(['cancel']);
  await remove('b', '3600');
  await ok(['confirm']);
  assert.equal((await agent.cli(['cancel'])).status, 1);
  assert.deepEqual(await order(), ['a', 'tls']);

  const events = new EventEmitter();
  const undone = once(events, 'timeout');
  const netconf = await agent.netconf({ onNotification: (xml) => xml.includes('>timeout<') && events.emit('timeout') });
  await netconf.rpc('<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>');
  await remove('a', '1');
  await undone;
  assert.deepEqual(await order(), ['a', 'tls']);
});

test('bad input gets one message and its exit status, and changes nothing', async (t) => {
  const { agent, stored } = await start(t, { settings: { limits: { messageBytes: 100_000 } } });
  const before = await stored();
  const cwd = scratchDir();
  const withKey = (key) => {
    const server = structuredClone(tlsServer);
    server['client-identity'].certificate['inline-definition']['cleartext-private-key'] = key.toString('base64');
    return JSON.stringify({ server: [server] });
  };
  const files = {
    'syntax.json': '{\n  "server": [,]}',
    'range.json': Buffer.from('\uFEFF{"server": [{"name": "a",\r\n  "port": 70000}]}', 'utf16le'),
    'port.json': `{"server": [\n ${JSON.stringify(serverEntry('c'))}]}`,
    'empty.json': '',
    'big.json': JSON.stringify({ a: 'x'.repeat(3_000_000) }),
    'mismatched.json': withKey(ca.key.export({ format: 'der', type: 'sec1' })),
    'encrypted.json': withKey(
      own.key.export({ format: 'der', type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'lock' }),
    ),
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(`${cwd}/${name}`, content);
  for (const [words, status, message] of [
    [['get', 'tacacs-plus'], 2, /did you mean \/ietf-system:system\/ietf-system-tacacs-plus:tacacs-plus\?/],
    [['get', `${T}/server=nobody`], 1, /no data/],
    [['delete', `${T}/server`], 2, /server=NAME/],
    [['delete', ''], 1, /name a node/],
    [['put', '/', 'absent.json'], 2, /cannot read absent.json: no such file/],
    [['put', '/', '.'], 2, /cannot read \./],
    [['put', '/', 'empty.json'], 1, /empty.json:1:1: there is no content/],
    [['put', '/', 'big.json'], 1, /limit of 100000 bytes/],
    [['post', T, 'syntax.json'], 1, /^error: syntax.json:2:14: /],
    [['patch', `${T}/server=a`, 'range.json'], 1, /^error: range.json:2:3: .*\/port: /],
    [['post', T, 'port.json'], 1, /^error: port.json:2:2: .*"port" is missing/],
    [['put', `${T}/server=tls`, 'mismatched.json'], 1, /^error: mismatched.json:1:\d+: .*key/],
    [['put', `${T}/server=tls`, 'encrypted.json'], 1, /^error: encrypted.json:1:\d+: .*is encrypted/],
    [['invoke', T, 'port.json'], 2, /is data, not an action/],
    [['invoke', 'reload-crl'], 2, /did you mean "tacacs-agent:reload-crls"/],
    [['rollback', '99'], 1, /no commit 99/],
    [['diff'], 1, /no commit before/],
    [['get', '--state-dir', `${cwd}/absent`], 3, /no agent is running on .*absent/],
    [['history', '--state-dir', ''], 2, /name the state directory/],
  ]) {
    const result = await agent.cli(words, { cwd });
    assert.deepEqual([result.status, result.stdout], [status, ''], `${words}: ${result.stderr}`);
    assert.match(result.stderr, message);
    assert.match(result.stderr, /^error: .*\n$/);
  }
  assert.equal((await agent.cli(['delete', `${T}/server=a`, '--confirm-within', 'soon'])).status, 2);
  assert.deepEqual(await stored(), before);
});

test('a state directory with a long path works, and a killed agent is no agent', async (t) => {
  const stateDir = `${scratchDir()}/${'long'.repeat(30)}`;
  const { agent, order } = await start(t, { stateDir });
  await agent.stop('SIGKILL');
  assert.equal((await agent.cli(['get'])).status, 3);
  await startAgent(t, { stateDir });
  assert.deepEqual(await order(), ['a', 'b', 'tls']);
});

test('bash completes commands, options and their values', async () => {
  const { stdout: script } = await cli(['completion', 'bash']);
  const complete = async (...words) => {
    const ask = `COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _tacacs_agent; echo "\${COMPREPLY[*]}"`;
    return (await run('bash', ['-c', script + ask, 'bash', 'tacacs-agent', ...words])).stdout.trim();
  };
  assert.equal(await complete('roll'), 'rollback');
  assert.equal(await complete('schema', 'tr'), 'tree');
  assert.equal(await complete('put', '/', '--dr'), '--dry-run --drop-secrets');
  assert.equal(await complete('get', '--content', ''), 'config nonconfig all');
  assert.equal(await complete('completion', ''), 'bash zsh fish');
  assert.equal(await complete('put', '/', ''), '');
});
