// Makes dist/bin: for the command and for the management plane, the modules in one file, bytecode, and a launcher. Each part is still
// run only when a command needs it. Dependencies and the library entry points are not bundled.

import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';

const PROGRAMS = { 'tacacs-agent': 'dist/cli/main.js', management: 'dist/agent/management/main.js' };
const LAUNCHER = 'dist/bin/tacacs-agent.cjs';
process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist/bin', { recursive: true, force: true });

await build({
  absWorkingDir: process.cwd(),
  entryPoints: Object.fromEntries(Object.entries(PROGRAMS).map(([name, entry]) => [`${name}.bundle`, entry])),
  // As deep as model/package.js, so that its paths to yang/ and suites/ stay right.
  outdir: 'dist/bin',
  bundle: true,
  packages: 'external',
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
for (const name of Object.keys(PROGRAMS)) copyFileSync('dist/cli/launcher.cjs', `dist/bin/${name}.cjs`);
chmodSync(LAUNCHER, 0o755);

// V8 compiles a function when it is first called, so the bytecode is taken after a typical run.
const keepBytecode = `
  process.argv = ['node', 'tacacs-agent', 'validate', 'examples/config/shared-secret.json'];
  const { script, cache } = require('./${LAUNCHER}');
  process.on('exit', () => require('node:fs').writeFileSync(cache, script.createCachedData()));`;
execFileSync(process.execPath, ['-'], { input: keepBytecode });

// The management plane cannot run here, so all of it is compiled at once. The flag is part of what V8 checks a cache by.
const management = readFileSync('dist/bin/management.bundle.js', 'utf8');
setFlagsFromString('--no-lazy');
const compiled = new Script(management);
setFlagsFromString('--lazy');
writeFileSync('dist/bin/management.cache', compiled.createCachedData());
