// Joins the command's modules into one file, which loads several times faster than they do one by one.
// Each part is still run only when a command needs it. Dependencies and the library entry points stay as they are.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

await build({
  absWorkingDir: fileURLToPath(new URL('..', import.meta.url)),
  entryPoints: ['dist/cli/main.js'],
  // As deep as the modules that it holds, so that their paths to yang/ and suites/ stay right.
  outfile: 'dist/bin/tacacs-agent.cjs',
  bundle: true,
  packages: 'external',
  platform: 'node',
  target: 'node20',
  supported: { 'dynamic-import': false },
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: "'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename).href;" },
  logLevel: 'warning',
});
