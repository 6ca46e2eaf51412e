// A host with sshd and sudo. Only for a mount namespace of its own: all that it writes goes to memory.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, readlinkSync, writeFileSync } from 'node:fs';
import { run } from './cli.js';
import { projectDir } from './peers.js';

const sh = (script, input) => execFileSync('sh', ['-ec', script], { input, encoding: 'utf8' });

/** `passwords` names root, and the local users to make. */
export function makeHost(passwords) {
  assert.notEqual(readlinkSync('/proc/self/ns/mnt'), readlinkSync(`/proc/${process.ppid}/ns/mnt`));
  sh('mount -t tmpfs -o mode=755 run /run');
  for (const top of ['etc', 'usr', 'var']) {
    for (const part of ['upper', 'work']) mkdirSync(`/run/${top}/${part}`, { recursive: true });
    sh(`mount -t overlay -o lowerdir=/${top},upperdir=/run/${top}/upper,workdir=/run/${top}/work overlay /${top}`);
  }
  // The project itself may lie below /home.
  mkdirSync('/run/home');
  sh(`cd '${projectDir}.host-packages'; cp -a etc usr /; [ ! -d lib ] || cp -a lib/. /lib/
    mkdir /run/sshd; id sshd >/dev/null 2>&1 || useradd --system sshd
    chmod 440 /etc/sudoers; echo "127.0.0.1 localhost $(hostname)" > /etc/hosts
    sed -i 's/ systemd//' /etc/nsswitch.conf; sed -i /pam_loginuid/d /etc/pam.d/sshd
    rm -f /etc/ssh/ssh_host_*; ssh-keygen -q -t ed25519 -N '' -f /etc/ssh/ssh_host_ed25519_key
    ssh-keygen -q -t ed25519 -N '' -f /run/key`);
  for (const name of Object.keys(passwords))
    if (name !== 'root') sh(`useradd --create-home --base-dir /run/home ${name}`);
  sh(
    'chpasswd -c SHA512',
    Object.entries(passwords)
      .map(([name, password]) => `${name}:${password}\n`)
      .join(''),
  );
  copyFileSync('/run/key.pub', '/etc/ssh/everyone');
  writeFileSync(
    '/etc/ssh/sshd_config',
    'UsePAM yes\nPermitRootLogin yes\nAuthorizedKeysFile /etc/ssh/everyone\nListenAddress 127.0.0.1\nKexAlgorithms curve25519-sha256\n',
  );
  writeFileSync('/run/askpass', '#!/bin/sh\necho "$TYPED"\n', { mode: 0o755 });
}

export async function startSshd() {
  const sshd = spawn('/usr/sbin/sshd', ['-D', '-e'], { stdio: ['ignore', 'ignore', 'pipe'] });
  await once(sshd.stderr, 'data');
  sshd.stderr.resume();
  return sshd;
}

/** `method` is password, keyboard-interactive or publickey. The password is also on standard input, for sudo. */
export function ssh(user, password, command = 'id -un', method = 'password') {
  const options = [
    `PreferredAuthentications=${method}`,
    'NumberOfPasswordPrompts=1',
    'StrictHostKeyChecking=no',
    'UserKnownHostsFile=/dev/null',
  ];
  const args = [
    '-F',
    'none',
    '-i',
    '/run/key',
    ...options.map((option) => `-o${option}`),
    '-l',
    user,
    '127.0.0.1',
    command,
  ];
  const env = { SSH_ASKPASS: '/run/askpass', SSH_ASKPASS_REQUIRE: 'force', TYPED: password };
  return run('ssh', args, { env, input: `${password}\n` });
}
