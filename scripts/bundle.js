// Makes dist/bin: the command's modules in one file, its bytecode, and the launcher. Each part of the file is still
// run only when a command needs it. Dependencies and the library entry points are not bundled.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const LAUNCHER = 'dist/bin/tacacs-agent.cjs';
process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist/bin', { recursive: true, force: true });

await build({
  absWorkingDir: process.cwd(),
  entryPoints: ['dist/cli/main.js'],
  // As deep as the modules that it holds, so that their paths to yang/ and suites/ stay right.
  outfile: 'dist/bin/commands.js',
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
copyFileSync('dist/cli/launcher.cjs', LAUNCHER);
chmodSync(LAUNCHER, 0o755);

// V8 compiles a function when it is first called, so the bytecode is taken after a typical run.
const keepBytecode = `
  process.argv = ['node', 'tacacs-agent', 'validate', 'examples/config/shared-secret.json'];
  const { script, cache } = require('./${LAUNCHER}');
  process.on('exit', () => require('node:fs').writeFileSync(cache, script.createCachedData()));`;
execFileSync(process.execPath, ['-'], { input: keepBytecode });
