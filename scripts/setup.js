// Installs the dependencies if they are missing or out of date, then builds.
import { spawnSync } from 'node:child_process';
import { lstatSync, mkdirSync, realpathSync, statSync, unlinkSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const modified = (file) => statSync(new URL(file, root), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function npm(...args) {
  const { status } = spawnSync('npm', args, { cwd: root, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

const installed = modified('node_modules/typescript/package.json') && modified('node_modules/.package-lock.json');
// For "npm install --global git+…", npm installs no development dependencies, and hands its --global down.
if (process.argv[2] === '--keep-installed' ? !installed : installed < modified('package-lock.json'))
  npm('ci', '--global=false', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund');
npm('run', '--global=false', '--silent', 'build');

// That inner install also leaves a link to npm's temporary clone where the package is about to be unpacked. Bundling one
// dependency, in package.json, makes npm unpack the package before the others, which would otherwise be lost with it.
const { npm_config_global: isGlobal, npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: isInner } = process.env;
const [target, here] = [`${prefix}/lib/node_modules/tacacs-agent`, realpathSync(root)];
const isLinkedHere = () =>
  lstatSync(target, { throwIfNoEntry: false })?.isSymbolicLink() && realpathSync(target) === here;
if (isGlobal && !isInner && /git-clone\w+$/.test(here) && isLinkedHere()) {
  unlinkSync(target);
  mkdirSync(target);
}
