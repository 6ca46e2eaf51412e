// The commands of two pages, as written. They name fixed addresses and ports, which here exist only in a namespace.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createPrivateKey, createPublicKey } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { test } from 'node:test';
import { editConfig, get, system, tacacs } from '../netconf/support.js';
import { cliPath, run } from '../support/cli.js';
import { inOwnNetwork } from '../support/namespace.js';
import { operatorOf, trialKeys } from '../support/operator.js';
import { projectDir } from '../support/peers.js';
import { authority } from '../support/pki.js';
import { rawKeyServer } from '../support/raw-key-server.js';
import { lab } from '../support/tacacs.js';

async function follow(page, { dir }, { agent }) {
  const text = readFileSync(`${projectDir}docs/${page}`, 'utf8');
  const blocks = [...text.matchAll(/^( *)```sh\n(.*?)^\1```/gms)].map(([, indent, block]) =>
    block.replace(new RegExp(`^${indent}`, 'gm'), ''),
  );
  writeFileSync(`${dir}/password.txt`, 'wonderland\n');
  const script = `tacacs-agent() { "$NODE" "$CLI" "$@"; }\nset -ev\n${blocks.join('')}`;
  const env = { NODE: process.execPath, CLI: cliPath, TACACS_AGENT_STATE_DIR: agent.stateDir };
  const { status, stdout, stderr } = await run('bash', ['-c', script], { cwd: dir, env });
  assert.equal(status, 0, stderr + stdout);
  assert.doesNotMatch(stderr, /^warning/m);
}

async function placeAt(t, host, port, server) {
  const front = createServer((socket) => {
    const back = connect(server.port, '127.0.0.1').on('error', () => {});
    socket
      .on('error', () => {})
      .pipe(back)
      .pipe(socket);
  });
  await once(front.listen(port, host), 'listening');
  t.after(() => front.close());
}

inOwnNetwork(import.meta.url, ['openssl', 'gnutls', 'ssh'], () => {
  execFileSync('ip', ['address', 'add', '192.0.2.1/24', 'dev', 'lo']);

  test('configuring.md', async (t) => {
    const [keys, operator] = [await trialKeys(), await operatorOf(t)];
    await placeAt(t, '192.0.2.10', 49, await lab(t, { secret: keys.secret }));
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', `${keys.dir}/id_ed25519`]);
    await follow('configuring.md', keys, operator);
    const secretSeenBy = async (username, password) => {
      const client = await operator.agent.netconf({ username, password });
      return JSON.stringify(await client.rpc('<get-config><source><running/></source></get-config>')).includes(
        keys.secret,
      );
    };
    assert.deepEqual([await secretSeenBy('alice', 'wonderland'), await secretSeenBy('bob', 'builder')], [true, false]);
    for (const [username, mayManage] of [
      ['watcher', false],
      ['manager', true],
    ]) {
      const client = await operator.agent.netconf({ username, password: 'wonderland' });
      const seen = await client.rpc(get(system('')));
      assert.deepEqual(
        [/<statistics>/.test(seen), /<user>/.test(seen), seen.includes(keys.secret)],
        [true, false, mayManage],
      );
      assert.equal(
        /<ok/.test(await client.rpc(editConfig(tacacs('<server><name>east</name><timeout>9</timeout></server>')))),
        mayManage,
      );
      assert.match(await client.rpc(editConfig(system('<contact>x</contact>'))), /access-denied/);
    }
  });

  test('the program of client.md compiles strictly, and runs', async (t) => {
    const keys = await trialKeys();
    await placeAt(t, '192.0.2.10', 300, await lab(t, { tls: keys.mutual }));
    const [, program] = /```ts\n(.*?)```/s.exec(readFileSync(`${projectDir}docs/client.md`, 'utf8'));
    writeFileSync(`${keys.dir}/use.mts`, program);
    writeFileSync(`${keys.dir}/password.txt`, 'wonderland\n');
    mkdirSync(`${keys.dir}/node_modules`);
    symlinkSync(projectDir, `${keys.dir}/node_modules/tacacs-agent`);
    const compiled = await run(`${projectDir}node_modules/.bin/tsc`, ['--strict', '--module', 'nodenext', 'use.mts'], {
      cwd: keys.dir,
    });
    assert.equal(compiled.status, 0, compiled.stdout);
    assert.equal((await run(process.execPath, ['use.mjs'], { cwd: keys.dir })).stdout, 'pass pass 15\n');
  });

  test('tls.md', async (t) => {
    const [keys, operator] = [await trialKeys(), await operatorOf(t)];
    const key = createPrivateKey(keys.file('server.key'));
    const publicKey = createPublicKey(key).export({ format: 'der', type: 'spki' });
    await placeAt(t, '192.0.2.10', 300, await lab(t, { tls: keys.mutual }));
    await placeAt(t, '192.0.2.20', 300, await lab(t, { tls: keys.mutual }));
    await placeAt(t, '192.0.2.11', 300, await lab(t, { tls: keys.mutual }));
    await placeAt(t, '192.0.2.12', 300, await lab(t, { tls: { psk: keys.psk } }));
    await placeAt(t, '192.0.2.13', 300, await rawKeyServer(t, { key, publicKey }));
    writeFileSync(`${keys.dir}/next-ca.pem`, authority('Next CA').certificate);
    writeFileSync(`${keys.dir}/index.txt`, '');
    writeFileSync(`${keys.dir}/ca.cnf`, '[ca]\ndefault_ca = own\n[own]\ndatabase = index.txt\ndefault_md = sha256\n');
    const words = 'ca -config ca.cnf -gencrl -crldays 7 -keyfile ca.key -cert ca.pem -out ca.crl';
    execFileSync('openssl', words.split(' '), { cwd: keys.dir, stdio: 'pipe' });
    await follow('tls.md', keys, operator);
    assert.equal((await operator.json('aaa authenticate alice', 'wonderland')).server, 'east');
  });
});
