// Makes dist/bin: for the command, the management plane and the PAM helper, the modules in one file, and a launcher.
// Each part of such a file is still run only when it is needed. The library entry points are not bundled.
import { spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const PROGRAMS = {
  'tacacs-agent': 'dist/cli/main.js',
  management: 'dist/agent/management/main.js',
  pam: 'dist/cli/pam.js',
};
const LAUNCHER = 'dist/bin/tacacs-agent.cjs';
process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist/bin', { recursive: true, force: true });

/** Every command needs commander, so it alone of the dependencies is bundled, without what it spawns subcommands by. */
const withCommander = {
  name: 'with-commander',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^[^.]/ }, ({ path, importer }) => {
      if (path === 'node:child_process' && importer.includes('commander')) return { path, namespace: 'unused' };
      return { external: path !== 'commander' };
    });
    onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: '' }));
  },
};

await build({
  absWorkingDir: process.cwd(),
  entryPoints: Object.fromEntries(Object.entries(PROGRAMS).map(([name, entry]) => [`${name}.bundle`, `./${entry}`])),
  // As deep as model/package.js, so that its paths to yang/ and suites/ stay right.
  outdir: 'dist/bin',
  bundle: true,
  plugins: [withCommander],
  platform: 'node',
  target: 'node20',
  minifyWhitespace: true,
  lineLimit: 200,
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: {
    js: "(function (require, file) { 'use strict'; const bundleUrl = require('node:url').pathToFileURL(file).href;",
  },
  footer: { js: '})' },
  logLevel: 'warning',
});
copyFileSync('node_modules/commander/LICENSE', 'dist/bin/commander.LICENSE');
for (const name of ['tacacs-agent', 'management']) copyFileSync('dist/cli/launcher.cjs', `dist/bin/${name}.cjs`);
chmodSync(LAUNCHER, 0o755);

// V8 compiles a function when it is first called, so the bytecode is taken after typical runs. Each adds to the last.
const scratch = mkdtempSync(join(tmpdir(), 'tacacs-agent-build-'));
for (const words of [
  ['serve', '--state-dir', scratch, '--listen', '127.0.0.1:0'],
  ['validate', 'examples/config/shared-secret.json'],
])
  spawnSync(process.execPath, ['--require', './scripts/keep-bytecode.cjs', LAUNCHER, ...words], { timeout: 60_000 });
rmSync(scratch, { recursive: true, force: true });
