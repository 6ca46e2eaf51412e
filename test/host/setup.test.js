import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { hostFiles, PATHS, withSystemdSource } from '../../dist/cli/host/files.js';
import { effectiveRules } from '../../dist/cli/host/pam-stack.js';
import { startAgent } from '../support/agent.js';
import { cli, cliPath, run } from '../support/cli.js';
import { needs, python } from '../support/peers.js';
import { scratchDir } from '../support/scratch.js';

test('host setup prints what --root writes, with real paths, and keeps the settings', needs('systemd'), async () => {
  for (const stateDir of ['/var/lib/tacacs-agent', '/srv/my state']) {
    const [root, words] = [scratchDir(), ['host', 'setup', '--state-dir', stateDir]];
    mkdirSync(`${root}/etc/tacacs-agent`, { recursive: true });
    writeFileSync(`${root}/etc/tacacs-agent/settings.json`, '{}');
    const { stdout } = await cli(words);
    assert.equal((await cli([...words, '--root', root])).status, 0);
    for (const path of [
      'etc/pam.d/tacacs-agent',
      'usr/share/pam-configs/tacacs-agent',
      'etc/systemd/system/tacacs-agent.service',
    ]) {
      const text = readFileSync(`${root}/${path}`, 'utf8');
      assert.ok(
        stdout.includes(text) && text.includes(`${process.execPath} ${cliPath} `) && text.includes(stateDir),
        path,
      );
    }
    assert.equal(readFileSync(`${root}/etc/tacacs-agent/settings.json`, 'utf8'), '{}');
    const verified = await run('systemd-analyze', ['verify', `${root}/etc/systemd/system/tacacs-agent.service`]);
    assert.deepEqual([verified.status, verified.stderr], [0, '']);
  }
});

test('the unit makes a state directory that systemd does not', () => {
  assert.match(hostFiles('/srv/my state').get(PATHS.unit), /^ExecStartPre=\+\S+mkdir -p -m 700 "\/srv\/my state"$/m);
});

test('a type that a service has no rule for takes those of "other", and a bracket may be escaped', () => {
  const root = scratchDir();
  mkdirSync(`${root}/etc/pam.d`, { recursive: true });
  writeFileSync(`${root}/etc/pam.d/sshd`, 'auth [success=1 default=bad] a.so [x [y\\] z] last\n');
  writeFileSync(`${root}/etc/pam.d/other`, 'auth required b.so\naccount required c.so\n');
  assert.deepEqual(effectiveRules(root, 'sshd'), [
    { type: 'auth', module: 'a.so', args: ['x [y] z', 'last'] },
    { type: 'account', module: 'c.so', args: [] },
  ]);
});

test('nsswitch.conf gains systemd once, and loses nothing', () => {
  assert.equal(
    withSystemdSource('passwd: files # systemd\ngroup: systemd files'),
    'passwd: files systemd # systemd\ngroup: systemd files\nshadow: files systemd\n',
  );
  const text = fc
    .array(fc.constantFrom('passwd:', 'group:', ' files', ' systemd', '#', '\n', '\r\n', ' '))
    .map((parts) => parts.join(''));
  fc.assert(
    fc.property(text.map(withSystemdSource), (mended) => withSystemdSource(mended) === mended),
    { seed: 1 },
  );
});

test('host check warns of what could lock root out', async () => {
  const root = scratchDir();
  mkdirSync(`${root}/etc/pam.d`, { recursive: true });
  writeFileSync(`${root}/etc/pam.d/sshd`, 'auth include old\n');
  writeFileSync(`${root}/etc/pam.d/old`, 'auth required pam_exec.so /gone/node \\\n aaa authenticate --state-dir /x\n');
  const { status, stdout } = await cli(['host', 'check', '--root', root, '--state-dir', root]);
  assert.equal(status, 1);
  for (const line of [
    /no agent is running/,
    /root is sent to the agent/,
    /no local password follows/,
    /missing +\/gone\/node/,
    /agent on \/x/,
    /root has neither/,
  ])
    assert.match(stdout, line);
});

test('the agent tells systemd when it is ready', needs('systemd', 'ncclient'), async (t) => {
  const NOTIFY_SOCKET = `${scratchDir()}/notify`;
  const listen =
    'import socket,sys; s=socket.socket(socket.AF_UNIX,socket.SOCK_DGRAM); s.bind(sys.argv[1]); print(flush=True); print(s.recv(99))';
  const listener = spawn(python, ['-c', listen, NOTIFY_SOCKET]);
  t.after(() => listener.kill());
  await once(listener.stdout, 'data');
  const [[told]] = await Promise.all([once(listener.stdout, 'data'), startAgent(t, { env: { NOTIFY_SOCKET } })]);
  assert.match(String(told), /READY=1/);
});
