// Outside programs and shared test data. What is absent skips a test, except in CI, where it fails.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export const projectDir = fileURLToPath(new URL('../..', import.meta.url));
export const sharedDir = fileURLToPath(new URL('../../../shared', import.meta.url));
export const referenceYangDir = `${sharedDir}/reference-yang`;
/** Debian's interpreter, which is the one that sees Debian's Python packages. */
export const python = '/usr/bin/python3';

const succeeds = (command, ...args) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;
const program = (name, debian) => ({
  present: () => succeeds('sh', '-c', `command -v ${name}`),
  remedy: `install the Debian package ${debian}`,
});

const peers = {
  shared: { present: () => existsSync(referenceYangDir), remedy: 'put the shared test data in ../shared' },
  yanglint: program('yanglint', 'libyang2-tools'),
  ssh: program('ssh', 'openssh-client'),
  tshark: program('tshark', 'tshark'),
  openssl: program('openssl', 'openssl'),
  gnutls: program('gnutls-serv', 'gnutls-bin'),
  stunnel: program('stunnel', 'stunnel4'),
  pamtester: program('pamtester', 'pamtester'),
  ansible: program('ansible-playbook', 'ansible'),
  promtool: program('promtool', 'prometheus'),
  curl: program('curl', 'curl'),
  script: program('script', 'bsdutils'),
  systemd: program('systemd-analyze', 'systemd'),
  ncclient: {
    present: () => succeeds(python, '-c', 'import ncclient'),
    remedy: 'install the Debian package python3-ncclient',
  },
  perlTacacs: {
    present: () => succeeds('perl', '-MAuthen::TacacsPlus', '-e1'),
    remedy: 'install the Debian package libauthen-tacacsplus-perl',
  },
  hostPackages: { present: () => existsSync(`${projectDir}.host-packages`), remedy: 'run .ci/host-packages' },
  namespaces: {
    present: () => succeeds('unshare', '--net', '--mount', 'ip', 'link'),
    remedy: 'run as root, with the Debian package iproute2',
  },
};
const found = new Map();

/** Options for a test that needs the named peers: `test('…', needs('yanglint', 'shared'), () => {})`. */
export function needs(...names) {
  for (const name of names) {
    if (!found.has(name)) found.set(name, peers[name].present());
    if (found.get(name)) continue;
    const reason = `${name} is missing: ${peers[name].remedy}`;
    if (process.env.CI) throw new Error(reason);
    return { skip: reason };
  }
  return {};
}
