// Makes dist/bin: bundles of modules, their bytecode, and the launchers. The library entry points are not bundled.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { build, transform } from 'esbuild';

/**
 * Most of a short command's time goes into loading it, so these groups get a bundle without the others.
 * V8 compiles a function when it is first called, so the bytecode is taken after a typical run, the `trial`.
 */
const GROUPS = [
  { group: 'agent/serve' },
  {
    group: 'offline/validate',
    trial: 'validate examples/config/shared-secret.json',
    lacks: { option: '--agent', module: '../../conformance/check/agent.js' },
  },
  { group: 'servers/server', trial: 'server set lab --timeout 3' },
  { group: 'servers/status', trial: 'status' },
  { group: 'servers/aaa', trial: 'aaa authorize alice service=shell cmd=' },
  { group: 'data/data', trial: 'get' },
  { group: 'data/history', trial: 'history' },
];
const LAUNCHER = 'dist/bin/tacacs-agent.cjs';
const TRIAL = { timeout: 60_000, stdio: ['ignore', 'pipe', 'ignore'] };

/** Of the dependencies only commander is bundled, since every command needs it. */
const onlyWhatIsNeeded = ({ group, lacks }) => ({
  name: 'only-what-is-needed',
  setup({ onResolve, onLoad }) {
    // It is for subcommands that are programs of their own.
    onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      importer.includes('commander') ? { path: 'export {}', namespace: 'inline' } : undefined,
    );
    // The real one would load Node's loader of ES modules.
    onResolve({ filter: /^node:module$/ }, () => ({
      path: 'export const createRequire = () => requireBeside',
      namespace: 'inline',
    }));
    onResolve({ filter: /^[^.]/ }, ({ path }) => ({ external: path !== 'commander' }));
    onResolve({ filter: /^\./ }, ({ path, importer }) => {
      const isOtherGroup = group && basename(importer) === 'groups.js' && path !== `./${group}.js`;
      return isOtherGroup || path === lacks?.module ? { external: true } : undefined;
    });
    onLoad({ filter: /./, namespace: 'inline' }, ({ path }) => ({ contents: path }));
  },
});

const bundle = (name, entry, part = {}) =>
  build({
    absWorkingDir: process.cwd(),
    entryPoints: [`./dist/${entry}.js`],
    // As deep as model/package.js, so that its paths to yang/ and suites/ stay right.
    outfile: `dist/bin/${name}.bundle.js`,
    bundle: true,
    plugins: [onlyWhatIsNeeded(part)],
    platform: 'node',
    target: 'node20',
    // The management plane logs the stack of an unexpected error, which has to be readable.
    ...(part.group ? { minify: true } : { minifyWhitespace: true }),
    lineLimit: 200,
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'bundleUrl', requireBeside: 'launcherRequire' },
    banner: {
      js: "(function (require, file) { 'use strict'; const launcherRequire = require, bundleUrl = require('node:url').pathToFileURL(file).href;",
    },
    footer: { js: '})' },
    logLevel: 'warning',
  });

async function describeForLauncher({ group, lacks }) {
  const program = new Command();
  (await import(`../dist/cli/${group}.js`)).register(program);
  return { name: basename(group), commands: program.commands.map((command) => command.name()), lacks: lacks?.option };
}

async function writeLauncher(name, smallBundles) {
  const define = { SMALL_BUNDLES: JSON.stringify(smallBundles) };
  const { code } = await transform(readFileSync('dist/cli/launcher.cjs'), { define });
  writeFileSync(`dist/bin/${name}.cjs`, code, { mode: 0o755 });
}

async function keepBytecode() {
  const stateDir = mkdtempSync(join(tmpdir(), 'tacacs-agent-build-'));
  const options = { ...TRIAL, env: { ...process.env, TACACS_AGENT_STATE_DIR: stateDir } };
  const argsOf = (line) => ['--require', './scripts/keep-bytecode.cjs', LAUNCHER, ...line.split(' ')];
  const agent = spawn(process.execPath, argsOf('serve --lab --listen 127.0.0.1:0'), options);
  const exited = once(agent, 'exit');
  await Promise.race([once(agent.stdout, 'data'), exited]);
  for (const line of ['schema check ietf-system', ...GROUPS.flatMap(({ trial }) => trial ?? [])])
    spawnSync(process.execPath, argsOf(line), options);
  agent.kill();
  await exited;
  rmSync(stateDir, { recursive: true, force: true });
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist/bin', { recursive: true, force: true });
await Promise.all([
  bundle('tacacs-agent', 'cli/main'),
  bundle('management', 'agent/management/main'),
  bundle('pam', 'cli/pam'),
  ...GROUPS.map((part) => bundle(basename(part.group), 'cli/main', part)),
]);
copyFileSync('node_modules/commander/LICENSE', 'dist/bin/commander.LICENSE');
await writeLauncher('tacacs-agent', [
  { name: 'pam', commands: ['pam'] },
  ...(await Promise.all(GROUPS.map(describeForLauncher))),
]);
await writeLauncher('management', []);
await keepBytecode();
